// A common polynomial course, fitted within units so that their levels do not bend it.
import { mean, range, sum, variance, withoutMissing } from "../../core/arrays.ts";
import { distinctOf } from "./columns.ts";
import { type Groups, seriesOf } from "./visits.ts";

const MOST_DEGREE = 3;
/** The F ratios at which a square and a cube are kept. */
const CLEAR_BEND = [0, 8, 16];

export interface Trend {
  readonly degree: number;
  /** For each unit with several values. */
  readonly residuals: number[][];
}

/** Least squares by Gram–Schmidt, on the powers of time less each unit's mean of them. */
export function trendOf(values: Float64Array, time: Float64Array, units: Groups): Trend {
  const known = values.map((value, row) => value + 0 * time[row]);
  const within = (column: Float64Array): number[][] =>
    seriesOf(
      column.map((value, row) => value + 0 * known[row]),
      units,
    ).map((own) => {
      const center = mean(own);
      return own.map((value) => value - center);
    });
  const dot = (a: number[][], b: number[][]): number =>
    sum(a.map((own, i) => sum(own.map((x, j) => x * b[i][j]))));
  const without = (a: number[][], b: number[][]): number[][] => {
    const slope = dot(a, b) / dot(b, b) || 0;
    return a.map((own, i) => own.map((x, j) => x - slope * b[i][j]));
  };
  const times = withoutMissing(time.map((at, row) => at + 0 * known[row]));
  const [center, spread] = [mean(times), Math.sqrt(variance(times))];
  const basis: number[][][] = [];
  let residuals = within(known);
  let degree = 1;
  const freedom = sum(residuals.map(({ length }) => length - 1));
  for (const d of range(Math.max(Math.min(MOST_DEGREE, distinctOf(times).length - 1), 0))) {
    const power = basis.reduce(without, within(time.map((at) => ((at - center) / spread) ** (d + 1))));
    const before = dot(residuals, residuals);
    basis.push(power);
    residuals = without(residuals, power);
    const after = dot(residuals, residuals);
    if ((before - after) / (after / freedom) > CLEAR_BEND[d]) degree = d + 1;
  }
  return { degree, residuals };
}
