// Which column names the unit, and which the time, in a table with a row for each visit.
import { sum, variance } from "../../core/arrays.ts";
import { InputError, listOf, quote } from "../../core/errors.ts";
import { periodOf } from "../../tables/quantities.ts";
import type { Table } from "../../tables/table.ts";
import { type Column, countsRows, isNamedAsId, isWhole, wordsOf } from "./columns.ts";

/** The rows of each unit. */
export type Groups = readonly (readonly number[])[];

const [FEWEST_UNITS, FEWEST_NAMED_UNITS] = [5, 3];
const CLOCK_WORD =
  /^(?:time|zeit|tiempo|temps|fecha|date|datum|age|alter|edad|(?:obs|visit|study|fu)(?:time|day|date|month|year)s?)$/;
const COUNTER_WORD =
  /^(?:period|occasion|phase|trial|assessment|measurement|quarter|semester|grade|(?:a?visit|vis)(?:n|no|num)?)$/;
const FILLER =
  /^(?:of|in|at|on|since|from|after|no|nr|num|number|point|study|baseline|entry|start|follow|up|\d+)$/;

export function groupsOf({ values }: Pick<Column, "values">): number[][] {
  const groups = new Map<number, number[]>();
  values.forEach((value, row) => {
    if (!Number.isNaN(value) && !groups.get(value)?.push(row)) groups.set(value, [row]);
  });
  return [...groups.values()];
}

/** The values of each unit that has several, in the order of the rows. */
export function seriesOf(values: Float64Array, groups: Groups): number[][] {
  return groups
    .map((rows) => rows.map((row) => values[row]).filter((value) => !Number.isNaN(value)))
    .filter(({ length }) => length > 1);
}

/** The share of a unit's values that repeat none of its earlier ones. It is 0 for a column that is constant within units. */
export function noveltyOf({ values }: Column, groups: Groups): number {
  const series = seriesOf(values, groups);
  const later = sum(series.map(({ length }) => length - 1));
  return later === 0 ? 0 : sum(series.map((own) => new Set(own).size - 1)) / later;
}

/** Whether a column rises with another within units, over too many steps for chance. */
export function risesWith({ values }: Column, order: ArrayLike<number>, groups: Groups): boolean {
  const steps = groups.flatMap((rows) => {
    const known = rows
      .filter((row) => !Number.isNaN(values[row] + order[row]))
      .sort((a, b) => order[a] - order[b]);
    return known.slice(1).map((row, i) => values[row] - values[known[i]]);
  });
  return steps.length >= 10 && steps.filter((step) => step > 0).length >= 0.98 * steps.length;
}

const isTimeWord = (word: string): boolean =>
  CLOCK_WORD.test(word) ||
  COUNTER_WORD.test(word) ||
  (periodOf(word) !== undefined && !/^[ydhmvw]$/.test(word));

/** Whether a name speaks of nothing but time, as "visit_day" does and "sleep_hours" does not. */
export function isNamedAsTime(name: string): boolean {
  const words = wordsOf(name);
  return words.some(isTimeWord) && words.every((word) => isTimeWord(word) || FILLER.test(word));
}

/** Lower is better: the time that has passed, then age, then the number of the visit, then dates and words. */
function rankOf({ name, kind }: Column): number {
  const words = wordsOf(name);
  if (kind !== "numbers") return 3;
  if (words.some((word) => /^(?:age|alter|edad)$/.test(word))) return 1;
  return words.some((word) => CLOCK_WORD.test(word) || (periodOf(word) ?? "visits") !== "visits") ? 0 : 2;
}

const rowOrder = ({ values }: Column): Float64Array => values.map((_, row) => row);

/** The columns that could be the time of these units, the likeliest first. */
function timesOf(table: Table, columns: readonly Column[], groups: Groups): Column[] {
  const apart = columns.filter((column) => !isNamedAsId(column.name) && noveltyOf(column, groups) >= 0.9);
  const rising = apart.filter(
    (column) =>
      column.kind !== "labels" && !countsRows(column) && risesWith(column, rowOrder(column), groups),
  );
  const isLabeled = ({ name }: Column): boolean => table.interpreted(table.indexOf(name)).kind === "label";
  const named = apart.filter(
    (column) => isNamedAsTime(column.name) || column.kind === "dates" || isLabeled(column),
  );
  const ordered = named.some((column) => rising.includes(column))
    ? named.filter((column) => column.kind === "labels" || rising.includes(column))
    : named;
  const hinted = rising.filter(
    (column) =>
      !named.includes(column) &&
      wordsOf(column.name).some(isTimeWord) &&
      ordered.every((other) => other.kind === "labels" || rising.includes(other)),
  );
  const times = [...ordered, ...hinted].sort((a, b) => rankOf(a) - rankOf(b));
  // Without a name, a rising column is a time only if the units share its values: a height rises too.
  return times.length > 0 ? times : rising.filter(({ distinct }) => distinct.length <= 2 * longest(groups));
}

