import { type Cell, PLAIN_NUMBER, written } from "./cells.ts";

/** What a spreadsheet would run as a formula, or such text with apostrophes before it. */
const FORMULA = /^'*[=+\-@\t\r＝＋－＠]/;
const PIECE_CHARACTERS = 1 << 16;

function formatCell(cell: Cell): string {
  if (typeof cell !== "string") return written(cell);
  const text = FORMULA.test(cell) && !PLAIN_NUMBER.test(cell) ? `'${cell}` : cell;
  return /[",;\t\r\n]|^\s|\s$/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}

/**
 * One line of CSV, with its line end. Numbers keep every digit. Text that a spreadsheet would run as a formula gets
 * an apostrophe before it.
 */
export function csvLine(cells: readonly Cell[]): string {
  return `${cells.map(formatCell).join(",")}\n`;
}

/** A CSV file in pieces, so that it is never in memory as a whole. */
export function* tableCsv(
  columns: readonly string[],
  rows: Iterable<Readonly<Record<string, Cell>>>,
): Generator<string> {
  let piece = csvLine(columns);
  for (const row of rows) {
    piece += csvLine(columns.map((name) => row[name]));
    if (piece.length < PIECE_CHARACTERS) continue;
    yield piece;
    piece = "";
  }
  yield piece;
}

/** Takes off the apostrophe that `csvLine` puts before a formula. */
export function withoutApostrophe(text: string): string {
  return text[0] === "'" && FORMULA.test(text) ? text.slice(1) : text;
}
