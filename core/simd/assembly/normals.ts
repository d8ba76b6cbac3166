// Distances from a center and moments about it, without a copy of the deviations for each component.
import { add, all, madd, mul, sub, total } from "./lanes";
import { selectRows } from "./mixtures";
import { gatherDeviations } from "./separable";

/** shift = −Lᵀ center, for a lower triangular L stored row by row. Returns the largest sum of the terms' sizes. */
export function whitenCenter(center: usize, columns: i32, factor: usize, shift: usize): f64 {
  let largest: f64 = 0;
  for (let j = 0; j < columns; j++) {
    let value: f64 = 0;
    let size: f64 = 0;
    for (let k = j; k < columns; k++) {
      const term =
        load<f64>(factor + ((<usize>(k * columns + j)) << 3)) * load<f64>(center + ((<usize>k) << 3));
      value -= term;
      size += abs(term);
    }
    store<f64>(shift + ((<usize>j) << 3), value);
    largest = max(largest, size);
  }
  return largest;
}

/**
 * out[i] = constant + scale · ‖Lᵀxᵢ + shift‖², for a lower triangular L stored row by row. `rows` is a multiple of 8.
 * Two entries of Lᵀx are computed at a time, so that each load serves both.
 */
export function shiftedForms(
  x: usize,
  stride: i32,
  columns: i32,
  rows: i32,
  factor: usize,
  shift: usize,
  constant: f64,
  scale: f64,
  out: usize,
): void {
  const step = (<usize>stride) << 3;
  const down = (<usize>columns) << 3;
  const last = factor + down * <usize>columns;
  const end = out + ((<usize>rows) << 3);
  memory.fill(out, 0, end - out);
  let j = 0;
  for (; j + 1 < columns; j += 2, x += 2 * step, factor += 2 * (down + 8), shift += 16) {
    for (let to = out, first = x; to < end; to += 64, first += 64) {
      const lead = v128.load64_splat(factor);
      let b0 = v128.load64_splat(shift);
      let a0 = madd(b0, lead, v128.load(first));
      let a1 = madd(b0, lead, v128.load(first, 16));
      let a2 = madd(b0, lead, v128.load(first, 32));
      let a3 = madd(b0, lead, v128.load(first, 48));
      b0 = v128.load64_splat(shift, 8);
      let b1 = b0;
      let b2 = b0;
      let b3 = b0;
      let entry = factor + down;
      let column = first + step;
      do {
        const left = v128.load64_splat(entry);
        const right = v128.load64_splat(entry, 8);
        let value = v128.load(column);
        a0 = madd(a0, left, value);
        b0 = madd(b0, right, value);
        value = v128.load(column, 16);
        a1 = madd(a1, left, value);
        b1 = madd(b1, right, value);
        value = v128.load(column, 32);
        a2 = madd(a2, left, value);
        b2 = madd(b2, right, value);
        value = v128.load(column, 48);
        a3 = madd(a3, left, value);
        b3 = madd(b3, right, value);
        entry += down;
        column += step;
      } while (entry < last);
      v128.store(to, add(v128.load(to), madd(mul(a0, a0), b0, b0)));
      v128.store(to, add(v128.load(to, 16), madd(mul(a1, a1), b1, b1)), 16);
      v128.store(to, add(v128.load(to, 32), madd(mul(a2, a2), b2, b2)), 32);
      v128.store(to, add(v128.load(to, 48), madd(mul(a3, a3), b3, b3)), 48);
    }
  }
  if (j < columns) {
    const lead = v128.load64_splat(factor);
    const base = v128.load64_splat(shift);
    for (let to = out; to < end; to += 16, x += 16) {
      const a = madd(base, lead, v128.load(x));
      v128.store(to, madd(v128.load(to), a, a));
    }
  }
  const constants = all(constant);
  const scales = all(scale);
  for (let to = out; to < end; to += 32) {
    v128.store(to, madd(constants, scales, v128.load(to)));
    v128.store(to, madd(constants, scales, v128.load(to, 16)), 16);
  }
}

/** The bytes from one column of `addMoments`' work space to the next. As a constant it needs no register. */
const COLUMN: usize = 8 * 264;

