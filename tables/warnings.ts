// What can be read in only one way, but may not be what its author meant.
import { listOf, plural, quote } from "../core/errors.ts";
import { measuresRead } from "./account.ts";
import { areDayNumbers } from "./dates.ts";
import { textAt } from "./grid.ts";
import { valueWarnings } from "./inspection.ts";
import { wideSetting } from "./stems.ts";
import type { Table } from "./table.ts";

const MOST_SHOWN = 3;

function notesWarning({ data }: Table): string | undefined {
  const { line, text } = data.source?.notes ?? {};
  return (
    text &&
    `From line ${line} on (${quote(text)}) the file was taken as notes, and left out. If they are data, set read.lastLine.`
  );
}

function hiddenWarning({ data: { source } }: Table): string | undefined {
  const hidden = source?.hiddenLines ?? [];
  if (hidden.length === 0) return undefined;
  return `The sheet hides ${plural(hidden.length, "row")} (the first: line ${hidden[0]}), as a filter does. Hidden rows are read like the others: delete those that should not count.`;
}

function lostVisitWarnings(table: Table): string[] {
  if (table.data.wide?.listed) return [];
  const lost = measuresRead(table).filter(({ leftOut }) => leftOut.length > 0);
  return lost.slice(0, 1).map(({ name, columns, leftOut }) => {
    const all = [...leftOut, ...columns.filter((column) => column !== null)];
    return (
      `Left out of the repeated measures: ${listOf([...new Set(lost.flatMap((measure) => measure.leftOut))])}. If ${quote(leftOut[0])} is a visit of ` +
      `${quote(name)}, put its time in its name, or add ${wideSetting(table.data.roles?.time ?? "time", name, all)} to the spec.`
    );
  });
}

/** What a spreadsheet makes of ids that it takes for numbers or dates, and what share of them it takes to show it. */
const MANGLED: readonly (readonly [form: RegExp, share: number, fate: string])[] = [
  [/^\d(?:[.,]\d+)?(?:E\+\d\d|e\+(?:1[1-9]|[2-9]\d))$/, 0, "rounded as a number"],
  [/^\d{15}0+$/, 1, "cut to 15 digits"],
  [
    /^(?:\d\d?-)?(?:Jan|Feb|Mar|Apr|May|Jun|Jul|Aug|Sep|Oct|Nov|Dec)(?:(?<=-...)|-\d\d)$/,
    0,
    "turned into a date",
  ],
];

function mangledWarning(distinct: readonly string[]): string | undefined {
  for (const [form, share, fate] of MANGLED) {
    const found = distinct.filter((id) => form.test(id));
    if (found.length === 0 || found.length < share * distinct.length) continue;
    return (
      `Ids such as ${quote(found[0])} seem to have been ${fate} by a spreadsheet, so different units may have become one: ` +
      `there are ${plural(distinct.length, "unit")} here. Export the original again with the ids as text.`
    );
  }
  return undefined;
}

function idsWarning(distinct: readonly string[]): string | undefined {
  const spellings = new Map<string, string>();
  const alike: string[] = [];
  for (const id of distinct) {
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
  const serial = areDayNumbers(table.numbers(time));
  if (!serial && table.kind(time) !== "date") return undefined;
  const origin = serial
    ? "seems to hold a spreadsheet's dates, as days since 1900"
    : "holds dates, as days since 1970";
  return (
    `The time ${quote(time)} ${origin}, so courses follow the calendar. To follow each unit from its own start, ` +
    "add a column of the time since then, and use that."
  );
}

function leftOutWarning({ rows, data: { leftOut } }: Table): string | undefined {
  if (!leftOut) return undefined;
  const units = leftOut.units ? `, and with them ${plural(leftOut.units, "whole unit")}` : "";
  return (
    `Left out for a missing value of ${listOf(leftOut.columns)}: ${leftOut.rows} of ${plural(rows + leftOut.rows, "row")}${units}. ` +
    "If those differ from the others in their outcomes, the results are biased."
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
  const distinct = [...new Set(ids)].filter((id) => id !== null);
  const timed = typeof time === "string" && table.has(time);
  return [
    leftOutWarning(table),
    notesWarning(table),
    hiddenWarning(table),
    ...lostVisitWarnings(table),
    mangledWarning(distinct),
    idsWarning(distinct),
    timed && copiesWarning(table, ids, table.numbers(time)),
    timed && calendarWarning(table, time),
    ...valueWarnings(table),
  ].filter((warning) => typeof warning === "string");
}
