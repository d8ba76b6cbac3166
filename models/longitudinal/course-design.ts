import { evenlySpaced, mean, range } from "../../core/arrays.ts";
import { InputError } from "../../core/errors.ts";
import { lawOf } from "../../distributions/outcome/registry.ts";
import type { Cell, Table } from "../../tables/table.ts";
import { columnsRead } from "../shared/reading/cells.ts";
import { lawColumns, responseValues } from "../shared/reading/outcomes.ts";
import {
  covariatesOf,
  factorColumns,
  filledIn,
  pickRows,
  predictorColumns,
  sameColumn,
} from "./covariates.ts";
import type { OutcomeEncoding } from "./encoding.ts";
import { observationsOf, type Stacked, stack } from "./observations.ts";
import type { TimeFollower } from "./time/following.ts";
import { shapesOf } from "./time/rules.ts";

const TIMES = 21;
/** The other covariates are averaged over at most this many rows. */
const MOST_ROWS = 500;

/** Where an outcome's course is drawn: one observation at each of `times`. */
export interface CourseDesign {
  /** Those of the times asked for at which the covariates are known. */
  readonly times: readonly number[];
  /** Absent when there are none. */
  readonly stacked?: Stacked;
  /** Why the other times were left out. */
  readonly reason?: string;
}

/** Times across the range of the data: evenly spaced, or ones that occur if something has no values in between. */
export function courseTimes(outcomes: readonly OutcomeEncoding[], follower: TimeFollower): number[] {
  const { table, time } = follower;
  const seen = [
    ...new Set(
      table
        .numbers(time)
        .filter((t) => !Number.isNaN(t))
        .sort(),
    ),
  ];
  if (seen.length === 0) return [];
  const [earliest, latest] = [seen[0], seen[seen.length - 1]];
  const isFactor = outcomes.flatMap(factorColumns).some((name) => sameColumn(table, name, time));
  const isListed = follower
    .rulesBehind(outcomes.flatMap(predictorColumns))
    .flatMap(shapesOf)
    .some(
      (shape) => "points" in shape && (shape.continuous ? seen.length <= TIMES : shape.points.length > 1),
    );
  if (!isFactor && !isListed)
    return range(TIMES).map((t) =>
      t === TIMES - 1 ? latest : earliest + ((latest - earliest) * t) / (TIMES - 1),
    );
  const count = Math.min(seen.length, TIMES);
  return range(count).map((t) => seen[Math.round((t * (seen.length - 1)) / Math.max(count - 1, 1))]);
}

/**
 * Gives a law's column at one time from its cells there. Successes are out of one trial, so their mean is a share.
 * A bound is the mean of those that are given. Gaps do not lift it, unless the data pass it where there is a gap.
 */
function lawColumnAverages(outcome: OutcomeEncoding, table: Table): ((cells: Float64Array) => number)[] {
  return lawColumns(outcome, table).map((column, j) => {
    const { name, absent = 0 } = lawOf(outcome).columns[j];
    if (name === "trials") return () => 1;
    if (Number.isFinite(absent)) return mean;
    const given = column.filter(Number.isFinite);
    const outward = Math.sign(absent);
    const loosest = given.reduce((most, bound) => Math.max(most, outward * bound), -Infinity);
    const passed = responseValues(outcome, table).some(
      (y, row) => column[row] === absent && outward * y > loosest,
    );
    if (given.length === 0 || passed) return () => absent;
    return (cells) => mean(cells.some(Number.isFinite) ? cells.filter(Number.isFinite) : given);
  });
}

function averageDesign(
  outcome: OutcomeEncoding,
  follower: TimeFollower,
  rows: readonly number[],
  times: readonly number[],
): Stacked {
  const { table } = follower;
  const moved = (name: string, cell: (row: number, time: number) => Cell): [string, Cell[]] => [
    name,
    times.flatMap((time) => rows.map((row) => cell(row, time))),
  ];
  const grid = pickRows(
    table,
    [],
    [],
    [
      moved(follower.time, (_, time) => time),
      ...columnsRead([outcome.response]).map((name) => moved(name, () => null)),
      ...covariatesOf(outcome).map((name) => moved(name, follower.mover(name))),
    ],
  );
  const all = observationsOf(
    outcome,
    grid,
    { ofRow: new Int32Array(grid.rows) },
    new Float64Array(grid.rows),
  );
  const perTime = (column: Float64Array, average: (cells: Float64Array) => number = mean): Float64Array =>
    Float64Array.from(times, (_, t) => average(column.subarray(t * rows.length, (t + 1) * rows.length)));
  const first = new Int32Array(times.length);
  const [y, offset] = [perTime(all.y), perTime(all.offset)];
  const [perCluster, common, random] = [all.perCluster, all.common, all.random].map((part) =>
    part.map((column) => perTime(column)),
  );
  const columns = lawColumnAverages(outcome, table).map((average, j) => perTime(all.columns[j], average));
  return stack(outcome, { rows: first, unit: first, y, columns, offset, perCluster, common, random }, 1);
}

/** The design at each time, averaged over rows of the data that are moved there: the same rows at every time. */
export function courseDesign(
  outcome: OutcomeEncoding,
  follower: TimeFollower,
  wanted: readonly number[],
): CourseDesign {
  const { table } = follower;
  const columns = predictorColumns(outcome);
  const kept = columns.filter((name) => follower.stays(name));
  const filled = range(table.rows).filter(filledIn(table, kept));
  if (filled.length === 0) return { times: [], reason: "no row has all of its covariates. Fill them in." };
  const sample = evenlySpaced(filled.length, MOST_ROWS).map((index) => filled[index]);
  const movers = columns.map((name) => follower.mover(name));
  const knownAt = (time: number) => (row: number) => movers.every((mover) => mover(row, time) !== null);
  const times = wanted.filter((time) => sample.some(knownAt(time)));
  const rows = sample.filter((row) => times.every((time) => knownAt(time)(row)));
  const doubtful = rows.length === 0 ? wanted : wanted.filter((time) => !times.includes(time));
  const lacking = columns.find((_, j) =>
    doubtful.some((time) => sample.some((row) => movers[j](row, time) === null)),
  );
  const reason = lacking && follower.whyUnknown(lacking);
  if (rows.length === 0 || times.length === 0) return { times: [], reason };
  try {
    return { times, stacked: averageDesign(outcome, follower, rows, times), reason };
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    // The place that the message names is a row of the grid, which means nothing to the reader.
    const cause = error.message.replace(/^In row \d+[^:]*: /, "");
    return { times: [], reason: `a term has no value at some of the times (${cause})` };
  }
}