// @inline
function addTo(address: usize, lanes: v128): void {
  store<f64>(address, load<f64>(address) + total(lanes));
}

/** Where the products with column j go: to line j of Σ w d dᵀ, or for the column √w to Σ w d. */
// @inline
function lineOf(sums: usize, columns: i32, j: i32): usize {
  return j < columns ? sums + ((<usize>((j + 1) * columns)) << 3) : sums;
}

// @inline
function addPair(address: usize, first: v128, second: v128): void {
  const totals = add(v128.shuffle<f64>(first, second, 0, 2), v128.shuffle<f64>(first, second, 1, 3));
  v128.store(address, add(v128.load(address), totals));
}

/**
 * Adds the products of `count` columns, from the j-th on at `left`, with the two at `right`. With four, the sums and
 * the values just fill the registers.
 */
// @inline
function addTile(
  left: usize,
  count: i32,
  right: usize,
  bytes: usize,
  sums: usize,
  columns: i32,
  j: i32,
): void {
  let a0 = all(0);
  let a1 = a0;
  let b0 = a0;
  let b1 = a0;
  let c0 = a0;
  let c1 = a0;
  let d0 = a0;
  let d1 = a0;
  const end = left + bytes;
  do {
    const x = v128.load(right);
    const y = v128.load(right, COLUMN);
    const a = v128.load(left);
    a0 = madd(a0, a, x);
    a1 = madd(a1, a, y);
    if (count > 1) {
      const b = v128.load(left, COLUMN);
      b0 = madd(b0, b, x);
      b1 = madd(b1, b, y);
    }
    if (count > 2) {
      const c = v128.load(left, 2 * COLUMN);
      c0 = madd(c0, c, x);
      c1 = madd(c1, c, y);
    }
    if (count > 3) {
      const d = v128.load(left, 3 * COLUMN);
      d0 = madd(d0, d, x);
      d1 = madd(d1, d, y);
    }
    left += 16;
    right += 16;
  } while (left < end);
  addPair(lineOf(sums, columns, j), a0, a1);
  if (count > 1) addPair(lineOf(sums, columns, j + 1), b0, b1);
  if (count > 2) addPair(lineOf(sums, columns, j + 2), c0, c1);
  if (count > 3) addPair(lineOf(sums, columns, j + 3), d0, d1);
}

/** Adds the lower triangle of the products of those `count` columns with each other, but for the square of √w. */
// @inline
function addCorner(left: usize, count: i32, bytes: usize, sums: usize, columns: i32, j: i32): void {
  let a0 = all(0);
  let b0 = a0;
  let b1 = a0;
  let c0 = a0;
  let c1 = a0;
  let c2 = a0;
  let d0 = a0;
  let d1 = a0;
  let d2 = a0;
  let d3 = a0;
  const end = left + bytes;
  do {
    const a = v128.load(left);
    const b = v128.load(left, COLUMN);
    a0 = madd(a0, a, a);
    b0 = madd(b0, b, a);
    if (count > 2) {
      const c = v128.load(left, 2 * COLUMN);
      b1 = madd(b1, b, b);
      c0 = madd(c0, c, a);
      c1 = madd(c1, c, b);
      if (count > 3) {
        const d = v128.load(left, 3 * COLUMN);
        c2 = madd(c2, c, c);
        d0 = madd(d0, d, a);
        d1 = madd(d1, d, b);
        d2 = madd(d2, d, c);
        d3 = madd(d3, d, d);
      }
    }
    left += 16;
  } while (left < end);
  addTo(lineOf(sums, columns, j), a0);
  if (count === 2) addTo(sums, b0);
  else {
    addPair(lineOf(sums, columns, j + 1), b0, b1);
    addPair(lineOf(sums, columns, j + 2), c0, c1);
  }
  if (count < 4) return;
  const line = lineOf(sums, columns, j + 3);
  addTo(lineOf(sums, columns, j + 2) + 16, c2);
  addPair(line, d0, d1);
  addTo(line + 16, d2);
  if (j + 3 < columns) addTo(line + 24, d3);
}

