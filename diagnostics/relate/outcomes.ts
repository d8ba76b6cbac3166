// Means, shares and survival by cluster, under the weights that correct for misclassification.
import { evenlySpaced, range, sum } from "../../core/arrays.ts";
import { InputError, listOf, quote } from "../../core/errors.ts";
import { kaplanMeier, type SurvivalStep } from "../survival.ts";
import type { Correction } from "./correction.ts";
import {
  type Estimate,
  estimateOf,
  type Linearized,
  shareOf,
  testEquality,
  type WaldTest,
} from "./estimate.ts";

/** One value per unit, or NaN: a number, a position in `levels`, or the time of an event (1) or a censoring (0). */
export interface OutcomeColumn {
  readonly name: string;
  readonly values: Float64Array;
  readonly levels?: readonly string[];
  readonly events?: Float64Array;
}

export interface SurvivalEstimate extends Estimate {
  /** The probability of no event up to each time, for as long as enough units are at risk. */
  readonly curve: readonly (Estimate & { readonly time: number })[];
}

export type RelatedOutcome = {
  /** How many units have a value. */
  readonly units: number;
  readonly test?: WaldTest;
} & (
  | { readonly type: "mean"; readonly byCluster: readonly Estimate[] }
  | {
      readonly type: "shares";
      readonly levels: readonly string[];
      readonly byCluster: readonly Readonly<Record<string, Estimate>>[];
    }
  /** A cluster's own figure is its mean time without an event, up to `horizon`. */
  | { readonly type: "survival"; readonly horizon: number; readonly byCluster: readonly SurvivalEstimate[] }
);

const CURVE_POINTS = 100;
/** A curve ends when the units at risk are worth fewer than this many. */
const LEAST_AT_RISK = 5;
const FEW_UNITS = 10;
const LEAST_EXPECTED = 5;

/** Weights can be negative, so a corrected mean can lie where no value does. */
function rangeWarnings(name: string, values: Float64Array, means: readonly Linearized[]): string[] {
  const seen = values.filter((value) => !Number.isNaN(value));
  const least = seen.reduce((a, b) => Math.min(a, b));
  const most = seen.reduce((a, b) => Math.max(a, b));
  const slack = 1e-3 * (most - least);
  const outside = means.findIndex(({ value }) => value < least - slack || value > most + slack);
  if (outside < 0 || slack === 0) return [];
  return [
    `The correction takes the mean of ${quote(name)} in cluster ${outside + 1} outside the range of its values, ${least} to ` +
      `${most}. That can be chance, or a sign that it is tied to the fitted columns within clusters too. If the numbers are ` +
      "codes, wrap the column in factor() to get shares.",
  ];
}

function meanIn(correction: Correction, k: number, weights: Float64Array, values: Float64Array): Linearized {
  const origin = values.find((value) => !Number.isNaN(value)) as number;
  const total = sum(weights);
  const mean = origin + sum(weights.map((w, i) => (w === 0 ? 0 : w * (values[i] - origin)))) / total;
  const derivatives = values.map((value) => (Number.isNaN(value) ? 0 : (value - mean) / total));
  return correction.linearize(k, mean, derivatives);
}

/**
 * The derivative by each unit's weight of Σⱼ aⱼ log(1 − dⱼ/Rⱼ), over the steps of a curve:
 *
 *   Σ_{tⱼ ≤ Tᵢ} aⱼ dⱼ / (Rⱼ (Rⱼ − dⱼ)) − δᵢ a_{j(i)} / (R_{j(i)} − d_{j(i)})
 *
 * `reached` has the number of steps up to each unit's time, and `hit` whether its event is the last of them.
 */
function curveDerivatives(
  steps: readonly SurvivalStep[],
  factors: readonly number[],
  { reached, hit }: { reached: Int32Array; hit: Uint8Array },
): Float64Array {
  const jumps = steps.map(({ atRisk, events }, j) =>
    atRisk === events ? 0 : factors[j] / (atRisk - events),
  );
  const sums = [0];
  for (const [j, { atRisk, events }] of steps.entries()) sums.push(sums[j] + (jumps[j] * events) / atRisk);
  const derivatives = new Float64Array(reached.length);
  for (let i = 0; i < reached.length; i++)
    derivatives[i] = sums[reached[i]] - (hit[i] ? jumps[reached[i] - 1] : 0);
  return derivatives;
}

/** The time up to which the units at risk are worth `LEAST_AT_RISK`. `order` lists the units by time. */
function lastTime(
  order: readonly number[],
  times: Float64Array,
  weights: Float64Array,
  counts: Float64Array,
): number {
  let [total, squares, last] = [0, 0, times[order[order.length - 1]]];
  for (let next = order.length - 1; next >= 0; next--) {
    const i = order[next];
    total += weights[i];
    squares += weights[i] ** 2 / counts[i];
    if (next > 0 && times[order[next - 1]] === times[i]) continue;
    if (!(total > 0 && total ** 2 >= LEAST_AT_RISK * squares)) last = next > 0 ? times[order[next - 1]] : 0;
  }
  return last;
}

