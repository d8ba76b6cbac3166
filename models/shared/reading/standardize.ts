import { mean } from "../../../core/arrays.ts";
import { dot, identity } from "../../../core/dense.ts";
import type { Design } from "../../../tables/formula/design.ts";

/** Coefficients on the user's scale from those that the engines work with: matrix · β + shift. */
export interface Rescaling {
  readonly matrix: Float64Array;
  readonly shift: Float64Array;
  /** Of a matrix that is not of the form that `inverseOf` needs. */
  readonly inverse?: Float64Array;
}

export function interceptOf({ columns }: Design): number {
  return columns.findIndex(({ factors }) => factors.length === 0);
}

export interface Standardized {
  readonly column: Float64Array;
  readonly center: number;
  readonly scale: number;
}

/** Gives columns a mean square of 1. `absorbed` says that an intercept can take up their means. */
export function standardize(
  columns: readonly Float64Array[],
  design: Design,
  absorbed: boolean,
): Standardized[] {
  return columns.map((raw, j) => {
    const center = absorbed && j !== interceptOf(design) ? mean(raw) : 0;
    const deviations = raw.map((x) => x - center);
    const scale = Math.sqrt(dot(deviations, deviations) / raw.length);
    return { column: deviations.map((x) => x / scale), center, scale };
  });
}

/** `intercepts[j]` is the coefficient that takes up the mean of column j. */
export function rescalingOf(
  columns: readonly Standardized[],
  intercepts: readonly number[],
  response = 1,
): Rescaling {
  const size = columns.length;
  const matrix = new Float64Array(size * size);
  columns.forEach(({ center, scale }, j) => {
    matrix[j * size + j] = response / scale;
    if (center !== 0) matrix[intercepts[j] * size + j] = (-response * center) / scale;
  });
  return { matrix, shift: new Float64Array(size) };
}

/** The inverse of a rescaling's matrix, which is diagonal but for the rows of the intercepts. */
export function inverseOf(matrix: Float64Array, size: number): Float64Array {
  return matrix.map((value, entry) => {
    const [i, j] = [Math.floor(entry / size), entry % size];
    return (i === j ? value : -value) / (matrix[i * size + i] * matrix[j * size + j]);
  });
}

export function unscaled(size: number): Rescaling {
  return { matrix: identity(size), shift: new Float64Array(size) };
}
