// Log-likelihoods of rows under the laws that have a spread of their own, or trials. The columns of `out` are those of
// likelihoods.ts, and any after the third are scratch. `constant` holds the terms that are the same in every row.
import { expEach, logEach } from "./columns";
import {
  add,
  all,
  cubic,
  entry,
  exp,
  log,
  madd,
  mul,
  one,
  pick,
  read,
  sub,
  write,
  writeThree,
} from "./lanes";

/** A logit beyond this is taken as this. The likelihood there is nil. */
const LOGIT_RANGE = memory.data<f64>([-200, 200]);
/** Stirling's series in 1/z²: for log Γ(z), over z; and for ψ(z), over z². */
const LOG_GAMMA_SERIES = memory.data<f64>([
  1.0 / 12,
  -1.0 / 360,
  1.0 / 1260,
  -1.0 / 1680,
  1.0 / 1188,
  -691.0 / 360360,
]);
const DIGAMMA_SERIES = memory.data<f64>([
  1.0 / 12,
  -1.0 / 120,
  1.0 / 252,
  -1.0 / 240,
  1.0 / 132,
  -691.0 / 32760,
]);
const SMALL = memory.data<f64>([0.5, 4, 5, 6, 20, 24, 3, 1.0 / 6]);

// @inline
function clipped(logit: v128): v128 {
  return f64x2.pmin(f64x2.pmax(logit, entry(LOGIT_RANGE, 0)), entry(LOGIT_RANGE, 1));
}

// @inline
function series(table: usize, x: v128): v128 {
  const x2 = mul(x, x);
  return madd(cubic(table, 0, x, x2), mul(x2, x2), madd(entry(table, 4), entry(table, 5), x));
}

/** x(x + 1)…(x + 5) = Γ(x + 6)/Γ(x), from q = x(x + 5). Stirling's series is good to 1e-12 at x + 6. */
// @inline
function rising(q: v128): v128 {
  return mul(q, mul(add(q, entry(SMALL, 1)), add(q, entry(SMALL, 3))));
}

/** log Γ(z) − ½ log 2π. */
// @inline
function stirling(z: v128, logZ: v128, inverse: v128): v128 {
  return madd(
    sub(mul(sub(z, entry(SMALL, 0)), logZ), z),
    inverse,
    series(LOG_GAMMA_SERIES, mul(inverse, inverse)),
  );
}

/** out = exp(η + shift), clipped. */
function oddsEach(eta: usize, shift: f64, out: usize, rows: i32): void {
  const end = (<usize>(rows & ~1)) << 3;
  const by = all(shift);
  for (let i: usize = 0; i < end; i += 16) v128.store(out + i, exp(clipped(add(v128.load(eta + i), by))));
  if (rows & 1) write(out + end, exp(clipped(add(read(eta + end, false), by))), false);
}

// @inline
function sharesPair(y: usize, total: v128, out: usize, step: usize, pair: bool): void {
  const odds = read(out, pair);
  const whole = add(one(), odds);
  const no = f64x2.div(one(), whole);
  const expected = mul(total, mul(odds, no));
  writeThree(out, step, whole, sub(read(y, pair), expected), mul(expected, no), pair);
}

// @inline
function binomialPair(y: usize, trials: usize, eta: usize, out: usize, pair: bool): void {
  write(
    out,
    sub(mul(read(y, pair), clipped(read(eta, pair))), mul(read(trials, pair), log(read(out, pair)))),
    pair,
  );
}

/** ℓ = yη − n log(1 + exp η). */
export function binomialRows(y: usize, trials: usize, eta: usize, rows: i32, out: usize, stride: i32): void {
  const step = (<usize>stride) << 3;
  const end = (<usize>(rows & ~1)) << 3;
  oddsEach(eta, 0, out, rows);
  for (let i: usize = 0; i < end; i += 16) sharesPair(y + i, read(trials + i, true), out + i, step, true);
  if (rows & 1) sharesPair(y + end, read(trials + end, false), out + end, step, false);
  for (let i: usize = 0; i < end; i += 16) binomialPair(y + i, trials + i, eta + i, out + i, true);
  if (rows & 1) binomialPair(y + end, trials + end, eta + end, out + end, false);
}

