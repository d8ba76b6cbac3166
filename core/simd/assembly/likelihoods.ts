// Log-likelihoods of rows given their linear predictors η, without terms that are free of parameters.
// Each kernel writes columns of `out`, `stride` numbers apart: the log-likelihood ℓ, the score ∂ℓ/∂η and
// the curvature −∂²ℓ/∂η². Kernels for ordered levels add three more, for the thresholds lo < hi around the
// observed level: ∂ℓ/∂lo, −∂²ℓ/∂lo∂η and −∂²ℓ/∂lo∂hi. The rest follow, since ℓ is unchanged when η, lo and
// hi move together.
import { expEach, logEach } from "./columns";
import { add, all, cubic, exp, log, madd, mul, one, pick, read, sub, write, writeThree } from "./lanes";

// @inline
function normalPair(
  y: usize,
  eta: usize,
  tau: v128,
  constant: v128,
  out: usize,
  step: usize,
  pair: bool,
): void {
  const residual = sub(read(y, pair), read(eta, pair));
  const score = mul(tau, residual);
  writeThree(out, step, madd(constant, mul(score, residual), all(-0.5)), score, tau, pair);
}

/** ℓ = ½ log τ − τ(y − η)²/2. */
export function normalRows(y: usize, eta: usize, rows: i32, precision: f64, out: usize, stride: i32): void {
  const step = (<usize>stride) << 3;
  const end = (<usize>(rows & ~1)) << 3;
  const tau = all(precision);
  const constant = mul(log(tau), all(0.5));
  for (let i: usize = 0; i < end; i += 16) normalPair(y + i, eta + i, tau, constant, out + i, step, true);
  if (rows & 1) normalPair(y + end, eta + end, tau, constant, out + end, step, false);
}

// @inline
function poissonPair(y: usize, eta: usize, out: usize, step: usize, pair: bool): void {
  const count = read(y, pair);
  const predictor = read(eta, pair);
  const rate = exp(predictor);
  writeThree(out, step, sub(mul(count, predictor), rate), sub(count, rate), rate, pair);
}

/** ℓ = yη − exp η. */
export function poissonRows(y: usize, eta: usize, rows: i32, out: usize, stride: i32): void {
  const step = (<usize>stride) << 3;
  const end = (<usize>(rows & ~1)) << 3;
  for (let i: usize = 0; i < end; i += 16) poissonPair(y + i, eta + i, out + i, step, true);
  if (rows & 1) poissonPair(y + end, eta + end, out + end, step, false);
}

// The kernels below run exp, their own arithmetic and log as three passes. Short loops let the processor
// overlap the rows, which is twice as fast as one long loop.

/** A logit beyond this is taken as this, so that products of odds stay finite. The likelihood there is nil. */
const LARGEST_LOGIT: f64 = 200;

/** out = exp(sign · η). */
function oddsOf(eta: usize, sign: f64, out: usize, rows: i32): void {
  const end = (<usize>(rows & ~1)) << 3;
  const least = all(-LARGEST_LOGIT);
  const largest = all(LARGEST_LOGIT);
  const signs = all(sign);
  for (let i: usize = 0; i < end; i += 16) {
    v128.store(out + i, exp(f64x2.pmin(f64x2.pmax(mul(signs, v128.load(eta + i)), least), largest)));
  }
  if (rows & 1)
    write(out + end, exp(all(min(max(sign * load<f64>(eta + end), -LARGEST_LOGIT), LARGEST_LOGIT))), false);
}

// @inline
function logitPair(y: usize, out: usize, step: usize, pair: bool): void {
  const success = f64x2.eq(read(y, pair), one());
  const odds = read(out, pair);
  const yes = f64x2.div(one(), add(one(), odds));
  const no = mul(odds, yes);
  writeThree(out, step, pick(success, yes, no), pick(success, no, f64x2.neg(yes)), mul(yes, no), pair);
}

/** ℓ = yη − log(1 + exp η). */
export function logitRows(y: usize, eta: usize, rows: i32, out: usize, stride: i32): void {
  const step = (<usize>stride) << 3;
  const end = (<usize>(rows & ~1)) << 3;
  oddsOf(eta, -1, out, rows);
  for (let i: usize = 0; i < end; i += 16) logitPair(y + i, out + i, step, true);
  if (rows & 1) logitPair(y + end, out + end, step, false);
  logEach(out, out, rows);
}

/** The address of the entry of `levels`, five numbers long, for the level stored at `y` (read off y + 2⁵²). */
// @inline
function entryOf(levels: usize, y: usize): usize {
  return levels + 40 * <usize>(<i32>reinterpret<i64>(load<f64>(y) + 4503599627370496.0));
}

// @inline
function both(first: usize, second: usize, field: usize): v128 {
  return f64x2.replace_lane(v128.load64_splat(first + 8 * field), 1, load<f64>(second + 8 * field));
}

