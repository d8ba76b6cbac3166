import { type Cell, PLAIN_NUMBER, written } from "./cells.ts";

/** What a spreadsheet would run as a formula, or such text with apostrophes before it. */
const FORMULA = /^'*[=+\-@\t\r＝＋－＠]/;

function formatCell(cell: Cell): string {
  if (typeof cell !== "string") return written(cell);
  return /[",;\t\r\n]|^\s|\s$/.test(cell) ? `"${cell.replaceAll('"', '""')}"` : cell;
}

/** One line of CSV, with its line end. Numbers keep every digit. */
export function csvLine(cells: readonly Cell[]): string {
  return `${cells.map(formatCell).join(",")}\n`;
}

/** A user's text for a file that may be opened in a spreadsheet: an apostrophe keeps a formula from running. */
export function inert(text: string): string {
  return FORMULA.test(text) && !PLAIN_NUMBER.test(text) ? `'${text}` : text;
}

/** Undoes `inert`. */
export function withoutApostrophe(text: string): string {
  return text.startsWith("'") && FORMULA.test(text) ? text.slice(1) : text;
}
