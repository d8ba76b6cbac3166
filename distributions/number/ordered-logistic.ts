import { range } from "../../core/arrays.ts";
import { logistic, softplus } from "../../core/special.ts";
import { categorical } from "./categorical.ts";
import type { Numbers, ScalarLaw } from "./law.ts";

/** The cutpoints on either side of category k. */
const below = (k: number, p: Numbers): number => (k > 1 ? p[k - 1] : -Infinity);
const above = (k: number, p: Numbers): number => (k < p.length ? p[k] : Infinity);

/** With σ the logistic, σ(b − η) − σ(a − η) = σ(b − η) · σ(η − a) · (1 − exp(a − b)), which loses no digits. */
function logProbability(k: number, p: Numbers): number {
  if (!(k >= 1 && k <= p.length && Number.isInteger(k))) return -Infinity;
  const a = below(k, p);
  const b = above(k, p);
  return Math.log(-Math.expm1(a - b)) - softplus(p[0] - b) - softplus(a - p[0]);
}

const probabilities = (p: Numbers): number[] =>
  range(p.length).map((k) => Math.exp(logProbability(k + 1, p)));

/** On 1, …, K, with P(X ≤ k) = logistic(cₖ − η). The parameters are η, then the K − 1 cutpoints. */
export const orderedLogistic: ScalarLaw = {
  domains: { predictor: "real", cutpoints: "real" },
  discrete: true,
  widest: [],
  support: (p) => [1, p.length],
  constant(p) {
    for (let k = 2; k < p.length; k++) if (!(p[k - 1] < p[k])) return -Infinity;
    return 0;
  },
  kernel: logProbability,
  gradient(k, p, out) {
    const a = below(k, p);
    const b = above(k, p);
    const narrowing = 1 / Math.expm1(b - a);
    out.fill(0, 1, 1 + p.length);
    out[1] = logistic(a - p[0]) - logistic(p[0] - b);
    if (k > 1) out[k] = -logistic(a - p[0]) - narrowing;
    if (k < p.length) out[k + 1] = logistic(p[0] - b) + narrowing;
  },
  logTail: (k, p, upper) => -softplus(upper ? p[k] - p[0] : p[0] - p[k]),
  draw: (random, p) => categorical.draw(random, probabilities(p)),
  mean: (p) => categorical.mean(probabilities(p)),
  variance: (p) => categorical.variance(probabilities(p)),
};
