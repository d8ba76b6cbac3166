import { at } from "../../core/simd/heap.ts";
import { logistic, softplus } from "../../core/special.ts";
import type { OutcomeLaw } from "./law.ts";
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
