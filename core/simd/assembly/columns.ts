// Loops over the rows of matrices that are stored column by column, `stride` numbers apart.
import { add, all, exp, log, madd, mul, read, total, write } from "./lanes";

/** Rows handled at a time, so that a block's columns stay in the first-level cache. */
const BLOCK: i32 = 512;
/** Address of scratch for one block. */
const SCRATCH = memory.data(8 * BLOCK, 64);

/** out[i] = exp(x[i]). */
export function expEach(x: usize, out: usize, rows: i32): void {
  const end = (<usize>(rows & ~1)) << 3;
  for (let i: usize = 0; i < end; i += 16) v128.store(out + i, exp(v128.load(x + i)));
  if (rows & 1) write(out + end, exp(read(x + end, false)), false);
}

/** out[i] = log(x[i]), for positive x. */
export function logEach(x: usize, out: usize, rows: i32): void {
  const end = (<usize>(rows & ~1)) << 3;
  for (let i: usize = 0; i < end; i += 16) v128.store(out + i, log(v128.load(x + i)));
  if (rows & 1) write(out + end, log(read(x + end, false)), false);
}

/** out[i] = a[i] · b[i]. */
export function multiplyEach(a: usize, b: usize, out: usize, rows: i32): void {
  const end = (<usize>(rows & ~1)) << 3;
  for (let i: usize = 0; i < end; i += 16) v128.store(out + i, mul(v128.load(a + i), v128.load(b + i)));
  if (rows & 1) store<f64>(out + end, load<f64>(a + end) * load<f64>(b + end));
}

/** Σ x[i]. */
export function sumOf(x: usize, rows: i32): f64 {
  const end = (<usize>(rows & ~3)) << 3;
  let first = all(0);
  let second = all(0);
  for (let i: usize = 0; i < end; i += 32) {
    first = add(first, v128.load(x + i));
    second = add(second, v128.load(x + i, 16));
  }
  let result = total(add(first, second));
  for (let i = end; i < (<usize>rows) << 3; i += 8) result += load<f64>(x + i);
  return result;
}

/** out = base + X·coefficients. `out` may be `base`; a `base` of 0 stands for zeros. */
export function combine(
  x: usize,
  stride: i32,
  columns: i32,
  rows: i32,
  coefficients: usize,
  base: usize,
  out: usize,
): void {
  const step = (<usize>stride) << 3;
  const last = coefficients + ((<usize>columns) << 3);
  const end = (<usize>(rows & ~7)) << 3;
  for (let i: usize = 0; i < end; i += 64) {
    let a = all(0);
    let b = a;
    let c = a;
    let d = a;
    if (base) {
      a = v128.load(base + i);
      b = v128.load(base + i, 16);
      c = v128.load(base + i, 32);
      d = v128.load(base + i, 48);
    }
    for (let k = coefficients, column = x + i; k < last; k += 8, column += step) {
      const weight = v128.load64_splat(k);
      a = madd(a, weight, v128.load(column));
      b = madd(b, weight, v128.load(column, 16));
      c = madd(c, weight, v128.load(column, 32));
      d = madd(d, weight, v128.load(column, 48));
    }
    v128.store(out + i, a);
    v128.store(out + i, b, 16);
    v128.store(out + i, c, 32);
    v128.store(out + i, d, 48);
  }
  for (let i = end; i < (<usize>rows) << 3; i += 8) {
    let value: f64 = base ? load<f64>(base + i) : 0;
    for (let k = coefficients, column = x + i; k < last; k += 8, column += step) {
      value += load<f64>(k) * load<f64>(column);
    }
    store<f64>(out + i, value);
  }
}

// @inline
function accumulate(out: usize, lanes: v128, v: usize, x: usize, from: usize, to: usize): void {
  let value = total(lanes);
  for (let i = from; i < to; i += 8) value += load<f64>(v + i) * load<f64>(x + i);
  store<f64>(out, load<f64>(out) + value);
}

