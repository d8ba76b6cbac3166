import { decreasingOrder, range, sum } from "../core/arrays.ts";
import { Assignment } from "../core/assignment.ts";
import { dot, setIdentity } from "../core/dense.ts";
import { at, type Heap } from "../core/simd/heap.ts";
import type { Mixture, State } from "./model.ts";

/** Keeps the log of a probability that is never seen finite. */
const FLOOR = 1e-6;
/** Units are matched this many at a time, so that their part of the pivot stays in cache. */
const BLOCK = 1024;

/**
 * Undoes label switching as a chain runs (Stephens 2000). Each draw's components are matched to the
 * clusters of a pivot Q so that Σᵢ Σₖ pᵢₖ log qᵢₖ is largest. The pivot is the mean of the draws matched so
 * far, renewed each time that their number doubles, so memory is units × clusters however long the chain.
 */
export class Relabeler {
  /** Sum of the matched probabilities, one column per cluster. */
  readonly sums: Float64Array;
  readonly state: State;
  private readonly logPivot: Float64Array;
  /** Draws in `sums`, and the number at which the pivot is next renewed. */
  private readonly counters = Float64Array.of(0, 1);
  private readonly assignment: Assignment;
  private readonly ordered: Int32Array;
  /** Part of one column of a draw's probabilities, where the kernels can read it. */
  private readonly block: Float64Array;
  private readonly gains: Float64Array;
  private readonly one: Float64Array;

  constructor(
    private readonly heap: Heap,
    private readonly units: number,
    private readonly clusters: number,
  ) {
    this.sums = heap.floats(units * clusters);
    this.logPivot = heap.floats(units * clusters);
    this.block = heap.floats(Math.min(units, BLOCK));
    this.gains = heap.floats(clusters * clusters);
    this.one = heap.copyOf([1]);
    this.assignment = new Assignment(clusters);
    this.ordered = new Int32Array(clusters);
    this.state = { sums: this.sums, logPivot: this.logPivot, counters: this.counters };
  }

  /** Takes one draw, and returns the first `clusters` of `components` in the pivot's order. */
  match({ probabilities }: Mixture, components: Int32Array): Int32Array {
    const { units, clusters, logPivot, sums, ordered, block, gains, assignment } = this;
    const { kernels } = this.heap;
    const take = (k: number, from: number): number => {
      const rows = Math.min(block.length, units - from);
      block.set(probabilities.subarray(k * units + from, k * units + from + rows));
      return rows;
    };
    gains.fill(0);
    for (let from = 0; from < units && clusters > 1; from += block.length) {
      for (let j = 0; j < clusters; j++) {
        const rows = take(components[j], from);
        kernels.addDots(at(logPivot, from), units, clusters, rows, at(block), at(gains, j * clusters));
      }
    }
    for (let k = 0; k < clusters; k++)
      for (let j = 0; j < clusters; j++) assignment.gain[k * clusters + j] = gains[j * clusters + k];
    // The first draw has no pivot to match, and becomes it.
    if (logPivot[0] === 0) setIdentity(assignment.gain, clusters);
    const choice = assignment.solve();
    for (let k = 0; k < clusters; k++) {
      ordered[k] = components[choice[k]];
      for (let from = 0; from < units; from += block.length) {
        const target = at(sums, k * units + from);
        kernels.combine(at(block), 0, 1, take(ordered[k], from), at(this.one), target, target);
      }
    }
    if (++this.counters[0] >= this.counters[1]) this.renewPivot();
    return ordered;
  }

  /** Ends warm-up: its draws stay as the pivot, and leave the sums. */
  restart(): void {
    if (this.counters[0] > 0) this.renewPivot();
    this.sums.fill(0);
    this.counters[0] = 0;
  }

  private renewPivot(): void {
    const [draws] = this.counters;
    for (let i = 0; i < this.sums.length; i++) this.logPivot[i] = Math.log(this.sums[i] / draws + FLOOR);
    this.counters[1] = 2 * draws;
  }
}

/** Components by decreasing size, after the first `fixed`, which known labels hold in place. */
export function clusterOrder(sizes: ArrayLike<number>, fixed = 0): number[] {
  return [...range(fixed), ...decreasingOrder(sizes).filter((k) => k >= fixed)];
}

export interface Alignment {
  /** For each chain, which of its clusters is the result's first, second, and so on. */
  readonly orders: number[][];
  /** Mean membership probabilities over all chains, one column per cluster, by decreasing size. */
  readonly probabilities: Float64Array;
  /** The largest share of the units on which two chains disagree (mean total variation distance). */
  readonly disagreement: number;
}

function columnsOf(values: Float64Array, units: number, order: readonly number[]): Float64Array[] {
  return order.map((k) => values.subarray(k * units, (k + 1) * units));
}

/** Scales each unit's entries to sum to 1. A unit with none gets equal ones. */
function normalizeUnits(sums: Float64Array, units: number, clusters: number): Float64Array {
  const out = new Float64Array(sums.length);
  for (let i = 0; i < units; i++) {
    let total = 0;
    for (let k = 0; k < clusters; k++) total += sums[k * units + i];
    for (let k = 0; k < clusters; k++)
      out[k * units + i] = total > 0 ? sums[k * units + i] / total : 1 / clusters;
  }
  return out;
}

/** Matches the clusters of several chains, given each one's `Relabeler.sums`, and numbers them by size. */
export function alignChains(
  sums: readonly Float64Array[],
  units: number,
  clusters: number,
  fixed = 0,
): Alignment {
  const identity = range(clusters);
  const assignment = new Assignment(clusters);
  const pooled = new Float64Array(units * clusters);
  const means = sums.map((chain) => normalizeUnits(chain, units, clusters));
  const matched = sums.map((chain, c) => {
    const logPivot = normalizeUnits(pooled, units, clusters).map((p) => Math.log(p + FLOOR));
    const columns = columnsOf(means[c], units, identity);
    assignment.gain.set(
      columnsOf(logPivot, units, identity).flatMap((pivot) => columns.map((p) => dot(p, pivot))),
    );
    const order = c === 0 ? identity : Array.from(assignment.solve());
    columnsOf(chain, units, order).forEach((column, k) => {
      for (let i = 0; i < units; i++) pooled[k * units + i] += column[i];
    });
    return order;
  });

  const mean = normalizeUnits(pooled, units, clusters);
  const bySize = clusterOrder(columnsOf(mean, units, identity).map(sum), fixed);
  const probabilities = new Float64Array(mean.length);
  for (const [k, column] of columnsOf(mean, units, bySize).entries()) probabilities.set(column, k * units);
  const orders = matched.map((order) => bySize.map((k) => order[k]));

  let disagreement = 0;
  for (let a = 0; a < sums.length; a++) {
    for (let b = 0; b < a; b++) {
      const other = columnsOf(means[b], units, orders[b]);
      const gaps = columnsOf(means[a], units, orders[a]).map((p, k) =>
        sum(p.map((x, i) => Math.abs(x - other[k][i]))),
      );
      disagreement = Math.max(disagreement, sum(gaps) / (2 * units));
    }
  }
  return { orders, probabilities, disagreement };
}
