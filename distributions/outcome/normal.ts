import { at } from "../../core/simd/heap.ts";
import { LOG_2PI, logNormalCdf, normalCdf } from "../../core/special.ts";
import { type OutcomeLaw, USUAL } from "./law.ts";
import { IDENTITY_LINK } from "./links.ts";
import { SIGMA } from "./parameter.ts";

/** y = η + σ z, so ℓ = ½ log τ − τ(y − η)²/2. */
export const normal: OutcomeLaw = {
  ...USUAL,
  ...IDENTITY_LINK,
  values: "continuous",
  parameters: [{ ...SIGMA, conjugate: true }],
  quadratic: true,
  logLik: (y, { eta, further }) => (Math.log(further[0]) - further[0] * (y - eta[0]) * (y - eta[0])) / 2,
  constant: (_y, _columns, logScale) => -(LOG_2PI / 2 + logScale),
  derivatives(y, { eta, further }, out) {
    out[0] = further[0] * (y - eta[0]);
    out[1] = further[0];
  },
  kernel: ({ kernels }) => ({
    evaluate: ({ y }, eta, { further }, from, to, out) =>
      kernels.normalRows(at(y, from), at(eta, from), to - from, further[0], at(out.logLik, from), out.stride),
  }),
  logTail: (y, { eta, further }, upper) =>
    logNormalCdf((upper ? eta[0] - y : y - eta[0]) * Math.sqrt(further[0])),
  meanBelow(y, { eta, further }) {
    const z = (y - eta[0]) * Math.sqrt(further[0]);
    return eta[0] * normalCdf(z) - Math.exp(-(z * z + LOG_2PI) / 2) / Math.sqrt(further[0]);
  },
  draw: (random, { eta, further }) => eta[0] + random.normal() / Math.sqrt(further[0]),
};
