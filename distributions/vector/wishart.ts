import { addOuter, cholesky, logDeterminant, solveUpper } from "../../core/dense.ts";
import { CollapseError } from "../../core/errors.ts";
import type { Random } from "../../core/random.ts";

/** Replaces the rate matrix of a Wishart by its Cholesky factor. */
export function factorizeRate(rate: Float64Array, size: number): void {
  if (!cholesky(rate, rate, size)) throw new CollapseError("a covariance became singular");
}

/**
 * Draws Λ ~ Wishart(df, rate L Lᵀ) into `out` and returns log |Λ|. `factor` is L, and `column` is room for one of its
 * columns. This is Bartlett's construction: Λ = L⁻ᵀ A Aᵀ L⁻¹, with A triangular.
 */
export function drawWishart(
  random: Random,
  df: number,
  factor: Float64Array,
  column: Float64Array,
  out: Float64Array,
): number {
  const size = column.length;
  let total = -logDeterminant(factor, size);
  out.fill(0);
  for (let j = 0; j < size; j++) {
    const chiSquare = 2 * random.gamma((df - j) / 2);
    total += Math.log(chiSquare);
    for (let i = 0; i < size; i++) column[i] = i > j ? random.normal() : 0;
    column[j] = Math.sqrt(chiSquare);
    solveUpper(factor, column, size);
    addOuter(out, 1, column, size);
  }
  return total;
}