const longest = (groups: Groups): number => groups.reduce((most, { length }) => Math.max(most, length), 0);

/** Whether units would often meet one time twice, if the times had nothing to do with them. */
function wouldCollide(time: Column, groups: Groups): boolean {
  const chance = sum(groupsOf(time).map(({ length }) => (length / time.values.length) ** 2));
  const pairs = sum(groups.map(({ length }) => (length * (length - 1)) / 2));
  return chance * pairs >= 8 && chance * time.values.length > 3 && noveltyOf(time, groups) >= 0.99;
}

/** Whether each unit's rows stand together. */
const areRuns = (groups: Groups): boolean =>
  groups.every((rows) => rows[rows.length - 1] - rows[0] === rows.length - 1);

/** The column of ids that occur on several rows, or none for a table with one row to a unit. */
export function findUnit(table: Table, columns: readonly Column[]): Column | undefined {
  const candidates = columns
    .filter(
      (column) =>
        (column.kind === "labels" || isWhole(column) || isNamedAsId(column.name)) &&
        !isNamedAsTime(column.name),
    )
    .map((column) => ({ column, groups: groupsOf(column), named: isNamedAsId(column.name) }))
    .filter(({ groups, named }) => groups.length >= (named ? FEWEST_NAMED_UNITS : FEWEST_UNITS))
    .filter(({ groups }) => sum(groups.map(({ length }) => length)) >= 1.2 * groups.length)
    .filter(
      ({ column, named }) =>
        named || (!column.values.includes(Number.NaN) && table.rows >= 1.8 * column.distinct.length),
    )
    .map((found) => ({ ...found, times: timesOf(table, columns, found.groups) }));
  const timed = candidates.filter(
    ({ groups, named, times: [time] }) =>
      time &&
      (named || wouldCollide(time, groups) || (areRuns(groups) && risesWith(time, rowOrder(time), groups))),
  );
  const named = timed.filter((found) => found.named);
  const evident = timed.filter(({ times: [time] }) => isNamedAsTime(time.name) || time.kind !== "numbers");
  const hasOwnIds = columns.some(
    ({ name, distinct }) => isNamedAsId(name) && !/^row/i.test(name) && distinct.length === table.rows,
  );
  // Beside an id for each row, the groups may be schools and the rows their pupils.
  const sure = named.length > 0 || hasOwnIds ? named : evident;
  // A covariate may tell the units apart, or nearly so. The first column that makes the most units is their id.
  const [best] = sure.toSorted((a, b) => b.groups.length - a.groups.length);
  const agrees = ({ column }: (typeof sure)[number]): boolean => noveltyOf(column, best.groups) === 0;
  if (best && sure.every(agrees)) return best.column;
  const possible = candidates.filter((found) => timed.includes(found) || (found.named && !hasOwnIds));
  if (possible.length === 0) return undefined;
  if (possible.length === 1 && possible[0].named) return possible[0].column;
  throw new InputError(
    `The values of ${listOf(possible.map(({ column }) => column.name))} repeat as the ids of units would. ` +
      "Name the column of ids with --unit COLUMN, or pass --unit none if each row is a unit of its own.",
  );
}

/** Whether one column is another in other units, or from another origin. */
function isRescaled({ values: x }: Column, { values: y }: Column): boolean {
  const rows = [...x.keys()].filter((row) => !Number.isNaN(x[row] + y[row]));
  const [a, b] = [x, y].map((values) => rows.map((row) => values[row]));
  const ratio = Math.sqrt(variance(a) / variance(b));
  return variance(a.map((value, i) => value - ratio * b[i])) < 1e-3 * variance(a);
}

/** The column of times, with the other columns that could have been. */
export function findTime(table: Table, columns: readonly Column[], unit: Column): Column[] {
  const groups = groupsOf(unit);
  const times = timesOf(
    table,
    columns.filter((column) => column !== unit),
    groups,
  );
  const [best, ...others] = times;
  const rivals = others.filter((other) => rankOf(other) === rankOf(best) && !isRescaled(best, other));
  if (!best || rivals.length > 0) {
    const doubt = best
      ? `Any of ${listOf([best, ...rivals].map(({ name }) => name))} could be the time.`
      : `The ids in ${quote(unit.name)} occur on several rows, but no column is plainly their time.`;
    throw new InputError(
      `${doubt} Name it with --time COLUMN. Pass --time none for repeated measures in no order, or --unit none if each row is a unit of its own.`,
    );
  }
  if (best.kind === "dates" && best.distinct.length > 2 * longest(groups)) {
    throw new InputError(
      `The only time is the date in ${quote(best.name)}, and the units have different dates. To follow each from its own ` +
        `start, add a column of the time since then. To follow the calendar, pass --time ${quote(best.name)}.`,
    );
  }
  return times;
}
