// The loops over rows that every mixture needs. Matrices are stored column by column.
import { add, all, exp, log, madd, mul, one, read, sub, write } from "./lanes";

/** out[i, j] = X[i, j] − center[j]. */
export function centerColumns(
  x: usize,
  stride: i32,
  columns: i32,
  rows: i32,
  center: usize,
  out: usize,
  outStride: i32,
): void {
  const end = (<usize>(rows & ~3)) << 3;
  for (let j = 0; j < columns; j++, x += (<usize>stride) << 3, out += (<usize>outStride) << 3, center += 8) {
    const value = v128.load64_splat(center);
    for (let i: usize = 0; i < end; i += 32) {
      v128.store(out + i, sub(v128.load(x + i), value));
      v128.store(out + i, sub(v128.load(x + i, 16), value), 16);
    }
    for (let i = end; i < (<usize>rows) << 3; i += 8)
      store<f64>(out + i, load<f64>(x + i) - load<f64>(center));
  }
}

/**
 * out[i] = constant + scale · xᵢᵀ L Lᵀ xᵢ, where L is the lower Cholesky factor of a precision, stored
 * row by row. Only the first `band` diagonals of L are read: 1 for a diagonal matrix, `columns` for all.
 */
export function quadraticForms(
  x: usize,
  stride: i32,
  columns: i32,
  rows: i32,
  factor: usize,
  band: i32,
  constant: f64,
  scale: f64,
  out: usize,
): void {
  const step = (<usize>stride) << 3;
  const down = (<usize>columns) << 3;
  const end = (<usize>(rows & ~7)) << 3;
  for (let i: usize = 0; i < end; i += 64) {
    let squareA = all(0);
    let squareB = squareA;
    let squareC = squareA;
    let squareD = squareA;
    for (let j = 0, first = x + i, diagonal = factor; j < columns; j++, first += step, diagonal += down + 8) {
      let weight = v128.load64_splat(diagonal);
      let a = mul(weight, v128.load(first));
      let b = mul(weight, v128.load(first, 16));
      let c = mul(weight, v128.load(first, 32));
      let d = mul(weight, v128.load(first, 48));
      const last = diagonal + down * <usize>min(band, columns - j);
      for (let entry = diagonal + down, column = first + step; entry < last; entry += down, column += step) {
        weight = v128.load64_splat(entry);
        a = madd(a, weight, v128.load(column));
        b = madd(b, weight, v128.load(column, 16));
        c = madd(c, weight, v128.load(column, 32));
        d = madd(d, weight, v128.load(column, 48));
      }
      squareA = madd(squareA, a, a);
      squareB = madd(squareB, b, b);
      squareC = madd(squareC, c, c);
      squareD = madd(squareD, d, d);
    }
    v128.store(out + i, madd(all(constant), all(scale), squareA));
    v128.store(out + i, madd(all(constant), all(scale), squareB), 16);
    v128.store(out + i, madd(all(constant), all(scale), squareC), 32);
    v128.store(out + i, madd(all(constant), all(scale), squareD), 48);
  }
  for (let i = end; i < (<usize>rows) << 3; i += 8) {
    let square: f64 = 0;
    for (let j = 0; j < columns; j++) {
      let value: f64 = 0;
      for (let k = j; k < min(j + band, columns); k++) {
        value += load<f64>(factor + ((<usize>(k * columns + j)) << 3)) * load<f64>(x + i + step * <usize>k);
      }
      square += value * value;
    }
    store<f64>(out + i, constant + scale * square);
  }
}

/** Rows normalized at a time, and scratch for their sums. */
const BLOCK: usize = 256;
const SUMS = memory.data(8 * 256, 64);

/** Each loop runs down a column, so that no row waits for another. Without `pair` there is one row. */
// @inline
function softmaxBlock(x: usize, step: usize, last: usize, bytes: usize, largest: usize, pair: bool): void {
  for (let i: usize = 0; i < bytes; i += 16) {
    let most = all(-Infinity);
    for (let cell = x + i; cell < last; cell += step) most = f64x2.pmax(most, read(cell, pair));
    write(largest + i, most, pair);
    v128.store(SUMS + i, all(0));
  }
  for (let column = x; column < last; column += step) {
    for (let i: usize = 0; i < bytes; i += 16) {
      const term = exp(sub(read(column + i, pair), read(largest + i, pair)));
      v128.store(SUMS + i, add(v128.load(SUMS + i), term));
      write(column + i, term, pair);
    }
  }
  for (let i: usize = 0; i < bytes; i += 16) {
    const sum = v128.load(SUMS + i);
    const inverse = f64x2.div(one(), sum);
    for (let cell = x + i; cell < last; cell += step) write(cell, mul(read(cell, pair), inverse), pair);
    // The last term passes on a NaN in the sum, which the bit arithmetic of `log` would lose.
    write(largest + i, add(add(read(largest + i, pair), log(sum)), sub(sum, sum)), pair);
  }
}

/** Turns each row of log weights into probabilities, in place, and writes log Σⱼ exp X[i, j] to `logTotals`. */
export function softmaxRows(x: usize, stride: i32, columns: i32, rows: i32, logTotals: usize): void {
  const step = (<usize>stride) << 3;
  const last = x + step * <usize>columns;
  const end = (<usize>(rows & ~1)) << 3;
  for (let i: usize = 0; i < end; i += 8 * BLOCK)
    softmaxBlock(x + i, step, last, min(8 * BLOCK, end - i), logTotals + i, true);
  if (rows & 1) softmaxBlock(x + end, step, last, 8, logTotals + end, false);
}

/**
 * For each row of probabilities, the first column at which their running sum passes uniforms[i], as a 32-bit label.
 * Where rounding leaves the sum short, it is the last column that has any probability.
 */
export function pickLabels(
  x: usize,
  stride: i32,
  columns: i32,
  rows: i32,
  uniforms: usize,
  labels: usize,
): void {
  const step = (<usize>stride) << 3;
  const span = step * <usize>columns;
  const zero = all(0);
  const unit = i64x2.splat(1);
  for (let i = 0; i < rows; i += 2, x += 16, uniforms += 16, labels += 8) {
    const pair = i + 1 < rows;
    let remaining = read(uniforms, pair);
    let label = zero;
    let k = zero;
    for (let cell = x; cell < x + span; cell += step) {
      const probability = read(cell, pair);
      label = i32x4.max_s(
        label,
        v128.and(k, v128.and(f64x2.ge(remaining, zero), f64x2.gt(probability, zero))),
      );
      remaining = sub(remaining, probability);
      k = i64x2.add(k, unit);
    }
    store<i32>(labels, i32x4.extract_lane(label, 0));
    if (pair) store<i32>(labels, i32x4.extract_lane(label, 2), 4);
  }
}

/** Lists the rows whose weight is above `least`: their 32-bit indices and their weights. Returns how many. */
export function selectRows(weights: usize, rows: i32, least: f64, index: usize, kept: usize): i32 {
  let count: usize = 0;
  for (let i = 0; i < rows; i++, weights += 8) {
    const weight = load<f64>(weights);
    store<i32>(index + (count << 2), i);
    store<f64>(kept + (count << 3), weight);
    count += <usize>(weight > least);
  }
  return <i32>count;
}
