import { mean, range, variance } from "../../../core/arrays.ts";
import { NO_TIME } from "../../../distributions/outcome/hazard.ts";
import type { Units } from "../../../tables/levels.ts";
import { Table } from "../../../tables/table.ts";
import { cellsOf } from "../../shared/reading/cells.ts";
import { predictorColumns } from "../covariates.ts";
import { type Observations, observationsOf } from "../observations.ts";
import type { EventEncoding } from "./encoding.ts";
import { rowOfEachUnit, type Spells } from "./spells.ts";

const logOf = (time: number): number => (time > 0 ? Math.log(time) : NO_TIME);

/** The table with each unit's value of these columns on all its rows. Messages still point into the user's file. */
function filledByUnit(table: Table, names: readonly string[], units: Units): Table {
  const columns = [...table.data.columns];
  for (const name of names) {
    const cells = cellsOf(table, name) as (number | string | null)[];
    const rows = rowOfEachUnit(cells, name, table, units);
    const written = table.text(name);
    columns[table.indexOf(name)] = Array.from(units.ofRow, (i) => written[rows[i]] ?? null);
  }
  return new Table({ ...table.data, columns });
}

/** One row for each unit and period that it reached, in the columns of the law `hazard`. */
export function eventObservations(
  event: EventEncoding,
  table: Table,
  units: Units,
  { entry, exit, happened }: Spells,
): Observations {
  const { periods, periodsVary } = event;
  const first = new Int32Array(units.ids.length);
  for (let row = table.rows - 1; row >= 0; row--) first[units.ofRow[row]] = row;
  const wanted = (row: number): boolean =>
    first[units.ofRow[row]] === row && exit[units.ofRow[row]] > periods[0];
  const filled = filledByUnit(table, predictorColumns(event), units);
  const byUnit = observationsOf(event, filled, units, new Float64Array(table.rows), wanted);
  const pieces = Array.from(byUnit.unit).flatMap((i, source) =>
    range(periods.length).flatMap((period) => {
      const [from, to] = [periods[period], periods[period + 1] ?? Infinity];
      const lengthTo = (time: number): number => Math.min(time, to) - from;
      return exit[i] > from
        ? [
            {
              source,
              period,
              y: exit[i] <= to ? happened[i] : 0,
              exit: lengthTo(exit[i]),
              entry: lengthTo(entry[i]),
            },
          ]
        : [];
    }),
  );
  const column = (value: (piece: (typeof pieces)[number]) => number): Float64Array =>
    Float64Array.from(pieces, value);
  const spread = (columns: readonly Float64Array[], hasPeriods: boolean): Float64Array[] =>
    columns.map((values, j) => {
      const period = hasPeriods ? j - columns.length + periods.length : 0;
      return column((piece) => (period > 0 ? Number(piece.period === period) : values[piece.source]));
    });
  return {
    rows: Int32Array.from(pieces, ({ source }) => byUnit.rows[source]),
    unit: Int32Array.from(pieces, ({ source }) => byUnit.unit[source]),
    y: column(({ y }) => y),
    columns: [column((piece) => logOf(piece.exit)), column((piece) => logOf(piece.entry))],
    offset: spread([byUnit.offset], false)[0],
    perCluster: spread(byUnit.perCluster, periodsVary),
    common: spread(byUnit.common, !periodsVary),
    random: spread(byUnit.random, false),
  };
}

/**
 * A Weibull's intercept and shape are nearly collinear, above all where the time is an age. They are not once the intercept
 * is the log hazard at the typical time of an event. This gives the log of that time, and the rows in that unit.
 */
export function inOwnTime(raw: Observations): { logUnit: number; observations: Observations } {
  const logUnit = mean(logTimesOfEvents(raw));
  const columns = raw.columns.map((column) => column.map((log) => log - logUnit));
  return { logUnit, observations: { ...raw, columns } };
}

export function firstShape(raw: Observations): number {
  return Math.min(Math.max(1 / Math.sqrt(variance(logTimesOfEvents(raw))) || 1, 0.3), 20);
}

function logTimesOfEvents({ y, columns }: Observations): Float64Array {
  return columns[0].filter((_, row) => y[row] === 1);
}