// @inline
function negativeBinomialPair(
  y: usize,
  eta: usize,
  shape: v128,
  logShape: v128,
  out: usize,
  pair: bool,
): void {
  const count = read(y, pair);
  const x = clipped(sub(read(eta, pair), logShape));
  write(out, sub(mul(count, x), mul(add(count, shape), log(read(out, pair)))), pair);
}

/** log Γ(x) − ½ log 2π. */
// @inline
function logGamma(x: v128): v128 {
  const z = add(x, entry(SMALL, 3));
  return sub(stirling(z, log(z), f64x2.div(one(), z)), log(rising(mul(x, add(x, entry(SMALL, 2))))));
}

/** table[y] = log Γ(y + s) − log Γ(s), for an even number of counts y from 0. */
export function risingLogs(shape: f64, counts: i32, table: usize): void {
  const first = logGamma(all(shape));
  for (let y: i32 = 0; y < counts; y += 2) {
    const x = f64x2.replace_lane(all(shape + <f64>y), 1, shape + <f64>(y + 1));
    v128.store(table + ((<usize>y) << 3), sub(logGamma(x), first));
  }
}

/** With x = η − log s: ℓ = log Γ(y + s) − log Γ(s) + y x − (y + s) log(1 + exp x). `table` is from `risingLogs`. */
export function negativeBinomialRows(
  y: usize,
  eta: usize,
  rows: i32,
  shape: f64,
  table: usize,
  counts: i32,
  out: usize,
  stride: i32,
): void {
  const step = (<usize>stride) << 3;
  const end = (<usize>(rows & ~1)) << 3;
  const s = all(shape);
  const logShape = log(s);
  const first = logGamma(s);
  oddsEach(eta, -f64x2.extract_lane(logShape, 0), out, rows);
  for (let i: usize = 0; i < end; i += 16) sharesPair(y + i, add(read(y + i, true), s), out + i, step, true);
  if (rows & 1) sharesPair(y + end, add(read(y + end, false), s), out + end, step, false);
  for (let i: usize = 0; i < end; i += 16) negativeBinomialPair(y + i, eta + i, s, logShape, out + i, true);
  if (rows & 1) negativeBinomialPair(y + end, eta + end, s, logShape, out + end, false);
  for (let i: usize = 0; i < (<usize>rows) << 3; i += 8) {
    const count = load<f64>(y + i);
    const term =
      count < <f64>counts
        ? load<f64>(table + 8 * <usize>(<i32>reinterpret<i64>(count + 4503599627370496.0)))
        : f64x2.extract_lane(sub(logGamma(all(count + shape)), first), 0);
    store<f64>(out + i, load<f64>(out + i) + term);
  }
}

// @inline
function studentPair(
  y: usize,
  mode: v128,
  below: v128,
  above: v128,
  pull: v128,
  bend: v128,
  out: usize,
  step: usize,
  pair: bool,
): void {
  const residual = sub(read(y, pair), mode);
  const ratio = pick(f64x2.gt(read(y, pair), mode), above, below);
  const spread = madd(one(), ratio, mul(residual, residual));
  const weight = f64x2.div(ratio, spread);
  writeThree(out, step, spread, mul(mul(pull, residual), weight), mul(bend, weight), pair);
}

/**
 * With w = 1 + τ(y − η − shift)²/ν: ℓ = constant − ½(ν + 1) log w. The curvature is τ(ν + 1)²/(ν(ν + 3) w). Values below and above the mode
 * have a τ each.
 */
export function studentRows(
  y: usize,
  eta: usize,
  rows: i32,
  shift: f64,
  below: f64,
  above: f64,
  df: f64,
  constant: f64,
  out: usize,
  stride: i32,
): void {
  const step = (<usize>stride) << 3;
  const end = (<usize>(rows & ~1)) << 3;
  const by = all(shift);
  const low = all(below / df);
  const high = all(above / df);
  const pull = all(df + 1);
  const bend = all(((df + 1) * (df + 1)) / (df + 3));
  const base = all(constant);
  const power = all(-0.5 * (df + 1));
  for (let i: usize = 0; i < end; i += 16)
    studentPair(y + i, add(read(eta + i, true), by), low, high, pull, bend, out + i, step, true);
  if (rows & 1)
    studentPair(y + end, add(read(eta + end, false), by), low, high, pull, bend, out + end, step, false);
  for (let i: usize = 0; i < end; i += 16) v128.store(out + i, madd(base, power, log(v128.load(out + i))));
  if (rows & 1) write(out + end, madd(base, power, log(read(out + end, false))), false);
}

