// Carries the doubt in a fit's parameters to a statistic of its units' probabilities, for any family with a scorer.
import { range, sum } from "../../core/arrays.ts";
import { addScaled } from "../../core/dense.ts";
import { CollapseError, InputError } from "../../core/errors.ts";
import { isObject } from "../../core/schema.ts";
import { orthonormalize } from "../../diagnostics/relate/estimate.ts";
import type { Rescorer, Scored } from "./rescorer.ts";

type Statistic = (scored: Scored) => Float64Array;
/** The outer products of the shifts add up to the statistic's covariance. Text says why there are none. */
export type Doubt = Float64Array[] | string;

/** A step is to change the units' log densities by about this much. */
const CHANGE = 1e-3;
/** The most units × parameters that are held, and the most units × parameters² of work. */
const MOST_SCORES = 5e7;
const MOST_WORK = 2e10;

export function doubtOverDraws(rescorer: Rescorer, draws: readonly unknown[], statistic: Statistic): Doubt {
  if (draws.length < 2) return "the fit has one draw";
  const values = draws.map((estimates) => statistic(rescorer.score(estimates)));
  const center = new Float64Array(values[0].length);
  for (const value of values) addScaled(center, 1 / values.length, value);
  return values.map((value) => value.map((x, j) => (x - center[j]) / Math.sqrt(values.length - 1)));
}

function isSimplex(value: unknown): value is number[] {
  if (!Array.isArray(value) || !value.every((x) => typeof x === "number" && x >= 0)) return false;
  return Math.abs(sum(value) - 1) < 1e-9;
}

/** The numbers of the estimates that are free. A whole number is a setting, or lies on a bound. */
function freeValues(estimates: unknown): number[] {
  if (typeof estimates === "number") return Number.isInteger(estimates) ? [] : [estimates];
  return typeof estimates === "object" && estimates !== null
    ? Object.values(estimates).flatMap(freeValues)
    : [];
}

/**
 * The estimates with `step` added to every number that equals `value`. So what the clusters share stays shared,
 * and a symmetric matrix symmetric. Shares that summed to 1 still do.
 */
function moved(estimates: unknown, value: number, step: number): unknown {
  if (estimates === value) return value + step;
  if (isObject(estimates)) {
    const keys = Object.keys(estimates);
    const entries = keys.map((key) => moved(estimates[key], value, step));
    // A column's levels may each have a list of their probabilities in the clusters.
    const before = Object.values(estimates);
    for (let k = 0; before.every(Array.isArray) && k < before[0]?.length; k++) {
      const shares = before.map((list) => list[k]);
      if (!isSimplex(shares)) continue;
      for (const [level, share] of (moved(shares, value, step) as number[]).entries())
        (entries[level] as number[])[k] = share;
    }
    return Object.fromEntries(keys.map((key, j) => [key, entries[j]]));
  }
  if (!Array.isArray(estimates)) return estimates;
  const list = estimates.map((own) => moved(own, value, step));
  if (!isSimplex(estimates) || !estimates.includes(value)) return list;
  const total = sum(list as number[]);
  return list.map((share) => (share as number) / total);
}

/** Undefined for estimates that are not valid. */
function attempt(rescorer: Rescorer, estimates: unknown): Scored | undefined {
  try {
    return rescorer.score(estimates);
  } catch (error) {
    if ([InputError, CollapseError, TypeError, RangeError].some((kind) => error instanceof kind))
      return undefined;
    throw error;
  }
}

/** The estimates without the keys that the likelihood does not read, such as curves for plots. */
function parametersOf(rescorer: Rescorer, estimates: object, center: Scored): object {
  return Object.keys(estimates).reduce((kept, key) => {
    const others = Object.fromEntries(Object.entries(kept).filter(([other]) => other !== key));
    const same = attempt(rescorer, others)?.logTotals.every(
      (log, i) => Math.abs(log - center.logTotals[i]) < 1e-7,
    );
    return same && key !== "weights" ? others : kept;
  }, estimates);
}

/** The fit a small step to either side along one parameter. Undefined if it has no effect or lies on a bound. */
function neighborsOf(
  rescorer: Rescorer,
  estimates: object,
  value: number,
  center: Scored,
): Scored[] | undefined {
  const distance = ({ logJoint }: Scored): number => {
    let squares = 0;
    for (let entry = 0; entry < logJoint.length; entry++) {
      const probability = center.probabilities[entry];
      if (probability > 0) squares += probability * (logJoint[entry] - center.logJoint[entry]) ** 2;
    }
    return Math.sqrt(squares / center.logTotals.length);
  };
  for (let tries = 0, step = CHANGE * Math.abs(value), shrunk = false; tries < 6; tries++) {
    const up = attempt(rescorer, moved(estimates, value, step));
    const change = up ? distance(up) : Number.NaN;
    if (change === 0) return undefined;
    if (change < CHANGE / 30 && !shrunk) {
      step *= Math.min(CHANGE / 10 / change, 100);
      continue;
    }
    const down = change < 3 * CHANGE ? attempt(rescorer, moved(estimates, value, -step)) : undefined;
    if (up && down && Math.abs(distance(down) - change) < change / 20)
      return change > 1e-6 ? [up, down] : undefined;
    step *= change >= 3 * CHANGE && change < Infinity ? Math.max(CHANGE / change, 1e-3) : 0.05;
    shrunk = true;
  }
  return undefined;
}

/**
 * The delta method, with the outer product of the units' scores as the information: Gᵀ (Σ cᵢ sᵢ sᵢᵀ)⁻¹ G, where G
 * is the statistic's derivative. Both are taken by central differences. A constraint that is no equality of two
 * estimates, such as equal volumes, is not imposed, which errs toward wider intervals.
 */
export function doubtFromScores(
  rescorer: Rescorer,
  estimates: unknown,
  counts: Float64Array,
  statistic: Statistic,
): Doubt {
  if (!isObject(estimates)) return "the fit has no estimates";
  const center = rescorer.score(estimates);
  const parameters = parametersOf(rescorer, estimates, center);
  const values = [...new Set(freeValues(parameters))];
  const cells = counts.length * values.length;
  if (cells > MOST_SCORES || cells * values.length > MOST_WORK)
    return "the fit has too many units and parameters";
  const total = sum(counts);
  const { kept, dropped } = orthonormalize(
    values.flatMap((value) => {
      const [up, down] = neighborsOf(rescorer, parameters, value, center) ?? [];
      if (!up) return [];
      const scores = up.logTotals.map((log, i) => log - down.logTotals[i]);
      const mean = sum(range(counts.length).map((i) => counts[i] * scores[i])) / total;
      const carried = statistic(up);
      addScaled(carried, -1, statistic(down));
      return [{ vector: scores.map((score, i) => Math.sqrt(counts[i]) * (score - mean)), carried }];
    }),
  );
  if (kept.length === 0 || kept.length > total / 2) return "the units are too few for the fit's parameters";
  const flat = dropped.some((shift) => shift.some((change) => Math.abs(change) > 0.01 * Math.sqrt(total)));
  return flat ? "the data do not identify the fit's parameters" : kept;
}
