import { at } from "../../core/simd/heap.ts";
import { logGamma } from "../../core/special.ts";
import { poisson as law } from "../number/poisson.ts";
import { type OutcomeLaw, USUAL } from "./law.ts";
import { COUNT_LOG_LINK, MOST_RATE } from "./links.ts";

/** ℓ = yη − exp η. */
export const poisson: OutcomeLaw = {
  ...USUAL,
  ...COUNT_LOG_LINK,
  logLik: (y, { eta }) => y * eta[0] - Math.exp(eta[0]),
  constant: (y) => -logGamma(y + 1),
  derivatives(y, { eta }, out) {
    out[1] = Math.exp(eta[0]);
    out[0] = y - out[1];
  },
  kernel: ({ kernels }) => ({
    evaluate: ({ y }, eta, _, from, to, out) =>
      kernels.poissonRows(at(y, from), at(eta, from), to - from, at(out.logLik, from), out.stride),
  }),
  logTail: (y, { eta }, upper) => law.logTail(y, [Math.exp(eta[0])], upper),
  draw: (random, { eta }) => random.poisson(Math.min(Math.exp(eta[0]), MOST_RATE)),
};
