import { mean, sum } from "../../core/arrays.ts";
import { at } from "../../core/simd/heap.ts";
import { logGamma, logistic, softplus } from "../../core/special.ts";
import { binomial as law } from "../number/binomial.ts";
import { isCount } from "../number/law.ts";
import { type OutcomeLaw, type Responses, USUAL } from "./law.ts";
import { countFault } from "./links.ts";

function logOdds(successes: number, trials: number): number {
  return Math.log((successes + 0.5) / (trials - successes + 0.5));
}

function pooled({ y, columns }: Responses): number {
  return logOdds(sum(y), sum(columns[0]));
}

/** Successes in n trials, each with probability logistic η: ℓ = yη − n log(1 + exp η). */
export const binomial: OutcomeLaw = {
  ...USUAL,
  values: "count",
  columns: [{ name: "trials" }],
  columnsFault: ([trials]) =>
    Number.isNaN(trials) || isCount(trials)
      ? undefined
      : `${trials} is no number of trials. Give a whole number, 0 or more.`,
  fault(y, [trials], outcome) {
    if (y > 0 && y < 1)
      return `is a share, but the outcome ${outcome} counts successes. Give their number, or use the family "beta".`;
    if (Number.isNaN(trials))
      return "has no number of trials beside it. Fill that in, or leave this cell empty too.";
    if (y > trials)
      return `is more successes than the ${trials} trials. Correct one of the two; "trials" counts successes and failures together.`;
    return countFault(y, outcome);
  },
  start: (y, columns) => logOdds(y, columns[0]),
  overall: (responses) => [pooled(responses)],
  center: (responses, offset) => pooled(responses) - mean(offset),
  logLik: (y, { eta, columns }) => y * eta[0] - columns[0] * softplus(eta[0]),
  constant: (y, columns) => logGamma(columns[0] + 1) - logGamma(y + 1) - logGamma(columns[0] - y + 1),
  derivatives(y, { eta, columns }, out) {
    const expected = columns[0] * logistic(eta[0]);
    out[0] = y - expected;
    out[1] = expected * logistic(-eta[0]);
  },
  kernel: ({ kernels }) => ({
    evaluate: ({ y, columns }, eta, _, from, to, out) =>
      kernels.binomialRows(
        at(y, from),
        at(columns[0], from),
        at(eta, from),
        to - from,
        at(out.logLik, from),
        out.stride,
      ),
  }),
  mean: ({ eta, columns }) => columns[0] * logistic(eta[0]),
  logTail: (y, { eta, columns }, upper) =>
    y < columns[0] ? law.logTail(y, [logistic(eta[0]), columns[0]], upper) : Math.log(Number(!upper)),
  draw: (random, { eta, columns }) => random.binomial(columns[0], logistic(eta[0])),
};
