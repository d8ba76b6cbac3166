import type { Heap } from "../../core/simd/heap.ts";
import { type Given, givenFor, type OutcomeLaw, type RowKernel, type RowTerms, rowOf } from "./law.ts";
import { ordinal } from "./ordinal.ts";
import { kernelOf } from "./rows.ts";

/** Where a tail's true curvature is less than this share of its squared score, as far out under t, that stands in. */
const LEAST_CURVATURE = 0.1;
const DIFFERENCE = 1e-3;
/** Below this the log of a tail has lost its digits. */
const LEAST_LOG_TAIL = -650;

/** −1 for a value at or below its lower bound, 1 for one at or above its upper bound, and 0 between them. */
function sideOf(y: number, lower: number, upper: number): number {
  return Number(y >= upper) - Number(y <= lower);
}

function cut(y: number, columns: Float64Array): number {
  return Math.min(Math.max(y, columns[0]), columns[1]);
}

/**
 * Returns log T for the tail T of `law` beyond y, and writes its score s and curvature. Where η shifts g(y), with density f
 * and score u at y, s = ± f/(g′ T) and the curvature is s (s − u). Other laws take differences.
 */
function tailTerms(law: OutcomeLaw, y: number, upper: boolean, given: Given, out: Float64Array): number {
  const logTail = law.logTail(y, given, upper);
  if (law.shiftRate || !(logTail > LEAST_LOG_TAIL)) {
    const logSlope =
      law.logLik(y, given) + law.constant(y, given.columns, 0) + Math.log(law.shiftRate?.(y) ?? 1);
    law.derivatives(y, given, out);
    // So far out, the tail falls as the density does.
    if (!(logTail > LEAST_LOG_TAIL)) return logSlope - Math.log(Math.abs(out[0]));
    const score = (upper ? 1 : -1) * Math.exp(logSlope - logTail);
    out[1] = score * (score - out[0]);
    out[0] = score;
  } else {
    const eta = given.eta[0];
    given.eta[0] = eta + DIFFERENCE;
    const above = law.logTail(y, given, upper);
    given.eta[0] = eta - DIFFERENCE;
    const below = law.logTail(y, given, upper);
    given.eta[0] = eta;
    out[0] = (above - below) / (2 * DIFFERENCE);
    out[1] = (2 * logTail - above - below) / (DIFFERENCE * DIFFERENCE);
  }
  out[1] = Math.max(
    out[1],
    law.logConcave ? 0 : LEAST_CURVATURE * Math.min(out[0] * out[0], Math.abs(out[0])),
  );
  return logTail;
}

/** Rewrites the terms of the censored rows, one at a time. */
function plainTails(law: OutcomeLaw): RowKernel["evaluate"] {
  const pair = new Float64Array(2);
  return (rows, eta, given, from, to, { logLik, score, curvature }) => {
    const { y, columns } = rows;
    for (let row = from; row < to; row++) {
      const side = sideOf(y[row], columns[0][row], columns[1][row]);
      if (side === 0) continue;
      given.eta[0] = eta[row];
      rowOf(rows, row, given.columns);
      logLik[row] = tailTerms(law, y[row], side > 0, given, pair);
      score[row] = pair[0];
      curvature[row] = pair[1];
    }
  };
}

/** The same for a normal law. Its tail is a probit success at ±(η − y)√τ, so the censored rows are gathered for that kernel. */
function normalTails(heap: Heap, stride: number): RowKernel["evaluate"] {
  const probit = ordinal(2, "probit");
  const kernel = kernelOf(probit, heap, stride);
  const unused = givenFor(probit);
  const successes = { y: heap.floats(stride).fill(1), columns: [] };
  const [distances, slopes] = [heap.floats(stride), new Float64Array(stride)];
  const places = new Int32Array(stride);
  const storage = heap.floats(probit.termColumns * stride);
  const tails: RowTerms = {
    logLik: storage,
    score: storage.subarray(stride),
    curvature: storage.subarray(2 * stride),
    stride,
  };
  kernel.configure?.(unused);
  return ({ y, columns }, eta, { further }, from, to, { logLik, score, curvature }) => {
    const [lower, upper] = [columns[0], columns[1]];
    const root = Math.sqrt(further[0]);
    let count = 0;
    for (let row = from; row < to; row++) {
      places[count] = row;
      count += sideOf(y[row], lower[row], upper[row]) & 1;
    }
    for (let n = 0; n < count; n++) {
      const row = places[n];
      slopes[n] = root * sideOf(y[row], lower[row], upper[row]);
      distances[n] = slopes[n] * (eta[row] - y[row]);
    }
    kernel.evaluate(successes, distances, unused, 0, count, tails);
    for (let n = 0; n < count; n++) {
      logLik[places[n]] = tails.logLik[n];
      score[places[n]] = slopes[n] * tails.score[n];
      curvature[places[n]] = further[0] * tails.curvature[n];
    }
  };
}

/** A continuous `law` whose values are cut at two bounds. A value at a bound stands for the whole tail beyond it. */
export function censored(law: OutcomeLaw): OutcomeLaw {
  const pair = new Float64Array(2);
  const sideIn = (y: number, columns: Float64Array): number => sideOf(y, columns[0], columns[1]);
  /** Whether a bound lies where the law has values, and so cuts anything off. */
  const binds = (bound: number, columns: Float64Array): boolean =>
    Number.isFinite(bound) && !law.fault(bound, columns, "");
  return {
    ...law,
    columns: [
      { name: "lower", absent: -Infinity, inResponseUnits: true },
      { name: "upper", absent: Infinity, inResponseUnits: true },
    ],
    parameters: law.parameters.map((parameter) => ({ ...parameter, conjugate: false })),
    quadratic: false,
    columnsFault: ([lower, upper]) =>
      lower < upper
        ? undefined
        : `the lower bound ${lower} is not below the upper bound ${upper}. Swap or correct them in "censored".`,
    recorded: cut,
    isAtom: (y, columns) => sideIn(y, columns) !== 0,
    logLik(y, given) {
      const side = sideIn(y, given.columns);
      return side === 0 ? law.logLik(y, given) : tailTerms(law, y, side > 0, given, pair);
    },
    constant: (y, columns, logScale) => (sideIn(y, columns) === 0 ? law.constant(y, columns, logScale) : 0),
    derivatives(y, given, out) {
      const side = sideIn(y, given.columns);
      if (side === 0) law.derivatives(y, given, out);
      else tailTerms(law, y, side > 0, given, out);
    },
    information: undefined,
    kernel(heap, stride) {
      const inner = kernelOf(law, heap, stride);
      const tails = law.quadratic ? normalTails(heap, stride) : plainTails(law);
      return {
        configure: inner.configure,
        evaluate(rows, eta, given, from, to, out) {
          inner.evaluate(rows, eta, given, from, to, out);
          tails(rows, eta, given, from, to, out);
        },
      };
    },
    mean(given) {
      const { columns } = given;
      const [lower, upper] = columns;
      const below = (bound: number): number => law.meanBelow?.(bound, given) ?? Number.NaN;
      const top = binds(upper, columns)
        ? below(upper) + upper * Math.exp(law.logTail(upper, given, true))
        : law.mean(given);
      const lift = binds(lower, columns)
        ? lower * Math.exp(law.logTail(lower, given, false)) - below(lower)
        : 0;
      return cut(top + lift, columns);
    },
    logTail: (y, given, upper) =>
      y < given.columns[1] ? law.logTail(y, given, upper) : Math.log(Number(!upper)),
    draw: (random, given) => cut(law.draw(random, given), given.columns),
  };
}
