// What can be read in only one way, but may not be what its author meant.
import { plural, quote } from "../core/errors.ts";
import { textAt } from "./grid.ts";
import type { Table } from "./table.ts";

const MOST_SHOWN = 3;
/** A spreadsheet's numbers for the days from 1982 to 2064. */
const DAY_NUMBERS = [30_000, 60_000];

function notesWarning({ data }: Table): string | undefined {
  const { line, text } = data.source?.notes ?? {};
  return (
    text &&
    `From line ${line} on (${quote(text)}) the file was taken as notes, and left out. If they are data, set read.lastLine.`
  );
}

function idsWarning(ids: readonly (string | null)[]): string | undefined {
  const spellings = new Map<string, string>();
  const alike: string[] = [];
  for (const id of new Set(ids)) {
    if (id === null) continue;
    // Long ids would be rounded as numbers, and 1.10 may well be the tenth member of family 1.
    const key = /^\d+([.,]0+)?$/.test(id) ? id.replace(/^0+(?=\d)|[.,]0+$/g, "") : id.toLowerCase();
    const other = spellings.get(key);
    if (other === undefined) spellings.set(key, id);
    else alike.push(`${quote(other)} and ${quote(id)}`);
  }
  if (alike.length === 0) return undefined;
  const more = alike.length > MOST_SHOWN ? ` and ${plural(alike.length - MOST_SHOWN, "more pair")}` : "";
  return `Ids are text, so these are different units: ${alike.slice(0, MOST_SHOWN).join("; ")}${more}. If they are not, write them alike.`;
}

function copiesWarning(
  table: Table,
  ids: readonly (string | null)[],
  times: Float64Array,
): string | undefined {
  const latest = new Map<string, number>();
  const copies: [number, number][] = [];
  ids.forEach((id, row) => {
    const visit = `${times[row]} ${id}`;
    const before = latest.get(visit);
    latest.set(visit, row);
    if (
      before !== undefined &&
      table.data.columns.every((cells) => textAt(cells, row) === textAt(cells, before))
    )
      copies.push([before, row]);
  });
  if (copies.length === 0) return undefined;
  const [original, copy] = copies[0].map((row) => table.lineOf(row));
  const more =
    copies.length > 1 ? `, and so ${copies.length > 2 ? "are" : "is"} ${copies.length - 1} more` : "";
  return `A visit is entered twice (${original} and ${copy})${more}. Every row counts, so remove those that are copies.`;
}

function calendarWarning(table: Table, time: string): string | undefined {
  const days = table.numbers(time).filter((day) => !Number.isNaN(day));
  const serial = days.length > 0 && days.every((day) => day > DAY_NUMBERS[0] && day < DAY_NUMBERS[1]);
  if (!serial && table.kind(time) !== "date") return undefined;
  const origin = serial
    ? "seems to hold a spreadsheet's dates, as days since 1900"
    : "holds dates, as days since 1970";
  return (
    `The time ${quote(time)} ${origin}, so courses follow the calendar. To follow each unit from its own start, ` +
    "add a column of the time since then, and use that."
  );
}

/** The columns that lay out a table's rows. */
interface Layout {
  readonly unit?: unknown;
  /** Only if times are taken as numbers. A reader that lays them out on a grid refuses a visit that is there twice. */
  readonly time?: unknown;
}

/** Warnings about a table that was read without an error. They name no file, so a result can hold them. */
export function tableWarnings(table: Table, { unit, time }: Layout): string[] {
  const ids = typeof unit === "string" && table.has(unit) ? table.text(unit) : [];
  const timed = typeof time === "string" && table.has(time);
  return [
    notesWarning(table),
    idsWarning(ids),
    timed && copiesWarning(table, ids, table.numbers(time)),
    timed && calendarWarning(table, time),
  ].filter((warning) => typeof warning === "string");
}
