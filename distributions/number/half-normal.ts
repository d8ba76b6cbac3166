import { LOG_2PI, logNormalCdf } from "../../core/special.ts";
import { POSITIVE, type ScalarLaw } from "./law.ts";

export const halfNormal: ScalarLaw = {
  domains: { sd: "positive" },
  aliases: { scale: ["sd", 1] },
  support: () => POSITIVE,
  constant: (p) => Math.LN2 - Math.log(p[0]) - LOG_2PI / 2,
  kernel: (x, p) => (x >= 0 ? (-0.5 * x * x) / (p[0] * p[0]) : -Infinity),
  gradient(x, p, out) {
    const z = x / p[0];
    out[0] = -z / p[0];
    out[1] = (z * z - 1) / p[0];
  },
  logTail(x, p, upper) {
    const above = Math.LN2 + logNormalCdf(-x / p[0]);
    return upper ? above : Math.log(-Math.expm1(above));
  },
  draw: (random, p) => p[0] * Math.abs(random.normal()),
  mean: (p) => p[0] * Math.sqrt(2 / Math.PI),
  variance: (p) => p[0] ** 2 * (1 - 2 / Math.PI),
};
