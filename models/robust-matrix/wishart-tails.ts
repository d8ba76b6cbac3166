import { slices } from "../../core/arrays.ts";
import { chiSquareQuantile } from "../../core/chi-square.ts";
import {
  addScaled,
  cholesky,
  congruence,
  invert,
  invertCholesky,
  logDeterminant,
  multiply,
  setScaled,
  symmetrize,
} from "../../core/dense.ts";
import { requireDefinite } from "../../core/errors.ts";
import { logGamma } from "../../core/special.ts";
import type { SeparableFit } from "./separable-fit.ts";
import type { FullSide } from "./sides.ts";
import { type Bounds, bestDegrees, type Tails } from "./tails.ts";

/**
 * The matrix T: a normal whose row precision is Wishart. With κ = ν + p + q − 1, its density is
 *
 *   Γₚ(κ/2) / (π^(pq/2) Γₚ((ν + p − 1)/2)) · |U|^(−q/2) |V|^(−p/2) |I + U⁻¹E V⁻¹Eᵀ|^(−κ/2)
 *
 * Transposing changes nothing, so below p and U are those of the shorter side.
 */
export class WishartTails implements Tails {
  readonly degrees = new Float64Array(1);
  /** (ν + (p + q − 3)/2) log |I + U⁻¹E V⁻¹Eᵀ|: Bartlett's form of Wilks' lambda, about χ² with pq degrees. */
  readonly distances: Float64Array;
  private readonly short: FullSide;
  private readonly long: FullSide;
  /** For each entry of the p × q matrix E: its cell. */
  private readonly cellOf: Int32Array;
  /** Each unit's E V⁻¹Eᵀ, and log |I + U⁻¹E V⁻¹Eᵀ|. */
  private readonly spreads: readonly Float64Array[];
  private readonly logRatios: Float64Array;
  private readonly errors: Float64Array;
  private readonly product: Float64Array;
  private readonly square: Float64Array;

  constructor(private readonly fit: SeparableFit) {
    const { rows, columns, count } = fit.stack;
    const upright = rows <= columns;
    this.short = upright ? fit.sides.rows : fit.sides.columns;
    this.long = upright ? fit.sides.columns : fit.sides.rows;
    const p = this.short.size;
    this.cellOf = Int32Array.from(fit.mean, (_, e) =>
      upright ? e : (e % rows) * columns + Math.floor(e / rows),
    );
    this.distances = new Float64Array(count);
    this.logRatios = new Float64Array(count);
    this.spreads = slices(new Float64Array(count * p * p), count, p * p);
    this.errors = new Float64Array(rows * columns);
    this.product = new Float64Array(rows * columns);
    this.square = new Float64Array(p * p);
  }

  get inflation(): number {
    return this.degrees[0];
  }

  measure(): void {
    this.measureSpreads();
    this.measureRatios();
  }

  /**
   * EM with the Wishart on the short side, which moves U slowly when ν is large; a step for U with the Wishart on
   * the long side, which does not; then ν with U/ν held, since the two would otherwise creep up together.
   */
  improve(bounds: Bounds): void {
    const { short } = this;
    this.updateAll();
    this.measureSpreads();
    this.updateShortSide();
    const [before] = this.degrees;
    const count = this.spreads.length;
    this.degrees[0] = bestDegrees((degrees) => {
      const scale = degrees / before;
      let total = 0;
      for (let n = 0; n < count; n++) total += this.factorize(n, scale);
      const logDet = short.size * Math.log(scale) - short.logDet;
      return (
        count * (this.constant(degrees) + ((degrees + short.size - 1) / 2) * logDet) -
        (this.kappa(degrees) / 2) * total
      );
    }, bounds);
    setScaled(short.covariance, this.degrees[0] / before, short.covariance);
    short.factorize();
    this.measureRatios();
  }

  logDensities(out: Float64Array): void {
    const [degrees] = this.degrees;
    const peak = this.constant(degrees) - this.fit.logDeterminant() / 2;
    for (let n = 0; n < this.logRatios.length; n++)
      out[n] = peak - (this.kappa(degrees) / 2) * this.logRatios[n];
  }

  cutoff(probability: number): number {
    return chiSquareQuantile(probability, this.errors.length);
  }

