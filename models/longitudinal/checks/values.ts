// Findings that the values show by themselves. They come first, since they change what a likelihood measures.
import { range } from "../../../core/arrays.ts";
import { plural, quote } from "../../../core/errors.ts";
import { lawOf } from "../../../distributions/outcome/registry.ts";
import type { OutcomeEncoding } from "../encoding.ts";
import type { Observations } from "../observations.ts";
import type { OutcomeOptions } from "../options.ts";
import { shapeOf } from "../shape.ts";

/** A continuous outcome with no more distinct values than this is taken for ordered levels. */
const FEW_VALUES = 7;
/** A heap has this many values, and either this share of them all or this many times as many as the values next to it. */
const HEAP = { least: 5, share: 0.02, times: 5, neighbors: 3 };
const FEWEST_REPEATED = 5;
const CONSTANT_SHARE = 0.99;

export interface ValueFinding {
  readonly kind: string;
  readonly seen: string;
  readonly advice: string;
  /** The outcome's new options, or null to leave it out. */
  readonly mended: OutcomeOptions | null;
}

const shown = (value: number): number => Number(value.toPrecision(6));

/** Each distinct value with its count, from the least. */
export function tallyOf(values: Float64Array): [value: number, count: number][] {
  const counts = new Map<number, number>();
  for (const value of values.toSorted()) counts.set(value, (counts.get(value) ?? 0) + 1);
  return [...counts];
}

/** Whether the first of these distinct values is a heap. A continuous law has next to no mass at the end of a sample. */
export function isHeap(tally: readonly (readonly [number, number])[], values: number): boolean {
  const count = tally[0][1];
  const beside = Math.max(...tally.slice(1, 1 + HEAP.neighbors).map(([, times]) => times));
  return count >= HEAP.least && (count >= HEAP.share * values || count >= HEAP.times * beside);
}

function valuesByUnit({ y, unit }: Observations): Float64Array[] {
  const starts = range(y.length).filter((row) => row === 0 || unit[row] !== unit[row - 1]);
  return starts.map((start, i) => y.subarray(start, starts[i + 1]));
}

function repeatedValue({ name }: OutcomeEncoding, byUnit: readonly Float64Array[]): ValueFinding | undefined {
  const repeated = byUnit.filter(({ length }) => length > 1);
  const constant = repeated.filter((own) => own.every((value) => value === own[0])).length;
  if (constant < FEWEST_REPEATED || constant < CONSTANT_SHARE * repeated.length) return undefined;
  return {
    kind: "repeated-value",
    seen:
      `${quote(name)} is constant within ${constant} of the ${plural(repeated.length, "unit")} that have it on several rows. ` +
      "The model takes each row for new evidence, so the clusters can simply become this column.",
    advice: 'Leave it out of the outcomes, and compare the clusters on it afterwards with "relate".',
    mended: null,
  };
}

function singleVisits(
  outcome: OutcomeEncoding,
  given: OutcomeOptions,
  byUnit: readonly Float64Array[],
): ValueFinding | undefined {
  const { categories, parameters } = lawOf(outcome);
  const hasOwnSpread = categories || parameters.some(({ domain }) => domain === "positive");
  if (!hasOwnSpread || shapeOf(outcome).effects === 0 || byUnit.some(({ length }) => length > 1))
    return undefined;
  return {
    kind: "unidentified",
    seen:
      `No unit has more than one value of ${quote(outcome.name)}, so the data cannot tell the spread between units from the ` +
      "spread within them. How the fit divides it, and how sure it seems of that, come from the prior.",
    advice: 'Set "random": "0".',
    mended: { ...given, random: "0" },
  };
}

function heaps(
  outcome: OutcomeEncoding,
  given: OutcomeOptions,
  { y, columns }: Observations,
): ValueFinding | undefined {
  if (lawOf(outcome).values !== "continuous") return undefined;
  const tally = tallyOf(y);
  const name = quote(outcome.name);
  if (!outcome.censored && tally.length <= FEW_VALUES && y.length >= HEAP.least * tally.length) {
    const family = tally.length === 2 ? "binary" : "ordinal";
    return {
      kind: "discrete",
      seen: `${name} has only ${tally.length} distinct values, but its law is continuous. Clusters can form around single values.`,
      advice: `Use the family "${family}".`,
      mended: { ...given, family },
    };
  }
  const ends = (["lower", "upper"] as const).flatMap((side, j) => {
    const fromEnd = j === 0 ? tally : tally.toReversed();
    const bounded = outcome.censored && columns[j].some(Number.isFinite);
    return !bounded && isHeap(fromEnd, y.length)
      ? [{ side, value: fromEnd[0][0], count: fromEnd[0][1] }]
      : [];
  });
  if (ends.length === 0) return undefined;
  const censored = { ...given.censored, ...Object.fromEntries(ends.map(({ side, value }) => [side, value])) };
  const parts = ends.map(
    ({ side, value, count }) =>
      `${count} of its ${plural(y.length, "value")} equal its ${side === "lower" ? "least" : "greatest"}, ${shown(value)}`,
  );
  return {
    kind: "heap",
    seen:
      `${name} has a heap at a ${ends.map(({ side }) => (side === "lower" ? "floor" : "ceiling")).join(" and at a ")}: ` +
      `${parts.join(", and ")}. A continuous law cannot give that, and takes the heap for a cluster.`,
    advice: `Set "censored": ${JSON.stringify(censored).replace(/[:,]/g, "$& ")}.`,
    mended: { ...given, censored },
  };
}

/** The findings of one outcome. Each one's remedy includes those before it. */
export function valueFindings(
  outcome: OutcomeEncoding,
  given: OutcomeOptions,
  observations: Observations,
): ValueFinding[] {
  const byUnit = valuesByUnit(observations);
  const repeated = repeatedValue(outcome, byUnit);
  if (repeated) return [repeated];
  const single = singleVisits(outcome, given, byUnit);
  return [single, heaps(outcome, single?.mended ?? given, observations)].filter(
    (found) => found !== undefined,
  );
}
