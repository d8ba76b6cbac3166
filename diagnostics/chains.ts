// R-hat and effective sample size of one quantity, after Vehtari, Gelman, Simpson, Carpenter and
// Bürkner (2021). Draws are given chain after chain in one array.
import { slices, variance } from "../core/arrays.ts";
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

/** Each chain's mean. Summing differences from its first draw keeps a large offset harmless, and a constant exact. */
function chainMeans(draws: Float64Array, chains: number): Float64Array {
  const length = draws.length / chains;
  const means = new Float64Array(chains);
  for (let c = 0; c < chains; c++) {
    const origin = draws[c * length];
    let total = 0;
    for (let i = c * length, end = i + length; i < end; i++) total += draws[i] - origin;
    means[c] = origin + total / length;
  }
  return means;
}

/** √((n − 1)/n + var(chain means)/W), W the mean variance within chains. NaN for a constant. */
export function basicRhat(draws: Float64Array, chains: number): number {
  const length = draws.length / chains;
  const means = chainMeans(draws, chains);
  let squares = 0;
  for (let c = 0; c < chains; c++) {
    const center = means[c];
    for (let i = c * length, end = i + length; i < end; i++)
      squares += (draws[i] - center) * (draws[i] - center);
  }
  const within = squares / (chains * (length - 1));
  return Math.sqrt((length - 1) / length + variance(means) / within);
}

/** Autocovariances are computed this many lags at a time, and only as far as they are needed. */
const LAGS_AT_ONCE = 6;

/** Effective sample size, by Geyer's initial monotone sequence of pairs of autocorrelations. NaN for a constant. */
export function basicEss(draws: Float64Array, chains: number): number {
  const length = draws.length / chains;
  if (length < 3) return Number.NaN;
  return withHeap((heap) => {
    const means = chainMeans(draws, chains);
    // Zeros after each chain end the sums of lagged products.
    const padded = length + LAGS_AT_ONCE;
    const deviations = heap.floats(chains * padded);
    for (let c = 0; c < chains; c++) {
      const [center, shift] = [means[c], c * LAGS_AT_ONCE];
      for (let i = c * length, end = i + length; i < end; i++) deviations[i + shift] = draws[i] - center;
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