  private kappa(degrees = this.degrees[0]): number {
    return degrees + this.short.size + this.long.size - 1;
  }

  private constant(degrees: number): number {
    let total = (-this.errors.length / 2) * Math.log(Math.PI);
    for (let i = 0; i < this.short.size; i++)
      total += logGamma((degrees + this.long.size + i) / 2) - logGamma((degrees + i) / 2);
    return total;
  }

  private loadErrors(n: number): void {
    const { errors, cellOf } = this;
    const { mean, stack } = this.fit;
    for (let e = 0; e < errors.length; e++)
      errors[e] = stack.values[cellOf[e] * stack.count + n] - mean[cellOf[e]];
  }

  private measureSpreads(): void {
    const { errors, product } = this;
    const [p, q] = [this.short.size, this.long.size];
    this.spreads.forEach((spread, n) => {
      this.loadErrors(n);
      multiply(errors, this.long.factor, product, p, q, q);
      for (let i = 0; i < p; i++) {
        for (let k = 0; k <= i; k++) {
          let value = 0;
          for (let j = 0; j < q; j++) value += product[i * q + j] * product[k * q + j];
          spread[i * p + k] = value;
        }
      }
    });
  }

  private measureRatios(): void {
    const multiplier = Math.max(
      this.kappa() - (this.short.size + this.long.size + 1) / 2,
      this.degrees[0] / 2,
    );
    for (let n = 0; n < this.spreads.length; n++) {
      this.logRatios[n] = this.factorize(n, 1) + this.short.logDet;
      this.distances[n] = multiplier * this.logRatios[n];
    }
  }

  /** Sets `square` to the Cholesky factor of scale · U + E V⁻¹Eᵀ, and returns its log determinant. */
  private factorize(n: number, scale: number): number {
    const { square, short } = this;
    const spread = this.spreads[n];
    for (let e = 0; e < square.length; e++) square[e] = scale * short.covariance[e] + spread[e];
    requireDefinite(cholesky(square, square, short.size));
    return logDeterminant(square, short.size);
  }

  /** Sets `square` to S = (U + E V⁻¹Eᵀ)⁻¹. The unit's expected precision is κS. */
  private condition(n: number): void {
    this.factorize(n, 1);
    invertCholesky(this.square, this.square, this.short.size);
  }

  /** M = (Σ S)⁻¹ Σ S X,  V = κ Σ EᵀS E/(Np) about the new M,  U = N(ν + p − 1)(κ Σ S)⁻¹. */
  private updateAll(): void {
    const { errors, product, square, short, long } = this;
    const [p, q, count] = [short.size, long.size, this.spreads.length];
    const [total, pull, scatter] = [p * p, p * q, q * q].map((length) => new Float64Array(length));
    const addCross = (left: Float64Array, right: Float64Array, weight: number): void => {
      for (let i = 0; i < p; i++)
        for (let j = 0; j < q; j++)
          for (let l = 0; l <= j; l++) scatter[j * q + l] += weight * left[i * q + j] * right[i * q + l];
    };
    const weight = this.kappa() / (count * p);
    for (let n = 0; n < count; n++) {
      this.condition(n);
      this.loadErrors(n);
      multiply(square, errors, product, p, p, q);
      addScaled(total, 1, square);
      addScaled(pull, 1, product);
      addCross(errors, product, weight);
    }
    invert(total, total, p);
    multiply(total, pull, product, p, p, q);
    addCross(pull, product, -weight);
    for (let e = 0; e < product.length; e++) this.fit.mean[this.cellOf[e]] += product[e];
    symmetrize(scatter, q);
    long.update(scatter);
    setScaled(total, (count * (this.degrees[0] + p - 1)) / this.kappa(), total);
    short.update(total);
  }

  /** U = κ Σ E (V + EᵀU⁻¹E)⁻¹Eᵀ/(Nq), which by Woodbury's identity is κ(U − U S̄ U)/q. */
  private updateShortSide(): void {
    const { short, square, spreads } = this;
    const average = new Float64Array(square.length);
    for (let n = 0; n < spreads.length; n++) {
      this.condition(n);
      addScaled(average, 1 / spreads.length, square);
    }
    congruence(short.covariance, average, average, square, short.size);
    short.update(average.map((value, e) => (this.kappa() / this.long.size) * (short.covariance[e] - value)));
  }
}
