import { CollapseError } from "../core/errors.ts";
import { type Model, restore, snapshot } from "./model.ts";

/** A model's `expectations` as they were when an iteration began. */
export type Expectations = readonly Float64Array[];

/**
 * Leapfrog acceleration of EM (Hou-Liu 2023, chapter 6). The M-step is given
 *
 *   Eₜ + α (Eₜ − Eₜ₋₁)
 *
 * in place of the expectations Eₜ. The leap stands if the parameters are valid and the objective rises.
 *
 * Here α = 1. The thesis takes Aitken's 1/(1 − a), up to 100, but leaps that long are often undone, and on its
 * own design they need about half as many M-steps again. Leaps add up as momentum does, so short ones go far.
 */
export class Extrapolation {
  constructor(
    private readonly model: Pick<Model, "state" | "restored">,
    private readonly expectations: readonly Float64Array[],
  ) {}

  copy(): Expectations {
    return this.expectations.map((values) => values.slice());
  }

  /** Runs `iterate` on extrapolated expectations. Returns its objective, or undoes it unless that is above `least`. */
  leap(previous: Expectations, least: number, iterate: () => number): number | undefined {
    const saved = snapshot(this.model);
    this.expectations.forEach((values, part) => {
      for (let i = 0; i < values.length; i++) values[i] += values[i] - previous[part][i];
    });
    try {
      const objective = iterate();
      if (objective > least) return objective;
    } catch (error) {
      if (!(error instanceof CollapseError)) throw error;
    }
    restore(this.model, saved);
    return undefined;
  }
}
