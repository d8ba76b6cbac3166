import { range } from "../../core/arrays.ts";
import { setScaled } from "../../core/dense.ts";
import type { Random } from "../../core/random.ts";
import { digamma, logBeta } from "../../core/special.ts";
import { insideUnit } from "../number/beta.ts";
import { admits, type Density } from "../number/law.ts";
import { DefiniteMatrix, ROUNDING } from "./multivariate.ts";

/**
 * A correlation matrix R with density proportional to det(R)^(η − 1) (Lewandowski, Kurowicka and Joe 2009). The partial
 * correlations of variable k, from 0, with each later one given all before k are independent, and Beta(bₖ, bₖ) on
 * (−1, 1) with bₖ = η + (d − 2 − k)/2. The parameters are the dimension d and the shape η.
 */
export class LkjDensity implements Density {
  readonly space = "correlation";
  readonly size: number;
  readonly parameters = [Number.NaN, Number.NaN];
  private readonly matrix: DefiniteMatrix;

  constructor(private readonly dimension: number) {
    this.size = dimension ** 2;
    this.matrix = new DefiniteMatrix(dimension, false);
  }

  prepare(): number {
    if (!admits("positive", this.parameters[1])) return -Infinity;
    let constant = 0;
    for (let k = 0; k < this.dimension - 1; k++) {
      const b = this.betaShape(k);
      constant -= (this.dimension - 1 - k) * ((2 * b - 1) * Math.LN2 + logBeta(b, b));
    }
    return constant;
  }

  kernel(values: Float64Array, at: number): number {
    const { dimension, matrix } = this;
    for (let i = 0; i < dimension; i++)
      if (!(Math.abs(values[at + i * (dimension + 1)] - 1) <= ROUNDING)) return -Infinity;
    return matrix.read(values, at) ? (this.parameters[1] - 1) * matrix.logDeterminant : -Infinity;
  }

  gradient(values: Float64Array, at: number, out: Float64Array): void {
    const { dimension, matrix, size } = this;
    matrix.read(values, at);
    setScaled(out, this.parameters[1] - 1, matrix.inverseOfGiven(), size);
    out[size] = 0;
    out[size + 1] = matrix.logDeterminant;
    for (let k = 0; k < dimension - 1; k++) {
      const b = this.betaShape(k);
      out[size + 1] -= 2 * (dimension - 1 - k) * (Math.LN2 + digamma(b) - digamma(2 * b));
    }
  }

  /** Each row of the Cholesky factor has length 1, and gives each column a partial correlation's share of what is left. */
  draw(random: Random, out: Float64Array, at: number): void {
    const { dimension } = this;
    const factor = new Float64Array(this.size);
    for (let i = 0; i < dimension; i++) {
      let left = 1;
      for (let k = 0; k < i; k++) {
        const share = insideUnit(random.beta(this.betaShape(k), this.betaShape(k)));
        factor[i * dimension + k] = (2 * share - 1) * Math.sqrt(left);
        left *= 4 * share * (1 - share);
        let product = 0;
        for (let j = 0; j <= k; j++) product += factor[i * dimension + j] * factor[k * dimension + j];
        out[at + i * dimension + k] = out[at + k * dimension + i] = product;
      }
      factor[i * (dimension + 1)] = Math.sqrt(left);
      out[at + i * (dimension + 1)] = 1;
    }
  }

  moments(): ReturnType<Density["moments"]> {
    const mean = range(this.size).map((i) => Number(i % (this.dimension + 1) === 0));
    return { mean, variance: mean.map((one) => (one ? 0 : 1 / (2 * this.betaShape(0) + 1))) };
  }

  private betaShape(k: number): number {
    return this.parameters[1] + (this.dimension - 2 - k) / 2;
  }
}
