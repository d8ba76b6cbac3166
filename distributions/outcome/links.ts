// What laws with the same link share: how they start, and where their priors are centered.
import { mean, sum, variance } from "../../core/arrays.ts";
import { logSumExp } from "../../core/special.ts";
import type { OutcomeLaw } from "./law.ts";

/** The largest mean count that is drawn from. Beyond it a double no longer holds whole numbers. */
export const MOST_RATE = 1e15;

/** η is the location of y. */
export const IDENTITY_LINK = {
  needsStepLimit: false,
  spread: (residuals) => Math.sqrt(variance(residuals)) || 1,
  start: (y) => y,
  overall: ({ y }) => [mean(y)],
  center: ({ y }, offset) => mean(y.map((value, i) => value - offset[i])),
  mean: ({ eta }) => eta[0],
  shiftRate: () => 1,
} satisfies Partial<OutcomeLaw>;

/** The mean is exp η. */
export const LOG_LINK = {
  start: Math.log,
  overall: ({ y }) => [Math.log(mean(y))],
  center: ({ y }, offset) => Math.log(sum(y)) - logSumExp(offset),
  mean: ({ eta }) => Math.exp(eta[0]),
} satisfies Partial<OutcomeLaw>;

export function countFault(y: number, outcome: string): string | undefined {
  if (y >= 0 && y % 1 === 0) return undefined;
  return (
    `is ${y < 0 ? "negative" : "not a whole number"}, but the outcome ${outcome} is a count. ` +
    'Correct it, leave the cell empty, or use the family "normal".'
  );
}

/** Counts with mean exp η. */
export const COUNT_LOG_LINK = {
  ...LOG_LINK,
  values: "count",
  fault: (y, _, outcome) => countFault(y, outcome),
  start: (y) => Math.log(y + 0.5),
  overall: ({ y }) => [Math.log(mean(y) + 0.01)],
} satisfies Partial<OutcomeLaw>;
