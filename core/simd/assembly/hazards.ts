// The log-likelihood of rows of an event. The columns of `out` are those of likelihoods.ts.
import { add, all, exp, log, madd, mul, read, sub, writeThree } from "./lanes";

// @inline
function hazardPair(
  y: usize,
  exit: usize,
  entered: usize,
  eta: v128,
  shape: v128,
  logShape: v128,
  out: usize,
  step: usize,
  pair: bool,
): void {
  const event = read(y, pair);
  const logTotal = madd(eta, shape, read(exit, pair));
  const total = exp(logTotal);
  const before = exp(madd(eta, shape, read(entered, pair)));
  writeThree(
    out,
    step,
    sub(mul(event, add(logTotal, logShape)), total),
    sub(event, total),
    sub(total, before),
    pair,
  );
}

/** With log H = η + shift + s · exit: ℓ = y (log H + log s) − H. The curvature is H less its value at the entry. */
export function hazardRows(
  y: usize,
  exit: usize,
  entered: usize,
  eta: usize,
  rows: i32,
  shape: f64,
  shift: f64,
  out: usize,
  stride: i32,
): void {
  const step = (<usize>stride) << 3;
  const end = (<usize>(rows & ~1)) << 3;
  const s = all(shape);
  const logShape = log(s);
  const by = all(shift);
  for (let i: usize = 0; i < end; i += 16)
    hazardPair(y + i, exit + i, entered + i, add(read(eta + i, true), by), s, logShape, out + i, step, true);
  if (rows & 1)
    hazardPair(
      y + end,
      exit + end,
      entered + end,
      add(read(eta + end, false), by),
      s,
      logShape,
      out + end,
      step,
      false,
    );
}