// @inline
function gammaPair(eta: usize, shape: v128, constant: v128, out: usize, step: usize, pair: bool): void {
  const logRatio = sub(read(out, pair), read(eta, pair));
  const curvature = mul(shape, exp(logRatio));
  writeThree(
    out,
    step,
    sub(madd(constant, shape, logRatio), curvature),
    sub(curvature, shape),
    curvature,
    pair,
  );
}

/** With r = y/exp η: ℓ = constant + s (log r − r). */
export function gammaRows(
  y: usize,
  eta: usize,
  rows: i32,
  shape: f64,
  constant: f64,
  out: usize,
  stride: i32,
): void {
  const step = (<usize>stride) << 3;
  const end = (<usize>(rows & ~1)) << 3;
  const s = all(shape);
  const base = all(constant);
  logEach(y, out, rows);
  for (let i: usize = 0; i < end; i += 16) gammaPair(eta + i, s, base, out + i, step, true);
  if (rows & 1) gammaPair(eta + end, s, base, out + end, step, false);
}

/** From the odds, writes the product of both sides' `rising`, μ and 1 − μ, then a + 6 and b + 6. */
// @inline
function betaSides(precision: v128, out: usize, step: usize, pair: bool): void {
  const odds = read(out, pair);
  const no = f64x2.div(one(), add(one(), odds));
  const yes = mul(odds, no);
  const a = mul(precision, yes);
  const b = mul(precision, no);
  const risings = mul(rising(mul(a, add(a, entry(SMALL, 2)))), rising(mul(b, add(b, entry(SMALL, 2)))));
  writeThree(out, step, risings, yes, no, pair);
  write(out + 3 * step, add(a, entry(SMALL, 3)), pair);
  write(out + 4 * step, add(b, entry(SMALL, 3)), pair);
}

/**
 * For x = a or b, with its mean at `share` and log(x + 6) at `logZ`: adds its terms of ℓ to `out`, with the
 * sign turned. Writes x (log y − ψ(x)) to `score`, and T(x) over the log.
 */
// @inline
function betaSide(
  precision: v128,
  share: usize,
  logZ: usize,
  logY: usize,
  out: usize,
  score: usize,
  pair: bool,
): void {
  const x = mul(precision, read(share, pair));
  const shifted = add(x, entry(SMALL, 2));
  const z = add(x, entry(SMALL, 3));
  const q = mul(x, shifted);
  const next = add(x, one());
  // One division gives 1/z, 1/(x + 1) and x over the rising product.
  const product = mul(shifted, mul(add(q, entry(SMALL, 1)), add(q, entry(SMALL, 3))));
  const both = mul(z, next);
  const shared = f64x2.div(one(), mul(both, product));
  const inverse = mul(mul(shared, product), next);
  const near = mul(mul(shared, product), z);
  const square = mul(inverse, inverse);
  const slope = mul(madd(entry(SMALL, 5), q, madd(entry(SMALL, 4), entry(SMALL, 6), q)), add(x, shifted));
  const logs = read(logZ, pair);
  const observed = read(logY, pair);
  const digamma = sub(sub(logs, mul(entry(SMALL, 0), inverse)), mul(square, series(DIGAMMA_SERIES, square)));
  write(out, add(read(out, pair), sub(stirling(z, logs, inverse), mul(x, observed))), pair);
  write(score, madd(mul(slope, mul(shared, both)), x, sub(observed, digamma)), pair);
  write(
    logZ,
    madd(one(), mul(mul(x, x), near), madd(one(), near, madd(entry(SMALL, 0), entry(SMALL, 7), near))),
    pair,
  );
}