function survivalOf(
  correction: Correction,
  weights: readonly Float64Array[],
  times: Float64Array,
  causes: Float64Array,
): { horizon: number; byCluster: SurvivalEstimate[]; test?: WaldTest } {
  const { counts } = correction.sorting;
  const order = range(times.length)
    .filter((i) => !Number.isNaN(times[i]) && counts[i] > 0)
    .sort((a, b) => times[a] - times[b]);
  const ends = weights.map((own) => lastTime(order, times, own, counts));
  const horizon = Math.min(...ends);
  const eventTimes = [...new Set(order.filter((i) => causes[i]).map((i) => times[i]))];
  const shown = evenlySpaced(eventTimes.length, CURVE_POINTS).map((j) => eventTimes[j]);
  const clusters = weights.map((own, k) => {
    const steps = kaplanMeier({ times, causes, weights: own }).filter(({ time }) => time <= ends[k]);
    const places = { reached: new Int32Array(times.length), hit: new Uint8Array(times.length) };
    let count = 0;
    for (const i of order) {
      while (count < steps.length && steps[count].time <= times[i]) count++;
      places.reached[i] = count;
      places.hit[i] = causes[i] * Number(steps[count - 1]?.time === times[i]);
    }
    const figure = (value: number, factors: readonly number[]): Linearized =>
      correction.linearize(k, value, curveDerivatives(steps, factors, places));
    const curve = [...new Set([...shown.filter((time) => time <= ends[k]), ends[k]])].map((time) => {
      const survival = steps.findLast((step) => step.time <= time)?.survival ?? 1;
      const factors = steps.map((step) => (step.time <= time ? survival : 0));
      return { time, ...shareOf(figure(survival, factors), sum(own)) };
    });
    // A step scales all of the area that lies after it.
    const areas = steps.map(() => 0);
    const cut = (j: number): number => Math.min(steps[j]?.time ?? horizon, horizon);
    for (let j = steps.length - 1; j >= 0; j--)
      areas[j] = (areas[j + 1] ?? 0) + steps[j].survival * (cut(j + 1) - cut(j));
    return { curve, area: figure(cut(0) + (areas[0] ?? 0), areas) };
  });
  return {
    horizon,
    byCluster: clusters.map(({ area, curve }) => ({ ...estimateOf(area), curve })),
    test: testEquality([clusters.map(({ area }) => area)]),
  };
}

/** Adds its doubts to `warnings`. */
export function relateOutcome(
  correction: Correction,
  { name, values, levels, events }: OutcomeColumn,
  warnings: string[],
): RelatedOutcome {
  const { counts, clusters } = correction.sorting;
  const units = sum(counts.filter((_, i) => !Number.isNaN(values[i])));
  const weights = range(clusters).map((k) => correction.weightsIn(k, values));
  for (const [k, own] of weights.entries()) {
    const worth = correction.effectiveSize(own);
    if (!(worth > 0))
      throw new InputError(`Too few units of cluster ${k + 1} have a value of ${quote(name)}. Leave it out.`);
    if (worth < FEW_UNITS)
      warnings.push(
        `After the correction, the values of ${quote(name)} in cluster ${k + 1} are worth fewer than ${FEW_UNITS} ` +
          "units. Do not rely on its interval or on the test.",
      );
  }
  if (events) return { type: "survival", units, ...survivalOf(correction, weights, values, events) };
  const meansOf = (column: Float64Array): Linearized[] =>
    weights.map((own, k) => meanIn(correction, k, own, column));
  if (!levels) {
    const means = meansOf(values);
    warnings.push(...rangeWarnings(name, values, means));
    return { type: "mean", units, byCluster: means.map(estimateOf), test: testEquality([means]) };
  }
  const shares = levels.map((_, level) =>
    meansOf(values.map((code) => (Number.isNaN(code) ? code : Number(code === level)))),
  );
  const sizes = weights.map((own) => sum(own));
  const cut = levels.filter((_, level) => shares[level].some(({ value }) => value < -1e-3));
  if (cut.length > 0)
    warnings.push(
      `The correction takes the share of ${listOf(cut)} in ${quote(name)} below 0 in a cluster. It is given as 0, ` +
        "so that cluster's shares may add up to more than 1.",
    );
  const rare = levels.filter(
    (_, level) =>
      (sum(counts.filter((_, i) => values[i] === level)) * Math.min(...sizes)) / units < LEAST_EXPECTED,
  );
  if (rare.length > 0)
    warnings.push(
      `The test of ${quote(name)} is unreliable, because a cluster expects fewer than ${LEAST_EXPECTED} units with ` +
        `${listOf(rare)}. Join rare levels.`,
    );
  const byCluster = sizes.map((size, k) =>
    Object.fromEntries(levels.map((label, level) => [label, shareOf(shares[level][k], size)])),
  );
  return { type: "shares", units, levels, byCluster, test: testEquality(shares.slice(1)) };
}
