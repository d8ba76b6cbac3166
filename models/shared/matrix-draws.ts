import { cholesky, multiply } from "../../core/dense.ts";
import type { Matrix } from "../../core/matrices.ts";
import type { Random } from "../../core/random.ts";

function factorOf(covariance: Matrix): Float64Array {
  const factor = Float64Array.from(covariance.flat());
  cholesky(factor, factor, covariance.length);
  return factor;
}

/** The transpose of a matrix that is stored row by row. */
export function transposed(matrix: Float64Array, rows: number, columns: number): Float64Array {
  return matrix.map((_, entry) => matrix[(entry % rows) * columns + Math.floor(entry / rows)]);
}

/**
 * A function that draws the cells, row by row, of M + A N Bᵀ, where A Aᵀ and B Bᵀ are the covariances of the rows
 * and of the columns. N is standard normal; `distort` may change it in place, to give heavier tails.
 */
export function matrixNormalSampler(
  mean: Matrix,
  rowCovariance: Matrix,
  columnCovariance: Matrix,
  distort?: (noise: Float64Array, random: Random) => void,
): (random: Random) => Float64Array {
  const [rows, columns] = [rowCovariance.length, columnCovariance.length];
  const center = mean.flat();
  const left = factorOf(rowCovariance);
  const right = transposed(factorOf(columnCovariance), columns, columns);
  const half = new Float64Array(rows * columns);
  return (random) => {
    const cells = half.map(() => random.normal());
    distort?.(cells, random);
    multiply(left, cells, half, rows, rows, columns);
    multiply(half, right, cells, rows, columns, columns);
    return cells.map((value, c) => value + center[c]);
  };
}
