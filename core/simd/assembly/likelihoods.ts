// Log-likelihoods of rows given their linear predictors η, without terms that are free of parameters.
// Each kernel writes columns of `out`, `stride` numbers apart: the log-likelihood ℓ, the score ∂ℓ/∂η and
// the curvature −∂²ℓ/∂η². Kernels for ordered levels add three more, for the thresholds lo < hi around the
// observed level: ∂ℓ/∂lo, −∂²ℓ/∂lo∂η and −∂²ℓ/∂lo∂hi. The rest follow, since ℓ is unchanged when η, lo and
// hi move together.
import { add, all, exp, log, madd, mul, pick, read, sub, write } from "./lanes";

// @inline
function writeThree(out: usize, step: usize, first: v128, second: v128, third: v128, pair: bool): void {
  write(out, first, pair);
  write(out + step, second, pair);
  write(out + 2 * step, third, pair);
}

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

// @inline
function logitPair(y: usize, eta: usize, out: usize, step: usize, pair: bool): void {
  const success = read(y, pair);
  const predictor = read(eta, pair);
  const odds = exp(f64x2.neg(f64x2.abs(predictor)));
  const larger = f64x2.div(all(1), add(all(1), odds));
  const smaller = mul(odds, larger);
  const logLik = add(sub(mul(success, predictor), f64x2.pmax(predictor, all(0))), log(larger));
  const score = sub(success, pick(f64x2.lt(predictor, all(0)), smaller, larger));
  writeThree(out, step, logLik, score, mul(larger, smaller), pair);
}

/** ℓ = yη − log(1 + exp η). */
export function logitRows(y: usize, eta: usize, rows: i32, out: usize, stride: i32): void {
  const step = (<usize>stride) << 3;
  const end = (<usize>(rows & ~1)) << 3;
  for (let i: usize = 0; i < end; i += 16) logitPair(y + i, eta + i, out + i, step, true);
  if (rows & 1) logitPair(y + end, eta + end, out + end, step, false);
}

/** The address of the entry of `levels`, five numbers long, for the level stored at `y`. */
// @inline
function entryOf(levels: usize, y: usize): usize {
  return levels + 40 * <usize>(<i32>load<f64>(y));
}

// @inline
function both(first: usize, second: usize, field: usize): v128 {
  return f64x2.replace_lane(v128.load64_splat(first + 8 * field), 1, load<f64>(second + 8 * field));
}

// @inline
function orderedLogitPair(y: usize, eta: usize, levels: usize, out: usize, step: usize, pair: bool): void {
  const first = entryOf(levels, y);
  const second = pair ? entryOf(levels, y + 8) : first;
  const predictor = read(eta, pair);
  const above = sub(predictor, both(first, second, 0));
  const below = sub(both(first, second, 1), predictor);
  const oddsAbove = exp(f64x2.neg(f64x2.abs(above)));
  const oddsBelow = exp(f64x2.neg(f64x2.abs(below)));
  const product = f64x2.div(all(1), mul(add(all(1), oddsAbove), add(all(1), oddsBelow)));
  const largerAbove = madd(product, product, oddsBelow);
  const largerBelow = madd(product, product, oddsAbove);
  const smallerAbove = mul(oddsAbove, largerAbove);
  const smallerBelow = mul(oddsBelow, largerBelow);
  const lower = pick(f64x2.lt(above, all(0)), largerAbove, smallerAbove);
  const higher = pick(f64x2.lt(below, all(0)), largerBelow, smallerBelow);
  const linear = add(f64x2.pmin(above, all(0)), f64x2.pmin(below, all(0)));
  const lowCurvature = mul(largerAbove, smallerAbove);
  const logLik = add(add(linear, both(first, second, 2)), log(product));
  writeThree(out, step, logLik, sub(lower, higher), madd(lowCurvature, largerBelow, smallerBelow), pair);
  const lowScore = sub(both(first, second, 3), lower);
  writeThree(out + 3 * step, step, lowScore, f64x2.neg(lowCurvature), both(first, second, 4), pair);
}

/**
 * ℓ = log logistic(η − lo) + log logistic(hi − η) + gap, with gap = log(1 − exp(lo − hi)).
 * `levels` holds lo, hi, gap, ∂gap/∂lo and −∂²gap/∂lo∂hi for each level.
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
  for (let i: usize = 0; i < end; i += 16) orderedLogitPair(y + i, eta + i, levels, out + i, step, true);
  if (rows & 1) orderedLogitPair(y + end, eta + end, levels, out + end, step, false);
}

// @inline
function cubic(coefficients: usize, t: v128, t2: v128): v128 {
  const low = madd(v128.load64_splat(coefficients), v128.load64_splat(coefficients, 8), t);
  return madd(low, t2, madd(v128.load64_splat(coefficients, 16), v128.load64_splat(coefficients, 24), t));
}

/** Mills' ratio for x ≥ 0: a polynomial of degree 19 in t = (x − 5)/(x + 5), over x + 5. */
// @inline
function millsRatio(x: v128, coefficients: usize): v128 {
  const inverse = f64x2.div(all(1), add(x, all(5)));
  const t = mul(sub(x, all(5)), inverse);
  const t2 = mul(t, t);
  const t4 = mul(t2, t2);
  let value = madd(cubic(coefficients + 96, t, t2), t4, cubic(coefficients + 128, t, t2));
  value = madd(cubic(coefficients + 64, t, t2), t4, value);
  value = madd(cubic(coefficients + 32, t, t2), t4, value);
  return mul(madd(cubic(coefficients, t, t2), t4, value), inverse);
}

