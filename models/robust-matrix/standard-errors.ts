import { range } from "../../core/arrays.ts";
import { choleskyRank, dot, invertCholesky } from "../../core/dense.ts";
import type { Matrix } from "../../core/matrices.ts";
import { factorCovariance, inverseRows, scaled } from "../../core/matrices.ts";
import { trigamma } from "../../core/special.ts";
import type { Estimates, Factors } from "./estimates.ts";

/** A parameter of one side, along which its covariance changes by x yᵀ + y xᵀ, where x is a unit vector. */
interface Direction {
  readonly side: number;
  /** The position of the 1 in x. */
  readonly row: number;
  readonly y: readonly number[];
  /** U⁻¹x and U⁻¹y. */
  readonly xSolved: readonly number[];
  readonly ySolved: readonly number[];
}

/** The free loadings, row by row, and then the noise variances from `firstNoise` on. */
function directionsOf(
  side: number,
  loadings: Matrix,
  noise: readonly number[],
  firstNoise: number,
): Direction[] {
  const size = noise.length;
  const solved = inverseRows(Float64Array.from(factorCovariance(loadings, noise).flat()));
  const along = (row: number, y: number[]): Direction => ({
    side,
    row,
    y,
    xSolved: solved[row],
    ySolved: solved.map((line) => dot(line, y)),
  });
  return [
    ...loadings.flatMap((line, i) =>
      line.slice(0, i + 1).map((_, f) =>
        along(
          i,
          loadings.map((other) => other[f]),
        ),
      ),
    ),
    ...range(size)
      .slice(firstNoise)
      .map((i) =>
        along(
          i,
          noise.map((_, j) => (i === j ? 0.5 : 0)),
        ),
      ),
  ];
}

/** The same covariance U ⊗ V, scaled so that the first row's noise variance is 1. */
export function identified({ rowLoadings, rowNoise, columnLoadings, columnNoise }: Factors): Factors {
  const [first] = rowNoise;
  return {
    rowLoadings: scaled(rowLoadings, first ** -0.5),
    rowNoise: rowNoise.map((noise) => noise / first),
    columnLoadings: scaled(columnLoadings, first ** 0.5),
    columnNoise: columnNoise.map((noise) => noise * first),
  };
}

/**
 * One unit's expected information. With s = ν + D, A = U⁻¹ ∂U for the rows and B = V⁻¹ ∂V for the columns,
 *
 *   I_AA′ = q (s tr AA′ − q tr A tr A′)/(2(s + 2)),  I_AB = ν tr A tr B/(2(s + 2)),  I_Aν = −q tr A/(s(s + 2))
 *   I_νν = (ψ′(ν/2) − ψ′(s/2))/4 − D(s + 4)/(2νs(s + 2))
 *
 * and p takes the place of q for the columns. The normal is the limit as ν grows.
 *
 * The information for ν corrects that printed by Ma et al. (2024).
 */
function informationOf(
  directions: readonly Direction[],
  sizes: readonly number[],
  degrees: number,
  withDegrees: boolean,
): Float64Array {
  const size = directions.length + Number(withDegrees);
  const cells = sizes[0] * sizes[1];
  const s = degrees + cells;
  const damping = 1 / (s + 2);
  const information = new Float64Array(size * size);
  const traces = directions.map(({ row, ySolved }) => 2 * ySolved[row]);
  directions.forEach((a, i) => {
    const other = sizes[1 - a.side];
    directions.slice(0, i + 1).forEach((b, j) => {
      const both = traces[i] * traces[j];
      if (a.side !== b.side) information[i * size + j] = ((1 - (cells + 2) * damping) * both) / 2;
      else {
        const product = 2 * (a.xSolved[b.row] * dot(a.y, b.ySolved) + a.ySolved[b.row] * b.ySolved[a.row]);
        information[i * size + j] = (other * ((1 - 2 * damping) * product - other * damping * both)) / 2;
      }
    });
    if (withDegrees) information[(size - 1) * size + i] = (-other * traces[i] * damping) / s;
  });
  if (withDegrees)
    information[size * size - 1] =
      (trigamma(degrees / 2) - trigamma(s / 2)) / 4 - (cells * (s + 4) * damping) / (2 * degrees * s);
  return information;
}

/**
 * Standard errors of a factor model's mean, ν (if `withDegrees`) and `identified` parameters, in their shapes, with 0
 * for those that identification fixes. Undefined when the information is singular.
 */
export function standardErrors(
  estimates: Estimates & Factors,
  units: number,
  withDegrees: boolean,
): Partial<Estimates> | undefined {
  const { rowLoadings, rowNoise, columnLoadings, columnNoise } = identified(estimates);
  const { degreesOfFreedom: degrees = Infinity, rowCovariance, columnCovariance } = estimates;
  const directions = [
    ...directionsOf(0, rowLoadings, rowNoise, 1),
    ...directionsOf(1, columnLoadings, columnNoise, 0),
  ];
  const size = directions.length + Number(withDegrees);
  const information = informationOf(directions, [rowNoise.length, columnNoise.length], degrees, withDegrees);
  if (choleskyRank(information, information, size, 1e-13) < size) return undefined;
  invertCholesky(information, information, size);
  const errors = range(size).map((i) => Math.sqrt(information[i * (size + 1)] / units));
  const next = (): number => errors.shift() as number;
  const ofLoadings = (loadings: Matrix): number[][] =>
    loadings.map((line, i) => line.map((_, f) => (f > i ? 0 : next())));
  const inflation = 1 + 2 / (degrees + rowNoise.length * columnNoise.length);
  return {
    mean: rowCovariance.map((row, i) =>
      columnCovariance.map((column, j) => Math.sqrt((inflation * row[i] * column[j]) / units)),
    ),
    rowLoadings: ofLoadings(rowLoadings),
    rowNoise: rowNoise.map((_, i) => (i === 0 ? 0 : next())),
    columnLoadings: ofLoadings(columnLoadings),
    columnNoise: columnNoise.map(next),
    degreesOfFreedom: errors.shift(),
  };
}
