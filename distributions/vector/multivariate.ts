import { range, sum } from "../../core/arrays.ts";
import {
  cholesky,
  congruence,
  invert,
  invertCholesky,
  logDeterminant,
  multiply,
  quadraticForm,
} from "../../core/dense.ts";
import type { Random } from "../../core/random.ts";
import { digamma, LOG_2PI, logGamma, logMultiGamma, multiDigamma } from "../../core/special.ts";
import { insideUnit } from "../number/beta.ts";
import type { Conjugacy } from "../number/conjugacy.ts";
import { admits, type Density, timesLog } from "../number/law.ts";
import { CanonicalNormal } from "./canonical-normal.ts";
import { drawDirichlet } from "./dirichlet.ts";
import { drawWishart, factorizeRate } from "./wishart.ts";

type Moments = ReturnType<Density["moments"]>;

/** How far a sum may be from 1, or a matrix from its transpose, in relative terms. */
export const ROUNDING = 1e-6;

const blank = (length: number): number[] => range(length).map(() => Number.NaN);

/** A positive definite matrix among some numbers, which give either it or its inverse. */
export class DefiniteMatrix {
  readonly value: Float64Array;
  logDeterminant = 0;
  private readonly factor: Float64Array;
  private inverse?: Float64Array;
  private inverseKnown = false;

  constructor(
    readonly size: number,
    readonly inverted: boolean,
  ) {
    this.value = new Float64Array(size * size);
    this.factor = new Float64Array(size * size);
  }

  /** Returns false unless the numbers from `at` on are symmetric and positive definite. */
  read(numbers: ArrayLike<number>, at: number): boolean {
    const { size, value, factor } = this;
    this.inverseKnown = false;
    for (let i = 0; i < value.length; i++) value[i] = numbers[at + i];
    if (!cholesky(value, factor, size)) return false;
    for (let i = 0; i < size; i++) {
      for (let j = 0; j < i; j++) {
        const scale = Math.sqrt(value[i * size + i] * value[j * size + j]);
        if (!(Math.abs(value[i * size + j] - value[j * size + i]) <= ROUNDING * scale)) return false;
      }
    }
    this.logDeterminant = (this.inverted ? -1 : 1) * logDeterminant(factor, size);
    if (this.inverted) invertCholesky(factor, value, size);
    return true;
  }

  /** The inverse of the numbers that were read, which is the derivative of their log determinant. */
  inverseOfGiven(): Float64Array {
    if (this.inverted) return this.value;
    this.inverse ??= new Float64Array(this.value.length);
    if (!this.inverseKnown) invertCholesky(this.factor, this.inverse, this.size);
    this.inverseKnown = true;
    return this.inverse;
  }
}

export class DirichletDensity implements Density {
  readonly space = "simplex";
  readonly conjugacy: Conjugacy = {
    prior: "Dirichlet",
    ownGap: (_values, _at, p, _parameters, value) => sum(p.map((alpha, k) => (alpha - 1) * value.of(k))),
  };
  readonly parameters: number[];

  constructor(readonly size: number) {
    this.parameters = blank(size);
  }

  prepare(): number {
    const { parameters } = this;
    if (!parameters.every((alpha) => admits("positive", alpha))) return -Infinity;
    return logGamma(sum(parameters)) - sum(parameters.map((alpha) => logGamma(alpha)));
  }

  kernel(values: Float64Array, at: number): number {
    let [total, mass] = [0, 0];
    for (let k = 0; k < this.size; k++) {
      if (!(values[at + k] > 0)) return -Infinity;
      total += timesLog(this.parameters[k] - 1, values[at + k]);
      mass += values[at + k];
    }
    return Math.abs(mass - 1) <= ROUNDING ? total : -Infinity;
  }

  gradient(values: Float64Array, at: number, out: Float64Array): void {
    const { size, parameters } = this;
    const shared = digamma(sum(parameters));
    for (let k = 0; k < size; k++) {
      out[k] = (parameters[k] - 1) / values[at + k];
      out[size + k] = shared - digamma(parameters[k]) + Math.log(values[at + k]);
    }
  }

