// R-hat and effective sample size of one quantity, after Vehtari, Gelman, Simpson, Carpenter and
// Bürkner (2021). Draws are given chain after chain in one array.
import { mean, slices, variance } from "../core/arrays.ts";
import { at, withHeap } from "../core/simd/heap.ts";

/** Halves each chain. One of odd length loses its middle draw. */
export function splitChains(draws: Float64Array, chains: number): Float64Array {
  const length = draws.length / chains;
  if (length % 2 === 0) return draws;
  const half = (length - 1) / 2;
  const split = new Float64Array(2 * half * chains);
  slices(draws, chains, length).forEach((chain, c) => {
    split.set(chain.subarray(0, half), 2 * c * half);
    split.set(chain.subarray(half + 1), (2 * c + 1) * half);
  });
  return split;
}

/** √((n − 1)/n + var(chain means)/W), W the mean variance within chains. NaN for a constant. */
export function basicRhat(draws: Float64Array, chains: number): number {
  const length = draws.length / chains;
  const parts = slices(draws, chains, length);
  const means = parts.map(mean);
  const within = mean(parts.map((chain, c) => variance(chain, means[c])));
  return Math.sqrt((length - 1) / length + variance(means) / within);
}

/** Autocovariances are computed this many lags at a time, and only as far as they are needed. */
const LAGS_AT_ONCE = 6;

/** Effective sample size, by Geyer's initial monotone sequence of pairs of autocorrelations. NaN for a constant. */
export function basicEss(draws: Float64Array, chains: number): number {
  const length = draws.length / chains;
  if (length < 3) return Number.NaN;
  return withHeap((heap) => {
    const means = slices(draws, chains, length).map(mean);
    // Zeros after each chain end the sums of lagged products.
    const padded = length + LAGS_AT_ONCE;
    const deviations = heap.floats(chains * padded);
    for (let c = 0; c < chains; c++) {
      for (let i = 0; i < length; i++) deviations[c * padded + i] = draws[c * length + i] - means[c];
    }
    const products = heap.floats(padded);
    let known = 0;
    const covariance = (lag: number): number => {
      for (; known <= lag; known += LAGS_AT_ONCE) {
        for (let c = 0; c < chains; c++) {
          const chain = at(deviations, c * padded);
          heap.kernels.addDots(
            chain + 8 * known,
            1,
            LAGS_AT_ONCE,
            length - known,
            chain,
            at(products, known),
          );
        }
      }
      return products[lag] / draws.length;
    };
    const within = (covariance(0) * length) / (length - 1);
    const pooled = covariance(0) + (chains > 1 ? variance(means) : 0);
    if (!(pooled > 0)) return Number.NaN;
    const correlation = (lag: number): number => (lag === 0 ? 1 : 1 - (within - covariance(lag)) / pooled);

    let time = -1;
    let previous = Infinity;
    for (let lag = 0; ; lag += 2) {
      const even = correlation(lag);
      const pair = even + correlation(lag + 1);
      if (!(pair > 0) || lag >= length - 5) {
        // R's posterior counts lag 0 three times when the very first pair ends the sum.
        if (lag === 0) time += 2;
        if (even > 0 || pair >= 0) time += even;
        break;
      }
      previous = Math.min(previous, pair);
      time += 2 * previous;
    }
    return draws.length / Math.max(time, 1 / Math.log10(draws.length));
  });
}
