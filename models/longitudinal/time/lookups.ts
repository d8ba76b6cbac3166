import { mean, quantile, range, variance } from "../../../core/arrays.ts";
import { distinct, FEW_DIGITS, rootMeanSquare, roundingStep, spanOf } from "./agreement.ts";
import { sourceStep } from "./formulas.ts";

export type Value = number | string;

/** A function of a source that is known only from its values in the data, such as a spline basis or a period. */
export interface Lookup {
  readonly points: readonly number[];
  readonly values: readonly Value[];
  /** Whether it runs straight from one point to the next. If not, it is known only between equal values. */
  readonly continuous: boolean;
  /** Whether it keeps its end values beyond the data, as does an indicator that switches once. */
  readonly goesOn?: boolean;
}

/** Agreement counts as a rule when its log probability by chance is below minus this. */
const EVIDENCE = 14;
const MOST_POINTS = 400;
/** A column of numbers with no more distinct values than this, and flat stretches, is taken for codes. */
const MOST_CODES = 12;

export function lookupAt({ points, values, continuous, goesOn }: Lookup, source: number): Value | null {
  const next = points.findIndex((point) => point >= source - 1e-12 * Math.abs(source));
  if (next >= 0 && points[next] <= source + 1e-12 * Math.abs(source)) return values[next];
  if (next <= 0) return goesOn ? (values.at(next) as Value) : null;
  const [before, after] = [values[next - 1], values[next]];
  if (!continuous) return before === after ? before : null;
  const share = (source - points[next - 1]) / (points[next] - points[next - 1]);
  return Number(before) + share * (Number(after) - Number(before));
}

/** The positions at which each distinct value of a sorted source stands. */
function tiesOf(source: readonly number[]): number[][] {
  const ties: number[][] = [];
  source.forEach((s, i) => {
    if (s === source[i - 1]) ties[ties.length - 1].push(i);
    else ties.push([i]);
  });
  return ties;
}

/** Minus the log probability that values in a random order repeat as these do, less the cost of placing each change. */
function evidenceOfRuns(source: readonly number[], values: readonly Value[]): number {
  const counts = new Map<Value, number>();
  for (const value of values) counts.set(value, (counts.get(value) ?? 0) + 1);
  const tied = values.length >= 2 * distinct(source);
  return values.reduce<number>((total, value, i) => {
    if (value === values[i - 1]) return total + Math.log(values.length / (counts.get(value) as number));
    return i === 0 || tied ? total : total - Math.log(values.length);
  }, 0);
}

function learnSteps(source: readonly number[], values: readonly Value[]): Lookup | undefined {
  if (source.some((s, i) => s === source[i - 1] && values[i] !== values[i - 1])) return undefined;
  if (evidenceOfRuns(source, values) < EVIDENCE) return undefined;
  const firsts = tiesOf(source).map(([first]) => first);
  const all = firsts.map((i) => values[i]);
  const ends = firsts.filter((_, p) => all[p] !== all[p - 1] || all[p] !== all[p + 1]);
  const goesOn =
    ends.length <= 4 &&
    all.every((value) => value === 0 || value === 1) &&
    all[0] !== all.at(-1) &&
    all.filter((value, p) => p > 0 && value !== all[p - 1]).length === 1 &&
    all.at(-3) === all.at(-1);
  return {
    points: ends.map((i) => source[i]),
    values: ends.map((i) => values[i]),
    continuous: false,
    goesOn,
  };
}

function learnCurve(source: readonly number[], values: readonly number[]): Lookup | undefined {
  const ties = tiesOf(source);
  const points = ties.map(([first]) => source[first]);
  const heights = ties.map((tie) => mean(tie.map((i) => values[i])));
  const step = roundingStep(values) + FEW_DIGITS * spanOf(values);
  const blur = sourceStep(source, values);
  const agree = ties.every((tie, p) => {
    const [before, after] = [Math.max(p - 1, 0), Math.min(p + 1, ties.length - 1)];
    const slope = spanOf(heights.slice(before, after + 1)) / (points[after] - points[before]);
    return spanOf(tie.map((i) => values[i])) <= step + 4 * slope * blur;
  });
  if (!agree) return undefined;
  // Where few rows share a point, each must lie close to the line between its neighbors.
  const misses = range(Math.max(points.length - 2, 0)).map((p) => {
    const share = (points[p + 1] - points[p]) / (points[p + 2] - points[p]);
    return Math.abs(heights[p] + share * (heights[p + 2] - heights[p]) - heights[p + 1]);
  });
  const sd = Math.sqrt(variance(values));
  const smooth =
    misses.length >= 15 &&
    rootMeanSquare(misses) <= 0.1 * sd &&
    quantile(Float64Array.from(misses).sort(), 0.5) <= 0.01 * sd + step / 2;
  if (!smooth && !learnSteps(source, values)) return undefined;
  const cell = (p: number): number =>
    Math.floor((MOST_POINTS * (points[p] - points[0])) / (source[source.length - 1] - points[0]));
  const kept = range(points.length).filter((p) => points.length <= MOST_POINTS || cell(p) !== cell(p - 1));
  return { points: kept.map((p) => points[p]), values: kept.map((p) => heights[p]), continuous: true };
}

/** The values as a function of `source`, which is sorted, if they are one. A `factor` has nothing between its levels. */
export function learnLookup(
  source: readonly number[],
  values: readonly Value[],
  factor: boolean,
): Lookup | undefined {
  const [count, points] = [distinct(values), distinct(source)];
  if (count < 2 || points < 2) return undefined;
  const codes = count === 2 || (count <= MOST_CODES && count < points && values.every(Number.isInteger));
  return factor || codes ? learnSteps(source, values) : learnCurve(source, values as number[]);
}