/** out += Xᵀv. */
export function addDots(x: usize, stride: i32, columns: i32, rows: i32, v: usize, out: usize): void {
  const step = (<usize>stride) << 3;
  const end = (<usize>(rows & ~3)) << 3;
  const size = (<usize>rows) << 3;
  for (; columns >= 3; columns -= 3, x += 3 * step, out += 24) {
    const y = x + step;
    const z = y + step;
    let x0 = all(0);
    let x1 = x0;
    let y0 = x0;
    let y1 = x0;
    let z0 = x0;
    let z1 = x0;
    for (let i: usize = 0; i < end; i += 32) {
      const v0 = v128.load(v + i);
      const v1 = v128.load(v + i, 16);
      x0 = madd(x0, v0, v128.load(x + i));
      x1 = madd(x1, v1, v128.load(x + i, 16));
      y0 = madd(y0, v0, v128.load(y + i));
      y1 = madd(y1, v1, v128.load(y + i, 16));
      z0 = madd(z0, v0, v128.load(z + i));
      z1 = madd(z1, v1, v128.load(z + i, 16));
    }
    accumulate(out, add(x0, x1), v, x, end, size);
    accumulate(out + 8, add(y0, y1), v, y, end, size);
    accumulate(out + 16, add(z0, z1), v, z, end, size);
  }
  for (; columns > 0; columns--, x += step, out += 8) {
    let x0 = all(0);
    let x1 = x0;
    for (let i: usize = 0; i < end; i += 32) {
      x0 = madd(x0, v128.load(v + i), v128.load(x + i));
      x1 = madd(x1, v128.load(v + i, 16), v128.load(x + i, 16));
    }
    accumulate(out, add(x0, x1), v, x, end, size);
  }
}

/**
 * Adds Xᵀ diag(weights) X to the lower triangle of `out`, whose rows are `outStride` numbers apart.
 * `weights` of 0 stands for ones.
 */
export function addGram(
  x: usize,
  stride: i32,
  columns: i32,
  rows: i32,
  weights: usize,
  out: usize,
  outStride: i32,
): void {
  for (let from = 0; from < rows; from += BLOCK) {
    const count = min(BLOCK, rows - from);
    const block = x + ((<usize>from) << 3);
    for (let j = 0; j < columns; j++) {
      const column = block + ((<usize>j * <usize>stride) << 3);
      if (weights) multiplyEach(column, weights + ((<usize>from) << 3), SCRATCH, count);
      addDots(block, stride, j + 1, count, weights ? SCRATCH : column, out + ((<usize>(j * outStride)) << 3));
    }
  }
}

/** out[i, j] = X[index[i], j], with 32-bit indices. */
export function gatherRows(
  x: usize,
  stride: i32,
  columns: i32,
  rows: i32,
  index: usize,
  out: usize,
  outStride: i32,
): void {
  const step = (<usize>stride) << 3;
  const outStep = (<usize>outStride) << 3;
  for (; columns >= 3; columns -= 3, x += 3 * step, out += 3 * outStep) {
    for (let i: usize = 0; i < <usize>rows; i++) {
      const from = x + ((<usize>load<i32>(index + (i << 2))) << 3);
      const to = out + (i << 3);
      store<f64>(to, load<f64>(from));
      store<f64>(to + outStep, load<f64>(from + step));
      store<f64>(to + 2 * outStep, load<f64>(from + 2 * step));
    }
  }
  for (; columns > 0; columns--, x += step, out += outStep) {
    for (let i: usize = 0; i < <usize>rows; i++) {
      store<f64>(out + (i << 3), load<f64>(x + ((<usize>load<i32>(index + (i << 2))) << 3)));
    }
  }
}

/** out[i] = base[i] + scale[i] · values[index[i]]. A `base` of 0 stands for zeros. */
export function addGathered(
  values: usize,
  index: usize,
  scale: usize,
  base: usize,
  out: usize,
  rows: i32,
): void {
  for (let i: usize = 0; i < <usize>rows; i++) {
    const term =
      load<f64>(scale + (i << 3)) * load<f64>(values + ((<usize>load<i32>(index + (i << 2))) << 3));
    store<f64>(out + (i << 3), base ? load<f64>(base + (i << 3)) + term : term);
  }
}

/** out[index[i]] += values[i]. */
export function addScattered(values: usize, index: usize, out: usize, rows: i32): void {
  for (let i: usize = 0; i < <usize>rows; i++) {
    const target = out + ((<usize>load<i32>(index + (i << 2))) << 3);
    store<f64>(target, load<f64>(target) + load<f64>(values + (i << 3)));
  }
}

/** `addScattered` for three columns at once. */
export function sumThreeByUnit(
  x: usize,
  stride: i32,
  index: usize,
  rows: i32,
  out: usize,
  outStride: i32,
): void {
  const step = (<usize>stride) << 3;
  const outStep = (<usize>outStride) << 3;
  for (let i: usize = 0; i < <usize>rows; i++, x += 8) {
    const target = out + ((<usize>load<i32>(index + (i << 2))) << 3);
    store<f64>(target, load<f64>(target) + load<f64>(x));
    store<f64>(target + outStep, load<f64>(target + outStep) + load<f64>(x + step));
    store<f64>(target + 2 * outStep, load<f64>(target + 2 * outStep) + load<f64>(x + 2 * step));
  }
}
