import { range } from "../core/arrays.ts";

/** One entry per unit. */
export interface FollowUp {
  /** When the unit had an event or was censored. A unit with NaN is left out. */
  readonly times: ArrayLike<number>;
  /** 0 for a censored unit, else the cause of its event, from 1. */
  readonly causes: ArrayLike<number>;
  /** Default: 1. They may be negative, as those that correct for misclassification are. */
  readonly weights?: ArrayLike<number>;
  /** A unit is at risk only after this time. Default: from the start. */
  readonly entries?: ArrayLike<number>;
}

/** The curves from one time with an event until the next. */
export interface SurvivalStep {
  readonly time: number;
  /** The weight at risk just before `time`, and the weight of the events at it. */
  readonly atRisk: number;
  readonly events: number;
  /** The probability of no event of any cause up to and including `time`. */
  readonly survival: number;
  /** The cumulative incidence of each cause. They add up to 1 − `survival`. */
  readonly incidence: readonly number[];
}

/**
 * The weighted Kaplan–Meier curve, and the Aalen–Johansen incidence of each of `causeCount` causes:
 *
 *   S(t) = Π (1 − dⱼ/Rⱼ),  F_c(t) = Σ S(tⱼ−) d_cⱼ/Rⱼ,  over the event times tⱼ ≤ t
 *
 * A unit that is censored at tⱼ is still at risk then. A time with no positive weight at risk gives no step.
 */
export function kaplanMeier({ times, causes, weights, entries }: FollowUp, causeCount = 1): SurvivalStep[] {
  const weightOf = (i: number): number => weights?.[i] ?? 1;
  const entryOf = (i: number): number => entries?.[i] ?? -Infinity;
  const leaving = range(times.length)
    .filter((i) => times[i] > entryOf(i) && weightOf(i) !== 0)
    .sort((a, b) => times[b] - times[a]);
  const entering = entries ? leaving.toSorted((a, b) => entries[b] - entries[a]) : [];
  // The risk sets are summed from the last time back, so that the small late ones are exact.
  const tallies: { time: number; atRisk: number; byCause: number[] }[] = [];
  for (let next = 0, late = 0, atRisk = 0; next < leaving.length; ) {
    const time = times[leaving[next]];
    let byCause: number[] | undefined;
    for (; late < entering.length && entryOf(entering[late]) >= time; late++)
      atRisk -= weightOf(entering[late]);
    for (; next < leaving.length && times[leaving[next]] === time; next++) {
      const i = leaving[next];
      atRisk += weightOf(i);
      if (causes[i] === 0) continue;
      byCause ??= new Array<number>(causeCount).fill(0);
      byCause[causes[i] - 1] += weightOf(i);
    }
    if (byCause && atRisk > 0) tallies.push({ time, atRisk, byCause });
  }
  let survival = 1;
  let incidence = new Array<number>(causeCount).fill(0);
  return tallies.reverse().map(({ time, atRisk, byCause }) => {
    const events = byCause.reduce((total, weight) => total + weight);
    incidence = incidence.map((before, c) => before + (survival * byCause[c]) / atRisk);
    survival *= 1 - events / atRisk;
    return { time, atRisk, events, survival, incidence };
  });
}
