import { argmax } from "../../../core/arrays.ts";

export const RULES = ["P1", "P2", "I1", "I2"] as const;

export interface Rule {
  readonly rule: (typeof RULES)[number];
  readonly limit: number;
  readonly margin: number;
}

/**
 * The likeliest cluster, from 1, if the rule finds it sure enough; else null, for unclassified (Vávra 2022).
 * P1: its probability is above `limit`. P2: it leads the next by more than `margin`. I1: the lower end of its
 * credible interval is above `limit`. I2: that lower end is above every other cluster's upper end.
 */
export function classify(
  probabilities: readonly number[],
  intervals: readonly (readonly number[])[],
  { rule, limit, margin }: Rule,
): number | null {
  const best = argmax(probabilities);
  const highestOther = (values: readonly number[]): number =>
    Math.max(0, ...values.filter((_, k) => k !== best));
  const sure = {
    P1: probabilities[best] > limit,
    P2: probabilities[best] - highestOther(probabilities) > margin,
    I1: intervals[best][0] > limit,
    I2: intervals[best][0] > highestOther(intervals.map(([, upper]) => upper)),
  };
  return sure[rule] ? best + 1 : null;
}
