import { REAL, type ScalarLaw } from "./law.ts";

/** The density is exp(−|x − location| / scale) / (2 · scale). */
export const laplace: ScalarLaw = {
  domains: { location: "real", scale: "positive" },
  support: () => REAL,
  location: 0,
  constant: (p) => -Math.log(2 * p[1]),
  kernel: (x, p) => -Math.abs(x - p[0]) / p[1],
  gradient(x, p, out) {
    out[1] = Math.sign(x - p[0]) / p[1];
    out[0] = -out[1];
    out[2] = (Math.abs(x - p[0]) / p[1] - 1) / p[1];
  },
  logTail(x, p, upper) {
    const z = (upper ? p[0] - x : x - p[0]) / p[1];
    return z < 0 ? z - Math.LN2 : Math.log1p(-Math.exp(-z) / 2);
  },
  draw: (random, p) => p[0] + p[1] * (random.exponential() - random.exponential()),
  corner: (p) => p[0],
  mean: (p) => p[0],
  variance: (p) => 2 * p[1] ** 2,
};
