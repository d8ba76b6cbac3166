import { POSITIVE, type ScalarLaw } from "./law.ts";

export const halfCauchy: ScalarLaw = {
  domains: { scale: "positive" },
  support: () => POSITIVE,
  constant: (p) => -Math.log((Math.PI * p[0]) / 2),
  kernel: (x, p) => (x >= 0 ? -Math.log1p((x * x) / (p[0] * p[0])) : -Infinity),
  gradient(x, p, out) {
    const pull = (2 * x) / (p[0] * p[0] + x * x);
    out[0] = -pull;
    out[1] = (pull * x - 1) / p[0];
  },
  logTail: (x, p, upper) => Math.log((2 / Math.PI) * Math.atan(upper ? p[0] / x : x / p[0])),
  draw: (random, p) => p[0] * Math.tan((Math.PI / 2) * random.uniform()),
  mean: () => Infinity,
  variance: () => Infinity,
};
