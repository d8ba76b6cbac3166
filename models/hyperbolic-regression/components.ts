import { mean, range, slices, variance } from "../../core/arrays.ts";
import { logBesselK } from "../../core/bessel.ts";
import { dot } from "../../core/dense.ts";
import { CollapseError } from "../../core/errors.ts";
import { LeastSquares } from "../../core/least-squares.ts";
import type { Matrix } from "../../core/matrices.ts";
import { maximize } from "../../core/search.ts";
import type { Block, State } from "../../samplers/model.ts";
import { firstExpectation, maximizedBlock } from "../shared/mixture/blocks.ts";
import { requireSize } from "../shared/mixture/collapse.ts";
import type { Components } from "../shared/mixture/model.ts";
import { CHUNK, type UnitMixture } from "../shared/mixture/unit-mixture.ts";
import { type ErrorShape, Hyperbolic } from "./distribution.ts";

export const SHAPE_KEYS = ["skewness", "variances", "concentrations", "indices"] as const;

/** Each of the error's parameters by cluster, and clusters × terms coefficients. */
export type LineParameters = { readonly [Key in (typeof SHAPE_KEYS)[number]]: readonly number[] } & {
  readonly terms?: readonly string[];
  readonly coefficients: Matrix;
};

export function shapeOf(
  { skewness, variances, concentrations, indices }: LineParameters,
  k: number,
): ErrorShape {
  return {
    skewness: skewness[k],
    variance: variances[k],
    concentration: concentrations[k],
    index: indices[k],
  };
}

export interface RegressionData {
  readonly terms: readonly string[];
  readonly intercept: boolean;
  readonly predictors: readonly Float64Array[];
  readonly response: Float64Array;
}

/**
 * The likelihood has no bound as ω and σ² go to 0, where a density grows a spike on a few rows. So ω has a floor,
 * and σ² one of β²/MOST_SKEW. Neither depends on the units. At the other limits the error is all but normal.
 */
const LEAST_CONCENTRATION = 0.1;
const MOST_CONCENTRATION = 100;
const MOST_SKEW = 100;
const MOST_INDEX = 20;
/** A residual variance below this share of the response's is an exact fit. */
const EXACT = 1e-14;
const NEGLIGIBLE = 1e-14;

/**
 * Regression lines with generalized hyperbolic errors. Given W, a line is a least-squares fit with weights 1/W and W
 * as one more predictor, so a component gathers the expected weighted products of (x, W, r), then Σ z/W and Σ z log W.
 * The thesis prints updates of γ and β with a wrong sign and a stray factor, under which the likelihood falls.
 */
export class HyperbolicLines implements Components<LineParameters> {
  readonly width: number;
  readonly state: State;
  readonly centers: readonly Float64Array[];
  private readonly size: number;
  /** The predictors row by row, less `origin` if an intercept can take it up. */
  private readonly rows: Float64Array;
  private readonly origin: readonly number[];
  private readonly spread: number;
  private readonly coefficients: readonly Float64Array[];
  /** β, σ², ω, λ. */
  private readonly shapes: readonly Float64Array[];
  private readonly errors: Hyperbolic[] = [];
  /** For the rows last seen: r, E W, E 1/W and E log W. */
  private readonly seen: readonly Float64Array[];
  private readonly squares: LeastSquares;

  constructor(
    private readonly data: RegressionData,
    capacity: number,
  ) {
    const { predictors, response, intercept } = data;
    const size = predictors.length;
    this.size = size;
    this.width = (size + 2) ** 2 + 2;
    this.origin = predictors.map((column, j) => (intercept && j > 0 ? mean(column) : 0));
    this.rows = new Float64Array(size * response.length).map(
      (_, at) => predictors[at % size][Math.floor(at / size)] - this.origin[at % size],
    );
    this.spread = variance(response);
    const [coefficients, shapes] = [size, 4].map((length) => new Float64Array(capacity * length));
    this.coefficients = slices(coefficients, capacity, size);
    this.shapes = slices(shapes, capacity, 4);
    this.state = { coefficients, shapes };
    this.centers = [coefficients, shapes];
    this.seen = slices(new Float64Array(capacity * 4 * CHUNK), capacity, 4 * CHUNK);
    this.squares = new LeastSquares(size, 2);
  }