// @inline
function probitPair(
  y: usize,
  eta: usize,
  levels: usize,
  mills: usize,
  out: usize,
  step: usize,
  pair: bool,
): void {
  const first = entryOf(levels, y);
  const second = pair ? entryOf(levels, y + 8) : first;
  const lo = sub(both(first, second, 0), read(eta, pair));
  const hi = sub(both(first, second, 1), read(eta, pair));
  // Reflected where needed, so that |near| ≤ far and only upper tails are computed.
  const reflected = f64x2.lt(add(lo, hi), all(0));
  const near = pick(reflected, f64x2.neg(hi), lo);
  const far = pick(reflected, f64x2.neg(lo), hi);
  const logDensity = madd(all(-0.9189385332046728), mul(near, near), all(-0.5));
  const density = exp(logDensity);
  const nearTail = millsRatio(f64x2.abs(near), mills);
  let decay = all(0);
  let farTail = all(0);
  if (v128.any_true(f64x2.lt(far, all(1e5)))) {
    decay = exp(mul(mul(sub(near, far), add(near, far)), all(0.5)));
    farTail = mul(decay, millsRatio(far, mills));
  }
  const inTail = f64x2.gt(near, all(0));
  const exact = pick(inTail, sub(nearTail, farTail), sub(all(1), mul(density, add(nearTail, farTail))));
  const mass = f64x2.pmax(exact, all(1e-100));
  const nearRatio = f64x2.div(pick(inTail, all(1), density), mass);
  const farRatio = mul(nearRatio, decay);
  const loRatio = pick(reflected, farRatio, nearRatio);
  const hiRatio = pick(reflected, nearRatio, farRatio);
  const score = sub(loRatio, hiRatio);
  const lowCross = mul(loRatio, sub(lo, score));
  const curvature = sub(mul(hiRatio, sub(hi, score)), lowCross);
  writeThree(out, step, add(log(mass), v128.and(logDensity, inTail)), score, curvature, pair);
  writeThree(out + 3 * step, step, f64x2.neg(loRatio), lowCross, f64x2.neg(mul(loRatio, hiRatio)), pair);
}

/** ℓ = log(Φ(hi − η) − Φ(lo − η)). `levels` is as for the ordered logit; `mills` holds 20 coefficients. */
export function orderedProbitRows(
  y: usize,
  eta: usize,
  rows: i32,
  levels: usize,
  mills: usize,
  out: usize,
  stride: i32,
): void {
  const step = (<usize>stride) << 3;
  const end = (<usize>(rows & ~1)) << 3;
  for (let i: usize = 0; i < end; i += 16) probitPair(y + i, eta + i, levels, mills, out + i, step, true);
  if (rows & 1) probitPair(y + end, eta + end, levels, mills, out + end, step, false);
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

// @inline
function apart(address: usize, gap: usize): v128 {
  return f64x2.replace_lane(v128.load64_splat(address), 1, load<f64>(address + gap));
}

// @inline
function storeApart(address: usize, gap: usize, value: v128): void {
  store<f64>(address, f64x2.extract_lane(value, 0));
  store<f64>(address + gap, f64x2.extract_lane(value, 1));
}

/** ℓ = Σ yₗηₗ − log(1 + Σ exp ηₗ) over each group of `levels` rows. The curvature column holds pₗ. */
export function nominalRows(y: usize, eta: usize, rows: i32, levels: i32, out: usize, stride: i32): void {
  const step = (<usize>stride) << 3;
  const group = (<usize>levels) << 3;
  const end = (<usize>rows) << 3;
  for (let from: usize = 0; from < end; from += 2 * group) {
    const gap: usize = from + group < end ? group : 0;
    let largest = all(0);
    for (let i = from; i < from + group; i += 8) largest = f64x2.pmax(largest, apart(eta + i, gap));
    let sum = exp(f64x2.neg(largest));
    for (let i = from; i < from + group; i += 8) {
      const term = exp(sub(apart(eta + i, gap), largest));
      sum = add(sum, term);
      storeApart(out + 2 * step + i, gap, term);
    }
    const inverse = f64x2.div(all(1), sum);
    let logTotal = add(largest, log(sum));
    for (let i = from; i < from + group; i += 8) {
      const chosen = apart(y + i, gap);
      const probability = mul(apart(out + 2 * step + i, gap), inverse);
      storeApart(out + i, gap, sub(mul(chosen, apart(eta + i, gap)), logTotal));
      storeApart(out + step + i, gap, sub(chosen, probability));
      storeApart(out + 2 * step + i, gap, probability);
      logTotal = all(0);
    }
  }
}
