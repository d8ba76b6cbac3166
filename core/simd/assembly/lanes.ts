// Arithmetic on two doubles at a time, inlined into the kernels. These files are AssemblyScript.

// @inline
export function all(value: f64): v128 {
  return f64x2.splat(value);
}

// @inline
export function add(a: v128, b: v128): v128 {
  return f64x2.add(a, b);
}

// @inline
export function sub(a: v128, b: v128): v128 {
  return f64x2.sub(a, b);
}

// @inline
export function mul(a: v128, b: v128): v128 {
  return f64x2.mul(a, b);
}

/** a + b·c. */
// @inline
export function madd(a: v128, b: v128, c: v128): v128 {
  return f64x2.add(a, f64x2.mul(b, c));
}

/** a + b·x for constants a and b. */
// @inline
export function line(a: f64, b: f64, x: v128): v128 {
  return madd(all(a), all(b), x);
}

// @inline
export function total(a: v128): f64 {
  return f64x2.extract_lane(a, 0) + f64x2.extract_lane(a, 1);
}

/** `yes` in the lanes where `mask` is set, `no` in the others. */
// @inline
export function pick(mask: v128, yes: v128, no: v128): v128 {
  return v128.bitselect(yes, no, mask);
}

/** Two rows, or the last of an odd number in both lanes. */
// @inline
export function read(address: usize, pair: bool): v128 {
  return pair ? v128.load(address) : v128.load64_splat(address);
}

// @inline
export function write(address: usize, value: v128, pair: bool): void {
  if (pair) v128.store(address, value);
  else store<f64>(address, f64x2.extract_lane(value, 0));
}

/**
 * eˣ = 2ᵏ eʳ with |r| ≤ ½ log 2, and eʳ by its series to degree 12 (relative error below 5e-16).
 * Below −300 the result is 0, which keeps later products clear of slow subnormal numbers.
 * Above 700 it is e⁷⁰⁰.
 */
// @inline
export function exp(value: v128): v128 {
  const x = f64x2.pmin(f64x2.pmax(value, all(-301)), all(700));
  const shifted = line(6755399441056767.0, Math.LOG2E, x);
  const k = sub(shifted, all(6755399441056767.0));
  const r = madd(madd(x, k, all(-0.6931471803691238)), k, all(-1.9082149292705877e-10));
  const r2 = mul(r, r);
  const r4 = mul(r2, r2);
  const low = madd(add(all(1), r), r2, line(1.0 / 2, 1.0 / 6, r));
  const middle = madd(line(1.0 / 24, 1.0 / 120, r), r2, line(1.0 / 720, 1.0 / 5040, r));
  const high = madd(line(1.0 / 40320, 1.0 / 362880, r), r2, line(1.0 / 3628800, 1.0 / 39916800, r));
  const series = madd(low, r4, madd(middle, r4, madd(high, r4, all(1.0 / 479001600))));
  // The constant added above is 1.5·2⁵² + 1023, so the low bits of `shifted` are the exponent of 2ᵏ.
  return v128.andnot(mul(series, i64x2.shl(shifted, 52)), f64x2.lt(value, all(-300)));
}

/** log x = k log 2 + 2 atanh((m − 1)/(m + 1)) for x = 2ᵏ m, m in [√½, √2). x must be positive and normal. */
// @inline
export function log(x: v128): v128 {
  const exponent = i64x2.shr_u(i64x2.add(x, i64x2.splat(0x00095f619980c433)), 52);
  const m = i64x2.sub(i64x2.add(x, all(1)), i64x2.shl(exponent, 52));
  const k = sub(v128.or(exponent, all(4503599627370496.0)), all(4503599627371519.0));
  const s = f64x2.div(sub(m, all(1)), add(m, all(1)));
  const z = mul(s, s);
  const z2 = mul(z, z);
  const z4 = mul(z2, z2);
  const low = madd(line(2, 2.0 / 3, z), z2, line(2.0 / 5, 2.0 / 7, z));
  const high = madd(line(2.0 / 9, 2.0 / 11, z), z2, line(2.0 / 13, 2.0 / 15, z));
  const series = madd(low, z4, madd(high, z4, line(2.0 / 17, 2.0 / 19, z)));
  return madd(mul(s, series), k, all(Math.LN2));
}
