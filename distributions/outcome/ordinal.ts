import { range } from "../../core/arrays.ts";
import { at, type Heap } from "../../core/simd/heap.ts";
import { LOG_2PI, logistic, logNormalCdf, normalCdf, normalQuantile, softplus } from "../../core/special.ts";
import type { Given, OutcomeLaw, RowKernel } from "./law.ts";
import { levelLaw } from "./levels.ts";
import { millsCoefficients } from "./mills.ts";

/** Stands for the open ends of the first and last level. */
const FAR = 1e6;
/** Thresholds closer together or farther out than this are refused, which keeps the kernels in range. */
const NARROWEST = 1e-12;
const WIDEST = 200;
/** The kernels' table has this many numbers for each level. */
const ENTRY = 5;

/** Whether the free thresholds, with which `parameters` begins, increase from 0 and stay in the kernels' range. */
export function areOrdered(parameters: Float64Array, thresholds: number): boolean {
  for (let k = 0, low = 0; k < thresholds; low = parameters[k++])
    if (!(parameters[k] > low + NARROWEST && parameters[k] < WIDEST)) return false;
  return true;
}

/** The upper end of a level, among `count`. */
function endOf(level: number, count: number, { thresholds }: Given): number {
  return level < 0 ? -FAR : level === count - 1 ? FAR : level === 0 ? 0 : thresholds[level - 1];
}

function logitKernel(heap: Heap, count: number): RowKernel {
  const levels = heap.floats(ENTRY * count);
  return {
    configure(given) {
      for (let level = 0; level < count; level++) {
        const low = endOf(level - 1, count, given);
        const high = endOf(level, count, given);
        const odds = 1 / Math.expm1(high - low);
        levels[ENTRY * level] = Math.exp(low);
        levels[ENTRY * level + 1] = Math.exp(-high);
        levels[ENTRY * level + 2] = 1 / (1 + odds);
        levels[ENTRY * level + 3] = -odds;
        levels[ENTRY * level + 4] = -odds * (1 + odds);
      }
    },
    evaluate: ({ y }, eta, _, from, to, { logLik, stride }) =>
      heap.kernels.orderedLogitRows(
        at(y, from),
        at(eta, from),
        to - from,
        at(levels),
        at(logLik, from),
        stride,
      ),
  };
}

function probitKernel(heap: Heap, count: number): RowKernel {
  const levels = heap.floats(ENTRY * count);
  const mills = heap.copyOf(millsCoefficients());
  return {
    configure(given) {
      for (let level = 0; level < count; level++) {
        levels[ENTRY * level] = endOf(level - 1, count, given);
        levels[ENTRY * level + 1] = endOf(level, count, given);
      }
    },
    evaluate: ({ y }, eta, _, from, to, { logLik, stride }) =>
      heap.kernels.orderedProbitRows(
        at(y, from),
        at(eta, from),
        to - from,
        at(levels),
        Number(count > 2),
        at(mills),
        at(logLik, from),
        stride,
      ),
  };
}

/** The symmetric noise that is added to η. `slope` is that of its log density. */
const NOISES = {
  logit: {
    cdf: logistic,
    logCdf: (x: number) => -softplus(-x),
    logDensity: (x: number) => x - 2 * softplus(x),
    slope: (x: number) => 1 - 2 * logistic(x),
    quantile: (below: number) => Math.log(below / (1 - below)),
    kernel: logitKernel,
  },
  probit: {
    cdf: normalCdf,
    logCdf: logNormalCdf,
    logDensity: (x: number) => -(x * x + LOG_2PI) / 2,
    slope: (x: number) => -x,
    quantile: normalQuantile,
    kernel: probitKernel,
  },
};

/** `count` ordered levels: ℓ = log(F(γ_y − η) − F(γ_{y−1} − η)), with thresholds 0 = γ₀ < γ₁ < …. */
export function ordinal(count: number, link: "logit" | "probit"): OutcomeLaw {
  const { cdf, logCdf, logDensity, slope, quantile, kernel } = NOISES[link];
  const logLik = (y: number, given: Given): number => {
    const low = endOf(y - 1, count, given) - given.eta[0];
    const high = endOf(y, count, given) - given.eta[0];
    const larger = logCdf(Math.min(high, -low));
    return larger + Math.log1p(-Math.exp(logCdf(Math.min(low, -high)) - larger));
  };
  return {
    ...levelLaw(count, {
      ordered: true,
      probabilities(given, out) {
        for (let k = 0, atLeast = 1; k < count; k++) {
          const above = k === count - 1 ? 0 : cdf(given.eta[0] - endOf(k, count, given));
          out[k] = atLeast - above;
          atLeast = above;
        }
      },
    }),
    thresholds: count - 2,
    termColumns: 7,
    overall({ y }) {
      const cuts = range(count - 1).map((k) =>
        quantile((y.reduce((below, code) => below + Number(code <= k), 0) + k + 1) / (y.length + count)),
      );
      return [-cuts[0], ...cuts.slice(1).map((cut) => cut - cuts[0])];
    },
    logLik,
    derivatives(y, given, out) {
      const logMass = logLik(y, given);
      const low = endOf(y - 1, count, given) - given.eta[0];
      const high = endOf(y, count, given) - given.eta[0];
      const atLow = Math.exp(logDensity(low) - logMass);
      const atHigh = Math.exp(logDensity(high) - logMass);
      out[0] = atLow - atHigh;
      out[1] = Math.max(out[0] * out[0] + atLow * slope(low) - atHigh * slope(high), 0);
    },
    kernel: (heap) => kernel(heap, count),
  };
}
