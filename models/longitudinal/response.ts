import { dot } from "../../core/dense.ts";
import type { Random } from "../../core/random.ts";
import { logistic, logSumExp, normalCdf } from "../../core/special.ts";
import type { OutcomeEncoding } from "./encoding.ts";
import type { Stacked } from "./observations.ts";
import { type Estimates, parameterVector } from "./parameters.ts";
import { type OutcomeShape, shapeOf } from "./shape.ts";

/** The largest mean count that is drawn from. Beyond it a double no longer holds whole numbers. */
const MOST_RATE = 1e15;

/** The distribution of one outcome in one cluster, on the user's scale, for simulations and forecasts. */
export class ResponseDistribution {
  /** The linear predictors: set them by `locate`, or directly. */
  readonly eta: Float64Array;
  readonly parameters: Float64Array;
  readonly shape: OutcomeShape;
  private readonly sigma: number;
  private readonly levels: Float64Array;

  constructor(
    private readonly outcome: OutcomeEncoding,
    estimates: Estimates,
    cluster: number,
  ) {
    this.shape = shapeOf(outcome);
    this.parameters = parameterVector(outcome, estimates, cluster);
    this.sigma = estimates.outcomes[outcome.name].sigma?.[cluster] ?? 1;
    this.eta = new Float64Array(this.shape.predictors);
    this.levels = new Float64Array(outcome.levels.length);
  }

  /** Sets the predictors to those of one observation, with the outcome's effects from `effects[first]` on. */
  locate(
    { offset, fixed, random }: Stacked,
    observation: number,
    effects: ArrayLike<number>,
    first: number,
  ): this {
    const { eta, parameters, shape } = this;
    for (let level = 0, row = observation * eta.length; level < eta.length; level++, row++) {
      eta[level] = offset[row];
      for (let j = 0; j < fixed.length; j++) eta[level] += fixed[j][row] * parameters[shape.thresholds + j];
      for (let j = 0; j < random.length; j++) eta[level] += random[j][row] * effects[first + j];
    }
    return this;
  }

  /** The probability of each level of a categorical outcome. The next call overwrites the array. */
  probabilities(): Float64Array {
    const { levels, eta, parameters } = this;
    if (this.outcome.family === "nominal") {
      levels[0] = 0;
      levels.set(eta, 1);
      const logTotal = logSumExp(levels);
      for (let k = 0; k < levels.length; k++) levels[k] = Math.exp(levels[k] - logTotal);
      return levels;
    }
    const cdf = this.outcome.link === "probit" ? normalCdf : logistic;
    for (let k = 0, atLeast = 1; k < levels.length; k++) {
      const above = k === levels.length - 1 ? 0 : cdf(eta[0] - (k === 0 ? 0 : parameters[k - 1]));
      levels[k] = atLeast - above;
      atLeast = above;
    }
    return levels;
  }

  /** The expected value. `scores` says what each level counts as. */
  mean(scores: readonly number[]): number {
    const { family } = this.outcome;
    if (family === "normal" || family === "poisson")
      return family === "normal" ? this.eta[0] : Math.exp(this.eta[0]);
    return dot(scores, this.probabilities());
  }

  /** A value, or the position of a level. */
  draw(random: Random): number {
    const { family } = this.outcome;
    if (family === "normal") return this.eta[0] + this.sigma * random.normal();
    return family === "poisson"
      ? random.poisson(Math.min(Math.exp(this.eta[0]), MOST_RATE))
      : random.categorical(this.probabilities());
  }
}

/** What the levels count as in a mean: an ordinal's own numbers where it has them, else 0, 1, …. */
export function levelScores({ family, levels }: OutcomeEncoding): number[] {
  const numeric = family === "ordinal" && levels.every((level) => Number.isFinite(Number(level)));
  return levels.map((level, code) => (numeric ? Number(level) : code));
}
