import betainc from "@stdlib/math-base-special-betainc";
import { logGamma } from "../../core/special.ts";
import { isCount, logSlope, type ScalarLaw, timesLog } from "./law.ts";

export const binomial: ScalarLaw = {
  domains: { probability: "probability", trials: "count" },
  discrete: true,
  link: { inverse: "logistic", canonical: true, outcome: "binary" },
  conjugacy: {
    counts: "successes",
    ownGap: (values, at, p, parameters) =>
      values[at] * parameters.of(0) + (p[1] - values[at]) * parameters.ofComplement(0),
  },
  widest: [0.5, Infinity],
  support: (p) => [0, p[1]],
  constant: (p) => logGamma(p[1] + 1),
  kernel: (x, p) =>
    isCount(x) && x <= p[1]
      ? timesLog(x, p[0]) + timesLog(p[1] - x, 1 - p[0]) - logGamma(x + 1) - logGamma(p[1] - x + 1)
      : -Infinity,
  gradient(x, p, out) {
    out[1] = logSlope(x, p[0]) - logSlope(p[1] - x, 1 - p[0]);
    out[2] = 0;
  },
  logTail: (x, p, upper) => Math.log(betainc(p[0], x + 1, p[1] - x, true, !upper)),
  draw: (random, p) => random.binomial(p[1], p[0]),
  mean: (p) => p[0] * p[1],
  variance: (p) => p[0] * (1 - p[0]) * p[1],
};
