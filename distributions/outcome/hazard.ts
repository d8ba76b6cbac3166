import { sum } from "../../core/arrays.ts";
import { at } from "../../core/simd/heap.ts";
import { logSumExp } from "../../core/special.ts";
import { gamma } from "../number/gamma.ts";
import { type Given, type OutcomeLaw, type Responses, USUAL } from "./law.ts";
import type { LawParameter } from "./parameter.ts";

/** The prior is wide, since the shape is about 1 for the time since a diagnosis, and over 10 for an age. */
const SHAPE: LawParameter = {
  name: "shape",
  domain: "positive",
  range: [0.02, 200],
  first: 1,
  mayVary: true,
  prior: { option: "hazardShape", law: gamma, power: 1, defaults: { shape: 1, rate: 0.1 } },
};
/** The log of a time at risk of 0. */
export const NO_TIME = -1e5;

/**
 * Whether an event ends a spell of length t, under the cumulative hazard H = tˢ exp η:
 *
 *   ℓ = y (η + log s + (s − 1) log t) − H
 *
 * The columns are log t, and the log of the part of t that came before the unit entered the study. The model divides the
 * likelihood by the chance of getting that far, so the curvature given here leaves that part out.
 *
 * With `atUnitTime`, exp η is the hazard at t = 1 instead, and H is divided by s. Without a `shape`, s is 1. `mean` is H, and `logTail` and `draw` are those of the spell's length.
 */
export function hazard(shape?: number, atUnitTime = false): OutcomeLaw {
  const shapeIn = ({ further }: Given): number => (shape === undefined ? 1 : further[0]);
  const shiftAt = (s: number): number => (atUnitTime ? -Math.log(s) : 0);
  const cumulative = (given: Given, column = 0): number =>
    Math.exp(given.eta[0] + shiftAt(shapeIn(given)) + shapeIn(given) * given.columns[column]);
  const logRate = ({ y, columns: [exits, entries] }: Responses, offset?: Float64Array): number => {
    const s = shape ?? 1;
    const exposures = exits.map(
      (exit, i) => (offset?.[i] ?? 0) + s * exit + Math.log1p(-Math.exp(s * (entries[i] - exit))),
    );
    return Math.log(sum(y)) - logSumExp(exposures) - shiftAt(s);
  };
  return {
    ...USUAL,
    values: "event",
    columns: [{ name: "logExit" }, { name: "logEntry", absent: NO_TIME }],
    parameters: shape === undefined ? [] : [{ ...SHAPE, first: shape }],
    logConcave: false,
    start: (y) => y,
    overall: (responses) => [logRate(responses)],
    center: logRate,
    logLik: (y, given) =>
      y *
        (given.eta[0] +
          shiftAt(shapeIn(given)) +
          Math.log(shapeIn(given)) +
          shapeIn(given) * given.columns[0]) -
      cumulative(given),
    constant: (y, columns, logScale) => -y * (columns[0] + logScale),
    derivatives(y, given, out) {
      out[0] = y - cumulative(given);
      out[1] = cumulative(given) - cumulative(given, 1);
    },
    kernel: ({ kernels }) => ({
      evaluate: ({ y, columns }, eta, given, from, to, { logLik, stride }) =>
        kernels.hazardRows(
          at(y, from),
          at(columns[0], from),
          at(columns[1], from),
          at(eta, from),
          to - from,
          shapeIn(given),
          shiftAt(shapeIn(given)),
          at(logLik, from),
          stride,
        ),
    }),
    mean: (given) => cumulative(given),
    logTail(time, given, upper) {
      const total = Math.exp(given.eta[0] + shiftAt(shapeIn(given)) + shapeIn(given) * Math.log(time));
      return upper ? -total : Math.log(-Math.expm1(-total));
    },
    draw: (random, given) =>
      Math.exp((Math.log(random.exponential()) - given.eta[0] - shiftAt(shapeIn(given))) / shapeIn(given)),
  };
}
