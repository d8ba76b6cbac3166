import { normalQuantile } from "../core/special.ts";

const DIGIT = 11;
const BASE = 1 << DIGIT;
const MASK = BASE - 1;

/**
 * The indices that sort `values`. A radix sort on the values rounded to single precision does nearly all
 * the work; runs that it cannot tell apart are then sorted exactly.
 */
export function sortingOrder(values: Float64Array): Uint32Array {
  const count = values.length;
  const rounded = new Float32Array(count);
  const keys = new Int32Array(rounded.buffer);
  let order = new Uint32Array(count);
  let spare = new Uint32Array(count);
  // Where each value of each of the three digits starts, one digit after another.
  const starts = new Int32Array(3 * BASE);
  const origin = values[0];
  for (let i = 0; i < count; i++) {
    rounded[i] = values[i] - origin;
    const key = keys[i] ^ ((keys[i] >> 31) | 0x80000000);
    keys[i] = key;
    order[i] = i;
    starts[key & MASK]++;
    starts[BASE + ((key >>> DIGIT) & MASK)]++;
    starts[2 * BASE + (key >>> (2 * DIGIT))]++;
  }
  for (let pass = 0; pass < 3; pass++) {
    const [first, shift] = [pass * BASE, pass * DIGIT];
    for (let slot = first, before = 0; slot < first + BASE; slot++) {
      const size = starts[slot];
      starts[slot] = before;
      before += size;
    }
    for (let i = 0; i < count; i++) spare[starts[first + ((keys[order[i]] >>> shift) & MASK)]++] = order[i];
    [order, spare] = [spare, order];
  }
  for (let from = 0, to = 1; from < count; from = to++) {
    let tied = true;
    for (; to < count && keys[order[to]] === keys[order[from]]; to++)
      tied &&= values[order[to]] === values[order[from]];
    if (!tied) order.subarray(from, to).sort((a, b) => values[a] - values[b]);
  }
  return order;
}

/** The indices that sort |values − center|, merged from both sides of the order that sorts the values. */
export function foldedOrder(values: Float64Array, order: Uint32Array, center: number): Uint32Array {
  const count = order.length;
  const folded = new Uint32Array(count);
  let above = 0;
  while (above < count && values[order[above]] < center) above++;
  let below = above - 1;
  for (let i = 0; i < count; i++) {
    const up = below < 0 || (above < count && values[order[above]] - center < center - values[order[below]]);
    folded[i] = up ? order[above++] : order[below--];
  }
  return folded;
}

let scoresByRank = new Float64Array(0);

/** Φ⁻¹((r − 3/8)/(S + 1/4)) for each value's rank r among S, ties averaged. `order` sorts the values. */
export function normalScores(values: Float64Array, order: Uint32Array): Float64Array {
  const count = values.length;
  const score = (position: number): number => normalQuantile((position + 5 / 8) / (count + 1 / 4));
  if (scoresByRank.length !== count) scoresByRank = values.map((_, position) => score(position));
  const scores = new Float64Array(count);
  for (let from = 0, to = 1; from < count; from = to++) {
    while (to < count && values[order[to]] === values[order[from]]) to++;
    const middle = (from + to - 1) / 2;
    const shared = Number.isInteger(middle) ? scoresByRank[middle] : score(middle);
    for (let i = from; i < to; i++) scores[order[i]] = shared;
  }
  return scores;
}
