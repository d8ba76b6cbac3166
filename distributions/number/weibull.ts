import { logGamma } from "../../core/special.ts";
import { POSITIVE, type ScalarLaw, TINY } from "./law.ts";

/** P(X > x) = exp(−(x / scale)^shape). */
export const weibull: ScalarLaw = {
  domains: { shape: "positive", scale: "positive" },
  support: () => POSITIVE,
  constant: (p) => Math.log(p[0]) - Math.log(p[1]),
  kernel(x, p) {
    if (!(x > 0 && x < Infinity)) return -Infinity;
    const log = Math.log(x / p[1]);
    return (p[0] - 1) * log - Math.exp(p[0] * log);
  },
  gradient(x, p, out) {
    const log = Math.log(x / p[1]);
    const excess = Math.expm1(p[0] * log);
    out[0] = -(1 + p[0] * excess) / x;
    out[1] = 1 / p[0] - log * excess;
    out[2] = (p[0] * excess) / p[1];
  },
  logTail(x, p, upper) {
    const hazard = (x / p[1]) ** p[0];
    return upper ? -hazard : Math.log(-Math.expm1(-hazard));
  },
  draw: (random, p) => Math.min(Math.max(p[1] * random.exponential() ** (1 / p[0]), TINY), 1 / TINY),
  mean: (p) => p[1] * Math.exp(logGamma(1 + 1 / p[0])),
  variance(p) {
    const second = logGamma(1 + 2 / p[0]);
    return -(p[1] ** 2) * Math.exp(second) * Math.expm1(2 * logGamma(1 + 1 / p[0]) - second);
  },
};
