import { sum } from "../../core/arrays.ts";
import { at } from "../../core/simd/heap.ts";
import { logistic, softplus } from "../../core/special.ts";
import type { Given, OutcomeLaw } from "./law.ts";
import { levelLaw } from "./levels.ts";
import { ordinal } from "./ordinal.ts";

/** ℓ = yη − log(1 + exp η). */
const logit: OutcomeLaw = {
  ...ordinal(2, "logit"),
  termColumns: 3,
  logLik: (y, { eta }) => y * eta[0] - softplus(eta[0]),
  derivatives(y, { eta }, out) {
    const odds = Math.exp(-Math.abs(eta[0]));
    const likelier = 1 / (1 + odds);
    const rarer = odds * likelier;
    out[0] = eta[0] > 0 ? y - 1 + rarer : y - rarer;
    out[1] = rarer * likelier;
  },
  kernel: ({ kernels }) => ({
    evaluate: ({ y }, eta, _, from, to, out) =>
      kernels.logitRows(at(y, from), at(eta, from), to - from, at(out.logLik, from), out.stride),
  }),
  mean: ({ eta }) => logistic(eta[0]),
};

export function binary(link: "logit" | "probit"): OutcomeLaw {
  return link === "logit" ? logit : ordinal(2, link);
}

/** P(y = 1) = 1 − exp(−r), with the rate r = exp η. */
export const complementaryLogLog: OutcomeLaw = {
  ...levelLaw(2, {
    ordered: true,
    probabilities({ eta }, out) {
      out[0] = Math.exp(-Math.exp(eta[0]));
      out[1] = -Math.expm1(-Math.exp(eta[0]));
    },
  }),
  start: (y) => 1.5 * y - 1.25,
  overall: ({ y }) => [Math.log(-Math.log1p(-(sum(y) + 1) / (y.length + 2)))],
  logLik: (y, given) => (y ? Math.log(-Math.expm1(-rateOf(given))) : -rateOf(given)),
  derivatives(y, given, out) {
    const rate = rateOf(given);
    out[0] = y ? rate / Math.expm1(rate) : -rate;
    out[1] = y ? Math.max(out[0] * (out[0] + rate - 1), 0) : rate;
  },
  information(given) {
    const rate = rateOf(given);
    return (rate * rate) / Math.expm1(rate);
  },
};

/** exp η, kept where the formulas above stay finite. */
function rateOf({ eta }: Given): number {
  return Math.exp(Math.min(Math.max(eta[0], -300), 6));
}
