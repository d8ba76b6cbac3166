// Loops over rows for the densities and weights of heavy-tailed and skewed components.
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
