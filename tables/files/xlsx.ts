import { range } from "../../core/arrays.ts";
import { InputError, listOf, plural, quote, suggest } from "../../core/errors.ts";
import { isFigure, written } from "../cells.ts";
import { nameKey } from "../names.ts";
import type { ReadOptions } from "../reading.ts";
import type { Source, Table } from "../table.ts";
import { findHeader, SAMPLED_ROWS, tableUnder } from "./header.ts";
import type { Sheet, SheetRow } from "./sheet.ts";
import { openWorkbook, type Tab } from "./workbook.ts";

const MOST_CELLS = 50_000_000;
const FULL_PROMISE = 4.5;

const widthOf = (rows: readonly SheetRow[]): number =>
  rows.reduce((most, { cells }) => Math.max(most, cells.length), 0);

/** How much a sheet looks like data. One that explains the columns is a table too, but one of words. */
function promiseOf({ rows }: Sheet): number {
  const first = rows.slice(0, SAMPLED_ROWS);
  const hasFigures = first.filter(({ cells }) => cells.some((cell) => isFigure(written(cell)))).length > 1;
  return Math.min(rows.length, 2) * Math.min(widthOf(first), 2) + Number(hasFigures) / 2;
}

function likeliestSheet(tabs: readonly Tab[], file: string): [Tab, Sheet] {
  let best: [Tab, Sheet] | undefined;
  let promise = 0;
  for (const tab of tabs) {
    const sheet = tab.hidden || promise === FULL_PROMISE ? undefined : tab.open?.();
    if (sheet && promiseOf(sheet) > promise) [best, promise] = [[tab, sheet], promiseOf(sheet)];
  }
  if (best) return best;
  const hidden = tabs.filter((tab) => tab.hidden).map(({ name }) => name);
  throw new InputError(
    hidden.length > 0
      ? `The visible sheets of ${file} are empty. To read a hidden one, name it in read.sheet: ${listOf(hidden)}.`
      : `${file} is empty. It needs a header line and rows of data.`,
  );
}

function askedSheet(tabs: readonly Tab[], asked: string | number, file: string): [Tab, Sheet] {
  const tab =
    typeof asked === "number"
      ? tabs[asked - 1]
      : (tabs.find(({ name }) => name === asked) ??
        tabs.find(({ name }) => nameKey(name) === nameKey(asked)));
  if (tab?.open) return [tab, tab.open()];
  const names = tabs.filter(({ open }) => open).map(({ name }) => name);
  throw new InputError(
    tab
      ? `In read.sheet: ${quote(tab.name)} holds a chart and no cells. Choose among ${listOf(names)}.`
      : `In read.sheet: ${file} has no sheet ${quote(String(asked))}. ${suggest(String(asked), names)}`,
  );
}

/** A cell that is merged over several rows, as an id over a unit's visits, holds for each of them. */
function fillMerged(rows: readonly SheetRow[], merged: Sheet["merged"]): void {
  const positions = new Map(merged.length > 0 ? rows.map(({ line }, i) => [line, i]) : []);
  for (const { column, first, last } of merged) {
    const top = positions.get(first);
    if (top === undefined || rows[top].cells[column] === undefined) continue;
    for (let i = top + 1; rows[i]?.line <= last && rows[i].cells[column] === undefined; i++)
      rows[i].cells[column] = rows[top].cells[column];
  }
}

/** Reads one sheet of a workbook: the one that `read.sheet` names, or the first visible one with a table of figures. */
export function parseXlsx(bytes: Uint8Array, source: Source, read: ReadOptions): Table {
  const { file } = source;
  const tabs = openWorkbook(bytes, file);
  const [tab, sheet] =
    read.sheet === undefined ? likeliestSheet(tabs, file) : askedSheet(tabs, read.sheet, file);
  const { headerLine = 1, lastLine = Infinity } = read;
  const rows = sheet.rows.filter(({ line }) => line >= headerLine && line <= lastLine);
  const places = range(widthOf(rows));
  if (places.length * rows.length > MOST_CELLS) {
    throw new InputError(
      `The sheet ${quote(tab.name)} of ${file} spans ${plural(rows.length, "row")} and ${plural(places.length, "column")}, ` +
        `and the limit is ${plural(MOST_CELLS, "cell")}. Clear the cells beside the table, or save it as CSV.`,
    );
  }
  const entries = rows
    .slice(0, SAMPLED_ROWS)
    .map(({ line, cells }) => ({ line, cells: places.map((j) => written(cells[j])) }));
  const header = findHeader(entries, file, read);
  const body = rows.filter(({ line }) => line > header.line);
  fillMerged(body, sheet.merged);
  const others = tabs.filter((other) => other !== tab && other.open).map(({ name }) => name);
  const hint =
    others.length > 0
      ? `The sheet ${quote(tab.name)} was read; read.sheet chooses another: ${listOf(others)}.`
      : "";
  const hiddenLines = body.filter(({ hidden }) => hidden).map(({ line }) => line);
  return tableUnder(
    header,
    places.map((j) => body.map(({ cells }) => cells[j] ?? null)),
    { ...source, lines: body.map(({ line }) => line), hint, sheet: tab.name, hiddenLines },
    read,
  );
}
