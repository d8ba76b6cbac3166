import { range } from "./arrays.ts";
import { identity } from "./dense.ts";
import { SymmetricEigen } from "./eigen.ts";

export interface Rule {
  readonly nodes: readonly number[];
  readonly weights: readonly number[];
}

/** The Gauss–Hermite rule for E f(Z), Z standard normal. Exact for polynomials of degree below 2 · count. */
export function normalRule(count: number): Rule {
  // The nodes are the eigenvalues of the matrix of the recurrence x hₖ = √(k + 1) hₖ₊₁ + √k hₖ₋₁. The shift
  // makes it positive definite. The weights are 1/Σ hₖ², which unlike eigenvectors stays accurate when tiny.
  const shift = 2 * Math.sqrt(count) + 1;
  const matrix = identity(count, shift);
  for (let k = 1; k < count; k++) matrix[k * count + k - 1] = matrix[(k - 1) * count + k] = Math.sqrt(k);
  const nodes = Array.from(
    new SymmetricEigen(count).decompose(matrix, identity(count)),
    (value) => value - shift,
  );
  const weights = nodes.map((x) => {
    let [previous, current, squares] = [0, 1, 0];
    for (const k of range(count)) {
      squares += current * current;
      [previous, current] = [current, (x * current - Math.sqrt(k) * previous) / Math.sqrt(k + 1)];
    }
    return 1 / squares;
  });
  return { nodes, weights };
}