// @inline
function orderedLogitPair(y: usize, levels: usize, out: usize, step: usize, pair: bool): void {
  const first = entryOf(levels, y);
  const second = pair ? entryOf(levels, y + 8) : first;
  const odds = read(out, pair);
  const lowOdds = mul(both(first, second, 0), odds);
  const highTerm = both(first, second, 1);
  const lowTotal = add(one(), lowOdds);
  const highTotal = add(odds, highTerm);
  const inverse = f64x2.div(one(), mul(lowTotal, highTotal));
  const notLower = mul(highTotal, inverse);
  const lower = mul(lowOdds, notLower);
  const highShare = mul(lowTotal, inverse);
  const higher = mul(highTerm, highShare);
  const lowCurvature = mul(lower, notLower);
  const probability = mul(mul(odds, inverse), both(first, second, 2));
  writeThree(
    out,
    step,
    probability,
    sub(lower, higher),
    madd(lowCurvature, higher, mul(odds, highShare)),
    pair,
  );
  const lowScore = sub(both(first, second, 3), lower);
  writeThree(out + 3 * step, step, lowScore, f64x2.neg(lowCurvature), both(first, second, 4), pair);
}

/**
 * ℓ = log(logistic(η − lo) · logistic(hi − η) · gap), with gap = 1 − exp(lo − hi).
 * For each level, `levels` holds exp(lo), exp(−hi), gap, ∂ log gap/∂lo and −∂² log gap/∂lo∂hi.
 */
export function orderedLogitRows(
  y: usize,
  eta: usize,
  rows: i32,
  levels: usize,
  out: usize,
  stride: i32,
): void {
  const step = (<usize>stride) << 3;
  const end = (<usize>(rows & ~1)) << 3;
  oddsOf(eta, -1, out, rows);
  for (let i: usize = 0; i < end; i += 16) orderedLogitPair(y + i, levels, out + i, step, true);
  if (rows & 1) orderedLogitPair(y + end, levels, out + end, step, false);
  logEach(out, out, rows);
}

/** Mills' ratio for x ≥ 0: a polynomial of degree 19 in t = (x − 5)/(x + 5), over x + 5. */
// @inline
function millsRatio(x: v128, coefficients: usize): v128 {
  const inverse = f64x2.div(one(), add(x, all(5)));
  const t = mul(sub(x, all(5)), inverse);
  const t2 = mul(t, t);
  const t4 = mul(t2, t2);
  let value = madd(cubic(coefficients, 12, t, t2), t4, cubic(coefficients, 16, t, t2));
  value = madd(cubic(coefficients, 8, t, t2), t4, value);
  value = madd(cubic(coefficients, 4, t, t2), t4, value);
  return mul(madd(cubic(coefficients, 0, t, t2), t4, value), inverse);
}

/** out = Mills' ratio at |x|. */
function millsEach(x: usize, out: usize, rows: i32, coefficients: usize): void {
  const end = (<usize>(rows & ~1)) << 3;
  for (let i: usize = 0; i < end; i += 16)
    v128.store(out + i, millsRatio(f64x2.abs(v128.load(x + i)), coefficients));
  if (rows & 1) write(out + end, millsRatio(f64x2.abs(read(x + end, false)), coefficients), false);
}

/**
 * Writes the interval's ends less η, reflected where needed so that |near| ≤ far and only upper tails are
 * computed. The columns are: near, far, log φ(near), log(φ(far)/φ(near)), and lo + hi, negative if reflected.
 */
// @inline
function probitEnds(y: usize, eta: usize, levels: usize, out: usize, step: usize, pair: bool): void {
  const first = entryOf(levels, y);
  const second = pair ? entryOf(levels, y + 8) : first;
  const lo = sub(both(first, second, 0), read(eta, pair));
  const hi = sub(both(first, second, 1), read(eta, pair));
  const near = f64x2.pmax(lo, f64x2.neg(hi));
  const far = f64x2.pmax(hi, f64x2.neg(lo));
  writeThree(out, step, near, far, madd(all(-0.9189385332046728), mul(near, near), all(-0.5)), pair);
  write(out + 3 * step, mul(mul(sub(near, far), add(near, far)), all(0.5)), pair);
  write(out + 4 * step, add(lo, hi), pair);
}

