// Reads when each unit entered the study, when it left, and why.
import { InputError, listOf, plural, quote } from "../../../core/errors.ts";
import { columnsIn, evaluate } from "../../../tables/formula/expression.ts";
import { parseSyntax } from "../../../tables/formula/syntax.ts";
import { categoriesOf, sortedLevels, type Units } from "../../../tables/levels.ts";
import type { Table } from "../../../tables/table.ts";

/** Where an event's data stand: expressions for the two times, and a column for the status. */
export interface SpellColumns {
  readonly time: string;
  readonly entry?: string;
  readonly status: string;
  /** The statuses that count, as the data write them. */
  readonly counted: readonly string[];
}

/** By unit. `exit` is NaN where the time or the status is missing. */
export interface Spells {
  readonly entry: Float64Array;
  readonly exit: Float64Array;
  /** 1 where the spell ends in the event. */
  readonly happened: Uint8Array;
}

/** For each unit, the first row that has a value, or −1. A unit may repeat its value or give it once, but not change it. */
export function rowOfEachUnit(
  values: ArrayLike<number | string | null>,
  column: string,
  table: Table,
  { ids, ofRow }: Units,
): Int32Array {
  const found = new Int32Array(ids.length).fill(-1);
  for (let row = 0; row < table.rows; row++) {
    const [value, first] = [values[row], found[ofRow[row]]];
    if (value === null || Number.isNaN(value)) continue;
    if (first < 0) found[ofRow[row]] = row;
    else if (value !== values[first]) {
      throw new InputError(
        `In ${table.place(row, column)}: the value changes within unit ${quote(ids[ofRow[row]])}, from ${values[first]} on ` +
          `${table.lineOf(first)} to ${value}. An event's columns describe the whole unit: give one value, once or on every row.`,
      );
    }
  }
  return found;
}

export function timesOf(
  expression: string,
  table: Table,
  units: Units,
): { times: Float64Array; place(unit: number): string } {
  const node = parseSyntax(expression);
  const [column] = columnsIn(node);
  const values = evaluate(node, table);
  const rows = rowOfEachUnit(values, column, table, units);
  const place = (unit: number): string =>
    table.place(rows[unit] < 0 ? units.ofRow.indexOf(unit) : rows[unit], column);
  const times = Float64Array.from(rows, (row) => values[row] ?? Number.NaN);
  const negative = times.findIndex((time) => time < 0);
  if (negative < 0) return { times, place };
  throw new InputError(
    `In ${place(negative)}: the time of unit ${quote(units.ids[negative])} is negative, ${times[negative]}. Count it from the moment at which the risk begins.`,
  );
}

export function spellsOf(columns: SpellColumns, table: Table, units: Units): Spells {
  const exits = timesOf(columns.time, table, units);
  const entries = timesOf(columns.entry ?? "0", table, units);
  const { labels } = categoriesOf(table, columns.status);
  const statuses = Array.from(
    rowOfEachUnit(labels, columns.status, table, units),
    (row) => labels[row] ?? null,
  );
  const counted = new Set(columns.counted.map((status) => status.toLowerCase()));
  const happened = Uint8Array.from(statuses, (status) =>
    Number(status !== null && counted.has(status.toLowerCase())),
  );
  const exit = exits.times.map((time, i) => (statuses[i] === null ? Number.NaN : time));
  exit.forEach((time, i) => {
    const [entry, unit] = [entries.times[i], quote(units.ids[i])];
    if (Number.isNaN(time) || time > entry || (time === entry && (time > 0 || !happened[i]))) return;
    if (Number.isNaN(entry))
      throw new InputError(
        `In ${entries.place(i)}: unit ${unit} has no time of entry. Fill it in, with 0 if it was seen from the start.`,
      );
    throw new InputError(
      time < entry
        ? `In ${exits.place(i)}: unit ${unit} exits at ${time}, before its entry at ${entry}. Correct one of the two, or remove the unit. Both must be on one scale.`
        : `In ${exits.place(i)}: unit ${unit} has its event at time 0, when it has not been at risk. Give a small time, such as half a day, or remove the unit.`,
    );
  });
  return { entry: entries.times, exit, happened };
}

/** The statuses of the data that `event` names; by default 1 or yes. With `required`, refuses one that never occurs. */
export function countedStatuses(event: unknown, status: string, table: Table, required: boolean): string[] {
  const wanted = [event ?? []].flat().map(String);
  const present = sortedLevels(categoriesOf(table, status));
  const asNumber = (label: string): number =>
    table.numbers(status)[categoriesOf(table, status).labels.indexOf(label)];
  const matching = (word: string): string[] =>
    present.filter(
      (label) =>
        label.toLowerCase() === word.toLowerCase() ||
        (table.kind(status) !== "text" &&
          asNumber(label) === (/^(true|yes)$/i.test(word) ? 1 : Number(word))),
    );
  const counted = (wanted.length > 0 ? wanted : ["1"]).flatMap((word) => {
    const found = matching(word);
    if (found.length > 0 || !required) return found.length > 0 ? found : [word];
    throw new InputError(
      `The event ${wanted.length > 0 ? quote(word) : "1 or yes"} never occurs in the column ${quote(status)}, which has ${listOf(present)}. ` +
        'Name the status that counts under "event".',
    );
  });
  if (wanted.length === 0 && present.join() === "1,2") {
    table.doubt(
      status,
      `The status ${quote(status)} is 1 or 2, and 1 was taken as the event. R's survival package takes 2. Name the one that counts under "event".`,
    );
  }
  // Competing events share one status.
  const earlier = table.uses.taken.get(table.indexOf(status))?.event ?? [];
  table.take(status, { as: "categories", levels: present, event: [...new Set([...earlier, ...counted])] });
  return counted;
}

/** Says so if there are visits after a unit's event. That is an error for a death, and may be one of scale. */
export function lateVisitsWarning(
  name: string,
  { exit, happened }: Spells,
  time: string,
  table: Table,
  units: Units,
): string[] {
  const times = table.numbers(time);
  const late = new Set<string>();
  times.forEach((visit, row) => {
    const i = units.ofRow[row];
    if (happened[i] && visit > exit[i] * (1 + 1e-6)) late.add(units.ids[i]);
  });
  if (late.size === 0) return [];
  return [
    `There are visits after the event ${quote(name)} in ${plural(late.size, "unit")}: ${listOf([...late], 5)}. They are used as they ` +
      `stand. If that cannot be, check that ${quote(time)} and the event's time are on one scale, as predictions of risk assume.`,
  ];
}
