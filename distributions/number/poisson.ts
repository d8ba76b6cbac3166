import gammainc from "@stdlib/math-base-special-gammainc";
import { logGamma } from "../../core/special.ts";
import { COUNTS, isCount, logSlope, type ScalarLaw, timesLog } from "./law.ts";

export const poisson: ScalarLaw = {
  domains: { rate: "nonnegative" },
  discrete: true,
  link: { inverse: "exp", canonical: true, outcome: "poisson" },
  conjugacy: {
    gamma: {
      degrees: [1],
      statistic: "value",
      shape: (_, total) => total,
      rate: (count, _, p) => count * p[0],
    },
    ownGap: (values, at, _, parameters) => values[at] * parameters.of(0),
  },
  support: () => COUNTS,
  constant: (p) => -p[0],
  kernel: (x, p) => (isCount(x) ? timesLog(x, p[0]) - logGamma(x + 1) : -Infinity),
  gradient(x, p, out) {
    out[1] = logSlope(x, p[0]) - 1;
  },
  logTail: (x, p, upper) => Math.log(gammainc(p[0], x + 1, true, !upper)),
  draw: (random, p) => random.poisson(p[0]),
  mean: (p) => p[0],
  variance: (p) => p[0],
};
