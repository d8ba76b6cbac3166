import { dot } from "../../core/dense.ts";
import type { Random } from "../../core/random.ts";
import { type Given, givenFor, type OutcomeLaw, rowOf } from "../../distributions/outcome/law.ts";
import { lawOf } from "../../distributions/outcome/registry.ts";
import type { OutcomeEncoding } from "./encoding.ts";
import type { Stacked } from "./observations.ts";
import { type Estimates, furtherValues, parameterVector } from "./parameters.ts";
import { type OutcomeShape, shapeOf } from "./shape.ts";

/** The distribution of one outcome in one cluster, on the user's scale, for simulations and forecasts. */
export class ResponseDistribution {
  /** The linear predictors: set them by `locate`, or directly. */
  readonly eta: Float64Array;
  readonly parameters: Float64Array;
  readonly shape: OutcomeShape;
  readonly law: OutcomeLaw;
  readonly given: Given;
  private readonly levels: Float64Array;

  constructor(outcome: OutcomeEncoding, estimates: Estimates, cluster: number) {
    this.shape = shapeOf(outcome);
    this.parameters = parameterVector(outcome, estimates, cluster);
    this.law = lawOf(outcome);
    this.given = givenFor(this.law, this.parameters);
    this.given.further.set(furtherValues(outcome, estimates, cluster));
    this.eta = this.given.eta;
    this.levels = new Float64Array(outcome.levels.length);
  }

  /** Sets the predictors to those of one observation, with the outcome's effects from `effects[first]` on. */
  locate(stacked: Stacked, observation: number, effects: ArrayLike<number>, first: number): this {
    const { eta, parameters, shape } = this;
    const { offset, fixed, random } = stacked;
    rowOf(stacked, observation * eta.length, this.given.columns);
    for (let level = 0, row = observation * eta.length; level < eta.length; level++, row++) {
      eta[level] = offset[row];
      for (let j = 0; j < fixed.length; j++) eta[level] += fixed[j][row] * parameters[shape.thresholds + j];
      for (let j = 0; j < random.length; j++) eta[level] += random[j][row] * effects[first + j];
    }
    return this;
  }

  /** The probability of each level of a categorical outcome. The next call overwrites the array. */
  probabilities(): Float64Array {
    this.law.categories?.probabilities(this.given, this.levels);
    return this.levels;
  }

  /** The expected value. `scores` says what each level counts as. */
  mean(scores: readonly number[]): number {
    return this.law.categories ? dot(scores, this.probabilities()) : this.law.mean(this.given);
  }

  /** A value, or the position of a level. */
  draw(random: Random): number {
    return this.law.draw(random, this.given);
  }
}

/** What the levels count as in a mean: an ordinal's own numbers where it has them, else 0, 1, …. */
export function levelScores({ family, levels }: OutcomeEncoding): number[] {
  const numeric = family === "ordinal" && levels.every((level) => Number.isFinite(Number(level)));
  return levels.map((level, code) => (numeric ? Number(level) : code));
}