  draw(random: Random, out: Float64Array, at: number): void {
    const weights = { logs: new Float64Array(this.size), values: new Float64Array(this.size) };
    drawDirichlet(random, 0, this.parameters, this.size, weights);
    out.set(weights.values.map(insideUnit), at);
  }

  moments(): Moments {
    const total = sum(this.parameters);
    const mean = this.parameters.map((alpha) => alpha / total);
    return { mean, variance: mean.map((share) => (share * (1 - share)) / (total + 1)) };
  }
}

/**
 * A normal vector, or with two factors a normal matrix stored row by row, whose precision is their Kronecker
 * product. The parameters are the mean, then each factor.
 */
export class NormalDensity implements Density {
  readonly conjugacy: Conjugacy = {
    prior: "normal",
    normal: true,
    sharedGap: (_, parameters) => {
      const { size, factors } = this;
      const signed = factors.map(
        ({ inverted }, f) => (inverted ? -1 : 1) * parameters.of(size + f * factors[0].value.length),
      );
      return (size * sum(signed)) / 2;
    },
  };
  readonly size: number;
  readonly parameters: number[];
  readonly precision: Float64Array;
  private readonly residual: Float64Array;
  private canonical?: CanonicalNormal;
  /** The residual times the first factor, the second, and both. */
  private products?: Float64Array[];

  constructor(readonly factors: readonly DefiniteMatrix[]) {
    this.size = factors.reduce((product, { size }) => product * size, 1);
    this.parameters = blank(this.size + sum(factors.map(({ value }) => value.length)));
    this.precision = factors.length === 1 ? factors[0].value : new Float64Array(this.size ** 2);
    this.residual = new Float64Array(this.size);
  }

  prepare(): number {
    const { size, factors } = this;
    let at = size;
    let constant = -size * LOG_2PI;
    for (const factor of factors) {
      if (!factor.read(this.parameters, at)) return -Infinity;
      at += factor.value.length;
      constant += (size / factor.size) * factor.logDeterminant;
    }
    if (factors.length === 2) this.multiplyOut(factors[0], factors[1]);
    return constant / 2;
  }

  kernel(values: Float64Array, at: number): number {
    const { size, residual } = this;
    for (let i = 0; i < size; i++) residual[i] = values[at + i] - this.parameters[i];
    return -0.5 * quadraticForm(this.precision, residual, size);
  }

  /**
   * With the residual R, of c columns, and the precisions U and V: the slope in the mean is U R V, that in U is
   * (c U⁻¹ − R V Rᵀ)/2, and that in U⁻¹ is (U R V Rᵀ U − c U)/2. A vector has V = 1.
   */
  gradient(values: Float64Array, at: number, out: Float64Array): void {
    const { size, residual, factors } = this;
    this.products ??= range(3).map(() => new Float64Array(size));
    const { products } = this;
    const rows = factors[0].size;
    const columns = size / rows;
    for (let i = 0; i < size; i++) products[1][i] = residual[i] = values[at + i] - this.parameters[i];
    if (factors.length > 1) multiply(residual, factors[1].value, products[1], rows, columns, columns);
    multiply(factors[0].value, residual, products[0], rows, rows, columns);
    multiply(factors[0].value, products[1], products[2], rows, rows, columns);
    for (let i = 0; i < size; i++) {
      out[i] = -products[2][i];
      out[size + i] = products[2][i];
    }
    for (let f = 0, cell = 2 * size; f < factors.length; f++) {
      const { inverted, size: own } = factors[f];
      const inverse = factors[f].inverseOfGiven();
      const left = inverted ? products[2] : products[1 - f];
      const right = inverted ? products[f] : residual;
      const along = f === 0 ? columns : 1;
      const across = f === 0 ? 1 : columns;
      for (let a = 0; a < own; a++) {
        for (let b = 0; b < own; b++) {
          let slope = (size / own) * inverse[a * own + b];
          for (let k = 0; k * own < size; k++)
            slope -= left[a * along + k * across] * right[b * along + k * across];
          out[cell++] = inverted ? -slope / 2 : slope / 2;
        }
      }
    }
  }

