import { range } from "../../core/arrays.ts";
import { InputError } from "../../core/errors.ts";
import { isFigure, isMissing } from "../cells.ts";
import { type Column, firstRows, lengthOf, textAt } from "../grid.ts";
import type { ReadOptions } from "../reading.ts";
import { type Source, Table } from "../table.ts";
import { refuseTotals, startOfNotes } from "./footer.ts";

/** A row of a file that is not empty. */
export interface Entry {
  readonly line: number;
  readonly cells: readonly string[];
}

/** The header is looked for, and the layout judged, in this many rows. */
export const SAMPLED_ROWS = 100;
export const MOST_COLUMNS = 100_000;
const LONGEST_PREAMBLE = 30;

const isWords = (entry: Entry | undefined): entry is Entry =>
  entry?.cells.every((cell) => cell === "" || !(isFigure(cell) || isMissing(cell))) ?? false;

/**
 * The names of a header of two lines, as merged cells make it: "Weight" over "pre" and "post", beside an "id" that
 * has nothing under it. A name takes its group's before it where it is a number, or is not the only one.
 */
function stacked(
  [upper, lower, data]: readonly (Entry | undefined)[],
  used: readonly number[],
): Entry | undefined {
  if (!isWords(upper) || lower?.line !== upper.line + 1 || !data) return undefined;
  const named = used.filter((j) => upper.cells[j]);
  const spanned = used.filter((j) => j > named[0] && !upper.cells[j]);
  if (named.length === 0 || spanned.length === 0 || !spanned.every((j) => lower.cells[j])) return undefined;
  // One cell in the corner is a title.
  if (named.length === 1 && named[0] === used[0]) return undefined;
  const counts = new Map<string, number>();
  for (const cell of lower.cells) counts.set(cell, (counts.get(cell) ?? 0) + 1);
  const needsGroup = (cell: string): boolean => cell !== "" && (isFigure(cell) || counts.get(cell) !== 1);
  const overFigures = spanned.every((j) => !isFigure(lower.cells[j]) && isFigure(data.cells[j] ?? ""));
  const open = !lower.cells[named[0]] && Boolean(data.cells[named[0]]);
  if (!open && !(overFigures && spanned.some((j) => needsGroup(lower.cells[j])))) return undefined;
  let group = "";
  const cells = lower.cells.map((cell, j) => {
    group = upper.cells[j] || group;
    return needsGroup(cell) ? `${group} ${cell}`.trim() : cell || (upper.cells[j] ?? "");
  });
  return { line: lower.line, cells };
}

/** The names of the columns, and the last line that holds any. A title and export details may come before. */
export function findHeader(entries: readonly Entry[], file: string, { headerLine }: ReadOptions): Entry {
  if (entries.length === 0)
    throw new InputError(`${file} is empty. It needs a header line and rows of data.`);
  if (headerLine !== undefined) {
    if (entries[0].line === headerLine) return entries[0];
    throw new InputError(
      `In read.headerLine: line ${headerLine} of ${file} is empty. Give the line with the names.`,
    );
  }
  const body = entries.slice(entries.length >> 1);
  const width = body.reduce((most, { cells }) => Math.max(most, cells.length), 0);
  const used = range(width).filter((j) => 2 * body.filter(({ cells }) => cells[j]).length > body.length);
  // A title stands in the first column, which may also be row names with no name above them.
  const telling = used.length > 1 ? used.slice(1) : used;
  const covered = ({ cells }: Entry): number => telling.filter((j) => cells[j]).length;
  const repeats = ({ cells }: Entry): boolean => new Set(used.map((j) => cells[j])).size < used.length;

  const preamble = entries.slice(0, LONGEST_PREAMBLE);
  const nearlyFull = (entry: Entry): boolean => 2 * covered(entry) > telling.length;
  let header = Math.max(preamble.findIndex(nearlyFull), 0);
  // R leaves out the name of its row names, so that the header is one cell short.
  const short = preamble.findIndex(({ cells }) => cells.length === width - 1 && cells.every(Boolean));
  if (short === header - 1 && short >= 0 && !isWords(entries[header])) return entries[short];

  const afterGap = preamble.findIndex(
    (entry, i) =>
      i > header &&
      i < entries.length - 1 &&
      entry.line > entries[i - 1].line + 1 &&
      isWords(entry) &&
      covered(entry) === telling.length &&
      body.every(({ cells }) => cells === entry.cells || cells.some(isFigure)),
  );
  if (afterGap >= 0 && (used.length <= 2 || covered(entries[header]) < telling.length)) header = afterGap;
  for (let next = entries[header + 1]; isWords(next) && !repeats(next); next = entries[++header + 1]) {
    if (covered(next) <= covered(entries[header]) && !repeats(entries[header])) break;
  }
  const from = (top: number): Entry | undefined =>
    stacked(
      [0, 1, 2].map((i) => entries[top + i]),
      used,
    );
  return from(header - 1) ?? from(header) ?? entries[header];
}

function isEmpty(column: Column): boolean {
  for (let row = lengthOf(column) - 1; row >= 0; row--) if (textAt(column, row) !== "") return false;
  return true;
}

/** The table between a header and any notes. A column with no name is dropped if it is empty, and is otherwise given one. */
export function tableUnder(
  header: Entry,
  columns: readonly Column[],
  source: Source & Required<Pick<Source, "lines">>,
  read: ReadOptions,
): Table {
  const { cells, line } = header;
  const kept = range(columns.length).filter((j) => cells[j] || !isEmpty(columns[j]));
  const whole = kept.map((j) => columns[j]);
  const end = read.lastLine === undefined ? startOfNotes(whole) : undefined;
  const notes = end === undefined ? undefined : { line: source.lines[end], text: textAt(whole[0], end) };
  const doubt = cells.some(isFigure)
    ? `Line ${line} was taken as the header: add a line of names, or set read.headerLine.`
    : line > 1 && read.headerLine === undefined
      ? `Line ${line} was taken as the header; read.headerLine chooses another.`
      : "";
  const table = new Table({
    names: kept.map((j) => cells[j] || (j === kept[0] ? "row.names" : `column ${j + 1}`)),
    columns: end === undefined ? whole : firstRows(whole, end),
    source: { ...source, notes, hint: `${doubt} ${source.hint ?? ""}`.trim() },
    read,
  });
  if (read.lastLine === undefined) refuseTotals(table);
  return table;
}
