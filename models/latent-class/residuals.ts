// Whether two items go together more than their classes explain.
import { range, sum, withoutMissing } from "../../core/arrays.ts";
import { chiSquareCdf } from "../../core/chi-square.ts";
import { Random } from "../../core/random.ts";
import { type ItemData, someRows } from "./data.ts";
import type { BivariateResidual } from "./outputs.ts";

/** A measurement is cut at its quantiles into at most this many bins. */
const BINS = 4;
/** The rows are sampled so that they and the pairs make at most this many cells, but never to fewer than the least. */
const MOST_WORK = 4e7;
const FEWEST_ROWS = 2000;
const MOST_LISTED = 1000;
const RAKINGS = 10;

interface Binned {
  readonly name: string;
  /** The code `levels` marks a gap. */
  readonly codes: Uint8Array;
  readonly levels: number;
  readonly gaps: readonly number[];
  /** Each class's shares of the levels. */
  readonly shares: readonly Float64Array[];
}

function binsOf(data: ItemData): Pick<Binned, "codes" | "levels"> {
  if ("codes" in data) return { codes: data.codes, levels: data.item.levels.length };
  const sorted = withoutMissing(data.y).toSorted();
  const cuts = range(BINS - 1).map((b) => sorted[Math.floor(((b + 1) * sorted.length) / BINS)]);
  const binOf = (value: number): number =>
    Number.isNaN(value) ? BINS : sum(cuts.map((cut) => Number(value > cut)));
  return { codes: Uint8Array.from(data.y, binOf), levels: BINS };
}

/** `members` has each row's weight in each class. For a categorical item under `em`, the shares are its estimates. */
function binned(data: ItemData, members: readonly Float64Array[]): Binned {
  const { codes, levels } = binsOf(data);
  const shares = members.map((weights) => {
    const counts = new Float64Array(levels + 1);
    for (let i = 0; i < codes.length; i++) counts[codes[i]] += weights[i];
    const total = sum(counts.subarray(0, levels));
    return counts.map((count) => count / total || 0);
  });
  const gaps: number[] = [];
  for (let i = 0; i < codes.length; i++) if (codes[i] === levels) gaps.push(i);
  return { name: data.item.name, codes, levels, gaps, shares };
}

/** Scales `expected` to the margins of `observed`, which gaps can shift. Returns the table's degrees of freedom. */
function rake(
  expected: Float64Array,
  observed: Float64Array,
  lines: readonly (readonly number[][])[],
): number {
  const totalOf = (table: Float64Array, line: readonly number[]): number =>
    line.reduce((total, cell) => total + table[cell], 0);
  const all = lines.flat();
  const targets = all.map((line) => totalOf(observed, line));
  for (let step = 0; step < RAKINGS; step++) {
    for (const [l, line] of all.entries()) {
      const factor = targets[l] / totalOf(expected, line) || 0;
      for (const cell of line) expected[cell] *= factor;
    }
  }
  const filled = lines.map((side) => side.filter((line) => totalOf(observed, line) > 0).length);
  return Math.max(filled[0] - 1, 0) * Math.max(filled[1] - 1, 0);
}

/** The pair's table is expected to be Σₖ nₖ pₖ(a) pₖ(b), where nₖ counts the rows that have both. */
function residualOf(
  a: Binned,
  b: Binned,
  weights: Float64Array,
  members: readonly Float64Array[],
  sizes: readonly number[],
): BivariateResidual[] {
  const stride = b.levels + 1;
  const observed = new Float64Array((a.levels + 1) * stride);
  const [first, second] = [a.codes, b.codes];
  for (let i = 0; i < weights.length; i++) observed[first[i] * stride + second[i]] += weights[i];
  const rows = range(a.levels).map((x) => range(b.levels).map((y) => x * stride + y));
  const columns = range(b.levels).map((y) => rows.map((row) => row[y]));
  const expected = new Float64Array(observed.length);
  for (const [k, own] of members.entries()) {
    let size = sizes[k];
    for (const i of a.gaps) size -= own[i];
    for (const i of b.gaps) if (first[i] < a.levels) size -= own[i];
    for (let x = 0; x < a.levels; x++)
      for (let y = 0; y < b.levels; y++)
        expected[x * stride + y] += Math.max(size, 0) * a.shares[k][x] * b.shares[k][y];
  }
  const df = rake(expected, observed, [rows, columns]);
  if (df === 0) return [];
  let [pearson, deviance] = [0, 0];
  for (const cell of rows.flat()) {
    if (!(expected[cell] > 0)) continue;
    pearson += (observed[cell] - expected[cell]) ** 2 / expected[cell];
    if (observed[cell] > 0) deviance += 2 * observed[cell] * Math.log(observed[cell] / expected[cell]);
  }
  // One row in a cell that expects next to none makes X² large, but not G².
  const pValue = 1 - chiSquareCdf(Math.max(Math.min(pearson, deviance), 0), df);
  return [{ columns: [a.name, b.name], residual: pearson / df, df, pValue }];
}

/** `probabilities` has one column of rows for each class. */
export function bivariateResiduals(
  data: readonly ItemData[],
  probabilities: Float64Array,
  clusters: number,
  caseWeights?: Float64Array,
): BivariateResidual[] {
  const units = probabilities.length / clusters;
  const share = Math.max((2 * MOST_WORK) / data.length ** 2, FEWEST_ROWS) / units;
  const random = new Random("bivariate residuals");
  const rows = range(units).filter(() => random.uniform() < share);
  const weights = Float64Array.from(rows, (i) => caseWeights?.[i] ?? 1);
  const members = range(clusters).map((k) =>
    weights.map((weight, r) => weight * probabilities[k * units + rows[r]]),
  );
  const items = data.map((one) => binned(share < 1 ? someRows(one, rows) : one, members));
  const sizes = members.map(sum);
  return items
    .flatMap((a, j) => items.slice(j + 1).flatMap((b) => residualOf(a, b, weights, members, sizes)))
    .sort((a, b) => b.residual - a.residual)
    .slice(0, MOST_LISTED);
}
