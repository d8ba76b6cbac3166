import { InputError } from "../../../core/errors.ts";
import { categoriesOf, levelCodes, unitsOf } from "../../../tables/levels.ts";
import type { Matrices, MatrixOptions } from "../../../tables/matrices.ts";
import type { Table } from "../../../tables/table.ts";
import { timesInOrder } from "../../../tables/times.ts";

export type Visits = NonNullable<Matrices["visits"]>;
export type SeriesOptions = Pick<MatrixOptions, "unit" | "order"> & { readonly time: string };

function timesOf({ unit, time, order = {} }: SeriesOptions, table: Table): string[] {
  const times = Object.hasOwn(order, time)
    ? [...new Set(order[time].map(String))]
    : timesInOrder(table, unit, time);
  table.take(time, { as: "categories", levels: times });
  return times;
}

/** The pairs of a unit and a time that occur, by unit and then by time, and the pair of each line. */
export function readVisits(
  options: SeriesOptions,
  table: Table,
): { ids: string[]; visits: Visits; ofLine: Int32Array } {
  const { ids, ofRow } = unitsOf(table, options.unit);
  const times = timesOf(options, table);
  const place = (line: number): string => table.place(line, options.time);
  const codes = levelCodes(
    categoriesOf(table, options.time),
    times,
    place,
    "Correct it, or add it to model.order.",
  );
  const blank = codes.findIndex(Number.isNaN);
  if (blank >= 0)
    throw new InputError(`In ${place(blank)}: the time is missing. Fill it in or remove the line.`);
  const lines = Int32Array.from(ofRow.keys()).sort((a, b) => ofRow[a] - ofRow[b] || codes[a] - codes[b]);
  const ofLine = new Int32Array(table.rows);
  const [unit, time]: number[][] = [[], []];
  for (const line of lines) {
    if (unit.at(-1) !== ofRow[line] || time.at(-1) !== codes[line]) {
      unit.push(ofRow[line]);
      time.push(codes[line]);
    }
    ofLine[line] = unit.length - 1;
  }
  return { ids, ofLine, visits: { unit: Int32Array.from(unit), time: Int32Array.from(time), times } };
}
