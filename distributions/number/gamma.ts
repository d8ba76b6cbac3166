import gammainc from "@stdlib/math-base-special-gammainc";
import { digamma, logGamma } from "../../core/special.ts";
import { POSITIVE, type ScalarLaw, TINY } from "./law.ts";

export const gamma: ScalarLaw = {
  domains: { shape: "positive", rate: "positive" },
  conjugacy: {
    prior: "gamma",
    gamma: {
      degrees: [0, 1],
      statistic: "value",
      shape: (count, _, p) => count * p[0],
      rate: (_, total, p) => total * p[1],
    },
    sharedGap: (p, parameters) => p[0] * parameters.of(1),
    ownGap: (_values, _at, p, _parameters, value) => (p[0] - 1) * value.of(0),
  },
  support: () => POSITIVE,
  constant: (p) => p[0] * Math.log(p[1]) - logGamma(p[0]),
  kernel: (x, p) => (x > 0 ? (p[0] - 1) * Math.log(x) - p[1] * x : -Infinity),
  gradient(x, p, out) {
    out[0] = (p[0] - 1) / x - p[1];
    out[1] = Math.log(p[1]) + Math.log(x) - digamma(p[0]);
    out[2] = p[0] / p[1] - x;
  },
  logTail: (x, p, upper) => Math.log(gammainc(p[1] * x, p[0], true, upper)),
  draw: (random, p) => Math.max(random.gamma(p[0]) / p[1], TINY),
  mean: (p) => p[0] / p[1],
  variance: (p) => p[0] / p[1] ** 2,
};