  draw(random: Random, out: Float64Array, at: number): void {
    this.canonical ??= new CanonicalNormal(this.size);
    this.canonical.precision.set(this.precision);
    this.canonical.factorize();
    this.canonical.draw(random, this.residual);
    for (let i = 0; i < this.size; i++) out[at + i] = this.parameters[i] + this.residual[i];
  }

  moments(): Moments {
    const { size } = this;
    const covariance = this.precision.slice();
    invert(covariance, covariance, size);
    return {
      mean: this.parameters.slice(0, size),
      variance: range(size).map((i) => covariance[i * size + i]),
    };
  }

  private multiplyOut(rows: DefiniteMatrix, columns: DefiniteMatrix): void {
    const { size } = this;
    const width = columns.size;
    for (let a = 0; a < size; a++) {
      for (let b = 0; b < size; b++) {
        this.precision[a * size + b] =
          rows.value[Math.floor(a / width) * rows.size + Math.floor(b / width)] *
          columns.value[(a % width) * width + (b % width)];
      }
    }
  }
}

/** The parameters are the degrees of freedom, then the rate matrix or its inverse. */
export class WishartDensity implements Density {
  readonly space = "definite";
  /** The gap of an element of a matrix is that of its log determinant, over the number of rows. */
  readonly conjugacy: Conjugacy = {
    prior: "Wishart",
    sharedGap: (p, parameters) => (p[0] / 2) * this.rate.size * parameters.of(1),
    ownGap: (_values, _at, p, _parameters, value) =>
      ((p[0] - this.rate.size - 1) / 2) * this.rate.size * value.of(0),
  };
  readonly size: number;
  readonly parameters: number[];
  private readonly matrix: DefiniteMatrix;

  constructor(readonly rate: DefiniteMatrix) {
    this.size = rate.size ** 2;
    this.parameters = blank(1 + this.size);
    this.matrix = new DefiniteMatrix(rate.size, false);
  }

  prepare(): number {
    const { rate } = this;
    const [df] = this.parameters;
    if (!(df > rate.size - 1) || !rate.read(this.parameters, 1)) return -Infinity;
    return (df / 2) * (rate.logDeterminant - rate.size * Math.LN2) - logMultiGamma(df / 2, rate.size);
  }

  kernel(values: Float64Array, at: number): number {
    const { matrix, rate } = this;
    if (!matrix.read(values, at)) return -Infinity;
    let total = (this.parameters[0] - rate.size - 1) * matrix.logDeterminant;
    for (let i = 0; i < this.size; i++) total -= rate.value[i] * matrix.value[i];
    return total / 2;
  }

  gradient(values: Float64Array, at: number, out: Float64Array): void {
    const { matrix, rate, size } = this;
    const df = this.parameters[0];
    matrix.read(values, at);
    const { value } = matrix;
    const inverse = matrix.inverseOfGiven();
    if (rate.inverted) congruence(rate.value, value, value, out, rate.size);
    const given = rate.inverseOfGiven();
    for (let i = 0; i < size; i++) {
      out[i] = ((df - rate.size - 1) * inverse[i] - rate.value[i]) / 2;
      out[size + 1 + i] = (rate.inverted ? -0.5 : 0.5) * (df * given[i] - value[i]);
    }
    out[size] =
      (rate.logDeterminant + matrix.logDeterminant - rate.size * Math.LN2 - multiDigamma(df / 2, rate.size)) /
      2;
  }

  draw(random: Random, out: Float64Array, at: number): void {
    const { size, value } = this.rate;
    const factor = value.slice();
    factorizeRate(factor, size);
    drawWishart(random, this.parameters[0], factor, new Float64Array(size), out.subarray(at, at + this.size));
  }

  /** With scale V: E Λ = df · V, and var Λᵢⱼ = df (Vᵢⱼ² + Vᵢᵢ Vⱼⱼ). */
  moments(): Moments {
    const { size } = this.rate;
    const [df] = this.parameters;
    const scale = this.rate.value.slice();
    invert(scale, scale, size);
    const diagonal = (i: number): number => scale[i * size + i];
    return {
      mean: Array.from(scale, (value) => df * value),
      variance: Array.from(
        scale,
        (value, at) => df * (value ** 2 + diagonal(Math.floor(at / size)) * diagonal(at % size)),
      ),
    };
  }
}
