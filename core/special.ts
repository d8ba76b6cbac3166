import stdlibDigamma from "@stdlib/math-base-special-digamma";
import erfcinv from "@stdlib/math-base-special-erfcinv";
import erfcx from "@stdlib/math-base-special-erfcx";
import stdlibLogGamma from "@stdlib/math-base-special-gammaln";
import stdlibTrigamma from "@stdlib/math-base-special-trigamma";

// Typed here, so that the package's declarations need none of stdlib's.
export const digamma: (x: number) => number = stdlibDigamma;
export const trigamma: (x: number) => number = stdlibTrigamma;
export const logGamma: (x: number) => number = stdlibLogGamma;

export const LOG_2PI = Math.log(2 * Math.PI);
/** A term's share in a weighted sum is lost to rounding when its weight is below this. */
export const NEGLIGIBLE_WEIGHT = 1e-18;

export function logistic(x: number): number {
  return 1 / (1 + Math.exp(-x));
}

/** log(1 + eˣ). */
export function softplus(x: number): number {
  return Math.max(x, 0) + Math.log1p(Math.exp(-Math.abs(x)));
}

/** log Σ exp(values[k]) over the first `count` values. */
export function logSumExp(values: ArrayLike<number>, count = values.length): number {
  let largest = -Infinity;
  for (let k = 0; k < count; k++) largest = Math.max(largest, values[k]);
  if (largest === -Infinity) return largest;
  let total = 0;
  for (let k = 0; k < count; k++) total += Math.exp(values[k] - largest);
  return largest + Math.log(total);
}

/** Turns logs of weights into shares that sum to 1, in place. Returns their `logSumExp`. */
export function softmax(values: Float64Array): number {
  let largest = -Infinity;
  for (let k = 0; k < values.length; k++) largest = Math.max(largest, values[k]);
  let total = 0;
  for (let k = 0; k < values.length; k++) total += values[k] = Math.exp(values[k] - largest);
  for (let k = 0; k < values.length; k++) values[k] /= total;
  return largest + Math.log(total);
}

/** Mills' ratio Φ(−x)/φ(x). */
export function millsRatio(x: number): number {
  return Math.sqrt(Math.PI / 2) * erfcx(x * Math.SQRT1_2);
}

/** log Φ(x), accurate far into both tails. */
export function logNormalCdf(x: number): number {
  if (!Number.isFinite(x)) return Math.min(x, 0);
  const logTail = Math.log(millsRatio(Math.abs(x))) - 0.5 * (x * x + LOG_2PI);
  return x < 0 ? logTail : Math.log1p(-Math.exp(logTail));
}

export function normalCdf(x: number): number {
  return Math.exp(logNormalCdf(x));
}

export function normalQuantile(probability: number): number {
  return -Math.SQRT2 * erfcinv(2 * probability);
}

/** log B(a, b) = log Γ(a) + log Γ(b) − log Γ(a + b). */
export function logBeta(a: number, b: number): number {
  return logGamma(a) + logGamma(b) - logGamma(a + b);
}

/** The log of the multivariate gamma function Γ_p(x). */
export function logMultiGamma(x: number, size: number): number {
  let total = ((size * (size - 1)) / 4) * Math.log(Math.PI);
  for (let j = 0; j < size; j++) total += logGamma(x - j / 2);
  return total;
}

/** The derivative of `logMultiGamma`. */
export function multiDigamma(x: number, size: number): number {
  let total = 0;
  for (let j = 0; j < size; j++) total += digamma(x - j / 2);
  return total;
}
