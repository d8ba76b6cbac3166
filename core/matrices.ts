// Matrices as lists of rows, the form in which users write and read them. Loops use the flat ones of dense.ts.

import { argmax, toRows } from "./arrays.ts";
import { cholesky, dot, invert } from "./dense.ts";
export type Vector = readonly number[];
export type Matrix = readonly Vector[];

export function scaled(matrix: Matrix, factor: number): number[][] {
  return matrix.map((row) => row.map((value) => value * factor));
}

export function transpose(matrix: Matrix): number[][] {
  return matrix[0].map((_, j) => matrix.map((row) => row[j]));
}

/** The inverse of a flat, positive definite matrix. */
export function inverseRows(matrix: Float64Array): number[][] {
  const size = Math.sqrt(matrix.length);
  const inverse = new Float64Array(matrix.length);
  invert(matrix, inverse, size);
  return toRows(inverse, size, size);
}

/** ΛΛᵀ + Ψ, for a diagonal Ψ. */
export function factorCovariance(loadings: Matrix, noise: Vector): number[][] {
  return loadings.map((a, i) => loadings.map((b, j) => dot(a, b) + (i === j ? noise[i] : 0)));
}

/** The sign that makes the largest entry of an axis positive. */
export function peakSign(axis: Vector): number {
  return axis[argmax(axis.map(Math.abs))] < 0 ? -1 : 1;
}

/** Gives each column its `peakSign`. */
export function withPositivePeaks(matrix: Matrix): number[][] {
  const signs = transpose(matrix).map(peakSign);
  return matrix.map((row) => row.map((value, j) => signs[j] * value));
}

/** Allows for entries that were rounded to four digits. */
export function isOrthonormal(rows: Matrix): boolean {
  return rows.every((a, i) => rows.every((b, j) => Math.abs(dot(a, b) - Number(i === j)) < 1e-3));
}

/** Whether it is symmetric and positive definite. */
export function isScaleMatrix(rows: Matrix): boolean {
  const factor = Float64Array.from(rows.flat());
  const mirrored = (row: Vector, i: number): boolean =>
    row.every((value, j) => Math.abs(value - rows[j]?.[i]) <= 1e-8 * Math.sqrt(row[i] * rows[j]?.[j]));
  return rows.every(mirrored) && cholesky(factor, factor, rows.length);
}
