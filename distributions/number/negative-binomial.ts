import betainc from "@stdlib/math-base-special-betainc";
import { digamma, logGamma } from "../../core/special.ts";
import { COUNTS, isCount, logSlope, type ScalarLaw, timesLog } from "./law.ts";

/** A Poisson count whose rate is gamma with the given mean and shape. */
export const negativeBinomial: ScalarLaw = {
  domains: { mean: "nonnegative", shape: "positive" },
  discrete: true,
  link: { inverse: "exp", canonical: false, outcome: "negative-binomial" },
  support: () => COUNTS,
  constant: (p) => -p[1] * Math.log1p(p[0] / p[1]) - logGamma(p[1]),
  kernel: (x, p) =>
    isCount(x) ? logGamma(x + p[1]) - logGamma(x + 1) + timesLog(x, p[0] / (p[0] + p[1])) : -Infinity,
  gradient(x, p, out) {
    const ratio = (x + p[1]) / (p[0] + p[1]);
    out[1] = logSlope(x, p[0]) - ratio;
    out[2] = digamma(x + p[1]) - digamma(p[1]) - Math.log1p(p[0] / p[1]) + 1 - ratio;
  },
  logTail: (x, p, upper) => Math.log(betainc(p[1] / (p[0] + p[1]), p[1], x + 1, true, upper)),
  draw: (random, p) => random.poisson((random.gamma(p[1]) * p[0]) / p[1]),
  mean: (p) => p[0],
  variance: (p) => p[0] + p[0] ** 2 / p[1],
};
