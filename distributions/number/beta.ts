import betainc from "@stdlib/math-base-special-betainc";
import { digamma, logBeta } from "../../core/special.ts";
import { type ScalarLaw, TINY, timesLog } from "./law.ts";

export const beta: ScalarLaw = {
  domains: { alpha: "positive", beta: "positive" },
  conjugacy: {
    prior: "beta",
    ownGap: (_values, _at, p, _parameters, value) =>
      (p[0] - 1) * value.of(0) + (p[1] - 1) * value.ofComplement(0),
  },
  support: () => [0, 1],
  constant: (p) => -logBeta(p[0], p[1]),
  kernel: (x, p) => (x > 0 && x < 1 ? timesLog(p[0] - 1, x) + timesLog(p[1] - 1, 1 - x) : -Infinity),
  gradient(x, p, out) {
    const both = digamma(p[0] + p[1]);
    out[0] = (p[0] - 1) / x - (p[1] - 1) / (1 - x);
    out[1] = both - digamma(p[0]) + Math.log(x);
    out[2] = both - digamma(p[1]) + Math.log1p(-x);
  },
  logTail: (x, p, upper) => Math.log(betainc(x, p[0], p[1], true, upper)),
  draw: (random, p) => insideUnit(random.beta(p[0], p[1])),
  mean: (p) => p[0] / (p[0] + p[1]),
  variance: ([a, b]) => (a * b) / ((a + b) ** 2 * (a + b + 1)),
};

/** A probability that was rounded to 0 or 1, moved to the nearest number whose logs are finite. */
export function insideUnit(probability: number): number {
  return Math.min(Math.max(probability, TINY), 1 - Number.EPSILON / 2);
}
