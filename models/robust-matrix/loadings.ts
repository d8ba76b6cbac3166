// Loadings are known only up to a rotation. These pick one. Loadings are lists of rows.

import { decreasingOrder, range, sum } from "../../core/arrays.ts";
import { dot, identity } from "../../core/dense.ts";
import { SymmetricEigen } from "../../core/eigen.ts";
import type { Matrix } from "../../core/matrices.ts";
import { withPositivePeaks } from "../../core/matrices.ts";

const MOST_SWEEPS = 500;

function turnColumns(rows: number[][], a: number, b: number, angle: number): void {
  const [cosine, sine] = [Math.cos(angle), Math.sin(angle)];
  for (const row of rows)
    [row[a], row[b]] = [cosine * row[a] + sine * row[b], cosine * row[b] - sine * row[a]];
}

/**
 * All eigenvalues, and the leading eigenvectors times the roots of theirs.
 *
 * Scores on these axes are of the centered matrix, unlike those of Ma, Zhao and Wang (2021).
 */
export function principalComponents(
  covariance: Matrix,
  rank: number,
): { eigenvalues: number[]; loadings: number[][] } {
  const size = covariance.length;
  const axes = identity(size);
  const eigenvalues = [...new SymmetricEigen(size).decompose(Float64Array.from(covariance.flat()), axes)];
  const loadings = range(size).map((i) =>
    range(rank).map((f) => Math.sqrt(eigenvalues[f]) * axes[f * size + i]),
  );
  return { eigenvalues, loadings: withPositivePeaks(loadings) };
}

/** The rotation that has zeros above a positive diagonal. */
export function lowerTriangular(loadings: Matrix): number[][] {
  const rows = loadings.map((row) => [...row]);
  for (let a = 0; a < rows[0].length; a++) {
    for (let b = a + 1; b < rows[0].length; b++) {
      turnColumns(rows, a, b, Math.atan2(rows[a][b], rows[a][a]));
      rows[a][b] = 0;
    }
    if (rows[a][a] < 0) for (const row of rows) row[a] = -row[a];
  }
  return rows;
}

/** The varimax rotation with Kaiser's (1958) normalization, by turning pairs of factors. The largest comes first. */
export function varimax(loadings: Matrix): number[][] {
  const lengths = loadings.map((row) => Math.hypot(...row) || 1);
  const rows = loadings.map((row, i) => row.map((value) => value / lengths[i]));
  const factors = range(rows[0].length);
  for (let sweep = 0, largest = 1; sweep < MOST_SWEEPS && largest > 1e-10; sweep++) {
    largest = 0;
    for (const b of factors) {
      for (let a = 0; a < b; a++) {
        const u = rows.map((row) => row[a] ** 2 - row[b] ** 2);
        const v = rows.map((row) => 2 * row[a] * row[b]);
        const across = 2 * (dot(u, v) - (sum(u) * sum(v)) / rows.length);
        const along = dot(u, u) - dot(v, v) - (sum(u) ** 2 - sum(v) ** 2) / rows.length;
        const angle = Math.atan2(across, along) / 4;
        turnColumns(rows, a, b, angle);
        largest = Math.max(largest, Math.abs(angle));
      }
    }
  }
  const restored = rows.map((row, i) => row.map((value) => value * lengths[i]));
  const order = decreasingOrder(factors.map((f) => sum(restored.map((row) => row[f] ** 2))));
  return withPositivePeaks(restored.map((row) => order.map((f) => row[f])));
}
