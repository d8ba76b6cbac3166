import type { Random } from "../../core/random.ts";
import { logSumExp } from "../../core/special.ts";

/**
 * Draws w ~ Dirichlet(α₀ + n₁, …, α₀ + n_K) as gamma variates divided by their sum, for K = `size`. It writes log w
 * as well as w, since under a small α₀ most of the weights underflow.
 */
export function drawDirichlet(
  random: Random,
  concentration: number,
  counts: ArrayLike<number>,
  size: number,
  { logs, values }: { readonly logs: Float64Array; readonly values: Float64Array },
): void {
  for (let k = 0; k < size; k++) logs[k] = random.logGamma(concentration + counts[k]);
  const logTotal = logSumExp(logs, size);
  for (let k = 0; k < size; k++) {
    logs[k] -= logTotal;
    values[k] = Math.exp(logs[k]);
  }
}
