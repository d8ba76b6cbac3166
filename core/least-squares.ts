import { choleskyRank, solveLower, solveUpper } from "./dense.ts";

/** A predictor is dependent when the others leave at most this share of its scatter unexplained. */
const DEPENDENT = 1e-13;

/**
 * Weighted least squares of several responses y on the same predictors x, from the weighted scatter of (x, y):
 *
 *   B = Sxx⁻¹ Sxy,  R = Syy − Sxyᵀ B
 *
 * With the scatter taken about the weighted means, B holds the slopes, and the intercept is ȳ − Bᵀx̄.
 */
export class LeastSquares {
  /** One row of slopes per response. */
  readonly slopes: Float64Array;
  /** The weighted scatter of the residuals, responses × responses. */
  readonly residuals: Float64Array;
  /** Sxx, as last given. */
  readonly gram: Float64Array;
  private readonly factor: Float64Array;
  private readonly rows: readonly Float64Array[];

  constructor(
    private readonly predictors: number,
    private readonly responses: number,
  ) {
    this.slopes = new Float64Array(responses * predictors);
    this.residuals = new Float64Array(responses * responses);
    this.gram = new Float64Array(predictors * predictors);
    this.factor = new Float64Array(predictors * predictors);
    this.rows = Array.from({ length: responses }, (_, r) =>
      this.slopes.subarray(r * predictors, (r + 1) * predictors),
    );
  }

  /** `scatter` has the predictors first; its lower triangle is read. Returns false if they are dependent. */
  solve(scatter: Float64Array): boolean {
    const { predictors, responses, gram, factor, rows, residuals } = this;
    const size = predictors + responses;
    for (let a = 0; a < predictors; a++)
      for (let b = 0; b <= a; b++)
        gram[b * predictors + a] = gram[a * predictors + b] = scatter[a * size + b];
    if (choleskyRank(gram, factor, predictors, DEPENDENT) < predictors) return false;
    for (let r = 0; r < responses; r++) {
      const offset = (predictors + r) * size;
      for (let a = 0; a < predictors; a++) rows[r][a] = scatter[offset + a];
      solveLower(factor, rows[r], predictors);
      for (let s = 0; s <= r; s++) {
        let value = scatter[offset + predictors + s];
        for (let a = 0; a < predictors; a++) value -= rows[r][a] * rows[s][a];
        residuals[s * responses + r] = residuals[r * responses + s] = value;
      }
    }
    for (const row of rows) solveUpper(factor, row, predictors);
    return true;
  }
}