  blocks(mixture: UnitMixture): Block[] {
    const update = (): void => {
      for (let k = 0; k < mixture.count; k++) {
        this.updateLine(k, mixture, true);
        this.updateMixing(k, mixture);
      }
    };
    return [maximizedBlock("lines", update)];
  }

  /** So wide and so nearly normal an error that the first statistics are those of plain least squares. */
  reset(): void {
    for (const line of this.coefficients)
      line.fill(0)[0] = this.data.intercept ? mean(this.data.response) : 0;
    for (const shape of this.shapes) shape.set([0, 1e6 * this.spread, MOST_CONCENTRATION, -0.5]);
  }

  initialize(mixture: UnitMixture): void {
    for (let k = 0; k < mixture.count; k++) {
      this.updateLine(k, mixture, false);
      this.shapes[k][2] = 2;
    }
    firstExpectation(mixture);
  }

  beginPass(count: number): void {
    for (let k = 0; k < count; k++) {
      const [skewness, variance, concentration, index] = this.shapes[k];
      this.errors[k] = new Hyperbolic({ skewness, variance, concentration, index });
    }
  }

  logDensities(
    k: number,
    from: number,
    to: number,
    logWeight: number,
    out: Float64Array,
    offset: number,
  ): void {
    const { size, rows } = this;
    const [error, line, seen] = [this.errors[k], this.coefficients[k], this.seen[k]];
    for (let i = from, at = 0; i < to; i++) {
      let residual = this.data.response[i];
      for (let j = 0; j < size; j++) residual -= rows[i * size + j] * line[j];
      out[offset + i - from] = logWeight + error.logDensity(residual);
      seen[at++] = residual;
      seen[at++] = error.expectedW;
      seen[at++] = error.expectedInverse;
      seen[at++] = error.expectedLog();
    }
  }

  accumulate(k: number, from: number, to: number, weights: Float64Array, sums: Float64Array): void {
    const { size, rows } = this;
    const seen = this.seen[k];
    const stride = size + 2;
    const [mixing, residuals, rest] = [size * stride, (size + 1) * stride, stride * stride];
    for (let i = from, at = 0; i < to; i++, at += 4) {
      const z = weights[i - from];
      if (z < NEGLIGIBLE) continue;
      const r = seen[at];
      const weight = z * seen[at + 2];
      for (let a = 0; a < size; a++) {
        const x = rows[i * size + a];
        for (let b = 0; b <= a; b++) sums[a * stride + b] += weight * x * rows[i * size + b];
        sums[mixing + a] += z * x;
        sums[residuals + a] += weight * r * x;
      }
      sums[mixing + size] += z * seen[at + 1];
      sums[residuals + size] += z * r;
      sums[residuals + size + 1] += weight * r * r;
      sums[rest] += weight;
      sums[rest + 1] += z * seen[at + 3];
    }
  }

  load(parameters: LineParameters): void {
    parameters.coefficients.forEach((line, k) => {
      this.coefficients[k].set(line);
      this.coefficients[k][0] += dot(line, this.origin);
      this.shapes[k].set(SHAPE_KEYS.map((key) => parameters[key][k]));
    });
  }

  estimates(components: readonly number[]): LineParameters {
    const [skewness, variances, concentrations, indices] = range(4).map((part) =>
      components.map((k) => this.shapes[k][part]),
    );
    const coefficients = components.map((k) =>
      Array.from(this.coefficients[k], (value, j) =>
        j > 0 ? value : value - dot(this.coefficients[k], this.origin),
      ),
    );
    return { terms: this.data.terms, coefficients, skewness, variances, concentrations, indices };
  }

  df(count: number): number {
    return count * (this.size + 4);
  }

