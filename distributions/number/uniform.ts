import type { ScalarLaw } from "./law.ts";

export const uniform: ScalarLaw = {
  domains: { lower: "real", upper: "real" },
  bounds: [0, 1],
  widest: [-Infinity, Infinity],
  support: (p) => [p[0], p[1]],
  constant: (p) => (p[1] > p[0] ? -Math.log(p[1] - p[0]) : -Infinity),
  kernel: (x, p) => (x >= p[0] && x <= p[1] ? 0 : -Infinity),
  gradient(_, p, out) {
    out[0] = 0;
    out[1] = 1 / (p[1] - p[0]);
    out[2] = -out[1];
  },
  logTail: (x, p, upper) => Math.log((upper ? p[1] - x : x - p[0]) / (p[1] - p[0])),
  draw: (random, p) => p[0] + (p[1] - p[0]) * random.uniform(),
  mean: (p) => (p[0] + p[1]) / 2,
  variance: (p) => (p[1] - p[0]) ** 2 / 12,
};
