import { POSITIVE, type ScalarLaw } from "./law.ts";

export const exponential: ScalarLaw = {
  domains: { rate: "positive" },
  conjugacy: {
    prior: "gamma",
    gamma: { degrees: [1], statistic: "value", shape: (count) => count, rate: (_, total, p) => total * p[0] },
    sharedGap: (_, parameters) => parameters.of(0),
  },
  support: () => POSITIVE,
  constant: (p) => Math.log(p[0]),
  kernel: (x, p) => (x >= 0 ? -p[0] * x : -Infinity),
  gradient(x, p, out) {
    out[0] = -p[0];
    out[1] = 1 / p[0] - x;
  },
  logTail: (x, p, upper) => (upper ? -p[0] * x : Math.log(-Math.expm1(-p[0] * x))),
  draw: (random, p) => random.exponential() / p[0],
  mean: (p) => 1 / p[0],
  variance: (p) => p[0] ** -2,
};
