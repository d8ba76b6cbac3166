// Loops over rows for the densities and weights of heavy-tailed and skewed components.
import { multiplyEach } from "./columns";
import { add, all, exp, log, madd, mul, read, total, write } from "./lanes";

/** out[i] = constant + scale · x[i]. */
export function affineEach(x: usize, rows: i32, constant: f64, scale: f64, out: usize): void {
  const end = (<usize>(rows & ~1)) << 3;
  const base = all(constant);
  const slope = all(scale);
  for (let i: usize = 0; i < end; i += 16) v128.store(out + i, madd(base, slope, v128.load(x + i)));
  if (rows & 1) store<f64>(out + end, constant + scale * load<f64>(x + end));
}

/** out[i] = 1 + scale · x[i]². */
export function squaresPlusOne(x: usize, rows: i32, scale: f64, out: usize): void {
  const end = (<usize>(rows & ~1)) << 3;
  const unit = all(1);
  const slope = all(scale);
  for (let i: usize = 0; i < end; i += 16) {
    const value = v128.load(x + i);
    v128.store(out + i, madd(unit, slope, mul(value, value)));
  }
  if (rows & 1) store<f64>(out + end, 1 + scale * (load<f64>(x + end) * load<f64>(x + end)));
}

/** out[i] = max(|x[i]|, least). */
export function magnitudes(x: usize, rows: i32, least: f64, out: usize): void {
  const end = (<usize>(rows & ~1)) << 3;
  const floor = all(least);
  for (let i: usize = 0; i < end; i += 16)
    v128.store(out + i, f64x2.pmax(f64x2.abs(v128.load(x + i)), floor));
  if (rows & 1) store<f64>(out + end, Math.max(Math.abs(load<f64>(x + end)), least));
}

/** out[i] = scale · a[i]/(b[i] + offset). */
export function quotients(a: usize, b: usize, rows: i32, offset: f64, scale: f64, out: usize): void {
  const end = (<usize>(rows & ~1)) << 3;
  const shift = all(offset);
  const factor = all(scale);
  for (let i: usize = 0; i < end; i += 16)
    v128.store(out + i, f64x2.div(mul(factor, v128.load(a + i)), add(v128.load(b + i), shift)));
  if (rows & 1) store<f64>(out + end, (scale * load<f64>(a + end)) / (load<f64>(b + end) + offset));
}

/** out[i] = x[i] to the power `exponent`, for positive x; at most e⁷⁰⁰. */
export function powerEach(x: usize, rows: i32, exponent: f64, out: usize): void {
  const end = (<usize>(rows & ~1)) << 3;
  const power = all(exponent);
  for (let i: usize = 0; i < end; i += 16) v128.store(out + i, mul(power, log(v128.load(x + i))));
  for (let i: usize = 0; i < end; i += 16) v128.store(out + i, exp(v128.load(out + i)));
  if (rows & 1) write(out + end, exp(mul(power, log(read(x + end, false)))), false);
}

/** With y = constant + scale · x, writes Σ w eʸ, Σ w eʸ y and Σ w eʸ y² to `out`. `rows` is even. */
export function tiltedSums(x: usize, weights: usize, rows: i32, constant: f64, scale: f64, out: usize): void {
  let zeroth = all(0);
  let first = zeroth;
  let second = zeroth;
  for (let i: usize = 0; i < (<usize>rows) << 3; i += 16) {
    const y = madd(all(constant), all(scale), v128.load(x + i));
    const term = mul(v128.load(weights + i), exp(y));
    zeroth = add(zeroth, term);
    first = madd(first, term, y);
    second = madd(second, term, mul(y, y));
  }
  store<f64>(out, total(zeroth));
  store<f64>(out + 8, total(first));
  store<f64>(out + 16, total(second));
}

// @inline
function addTotal(out: usize, lanes: v128): void {
  store<f64>(out, load<f64>(out) + total(lanes));
}

/** Adds YᵀX to `out`, for 4 columns of X and an even number of Y. Blocks of 2 × 4 sums stay in registers. */
function addFourColumns(
  x: usize,
  y: usize,
  others: i32,
  step: usize,
  rows: i32,
  out: usize,
  down: usize,
): void {
  for (let j = 0, weights = y, target = out; j < others; j += 2, weights += 2 * step, target += 2 * down) {
    let a0 = all(0);
    let a1 = a0;
    let a2 = a0;
    let a3 = a0;
    let b0 = a0;
    let b1 = a0;
    let b2 = a0;
    let b3 = a0;
    for (let i: usize = 0; i < (<usize>rows) << 3; i += 16) {
      const a = v128.load(weights + i);
      const b = v128.load(weights + step + i);
      let value = v128.load(x + i);
      a0 = madd(a0, a, value);
      b0 = madd(b0, b, value);
      value = v128.load(x + step + i);
      a1 = madd(a1, a, value);
      b1 = madd(b1, b, value);
      value = v128.load(x + 2 * step + i);
      a2 = madd(a2, a, value);
      b2 = madd(b2, b, value);
      value = v128.load(x + 3 * step + i);
      a3 = madd(a3, a, value);
      b3 = madd(b3, b, value);
    }
    addTotal(target, a0);
    addTotal(target + 8, a1);
    addTotal(target + 16, a2);
    addTotal(target + 24, a3);
    addTotal(target + down, b0);
    addTotal(target + down + 8, b1);
    addTotal(target + down + 16, b2);
    addTotal(target + down + 24, b3);
  }
}

/**
 * For each of the first `columns` columns w of `weights`, adds Σ w u and then the lower triangle of Σ w u uᵀ to a row
 * of `out`. Rows of `out` are `outStride` numbers apart, with room for a multiple of 4 sums. The rows and columns of
 * `weights` and `out` are taken in pairs, so odd numbers of them need a spare. `scratch` holds 4 columns.
 */
export function addWeightedMoments(
  u: usize,
  weights: usize,
  stride: i32,
  columns: i32,
  rows: i32,
  scratch: usize,
  out: usize,
  outStride: i32,
): void {
  const step = (<usize>stride) << 3;
  const end = (<usize>rows) << 3;
  if (rows & 1) {
    for (let j = 0; j < columns; j++) store<f64>(weights + <usize>j * step + end, 0);
    for (let slot: usize = 0; slot < 4; slot++) store<f64>(scratch + slot * step + end, 0);
  }
  let filled: usize = 0;
  for (let a = -1; a < columns; a++) {
    for (let b = 0; b < (a < 0 ? columns : a + 1); b++) {
      if (a < 0) affineEach(u + <usize>b * step, rows, 0, 1, scratch + filled * step);
      else multiplyEach(u + <usize>a * step, u + <usize>b * step, scratch + filled * step, rows);
      if (++filled < 4 && !(a === columns - 1 && b === a)) continue;
      addFourColumns(scratch, weights, columns, step, rows, out, (<usize>outStride) << 3);
      out += 32;
      filled = 0;
    }
  }
}
