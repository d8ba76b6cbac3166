// Potential scale reduction factors of unsplit chains. Draws are given chain after chain.

import { mean, range, slices, variance } from "../core/arrays.ts";
import { fQuantile } from "../core/chi-square.ts";
import { cholesky, dot, identity, solveLower } from "../core/dense.ts";
import { SymmetricEigen } from "../core/eigen.ts";
import { centered, firstDependent, gramMatrix } from "../core/moments.ts";

/** Beyond this many degrees of freedom in its denominator, an F quantile no longer changes. */
const MOST_FREEDOM = 1e10;

/**
 * Gelman and Rubin's (1992) factor and its 97.5% limit, with the correction of Brooks and Gelman (1998):
 *
 *   √((d + 3)/(d + 1) · V/W),  V = (n − 1)/n · W + (1 + 1/m) · var(chain means),  d = 2V²/var(V)
 */
export function scaleReduction(draws: Float64Array, m: number): { estimate: number; upper: number } {
  const n = draws.length / m;
  const chains = slices(draws, m, n);
  const gaps = centered(Float64Array.from(chains, mean));
  const variances = Float64Array.from(chains, (chain) => variance(chain));
  const within = mean(variances);
  const between = ((1 + 1 / m) * variance(gaps)) / within;
  if (!Number.isFinite(between)) return { estimate: between, upper: between };

  // From here on, all is in units of W.
  const kept = (n - 1) / n;
  const withinError = variance(variances) / m / within ** 2;
  const squaredGaps = gaps.map((gap) => gap * gap);
  const link = dot(centered(variances), squaredGaps) / (m - 1) / m / within ** 2;
  const error = kept ** 2 * withinError + (2 * between ** 2) / (m - 1) + 2 * kept * (1 + 1 / m) * link;
  const correction = 1 + 2 / ((2 * (kept + between) ** 2) / error + 1);
  const limit = fQuantile(0.975, m - 1, Math.min(2 / withinError, MOST_FREEDOM));
  return {
    estimate: Math.sqrt(correction * (kept + between)),
    upper: Math.sqrt(correction * (kept + limit * between)),
  };
}

/**
 * Brooks and Gelman's (1998) factor for several quantities at once: √((n − 1)/n + (1 + 1/m) λ), with λ the
 * largest eigenvalue of W⁻¹ cov(chain means). A quantity that the earlier ones determine within chains, as
 * they do the last of a set of weights, is left out. NaN if none is left.
 */
export function multivariateScaleReduction(quantities: readonly Float64Array[], m: number): number {
  const n = quantities[0].length / m;
  const means = quantities.map((draws) => Float64Array.from(slices(draws, m, n), mean));
  const deviations = quantities.map((draws, j) =>
    draws.map((value, i) => value - means[j][Math.floor(i / n)]),
  );
  const all = gramMatrix(deviations, m * (n - 1));
  const kept = range(quantities.length);
  const within = (): Float64Array =>
    Float64Array.from(kept.flatMap((i) => kept.map((j) => all[i * quantities.length + j])));
  for (let j = firstDependent(all, kept.length); j >= 0; j = firstDependent(within(), kept.length))
    kept.splice(j, 1);
  if (kept.length === 0 || m < 2) return Number.NaN;

  // With W = LLᵀ and G the centered means, λ is also the largest eigenvalue of the m × m matrix (L⁻¹G)ᵀL⁻¹G.
  const factor = within();
  cholesky(factor, factor, kept.length);
  const whitened = range(m).map((c) => Float64Array.from(kept, (j) => means[j][c] - mean(means[j])));
  for (const gaps of whitened) solveLower(factor, gaps, kept.length);
  const [largest] = new SymmetricEigen(m).decompose(gramMatrix(whitened, m - 1), identity(m));
  return Math.sqrt((n - 1) / n + (1 + 1 / m) * largest);
}
