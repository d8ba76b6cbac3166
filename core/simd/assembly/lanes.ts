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

/** Into three columns that are `step` bytes apart. */
// @inline
export function writeThree(
  out: usize,
  step: usize,
  first: v128,
  second: v128,
  third: v128,
  pair: bool,
): void {
  write(out, first, pair);
  write(out + step, second, pair);
  write(out + 2 * step, third, pair);
}

// The constants of `exp` and `log` are read from memory. V8 rebuilds a literal vector from integer
// registers at every use, which costs more than the arithmetic.
const EXP_SERIES = memory.data<f64>([
  1,
  1,
  1.0 / 2,
  1.0 / 6,
  1.0 / 24,
  1.0 / 120,
  1.0 / 720,
  1.0 / 5040,
  1.0 / 40320,
  1.0 / 362880,
  1.0 / 3628800,
  1.0 / 39916800,
  1.0 / 479001600,
]);
/** The least and largest argument; 1.5·2⁵² + 1023; 1/log 2; −log 2 in two parts. */
const EXP_REDUCTION = memory.data<f64>([
  -300,
  700,
  6755399441056767.0,
  Math.LOG2E,
  -0.6931471803691238,
  -1.9082149292705877e-10,
]);
const LOG_SERIES = memory.data<f64>([
  2,
  2.0 / 3,
  2.0 / 5,
  2.0 / 7,
  2.0 / 9,
  2.0 / 11,
  2.0 / 13,
  2.0 / 15,
  2.0 / 17,
  2.0 / 19,
]);
/** The bits of 1 less those of √½, near enough. */
const LOG_ROUNDING = memory.data<u64>([0x00095f619980c433]);
/** 2⁵², 2⁵² + 1023 and log 2. */
const LOG_REDUCTION = memory.data<f64>([4503599627370496.0, 4503599627371519.0, Math.LN2]);

// @inline
export function entry(table: usize, index: usize): v128 {
  return v128.load64_splat(table + 8 * index);
}

// @inline
export function one(): v128 {
  return entry(EXP_SERIES, 0);
}

/** table[index] + table[index + 1]·x. */
// @inline
function linear(table: usize, index: usize, x: v128): v128 {
  return madd(entry(table, index), entry(table, index + 1), x);
}

/** The cubic in x whose coefficients begin at table[index], by Estrin's scheme. */
// @inline
export function cubic(table: usize, index: usize, x: v128, x2: v128): v128 {
  return madd(linear(table, index, x), x2, linear(table, index + 2, x));
}

/**
 * eˣ = 2ᵏ eʳ with |r| ≤ ½ log 2, and eʳ by its series to degree 12 (relative error below 5e-16).
 * Below −300 the result is 0, which keeps later products clear of slow subnormal numbers.
 * Above 700 it is e⁷⁰⁰.
 */
// @inline
export function exp(value: v128): v128 {
  const least = entry(EXP_REDUCTION, 0);
  const magic = entry(EXP_REDUCTION, 2);
  const x = f64x2.pmin(f64x2.pmax(value, least), entry(EXP_REDUCTION, 1));
  // Adding the magic number rounds to k, and leaves the exponent of 2ᵏ in the low bits.
  const shifted = madd(magic, entry(EXP_REDUCTION, 3), x);
  const k = sub(shifted, magic);
  const r = madd(madd(x, k, entry(EXP_REDUCTION, 4)), k, entry(EXP_REDUCTION, 5));
  const r2 = mul(r, r);
  const r4 = mul(r2, r2);
  const high = madd(cubic(EXP_SERIES, 8, r, r2), r4, entry(EXP_SERIES, 12));
  const series = madd(madd(cubic(EXP_SERIES, 0, r, r2), r4, cubic(EXP_SERIES, 4, r, r2)), mul(r4, r4), high);
  return mul(series, v128.andnot(i64x2.shl(shifted, 52), f64x2.lt(value, least)));
}

/** log x = k log 2 + 2 atanh((m − 1)/(m + 1)) for x = 2ᵏ m, m in [√½, √2). x must be positive and normal. */
// @inline
export function log(x: v128): v128 {
  const unit = one();
  const exponent = i64x2.shr_u(i64x2.add(x, entry(LOG_ROUNDING, 0)), 52);
  const m = i64x2.sub(i64x2.add(x, unit), i64x2.shl(exponent, 52));
  const k = sub(v128.or(exponent, entry(LOG_REDUCTION, 0)), entry(LOG_REDUCTION, 1));
  const s = f64x2.div(sub(m, unit), add(m, unit));
  const z = mul(s, s);
  const z2 = mul(z, z);
  const z4 = mul(z2, z2);
  const low = madd(cubic(LOG_SERIES, 0, z, z2), z4, cubic(LOG_SERIES, 4, z, z2));
  return madd(mul(s, madd(low, mul(z4, z4), linear(LOG_SERIES, 8, z))), k, entry(LOG_REDUCTION, 2));
}