/** Reads the columns of `probitEnds`, with φ for its logs, and the two Mills ratios from columns 5 and 6. */
// @inline
function probitPair(out: usize, step: usize, pair: bool): void {
  const near = read(out, pair);
  const far = read(out + step, pair);
  const density = read(out + 2 * step, pair);
  const decay = read(out + 3 * step, pair);
  const side = read(out + 4 * step, pair);
  const nearTail = read(out + 5 * step, pair);
  const farTail = mul(decay, read(out + 6 * step, pair));
  const inTail = f64x2.gt(near, all(0));
  const exact = pick(inTail, sub(nearTail, farTail), sub(one(), mul(density, add(nearTail, farTail))));
  const mass = f64x2.pmax(exact, all(1e-100));
  const nearRatio = f64x2.div(pick(inTail, one(), density), mass);
  const farRatio = mul(nearRatio, decay);
  const score = sub(nearRatio, farRatio);
  const nearCross = mul(nearRatio, sub(near, score));
  const farCross = mul(farRatio, sub(score, far));
  const reflected = f64x2.lt(side, all(0));
  writeThree(
    out,
    step,
    mass,
    pick(reflected, f64x2.neg(score), score),
    f64x2.neg(add(nearCross, farCross)),
    pair,
  );
  const lowScore = f64x2.neg(pick(reflected, farRatio, nearRatio));
  writeThree(
    out + 3 * step,
    step,
    lowScore,
    pick(reflected, farCross, nearCross),
    f64x2.neg(mul(nearRatio, farRatio)),
    pair,
  );
  write(out + 6 * step, v128.and(madd(all(-0.9189385332046728), mul(near, near), all(-0.5)), inTail), pair);
}

/**
 * ℓ = log(Φ(hi − η) − Φ(lo − η)). `levels` holds lo and hi for each level, five numbers apart, and `mills`
 * 20 coefficients. `bounded` is 0 when every level is open at one end. `out` has a seventh column as scratch.
 */
export function orderedProbitRows(
  y: usize,
  eta: usize,
  rows: i32,
  levels: usize,
  bounded: i32,
  mills: usize,
  out: usize,
  stride: i32,
): void {
  const step = (<usize>stride) << 3;
  const end = (<usize>(rows & ~1)) << 3;
  for (let i: usize = 0; i < end; i += 16) probitEnds(y + i, eta + i, levels, out + i, step, true);
  if (rows & 1) probitEnds(y + end, eta + end, levels, out + end, step, false);
  expEach(out + 2 * step, out + 2 * step, rows);
  millsEach(out, out + 5 * step, rows, mills);
  if (bounded) {
    expEach(out + 3 * step, out + 3 * step, rows);
    millsEach(out + step, out + 6 * step, rows, mills);
  } else memory.fill(out + 3 * step, 0, (<usize>rows) << 3);
  for (let i: usize = 0; i < end; i += 16) probitPair(out + i, step, true);
  if (rows & 1) probitPair(out + end, step, false);
  logEach(out, out, rows);
  for (let i: usize = 0; i < (<usize>rows) << 3; i += 8)
    store<f64>(out + i, load<f64>(out + i) + load<f64>(out + 6 * step + i));
}

/**
 * Nominal outcomes take `levels` consecutive rows per observation, one for each level but the first, and
 * the curvature of such a group is diag p − p pᵀ. This writes that matrix times the column x.
 */
export function weighNominal(p: usize, x: usize, out: usize, rows: i32, levels: i32): void {
  const group = (<usize>levels) << 3;
  for (let from: usize = 0; from < (<usize>rows) << 3; from += group) {
    let average: f64 = 0;
    for (let i = from; i < from + group; i += 8) average += load<f64>(p + i) * load<f64>(x + i);
    for (let i = from; i < from + group; i += 8)
      store<f64>(out + i, load<f64>(p + i) * (load<f64>(x + i) - average));
  }
}

/**
 * ℓ = Σ yₗηₗ − log(1 + Σ exp ηₗ) over each group of `levels` rows, written in its first. The curvature column holds
 * pₗ, and `out` has a fourth column as scratch.
 */
export function nominalRows(y: usize, eta: usize, rows: i32, levels: i32, out: usize, stride: i32): void {
  const step = (<usize>stride) << 3;
  const group = (<usize>levels) << 3;
  const end = (<usize>rows) << 3;
  const score = out + step;
  const shares = score + step;
  const totals = shares + step;
  oddsOf(eta, 1, shares, rows);
  for (let from: usize = 0, slot = totals; from < end; from += group, slot += 8) {
    let total: f64 = 1;
    let linear: f64 = 0;
    for (let i = from; i < from + group; i += 8) total += load<f64>(shares + i);
    // An η beyond the largest logit was cut off, so its group is done again, less its largest.
    if (total > 1e80) {
      for (let i = from; i < from + group; i += 8) linear = min(linear, -load<f64>(eta + i));
      total = f64x2.extract_lane(exp(all(linear)), 0);
      for (let i = from; i < from + group; i += 8) {
        write(shares + i, exp(all(load<f64>(eta + i) + linear)), false);
        total += load<f64>(shares + i);
      }
    }
    const inverse = 1 / total;
    for (let i = from; i < from + group; i += 8) {
      const observed = load<f64>(y + i);
      const share = load<f64>(shares + i) * inverse;
      store<f64>(shares + i, share);
      store<f64>(score + i, observed - share);
      store<f64>(out + i, 0);
      linear += observed * load<f64>(eta + i);
    }
    store<f64>(out + from, linear);
    store<f64>(slot, total);
  }
  logEach(totals, totals, rows / levels);
  for (let from: usize = 0, slot = totals; from < end; from += group, slot += 8)
    store<f64>(out + from, load<f64>(out + from) - load<f64>(slot));
}
