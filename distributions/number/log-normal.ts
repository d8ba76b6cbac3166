import { POSITIVE, type ScalarLaw } from "./law.ts";
import { normal } from "./normal.ts";

export const logNormal: ScalarLaw = {
  domains: { meanLog: "real", sdLog: "positive" },
  support: () => POSITIVE,
  constant: normal.constant,
  kernel: (x, p) => (x > 0 ? normal.kernel(Math.log(x), p) - Math.log(x) : -Infinity),
  gradient(x, p, out) {
    normal.gradient?.(Math.log(x), p, out);
    out[0] = (out[0] - 1) / x;
  },
  logTail: (x, p, upper) => normal.logTail(Math.log(x), p, upper),
  draw: (random, p) => Math.exp(normal.draw(random, p)),
  mean: (p) => Math.exp(p[0] + p[1] ** 2 / 2),
  variance: (p) => Math.expm1(p[1] ** 2) * Math.exp(2 * p[0] + p[1] ** 2),
};
