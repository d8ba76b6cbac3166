import betainc from "@stdlib/math-base-special-betainc";
import { digamma, logBeta } from "../../core/special.ts";
import { REAL, type ScalarLaw, TINY } from "./law.ts";

export const studentT: ScalarLaw = {
  domains: { df: "positive", location: "real", scale: "positive" },
  support: () => REAL,
  location: 1,
  constant: (p) => -logBeta(p[0] / 2, 0.5) - Math.log(Math.sqrt(p[0]) * p[2]),
  kernel: (x, p) => -0.5 * (p[0] + 1) * Math.log1p(((x - p[1]) / p[2]) ** 2 / p[0]),
  gradient(x, p, out) {
    const df = p[0];
    const z = (x - p[1]) / p[2];
    const pull = ((df + 1) * z) / (df + z * z);
    out[0] = -pull / p[2];
    out[1] = (digamma((df + 1) / 2) - digamma(df / 2) - Math.log1p((z * z) / df) + (pull * z - 1) / df) / 2;
    out[2] = pull / p[2];
    out[3] = (pull * z - 1) / p[2];
  },
  logTail(x, [df, location, scale], upper) {
    const z = (x - location) / scale;
    const beyond = betainc(df / (df + z * z), df / 2, 0.5) / 2;
    return z > 0 === upper ? Math.log(beyond) : Math.log1p(-beyond);
  },
  draw: (random, p) =>
    p[1] + p[2] * random.normal() * Math.sqrt(p[0] / 2 / Math.max(random.gamma(p[0] / 2), TINY)),
  mean: (p) => (p[0] > 1 ? p[1] : Number.NaN),
  variance: ([df, , scale]) => (df > 2 ? (scale ** 2 * df) / (df - 2) : df > 1 ? Infinity : Number.NaN),
};
