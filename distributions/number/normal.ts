import { LOG_2PI, logNormalCdf } from "../../core/special.ts";
import { REAL, type ScalarLaw } from "./law.ts";

const SPREADS = { precision: ["sd", -0.5], variance: ["sd", 0.5] } as const;

export const normal: ScalarLaw = {
  domains: { mean: "real", sd: "positive" },
  aliases: SPREADS,
  conjugacy: {
    prior: "normal",
    normal: true,
    gamma: {
      degrees: [0, -0.5],
      statistic: "square",
      shape: (count) => count / 2,
      rate: (_, total, p) => total / (2 * p[1] * p[1]),
    },
    sharedGap: (_, parameters) => -parameters.of(1),
  },
  support: () => REAL,
  location: 0,
  constant: (p) => -Math.log(p[1]) - LOG_2PI / 2,
  kernel(x, p) {
    const z = (x - p[0]) / p[1];
    return -0.5 * z * z;
  },
  gradient(x, p, out) {
    const z = (x - p[0]) / p[1];
    out[1] = z / p[1];
    out[0] = -out[1];
    out[2] = (z * z - 1) / p[1];
  },
  logTail: (x, p, upper) => logNormalCdf((upper ? p[0] - x : x - p[0]) / p[1]),
  draw: (random, p) => p[0] + p[1] * random.normal(),
  mean: (p) => p[0],
  variance: (p) => p[1] ** 2,
};