  warnings(components: readonly number[]): string[] {
    return components.flatMap((k, position) => {
      const [skewness, variance, concentration] = this.shapes[k];
      return [
        concentration < 1.001 * LEAST_CONCENTRATION &&
          `In cluster ${position + 1} the concentration is held at its floor of ${LEAST_CONCENTRATION}: the errors are as sharply peaked or as long-tailed as the model allows.`,
        skewness ** 2 > 0.999 * MOST_SKEW * variance &&
          `In cluster ${position + 1} the variance is held at its floor, the squared skewness over ${MOST_SKEW}: the errors are as one-sided as the model allows.`,
      ].filter((warning) => warning !== false);
    });
  }

  /** With γ at its best the weighted squares are R − 2βu + β²v, so β = u/v. At the floor, 1/σ is the root of a quadratic. */
  private updateLine(k: number, { statistics, sizes }: UnitMixture, skewed: boolean): void {
    const { size, squares } = this;
    const rows = sizes[k];
    requireSize(rows, size + 4);
    if (!squares.solve(statistics[k])) throw new CollapseError("a cluster's predictors became dependent");
    const [v, u, , total] = squares.residuals;
    let skewness = skewed ? u / v : 0;
    let variance = (total - skewness * u) / rows;
    if (skewness ** 2 > MOST_SKEW * variance) {
      const reach = Math.sqrt(MOST_SKEW) * Math.abs(u);
      variance = ((2 * total) / (reach + Math.sqrt(reach ** 2 + 4 * rows * total))) ** 2;
      skewness = Math.sign(u) * Math.sqrt(MOST_SKEW * variance);
    }
    if (!(variance > EXACT * this.spread)) throw new CollapseError("a line went exactly through its rows");
    for (let j = 0; j < size; j++)
      this.coefficients[k][j] += squares.slopes[size + j] - skewness * squares.slopes[j];
    this.shapes[k][0] = skewness;
    this.shapes[k][1] = variance;
  }

  /**
   * Climbs q = −λ log η − log K_λ(ω) + λ c − ω(a/η + bη)/2, with a, b and c the means of W, 1/W and log W. The scale η of
   * W is freed for the step and then moved into β and σ², which speeds EM up. The thesis' λ step is 0/0 at λ = 0.
   */
  private updateMixing(k: number, { statistics, sizes }: UnitMixture): void {
    const { size, width } = this;
    const shape = this.shapes[k];
    const [a, b, c] = [size * (size + 3), width - 2, width - 1].map((at) => statistics[k][at] / sizes[k]);
    if (!(a > 0 && b > 0)) throw new CollapseError("the likelihood was not finite");
    // A leap may have carried ω and λ out of bounds.
    shape[2] = Math.min(Math.max(shape[2], LEAST_CONCENTRATION), MOST_CONCENTRATION);
    shape[3] = Math.min(Math.max(shape[3], -MOST_INDEX), MOST_INDEX);
    const largest = (MOST_SKEW * shape[1]) / shape[0] ** 2;
    const scaleAt = (omega: number, lambda: number): number =>
      Math.min((Math.sqrt(lambda ** 2 + omega ** 2 * a * b) - lambda) / (omega * b), largest);
    const q = (omega: number, lambda: number): number => {
      const scale = scaleAt(omega, lambda);
      return (
        lambda * (c - Math.log(scale)) - logBesselK(lambda, omega) - (omega * (a / scale + b * scale)) / 2
      );
    };
    const omega = Math.exp(
      maximize(
        (log) => q(Math.exp(log), shape[3]),
        Math.log(LEAST_CONCENTRATION),
        Math.log(MOST_CONCENTRATION),
        1e-6,
      ),
    );
    if (q(omega, shape[3]) > q(shape[2], shape[3])) shape[2] = omega;
    const lambda = maximize((index) => q(shape[2], index), -MOST_INDEX, MOST_INDEX, 1e-6);
    if (q(shape[2], lambda) > q(shape[2], shape[3])) shape[3] = lambda;
    const scale = scaleAt(shape[2], shape[3]);
    shape[0] *= scale;
    shape[1] *= scale;
  }
}
