// Whether a column agrees with a rule, to within the digits that it was stored with.
import { mean, range, variance } from "../../../core/arrays.ts";
import { dot } from "../../../core/dense.ts";
import { LeastSquares } from "../../../core/least-squares.ts";
import { centered, gramMatrix } from "../../../core/moments.ts";

/** Shares of a column's span: the error of arithmetic, and that of a few significant digits. */
export const EXACT = 1e-9;
export const FEW_DIGITS = 2e-4;
/** Rounding to a step leaves errors with a root mean square of 0.29 steps. */
const ROUNDING_ERROR = 0.36;
/** A column with fewer steps than this in its span holds codes, which are exact. */
const FEWEST_STEPS = 12;

export function spanOf(values: readonly number[]): number {
  return (
    values.reduce((a, b) => Math.max(a, b), -Infinity) - values.reduce((a, b) => Math.min(a, b), Infinity)
  );
}

export function distinct(values: readonly unknown[]): number {
  return new Set(values).size;
}

/** The power of ten that the values may have been rounded to, or 0. */
export function roundingStep(values: readonly number[]): number {
  const scale = range(7)
    .map((digits) => 10 ** digits)
    .find((by) => values.every((value) => Math.abs(value * by - Math.round(value * by)) < 1e-6));
  return scale && spanOf(values) * scale >= FEWEST_STEPS ? 1 / scale : 0;
}

export function rootMeanSquare(values: readonly number[]): number {
  return Math.sqrt(dot(values, values) / values.length);
}

/** Whether the residuals are no more than rounding to `step(i)` would leave. */
export function withinRounding(residuals: readonly number[], step: (i: number) => number): boolean {
  const steps = residuals.map((residual, i) => Math.abs(residual) / step(i));
  return steps.every((size) => size <= 1) && rootMeanSquare(steps) <= ROUNDING_ERROR;
}

/** The noise between successive values as a share of their sd: about 1 if their order tells nothing. */
export function roughness(values: readonly number[]): number {
  return (
    rootMeanSquare(values.slice(1).map((value, i) => value - values[i])) / Math.sqrt(2 * variance(values))
  );
}

export interface Regression {
  /** The intercept, then the slopes. */
  readonly coefficients: number[];
  readonly residuals: number[];
}

/** Least squares with an intercept. Undefined if the terms are dependent or not finite. */
export function regress(terms: readonly number[][], values: readonly number[]): Regression | undefined {
  const columns = [...terms, values].map((column) => centered(Float64Array.from(column)));
  const squares = new LeastSquares(terms.length, 1);
  if (!squares.solve(gramMatrix(columns, values.length))) return undefined;
  const slopes = [...squares.slopes];
  const intercept = slopes.reduce((rest, slope, j) => rest - slope * mean(terms[j]), mean(values));
  return {
    coefficients: [intercept, ...slopes],
    residuals: Array.from(columns[terms.length], (value, i) =>
      slopes.reduce((rest, slope, j) => rest - slope * columns[j][i], value),
    ),
  };
}
