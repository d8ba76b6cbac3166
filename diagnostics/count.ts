// Whether the draws of an inferred number of clusters can be trusted.
import { slices } from "../core/arrays.ts";
import { plural } from "../core/errors.ts";
import { countMixing } from "./symptoms.ts";
import { LEAST_ESS, RHAT_LIMIT, type Verdict, verdictOf } from "./verdict.ts";

/** A count that every chain leaves for at most this share of its draws is settled, whatever its R-hat and ESS. */
const MOST_AWAY = 0.02;
/** A chain that left the count might stay away for this many sweeps. So it must leave less often than `MOST_AWAY` in as many. */
const LONG_STAY = 1000;
/** With this many changes expected and none in the draws, they were undone between one draw and the next. */
const SURELY_MADE = 5;
const FEWEST_PROPOSALS = 10;

export interface CountEvidence {
  /** The number of filled clusters in each draw, chain after chain; and its mode. */
  readonly counts: Float64Array;
  readonly chains: number;
  readonly mode: number;
  /** Whether some chains began from the fewest clusters, and others from the most. */
  readonly fromBothSides: boolean;
  /** In all chains after warm-up: the sweeps, the splits and merges proposed, and the sum of their chances. */
  readonly sweeps: number;
  readonly proposed: number;
  readonly expected: number;
}

const ADVICE = "Try more draws, or compare a list of fixed counts.";

/** A count that never changed is certain only if something else says so. */
function judgeStandstill({ mode, fromBothSides, sweeps, proposed, expected }: CountEvidence): Verdict {
  const fact = `The number of clusters is ${mode} in every draw`;
  if (expected < SURELY_MADE && (expected / sweeps) * LONG_STAY > MOST_AWAY) {
    return verdictOf([
      `${fact}, but it may not be certain: splits or merges came close to being accepted, so another count may ` +
        `be likely and hard to reach. ${ADVICE}`,
    ]);
  }
  if (fromBothSides) return verdictOf([]);
  if (proposed < FEWEST_PROPOSALS) {
    return verdictOf([
      `${fact}, and nothing shows that it could have changed. Run two chains or more without method.start, so ` +
        "that they begin from few clusters and from many.",
    ]);
  }
  const note =
    `${fact}, and none of ${plural(proposed, "proposal")} to split or merge led away from it. Two chains or more ` +
    "without method.start would test it better, since they begin from few clusters and from many.";
  return verdictOf([], [note]);
}

export function judgeCount(evidence: CountEvidence): Verdict {
  const { counts, chains, mode } = evidence;
  const away = slices(counts, chains, counts.length / chains).map(
    (chain) => chain.reduce((total, count) => total + Number(count !== mode), 0) / chain.length,
  );
  if (Math.max(...away) === 0) return judgeStandstill(evidence);
  if (Math.max(...away) <= MOST_AWAY) return verdictOf([]);
  const { changes, rhat, essBulk } = countMixing(counts, chains);
  if (changes === 0) {
    return verdictOf([
      "The chains disagree on the number of clusters, and none of them ever changes it, so its probabilities " +
        "mean nothing. Try a longer warm-up, or compare a list of fixed counts.",
    ]);
  }
  const ess = Math.floor(essBulk ?? 0);
  const findings = [
    rhat !== null && rhat >= RHAT_LIMIT && `R-hat is ${rhat.toFixed(3)}, and should be under ${RHAT_LIMIT}`,
    ess < LEAST_ESS && `the number of effective draws (ESS) is ${ess}, and should be ${LEAST_ESS} or more`,
  ].filter(Boolean);
  if (findings.length === 0) return verdictOf([]);
  return verdictOf([
    `The number of clusters mixes slowly, so its probabilities are rough: ${findings.join("; ")}. ${ADVICE}`,
  ]);
}
