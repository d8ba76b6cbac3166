// Tests of a single chain, with the conventions of R's coda.
import { mean, sum } from "../core/arrays.ts";
import { dot } from "../core/dense.ts";
import { centered } from "../core/moments.ts";

/** Autocovariances at lags 0 to `lags`, with divisor n. */
function autocovariances(chain: Float64Array, lags: number): Float64Array {
  const deviations = centered(chain);
  return new Float64Array(lags + 1).map((_, lag) => dot(deviations.subarray(lag), deviations) / chain.length);
}

/** Autocorrelations at lags 0 to `lags`. NaN for a constant. */
export function autocorrelations(chain: Float64Array, lags: number): Float64Array {
  const covariances = autocovariances(chain, lags);
  return covariances.map((covariance) => covariance / covariances[0]);
}

/**
 * The spectral density at frequency 0, σ²/(1 − Σ φⱼ)², of an autoregression fitted by the Levinson–Durbin
 * recursion, with its order chosen by AIC. Over n, it is the variance of the chain's mean.
 */
export function spectrumAtZero(chain: Float64Array): { density: number; order: number } {
  const n = chain.length;
  const most = Math.max(Math.min(n - 2, Math.floor(10 * Math.log10(n))), 0);
  const covariances = autocovariances(chain, most);
  let best = { aic: Infinity, density: 0, order: 0 };
  let coefficients: number[] = [];
  let innovation = covariances[0];
  for (let order = 0; order <= most && innovation > 0; order++) {
    const aic = n * Math.log(innovation) + 2 * order;
    const density = (innovation * n) / (n - order - 1) / (1 - sum(coefficients)) ** 2;
    if (aic < best.aic) best = { aic, density, order };
    const explained = sum(coefficients.map((value, j) => value * covariances[order - j]));
    const partial = (covariances[order + 1] - explained) / innovation;
    coefficients = [...coefficients.map((value, j, all) => value - partial * all[order - 1 - j]), partial];
    innovation *= 1 - partial * partial;
  }
  return { density: best.density, order: best.order };
}

const varianceOfMean = (chain: Float64Array): number => spectrumAtZero(chain).density / chain.length;

/** Geweke's (1992) z: the mean of the first tenth less that of the last half, over its standard error. */
export function gewekeZ(chain: Float64Array): number {
  const first = chain.subarray(0, Math.ceil(1 + (chain.length - 1) / 10));
  const last = chain.subarray(Math.floor((chain.length + 1) / 2) - 1);
  return (mean(first) - mean(last)) / Math.sqrt(varianceOfMean(first) + varianceOfMean(last));
}

/** e⁻ᵘ K_¼(u) = ∫₀^∞ exp(−u (1 + cosh t)) cosh(t/4) dt, on which the trapezoid rule converges geometrically. */
function dampedBessel(u: number): number {
  const step = 0.1;
  let total = Math.exp(-2 * u) / 2;
  for (let t = step; u * Math.cosh(t) < 45; t += step)
    total += Math.exp(-u * (1 + Math.cosh(t))) * Math.cosh(t / 4);
  return step * total;
}

/** P(∫B² > q) for a Brownian bridge B, by the whole series of Anderson and Darling (1952). */
function cramerVonMisesTail(q: number): number {
  if (q > 8) return 0;
  let below = 0;
  for (let k = 0, weight = 1; (4 * k + 1) ** 2 < 16 * 25 * q; weight *= (k + 0.5) / (k + 1), k++) {
    below += (weight * Math.sqrt((4 * k + 1) / q) * dampedBessel((4 * k + 1) ** 2 / (16 * q))) / Math.PI;
  }
  return Math.max(1 - below, 0);
}

/** The tests of Heidelberger and Welch (1983). All but `p` are null unless the chain is stationary. */
export interface HeidelbergerWelch {
  /** Whether the chain passes at level 0.05, after dropping up to 40% from its start. */
  readonly stationary: boolean;
  readonly p: number;
  /** The first draw that was kept, from 1. */
  readonly start: number | null;
  readonly mean: number | null;
  /** Half the width of the mean's 95% interval, and whether that is within a tenth of the mean. */
  readonly halfWidth: number | null;
  readonly precise: boolean | null;
}

/** null for a chain whose second half is constant. */
export function heidelbergerWelch(chain: Float64Array): HeidelbergerWelch | null {
  const n = chain.length;
  const { density } = spectrumAtZero(chain.subarray(Math.ceil(n / 2) - 1));
  if (!(density > 0)) return null;
  let p = 0;
  for (let tenths = 0; 1 + (tenths * n) / 10 <= n / 2; tenths++) {
    const dropped = Math.ceil((tenths * n) / 10);
    const kept = chain.subarray(dropped);
    const center = mean(kept);
    let [bridge, squares] = [0, 0];
    for (const value of kept) {
      bridge += value - center;
      squares += bridge * bridge;
    }
    p = cramerVonMisesTail(squares / (kept.length ** 2 * density));
    if (p <= 0.05) continue;
    const halfWidth = 1.96 * Math.sqrt(varianceOfMean(kept));
    const precise = halfWidth <= 0.1 * Math.abs(center);
    return { stationary: true, p, start: dropped + 1, mean: center, halfWidth, precise };
  }
  return { stationary: false, p, start: null, mean: null, halfWidth: null, precise: null };
}
