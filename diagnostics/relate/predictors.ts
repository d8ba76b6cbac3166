import { range, sum } from "../../core/arrays.ts";
import { cholesky, dot, solveCholesky, solveLower } from "../../core/dense.ts";
import { InputError, quote } from "../../core/errors.ts";
import { softmax } from "../../core/special.ts";
import { type Estimate, estimateOf, type Linearized, testEquality, type WaldTest } from "./estimate.ts";

export interface RelatedPredictor {
  /** How many units have every predictor. */
  readonly units: number;
  /** The log odds ratio of each cluster against the first, whose own is 0. */
  readonly byCluster: readonly Estimate[];
  readonly test?: WaldTest;
}

export interface PredictorColumns {
  /** The positions of the units that have every predictor. */
  readonly members: readonly number[];
  /** The intercept, then the terms: centered, and divided by `scale`. One value per member. */
  readonly terms: readonly { readonly name: string; readonly column: Float64Array; readonly scale: number }[];
}

/** The precision of a prior that only keeps the coefficients finite when a term separates the clusters. */
const RIDGE = 1e-6;
const MOST_STEPS = 200;
/** A standard error above this, for one sd of a term, means that the likelihood has no peak. */
const UNBOUNDED = 10;

/**
 * The two-step regression of Bakk and Kuha (2018). With the clusters' densities fᵢₖ held as they were fitted, it
 * maximizes Σᵢ cᵢ log Σₖ πₖ(xᵢ) fᵢₖ, where π is a multinomial logit against the first cluster.
 * `logDensities` have one column of units per cluster, and may lack a constant for each unit.
 */
export class TwoStepRegression {
  private readonly size: number;
  private coefficients: Float64Array;
  /** The Cholesky factor of the information at the peak. */
  private readonly factor: Float64Array;

  constructor(
    private readonly columns: PredictorColumns,
    private readonly clusters: number,
    private readonly counts: Float64Array,
    logDensities: Float64Array,
  ) {
    const size = (clusters - 1) * columns.terms.length;
    this.size = size;
    this.coefficients = new Float64Array(size);
    this.factor = new Float64Array(size * size);
    for (let iteration = 0; iteration < MOST_STEPS; iteration++) {
      const { value, score } = this.evaluate(logDensities, "observed");
      const concave = cholesky(this.factor, this.factor, size);
      if (!concave) {
        this.evaluate(logDensities, "complete");
        cholesky(this.factor, this.factor, size);
      }
      const step = score.slice();
      solveCholesky(this.factor, step, size);
      if (concave && dot(step, score) < 1e-12 * sum(counts)) return;
      const from = this.coefficients;
      for (let length = Math.min(1, 2 / Math.max(...step.map(Math.abs))); length > 1e-12; length /= 2) {
        this.coefficients = from.map((coefficient, j) => coefficient + length * step[j]);
        if (this.evaluate(logDensities).value >= value) break;
      }
    }
    throw new InputError(
      "The regression on the predictors found no peak: the clusters overlap too much for so many terms. Use fewer.",
    );
  }

  /** The gradient at the coefficients found, had the clusters these densities. */
  score(logDensities: Float64Array): Float64Array {
    return this.evaluate(logDensities).score;
  }

  /**
   * The covariance is H⁻¹ + H⁻¹ (Σ g gᵀ) H⁻¹, where H is the information and the `shifts` g carry the doubt in the
   * fit to the score. Adds its doubts to `warnings`.
   */
  report(shifts: readonly Float64Array[], warnings: string[]): Record<string, RelatedPredictor> {
    const { size, factor, coefficients, columns } = this;
    const moves = shifts.map((shift) => shift.slice());
    for (const move of moves) solveCholesky(factor, move, size);
    const figure = (j: number, scale: number): Linearized => {
      const errors = new Float64Array(size + moves.length);
      errors[j] = 1;
      solveLower(factor, errors, size);
      for (const [m, move] of moves.entries()) errors[size + m] = move[j];
      return { value: coefficients[j] / scale, errors: errors.map((error) => error / scale) };
    };
    const first = { value: 0, errors: new Float64Array(size + moves.length) };
    const units = sum(columns.members.map((i) => this.counts[i]));
    const entries = columns.terms.slice(1).map(({ name, scale }, term) => {
      const others = range(this.clusters - 1).map((k) => figure(k * columns.terms.length + term + 1, scale));
      const byCluster = [first, ...others].map(estimateOf);
      const bounded = byCluster.every(({ se }) => se * scale < UNBOUNDED);
      if (!bounded)
        warnings.push(
          `The data do not bound the odds ratios of ${quote(name)}: it all but separates the clusters, or they ` +
            "overlap too much. Do not report them. Join rare levels, or leave the term out.",
        );
      return [name, { units, byCluster, test: bounded ? testEquality([[first, ...others]]) : undefined }];
    });
    return Object.fromEntries(entries);
  }

  /** Leaves the information in `factor` if asked: that of the data, or that with every unit's cluster known. */
  private evaluate(
    logDensities: Float64Array,
    information?: "observed" | "complete",
  ): { value: number; score: Float64Array } {
    const { size, clusters, counts, coefficients, factor } = this;
    const { members, terms } = this.columns;
    const width = terms.length;
    const [prior, posterior, x] = [clusters, clusters, width].map((length) => new Float64Array(length));
    const score = coefficients.map((coefficient) => -RIDGE * coefficient);
    let value = dot(score, coefficients) / 2;
    if (information) for (let j = 0; j < factor.length; j++) factor[j] = j % (size + 1) === 0 ? RIDGE : 0;
    for (const [row, i] of members.entries()) {
      for (let j = 0; j < width; j++) x[j] = terms[j].column[row];
      for (let k = 0; k < clusters; k++) {
        prior[k] = 0;
        for (let j = 0; k > 0 && j < width; j++) prior[k] += x[j] * coefficients[(k - 1) * width + j];
        posterior[k] = prior[k] + logDensities[k * counts.length + i];
      }
      value += counts[i] * (softmax(posterior) - softmax(prior));
      for (let k = 1; k < clusters; k++) {
        for (let j = 0; j < width; j++)
          score[(k - 1) * width + j] += counts[i] * (posterior[k] - prior[k]) * x[j];
        for (let l = 1; information && l <= k; l++) {
          const lost = information === "observed" ? posterior[k] * (Number(k === l) - posterior[l]) : 0;
          const curvature = counts[i] * (prior[k] * (Number(k === l) - prior[l]) - lost);
          for (let a = 0; a < width; a++)
            for (let b = 0; b < width; b++)
              factor[((k - 1) * width + a) * size + (l - 1) * width + b] += curvature * x[a] * x[b];
        }
      }
    }
    return { value, score };
  }
}
