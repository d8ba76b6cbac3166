import { REAL, type ScalarLaw } from "./law.ts";

export const cauchy: ScalarLaw = {
  domains: { location: "real", scale: "positive" },
  support: () => REAL,
  location: 0,
  constant: (p) => -Math.log(Math.PI * p[1]),
  kernel: (x, p) => -Math.log1p(((x - p[0]) / p[1]) ** 2),
  gradient(x, p, out) {
    const gap = x - p[0];
    const pull = (2 * gap) / (p[1] * p[1] + gap * gap);
    out[0] = -pull;
    out[1] = pull;
    out[2] = (pull * gap - 1) / p[1];
  },
  logTail: (x, p, upper) => Math.log(Math.atan2(p[1], upper ? x - p[0] : p[0] - x) / Math.PI),
  draw: (random, p) => p[0] + p[1] * Math.tan(Math.PI * (random.uniform() - 0.5)),
  mean: () => Number.NaN,
  variance: () => Number.NaN,
};
