import { digamma } from "../../core/special.ts";
import { gamma } from "./gamma.ts";
import { POSITIVE, type ScalarLaw } from "./law.ts";

export const inverseGamma: ScalarLaw = {
  domains: { shape: "positive", scale: "positive" },
  conjugacy: {
    prior: "inverse gamma",
    gamma: {
      degrees: [0, 1],
      statistic: "inverse",
      shape: (count, _, p) => count * p[0],
      rate: (_, total, p) => total * p[1],
    },
    sharedGap: (p, parameters) => p[0] * parameters.of(1),
    ownGap: (_values, _at, p, _parameters, value) => -(p[0] + 1) * value.of(0),
  },
  support: () => POSITIVE,
  constant: gamma.constant,
  kernel: (x, p) => (x > 0 ? -(p[0] + 1) * Math.log(x) - p[1] / x : -Infinity),
  gradient(x, p, out) {
    out[0] = (p[1] / x - p[0] - 1) / x;
    out[1] = Math.log(p[1]) - Math.log(x) - digamma(p[0]);
    out[2] = p[0] / p[1] - 1 / x;
  },
  logTail: (x, p, upper) => gamma.logTail(1 / x, p, !upper),
  draw: (random, p) => 1 / gamma.draw(random, p),
  mean: ([shape, scale]) => (shape > 1 ? scale / (shape - 1) : Infinity),
  variance: ([shape, scale]) => (shape > 2 ? (scale / (shape - 1)) ** 2 / (shape - 2) : Infinity),
};