/** Whether `rows` is a multiple of 8, and few of them have a weight of `least` or less. */
function isDense(weights: usize, rows: i32, least: f64): bool {
  if (rows & 7) return false;
  let counts = i64x2.splat(0);
  for (let i = weights; i < weights + ((<usize>rows) << 3); i += 16)
    counts = i64x2.sub(counts, f64x2.gt(v128.load(i), all(least)));
  return 4 * (i32x4.extract_lane(counts, 0) + i32x4.extract_lane(counts, 2)) > 3 * rows;
}

/** Writes √w [d 1] to `work`, for the rows that have weight and perhaps others. Returns their number, which is even. */
function weighDeviations(
  x: usize,
  stride: i32,
  columns: i32,
  rows: i32,
  weights: usize,
  least: f64,
  center: usize,
  work: usize,
): i32 {
  const roots = work + COLUMN * <usize>columns;
  if (!isDense(weights, rows, least)) {
    const index = roots + COLUMN;
    const kept = selectRows(weights, rows, least, index, roots);
    const even = (kept + 1) & ~1;
    store<f64>(roots + ((<usize>kept) << 3), 0);
    store<i32>(index + ((<usize>kept) << 2), load<i32>(index));
    for (let i = roots; i < roots + ((<usize>even) << 3); i += 16) v128.store(i, f64x2.sqrt(v128.load(i)));
    gatherDeviations(x, stride, columns, even, index, roots, center, 1, work, 264);
    return even;
  }
  const step = (<usize>stride) << 3;
  const floor = all(least);
  for (let i: usize = 0; i < (<usize>rows) << 3; i += 64) {
    const a = rootAbove(v128.load(weights + i), floor);
    const b = rootAbove(v128.load(weights + i, 16), floor);
    const c = rootAbove(v128.load(weights + i, 32), floor);
    const d = rootAbove(v128.load(weights + i, 48), floor);
    let to = work + i;
    for (let from = x + i, entry = center; to < roots; to += COLUMN, from += step, entry += 8) {
      const value = v128.load64_splat(entry);
      v128.store(to, mul(a, sub(v128.load(from), value)));
      v128.store(to, mul(b, sub(v128.load(from, 16), value)), 16);
      v128.store(to, mul(c, sub(v128.load(from, 32), value)), 32);
      v128.store(to, mul(d, sub(v128.load(from, 48), value)), 48);
    }
    v128.store(to, a);
    v128.store(to, b, 16);
    v128.store(to, c, 32);
    v128.store(to, d, 48);
  }
  return rows;
}

// @inline
function rootAbove(weight: v128, floor: v128): v128 {
  return f64x2.sqrt(v128.and(weight, f64x2.gt(weight, floor)));
}

/**
 * Adds Σ w d, and after it the lower triangle of Σ w d dᵀ, to `sums`, for d = x − center in those of at most 256 rows
 * whose weight is above `least`. Both are in the Gram matrix of √w [d 1]. `work` has (columns + 2) × 264 numbers.
 */
export function addMoments(
  x: usize,
  stride: i32,
  columns: i32,
  rows: i32,
  weights: usize,
  least: f64,
  center: usize,
  work: usize,
  sums: usize,
): void {
  const bytes = (<usize>weighDeviations(x, stride, columns, rows, weights, least, center, work)) << 3;
  if (bytes === 0) return;
  for (let j = 0, left = work; j <= columns; j += 4, left += 4 * COLUMN) {
    const count = columns + 1 - j;
    let out = sums;
    for (let right = work; right < left; right += 2 * COLUMN, out += 16) {
      if (count > 3) addTile(left, 4, right, bytes, out, columns, j);
      else if (count > 2) addTile(left, 3, right, bytes, out, columns, j);
      else if (count > 1) addTile(left, 2, right, bytes, out, columns, j);
      else addTile(left, 1, right, bytes, out, columns, j);
    }
    if (count > 3) addCorner(left, 4, bytes, out, columns, j);
    else if (count > 2) addCorner(left, 3, bytes, out, columns, j);
    else if (count > 1) addCorner(left, 2, bytes, out, columns, j);
  }
}
