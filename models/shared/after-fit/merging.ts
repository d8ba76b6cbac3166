import { argmax, range, sum } from "../../../core/arrays.ts";
import { addScaled } from "../../../core/dense.ts";
import type { Matrix } from "../../../core/matrices.ts";

/** Components, from 0. */
export type Group = readonly number[];

export interface Join {
  readonly first: Group;
  readonly second: Group;
  /** The distance, the drop in entropy or the overlap of the two. */
  readonly value: number;
}

/** Joins the two groups with the least `measure`, or with `sign` −1 the greatest, until one is left. */
function agglomerate(count: number, sign: 1 | -1, measure: (first: Group, second: Group) => number): Join[] {
  let groups: Group[] = [];
  let pairs: Join[] = [];
  const add = (second: Group): void => {
    for (const first of groups) pairs.push({ first, second, value: measure(first, second) });
    groups.push(second);
  };
  for (const k of range(count)) add([k]);
  return range(count - 1).map(() => {
    const best = pairs.reduce((a, b) => (sign * b.value < sign * a.value ? b : a));
    const kept = (group: Group): boolean => group !== best.first && group !== best.second;
    groups = groups.filter(kept);
    pairs = pairs.filter(({ first, second }) => kept(first) && kept(second));
    add([...best.first, ...best.second].sort((a, b) => a - b));
    return best;
  });
}

/** The groups after `joins`. */
export function groupsAfter(count: number, joins: readonly Join[]): Group[] {
  const owner = range(count);
  for (const { first, second } of joins) for (const k of second) owner[k] = owner[first[0]];
  return [...new Set(owner)].map((label) => range(count).filter((k) => owner[k] === label));
}

/** The tree of points by their Euclidean distance: between two groups the least, or the greatest. */
export function linkage(points: Matrix, kind: "single" | "complete"): Join[] {
  const distances = points.map((a) => points.map((b) => Math.sqrt(sum(a.map((x, j) => (x - b[j]) ** 2)))));
  const pick = kind === "single" ? Math.min : Math.max;
  return agglomerate(points.length, 1, (first, second) =>
    pick(...first.map((a) => pick(...second.map((b) => distances[a][b])))),
  );
}

/**
 * StableMerge: the number of groups that lasts over the widest range of heights, the smaller in a tie. This is
 * Definition 1 of Kim (2022); the rules in the prose and the table beside it differ, and miscount clean modes.
 * It cannot give 1 by itself, so it does when the whole tree is lower than `coincident`.
 */
export function stableCount(tree: readonly Join[], coincident: number): number {
  if (tree.every(({ value }) => value < coincident)) return 1;
  const spans = tree.map(({ value }, step) => value - (tree[step - 1]?.value ?? 0));
  return tree.length + 1 - spans.lastIndexOf(Math.max(...spans));
}

/** Membership probabilities, one column per component, and how many times each row counts. */
export interface SoftPartition {
  readonly columns: readonly Float64Array[];
  readonly weights?: Float64Array;
}

/** Σᵢ wᵢ term(aᵢ, bᵢ), where a and b are the probabilities of two groups. */
export function sumOverRows(
  { columns, weights }: SoftPartition,
  first: Group,
  second: Group,
  term: (a: number, b: number) => number,
): number {
  const [a, b] = [first, second].map((group) => {
    const total = new Float64Array(columns[0].length);
    for (const k of group) addScaled(total, 1, columns[k]);
    return total;
  });
  let total = 0;
  for (let i = 0; i < a.length; i++) total += (weights?.[i] ?? 1) * term(a[i], b[i]);
  return total;
}

/**
 * Joins the groups that lower the entropy −Σ z log z most (Baudry and others 2010). The drops add up to it.
 *
 * Memberships are soft. The relative rule of Kim (2022) alone would join any two clusters, however far apart, so
 * groups with next to no entropy between them are never joined.
 */
export function entropyPath(partition: SoftPartition): Join[] {
  const xLogX = (x: number): number => (x > 0 ? x * Math.log(x) : 0);
  return agglomerate(partition.columns.length, -1, (first, second) =>
    sumOverRows(partition, first, second, (a, b) => xLogX(a + b) - xLogX(a) - xLogX(b)),
  );
}

/**
 * DEMP+: joins the groups with the greatest overlap, the sum of the rates at which a unit of either is likelier
 * to be of the other. Over a sample from the mixture, the rate for group A is Σ aᵢ [aᵢ < bᵢ] / Σ aᵢ.
 */
export function overlapPath(sample: SoftPartition): Join[] {
  const rate = (from: Group, to: Group): number =>
    sumOverRows(sample, from, to, (a, b) => (a < b ? a : a === b ? a / 2 : 0)) /
      sumOverRows(sample, from, to, (a) => a) || 0;
  return agglomerate(sample.columns.length, -1, (first, second) => rate(first, second) + rate(second, first));
}

/** Adds up the probabilities of the components of each cluster. `map` gives each component's cluster, from 1. */
export function mergedMemberships(
  map: readonly number[],
  components: Matrix,
): { clusters: number; cluster: number[]; probabilities: number[][]; map: readonly number[] } {
  const clusters = Math.max(...map);
  const probabilities = components.map((row) => {
    const totals = new Array<number>(clusters).fill(0);
    for (let k = 0; k < row.length; k++) totals[map[k] - 1] += row[k];
    return totals;
  });
  return { clusters, cluster: probabilities.map((row) => argmax(row) + 1), probabilities, map };
}
