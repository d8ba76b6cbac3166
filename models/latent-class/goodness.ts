import { sum } from "../../core/arrays.ts";
import { chiSquareCdf } from "../../core/chi-square.ts";
import { logSumExp } from "../../core/special.ts";
import { type Answers, gapCounts, type ItemData } from "./data.ts";
import { type Item, isCategorical } from "./items.ts";
import type { GoodnessOfFit } from "./outputs.ts";
import { type Estimates, flatten, freeParameters } from "./parameters.ts";

/** G² is taken to be χ² if there are this many rows for each cell. */
const ROWS_PER_CELL = 5;

/** The cells of the table of all items. Infinite unless all are categorical. */
export function cellCount(items: readonly Item[]): number {
  return items.reduce((cells, item) => cells * (isCategorical(item) ? item.levels.length : Infinity), 1);
}

/** The cells, less one, less the parameters of the items and the weights. */
export function spareCells(items: readonly Item[], clusters: number): number {
  return cellCount(items) - clusters * (freeParameters(items) + 1);
}

function firstPlace(sorted: Float64Array, value: number): number {
  let low = 0;
  for (let high = sorted.length; low < high; ) {
    const middle = (low + high) >>> 1;
    if (sorted[middle] < value) low = middle + 1;
    else high = middle;
  }
  return low;
}

/**
 * For the counts n of the patterns that occur among the N complete rows, and their probabilities p,
 *
 *   G² = 2 Σ n log(n/Np),  X² = Σ n²/Np − N
 *
 * `plain` says that the likelihood was that of these rows' table, as it is not with covariates or known labels.
 */
export function goodnessOfFit(
  data: readonly ItemData[],
  estimates: Estimates,
  caseWeights: Float64Array | undefined,
  plain: boolean,
): GoodnessOfFit | undefined {
  const items = data.map(({ item }) => item);
  const cells = cellCount(items);
  if (cells > Number.MAX_SAFE_INTEGER) return undefined;
  const answers = data as readonly Answers[];
  const patterns = new Float64Array(answers[0].codes.length);
  for (const { codes, item } of answers)
    for (let i = 0; i < codes.length; i++) patterns[i] = patterns[i] * item.levels.length + codes[i];
  const gaps = gapCounts(data, patterns.length);
  // A sorted list stands in for a map, which would take several times the memory.
  const sorted = patterns.slice().sort();
  const counts = new Float64Array(sorted.length);
  for (let i = 0; i < patterns.length; i++)
    if (gaps[i] === 0) counts[firstPlace(sorted, patterns[i])] += caseWeights?.[i] ?? 1;
  const rows = sum(counts);
  if (rows === 0) return undefined;

  const logs = estimates.weights.map((_, k) => flatten(items, estimates, k).map(Math.log));
  const logWeights = estimates.weights.map(Math.log);
  const joint = new Float64Array(logs.length);
  let [gSquared, chiSquared] = [0, -rows];
  for (let place = 0; place < counts.length; place++) {
    const count = counts[place];
    if (count === 0) continue;
    joint.set(logWeights);
    for (let j = answers.length - 1, rest = sorted[place]; j >= 0; j--) {
      const levels = items[j].levels.length;
      const next = Math.floor(rest / levels);
      for (let k = 0; k < logs.length; k++) joint[k] += logs[k][answers[j].offset + rest - next * levels];
      rest = next;
    }
    const logRatio = Math.log(count / rows) - logSumExp(joint);
    gSquared += 2 * count * logRatio;
    chiSquared += count * Math.exp(logRatio);
  }
  const df = spareCells(items, logs.length);
  const testable = plain && df > 0 && rows >= ROWS_PER_CELL * cells && gaps.every((count) => count === 0);
  [gSquared, chiSquared] = [Math.max(gSquared, 0), Math.max(chiSquared, 0)];
  return { rows, gSquared, chiSquared, df, ...(testable && { pValue: 1 - chiSquareCdf(gSquared, df) }) };
}