// @inline
function betaPair(constant: v128, out: usize, step: usize, pair: bool): void {
  const yes = read(out + step, pair);
  const no = read(out + 2 * step, pair);
  const score = sub(mul(no, read(out + 5 * step, pair)), mul(yes, read(out + 6 * step, pair)));
  const curvature = madd(
    mul(mul(no, no), read(out + 3 * step, pair)),
    mul(yes, yes),
    read(out + 4 * step, pair),
  );
  writeThree(out, step, sub(constant, read(out, pair)), score, curvature, pair);
}

function betaSideEach(
  precision: f64,
  share: usize,
  logZ: usize,
  logY: usize,
  out: usize,
  score: usize,
  rows: i32,
): void {
  const end = (<usize>(rows & ~1)) << 3;
  const phi = all(precision);
  logEach(logZ, logZ, rows);
  for (let i: usize = 0; i < end; i += 16)
    betaSide(phi, share + i, logZ + i, logY + i, out + i, score + i, true);
  if (rows & 1) betaSide(phi, share + end, logZ + end, logY + end, out + end, score + end, false);
}

/**
 * With a = φμ and b = φ(1 − μ): ℓ = constant + a log y + b log(1 − y) − log Γ(a) − log Γ(b) + log 2π. The curvature
 * is (1 − μ)² T(a) + μ² T(b), for a short series T(x) of x²ψ′(x). `out` has seven columns.
 */
export function betaRows(
  logY: usize,
  logRest: usize,
  eta: usize,
  rows: i32,
  precision: f64,
  constant: f64,
  out: usize,
  stride: i32,
): void {
  const step = (<usize>stride) << 3;
  const end = (<usize>(rows & ~1)) << 3;
  const phi = all(precision);
  const base = all(constant);
  oddsEach(eta, 0, out, rows);
  for (let i: usize = 0; i < end; i += 16) betaSides(phi, out + i, step, true);
  if (rows & 1) betaSides(phi, out + end, step, false);
  for (let i: usize = 0; i < end; i += 16) v128.store(out + i, f64x2.neg(log(v128.load(out + i))));
  if (rows & 1) write(out + end, f64x2.neg(log(read(out + end, false))), false);
  betaSideEach(precision, out + step, out + 3 * step, logY, out, out + 5 * step, rows);
  betaSideEach(precision, out + 2 * step, out + 4 * step, logRest, out, out + 6 * step, rows);
  for (let i: usize = 0; i < end; i += 16) betaPair(base, out + i, step, true);
  if (rows & 1) betaPair(base, out + end, step, false);
}

// @inline
function inflatedPair(y: usize, zero: v128, least: v128, out: usize, step: usize, pair: bool): void {
  const none = sub(zero, zero);
  const isZero = f64x2.eq(read(y, pair), none);
  const kept = sub(one(), zero);
  const chance = mul(kept, read(out + 3 * step, pair));
  const total = add(zero, chance);
  const share = pick(isZero, f64x2.div(chance, total), one());
  const score = read(out + step, pair);
  const curvature = mul(share, read(out + 2 * step, pair));
  const observed = sub(curvature, mul(mul(share, score), mul(sub(one(), share), score)));
  writeThree(
    out,
    step,
    v128.andnot(read(out, pair), isZero),
    mul(share, score),
    f64x2.pmax(observed, mul(least, curvature)),
    pair,
  );
  write(out + 3 * step, pick(isZero, total, kept), pair);
}

/**
 * Turns the terms of a law f of counts into those of π [y = 0] + (1 − π) f(y). A zero keeps at least the share `least`
 * of the curvature that it would have as a weighted row of f. `out` has a fourth column.
 */
export function inflateZeros(y: usize, rows: i32, zero: f64, least: f64, out: usize, stride: i32): void {
  const step = (<usize>stride) << 3;
  const end = (<usize>(rows & ~1)) << 3;
  const scratch = out + 3 * step;
  const share = all(zero);
  const floor = all(least);
  expEach(out, scratch, rows);
  for (let i: usize = 0; i < end; i += 16) inflatedPair(y + i, share, floor, out + i, step, true);
  if (rows & 1) inflatedPair(y + end, share, floor, out + end, step, false);
  for (let i: usize = 0; i < end; i += 16)
    v128.store(out + i, add(v128.load(out + i), log(v128.load(scratch + i))));
  if (rows & 1) write(out + end, add(read(out + end, false), log(read(scratch + end, false))), false);
}
