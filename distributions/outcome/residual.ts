import { normalQuantile } from "../../core/special.ts";
import type { Given, OutcomeLaw } from "./law.ts";

/** Residuals stop here, where a tail has no more digits. */
const FARTHEST = 8;

/**
 * The randomized quantile residual Φ⁻¹(F(y) − (1 − u) P(Y = y)), for a uniform u (Dunn and Smyth 1996). Under the law it
 * is standard normal.
 */
export function quantileResidual(law: OutcomeLaw, y: number, given: Given, uniform: number): number {
  const isAtom = law.isAtom?.(y, given.columns) ?? law.values !== "continuous";
  const mass = isAtom ? Math.exp(law.logLik(y, given) + law.constant(y, given.columns, 0)) : 0;
  const above = Math.exp(law.logTail(y, given, true)) + (1 - uniform) * mass;
  const residual =
    above < 0.5
      ? -normalQuantile(above)
      : normalQuantile(Math.max(Math.exp(law.logTail(y, given, false)) - (1 - uniform) * mass, 0));
  return Math.min(Math.max(residual, -FARTHEST), FARTHEST);
}
