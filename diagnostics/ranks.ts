import { normalQuantile } from "../core/special.ts";

const DIGIT = 11;
const BASE = 1 << DIGIT;
const MASK = BASE - 1;

/** Ranks one list of `count` numbers after another, in memory that it keeps. */
class Ranker {
  /** As of `sort`: the indices that sort the values, and the values in that order. */
  readonly order: Int32Array;
  readonly sorted: Float64Array;
  private readonly rounded: Float32Array;
  private readonly keys: Int32Array;
  private readonly spareOrder: Int32Array;
  private readonly spareKeys: Int32Array;
  /** Where each value of each of the three digits starts, one digit after another. */
  private readonly starts = new Int32Array(3 * BASE);
  private distances?: Float64Array;
  private scoresByRank?: Float64Array;

  constructor(private readonly count: number) {
    this.order = new Int32Array(count);
    this.sorted = new Float64Array(count);
    this.rounded = new Float32Array(count);
    this.keys = new Int32Array(this.rounded.buffer);
    this.spareOrder = new Int32Array(count);
    this.spareKeys = new Int32Array(count);
  }

  /**
   * A radix sort on the values rounded to single precision does nearly all the work; runs that it cannot tell
   * apart are then sorted exactly.
   */
  sort(values: Float64Array): this {
    const { count, order, sorted, keys, spareOrder, spareKeys } = this;
    this.countDigits(values);
    this.distribute(0, keys, spareOrder, spareKeys, order);
    this.distribute(1, spareKeys, order, keys, spareOrder);
    this.distribute(2, keys, spareOrder, spareKeys, order);
    for (let i = 0; i < count; i++) sorted[i] = values[order[i]];
    for (let from = 0, to = 1; from < count; from = to++) {
      let rising = true;
      for (; to < count && spareKeys[to] === spareKeys[from]; to++) rising &&= sorted[to] >= sorted[to - 1];
      if (!rising) this.sortExactly(values, from, to);
    }
    return this;
  }

  /** Writes Φ⁻¹((r − 3/8)/(S + 1/4)) for each value's rank r among S, ties averaged. */
  scores(out: Float64Array): Float64Array {
    return this.scoresOf(this.sorted, this.order, out);
  }

  /** The same for |value − center|, whose order is merged from both sides of the center. */
  foldedScores(center: number, out: Float64Array): Float64Array {
    this.distances ??= new Float64Array(this.count);
    const { count, order, sorted, spareOrder: folded, distances } = this;
    let above = 0;
    while (above < count && sorted[above] < center) above++;
    for (let i = 0, below = above - 1; i < count; i++) {
      // Arithmetic in place of a branch that cannot be predicted.
      const up = below < 0 ? 1 : above < count ? +(sorted[above] - center < center - sorted[below]) : 0;
      const from = below + up * (above - below);
      folded[i] = order[from];
      distances[i] = Math.abs(sorted[from] - center);
      above += up;
      below += up - 1;
    }
    return this.scoresOf(distances, folded, out);
  }

  private countDigits(values: Float64Array): void {
    const { count, rounded, keys, spareOrder, starts } = this;
    const origin = values[0];
    starts.fill(0);
    for (let i = 0; i < count; i++) rounded[i] = values[i] - origin;
    for (let i = 0; i < count; i++) {
      const key = keys[i] ^ ((keys[i] >> 31) | 0x80000000);
      keys[i] = key;
      spareOrder[i] = i;
      starts[key & MASK]++;
      starts[BASE + ((key >>> DIGIT) & MASK)]++;
      starts[2 * BASE + (key >>> (2 * DIGIT))]++;
    }
  }

  private distribute(
    digit: number,
    keys: Int32Array,
    order: Int32Array,
    toKeys: Int32Array,
    toOrder: Int32Array,
  ): void {
    const { count, starts } = this;
    const first = digit * BASE;
    const shift = digit * DIGIT;
    for (let slot = first, before = 0; slot < first + BASE; slot++) {
      const size = starts[slot];
      starts[slot] = before;
      before += size;
    }
    for (let i = 0; i < count; i++) {
      const key = keys[i];
      const to = starts[first + ((key >>> shift) & MASK)]++;
      toKeys[to] = key;
      toOrder[to] = order[i];
    }
  }

  private sortExactly(values: Float64Array, from: number, to: number): void {
    const { order, sorted } = this;
    order.subarray(from, to).sort((a, b) => values[a] - values[b]);
    for (let i = from; i < to; i++) sorted[i] = values[order[i]];
  }

  private scoresOf(sorted: Float64Array, order: Int32Array, out: Float64Array): Float64Array {
    const { count } = this;
    this.scoresByRank ??= sorted.map((_, position) => this.scoreAt(position));
    const { scoresByRank } = this;
    for (let from = 0, to = 1; from < count; from = to++) {
      while (to < count && sorted[to] === sorted[from]) to++;
      const twice = from + to - 1;
      const shared = twice & 1 ? this.scoreAt(twice / 2) : scoresByRank[twice >> 1];
      for (let i = from; i < to; i++) out[order[i]] = shared;
    }
    return out;
  }

  private scoreAt(position: number): number {
    return normalQuantile((position + 5 / 8) / (this.count + 1 / 4));
  }
}

/** Longer lists are rare, and their memory is not kept. */
const LONGEST_KEPT = 1 << 20;
let kept: Ranker | undefined;

/** The values, sorted by a ranker that serves until the next call. */
export function ranked(values: Float64Array): Ranker {
  const ranker = kept?.order.length === values.length ? kept : new Ranker(values.length);
  if (values.length <= LONGEST_KEPT) kept = ranker;
  return ranker.sort(values);
}

/** The indices that sort `values`. */
export function sortingOrder(values: Float64Array): Int32Array {
  return ranked(values).order.slice();
}
