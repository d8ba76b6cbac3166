import { normalQuantile } from "../core/special.ts";

const DIGIT = 11;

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
  for (let i = 0; i < count; i++) {
    rounded[i] = values[i] - values[0];
    keys[i] ^= (keys[i] >> 31) | 0x80000000;
    order[i] = i;
  }
  const starts = new Uint32Array((1 << DIGIT) + 1);
  const mask = (1 << DIGIT) - 1;
  for (let shift = 0; shift < 32; shift += DIGIT) {
    starts.fill(0);
    for (let i = 0; i < count; i++) starts[((keys[i] >>> shift) & mask) + 1]++;
    for (let digit = 0; digit < mask; digit++) starts[digit + 1] += starts[digit];
    for (let i = 0; i < count; i++) spare[starts[(keys[order[i]] >>> shift) & mask]++] = order[i];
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
