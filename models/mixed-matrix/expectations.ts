// What an outcome is expected to be at one time, when its latent cells are normal.

import { range, sum } from "../../core/arrays.ts";
import type { Matrix } from "../../core/matrices.ts";
import { TruncatedNormal } from "../../distributions/number/truncated-normal.ts";
import { intervalOf, type LatentRow, type Outcome } from "./encoding.ts";

/** The mean of a normal outcome or a count, or the probability of each level. */
export class Expectation {
  /** How many numbers that is. */
  readonly width: number;
  private readonly rows: readonly number[];
  private readonly intervals: Matrix;
  private readonly values: Float64Array;
  private readonly normal = new TruncatedNormal();

  constructor(
    private readonly outcome: Outcome,
    position: number,
    private readonly latent: readonly LatentRow[],
    private readonly times: number,
  ) {
    this.width = Math.max(outcome.levels.length, 1);
    this.rows = range(latent.length).filter((j) => latent[j].outcome === position);
    this.intervals = outcome.levels.map((_, level) => intervalOf(level, outcome.levels.length));
    this.values = new Float64Array(this.width);
  }

  /**
   * From the mean and standard deviation of each latent cell. A nominal outcome's reference level gets what its
   * indicators leave. The array is reused by the next call.
   */
  at(time: number, means: ArrayLike<number>, sds: ArrayLike<number>): Float64Array {
    const { values, normal, rows, times } = this;
    const { family, reference } = this.outcome;
    const mean = means[rows[0] * times + time];
    const sd = sds[rows[0] * times + time];
    if (family === "normal") values[0] = mean;
    else if (family === "poisson") values[0] = Math.exp(mean + (sd * sd) / 2);
    else if (reference === undefined) {
      for (let level = 0; level < values.length; level++) {
        normal.restrict((this.intervals[level][0] - mean) / sd, (this.intervals[level][1] - mean) / sd);
        values[level] = normal.probability();
      }
    } else {
      values[reference] = 0;
      for (const j of rows) {
        normal.restrict(-means[j * times + time] / sds[j * times + time], Infinity);
        values[this.latent[j].level as number] = normal.probability();
      }
      const total = sum(values);
      if (total <= 1) values[reference] = 1 - total;
      else for (let level = 0; level < values.length; level++) values[level] /= total;
    }
    return values;
  }
}

export function expectationsOf(
  outcomes: readonly Outcome[],
  rows: readonly LatentRow[],
  times: number,
): Expectation[] {
  return outcomes.map((outcome, position) => new Expectation(outcome, position, rows, times));
}

export function byLevel({ levels }: Outcome, probabilities: ArrayLike<number>): Record<string, number> {
  return Object.fromEntries(levels.map((label, level) => [label, probabilities[level]]));
}
