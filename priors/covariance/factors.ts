import { range, slices } from "../../core/arrays.ts";
import {
  addScaled,
  cholesky,
  identity,
  invertCholesky,
  logDeterminant,
  multiply,
  quadraticForm,
  setIdentity,
  solveCholesky,
} from "../../core/dense.ts";
import { SymmetricEigen } from "../../core/eigen.ts";
import { CollapseError, requireDefinite } from "../../core/errors.ts";
import type { Conditional } from "../conditional.ts";

export interface FactorConstraints {
  readonly sharedLoadings: boolean;
  readonly sharedNoise: boolean;
  /** Whether every column has the same noise variance. */
  readonly isotropic: boolean;
}

/** One component's expected sums over its rows, for the deviations r and the factors u. */
export interface FactorMoments {
  /** Σ r uᵀ, columns × factors. */
  readonly cross: Float64Array;
  /** Σ u uᵀ. */
  readonly second: Float64Array;
  /** Σ r², by column. */
  readonly squares: Float64Array;
}

/** A start leaves at least this share of each variance to the noise. */
const LEAST_NOISE = 0.01;
/** `mode` repeats its update on the same scatter, which costs nothing per row. */
const PASSES = 3;

/**
 * The covariances Σₖ = ΛₖΛₖᵀ + Ψₖ of factor analyzers, with Ψ diagonal. From each component's `moments`,
 *
 *   row j of Λ = (Σₖ crossₖⱼ/ψₖⱼ)(Σₖ secondₖ/ψₖⱼ)⁻¹,  nψⱼ = squaresⱼ − 2λⱼᵀcrossⱼ + λⱼᵀ second λⱼ
 *
 * summed over the components that share each. `mode` takes the moments from scatter matrices; a model with
 * other factors, or a penalty on Λ, calls the steps itself.
 *
 * Where the noise differs by component, each row of shared loadings is solved for on its own. The update of Wang et
 * al. (2019) holds only for a shared noise.
 */
export class FactorCovariances implements Conditional {
  /** Columns × factors, row by row. A shared one is repeated for every component. */
  readonly loadings: readonly Float64Array[];
  readonly noise: readonly Float64Array[];
  readonly moments: readonly FactorMoments[];
  readonly state: Readonly<Record<string, Float64Array>>;
  /** Set by `condition`: Var(u | r), and the factors × columns matrix that takes r to E(u | r). */
  readonly spread: Float64Array;
  readonly projection: Float64Array;
  private readonly begun = new Float64Array(1);
  private readonly square: Float64Array;
  private readonly row: Float64Array;
  private count = 0;
  private sizes: ArrayLike<number> = [];
  private scatters: readonly Float64Array[] = [];

  /** No noise variance falls below its column's entry in `floors`. */
  constructor(
    private readonly constraints: FactorConstraints,
    readonly size: number,
    readonly factors: number,
    capacity: number,
    private readonly floors: ArrayLike<number>,
  ) {
    const loadings = new Float64Array(capacity * size * factors);
    const noise = new Float64Array(capacity * size);
    this.loadings = slices(loadings, capacity, size * factors);
    this.noise = slices(noise, capacity, size);
    this.state = { loadings, noise, begun: this.begun };
    this.moments = range(capacity).map(() => ({
      cross: new Float64Array(size * factors),
      second: new Float64Array(factors * factors),
      squares: new Float64Array(size),
    }));
    this.spread = new Float64Array(factors * factors);
    this.projection = new Float64Array(factors * size);
    this.square = new Float64Array(factors * factors);
    this.row = new Float64Array(factors);
    if (constraints.isotropic) this.floors = new Float64Array(size).fill(Math.min(...Array.from(floors)));
  }

  /** Forgets Λ and Ψ: the next `mode` starts them from the scatter. */
  reset(): void {
    this.begun[0] = 0;
  }

  set(k: number, loadings: ArrayLike<number>, noise: ArrayLike<number>): void {
    this.loadings[k].set(loadings);
    this.noise[k].set(noise);
    this.begun[0] = 1;
  }

  /** Conditions on the first `count` components. `scatters` are symmetric, with both triangles filled. */
  given(count: number, sizes: ArrayLike<number>, scatters: readonly Float64Array[] = []): this {
    this.count = count;
    this.sizes = sizes;
    this.scatters = scatters;
    return this;
  }

  mode(): number {
    if (this.begun[0] === 0) this.begin();
    for (let pass = 0; pass < PASSES; pass++) {
      for (let k = 0; k < this.count; k++) this.gather(k);
      this.updateLoadings();
      this.updateNoise();
    }
    return 0;
  }

  /** Λ from the leading eigenvectors of the correlations, which no unit of length changes; Ψ from what is left. */
  begin(): void {
    const { size, factors, count, sizes, scatters, floors } = this;
    const span = this.constraints.sharedLoadings ? count : 1;
    const axes = identity(size);
    for (let from = 0; from < count; from += span) {
      const members = range(span).map((k) => from + k);
      const total = members.reduce((rows, k) => rows + sizes[k], 0);
      const pooled = new Float64Array(size * size);
      for (const k of members) addScaled(pooled, 1 / total, scatters[k]);
      const sds = range(size).map((j) => Math.sqrt(Math.max(pooled[j * size + j], floors[j])));
      const correlations = pooled.map((value, e) => value / (sds[e % size] * sds[Math.floor(e / size)]));
      const values = new SymmetricEigen(size).decompose(correlations, axes);
      const rest = values.subarray(factors).reduce((a, b) => a + b, 0) / Math.max(size - factors, 1);
      for (const k of members) {
        for (let j = 0; j < size; j++) {
          let left = 1;
          for (let f = 0; f < factors; f++) {
            const loading = Math.sqrt(Math.max(values[f] - rest, LEAST_NOISE)) * axes[f * size + j];
            this.loadings[k][j * factors + f] = sds[j] * loading;
            left -= loading * loading;
          }
          this.noise[k][j] = sizes[k] * Math.max(left, LEAST_NOISE) * sds[j] ** 2;
        }
      }
    }
    this.poolNoise();
    this.begun[0] = 1;
  }

  /**
   * Sets `spread` to (P + ΛᵀΨ⁻¹Λ)⁻¹ and `projection` to spread · ΛᵀΨ⁻¹, for factors of precision P (default I).
   * Returns log |ΛP⁻¹Λᵀ + Ψ| + log |P|.
   */
  condition(k: number, factorPrecision?: Float64Array): number {
    const { size, factors, spread, projection } = this;
    const loadings = this.loadings[k];
    const noise = this.noise[k];
    let logDet = 0;
    if (factorPrecision) spread.set(factorPrecision);
    else setIdentity(spread, factors);
    for (let j = 0; j < size; j++) {
      logDet += Math.log(noise[j]);
      for (let a = 0; a < factors; a++)
        for (let b = 0; b <= a; b++)
          spread[a * factors + b] += (loadings[j * factors + a] * loadings[j * factors + b]) / noise[j];
    }
    requireDefinite(cholesky(spread, spread, factors));
    logDet += logDeterminant(spread, factors);
    invertCholesky(spread, spread, factors);
    for (let a = 0; a < factors; a++) {
      for (let j = 0; j < size; j++) {
        let value = 0;
        for (let b = 0; b < factors; b++) value += spread[a * factors + b] * loadings[j * factors + b];
        projection[a * size + j] = value / noise[j];
      }
    }
    return logDet;
  }

  /** Sets component k's moments from its scatter S: with γ the projection, cross = Sγᵀ, second = n·spread + γSγᵀ. */
  gather(k: number): void {
    const { size, factors, projection } = this;
    const { cross, second, squares } = this.moments[k];
    const scatter = this.scatters[k];
    this.condition(k);
    for (let j = 0; j < size; j++) {
      squares[j] = scatter[j * size + j];
      for (let a = 0; a < factors; a++) {
        let value = 0;
        for (let i = 0; i < size; i++) value += scatter[j * size + i] * projection[a * size + i];
        cross[j * factors + a] = value;
      }
    }
    multiply(projection, cross, second, factors, size, factors);
    addScaled(second, this.sizes[k], this.spread);
  }

  updateLoadings(): void {
    const { size, factors, count, square, row, moments, constraints } = this;
    const span = constraints.sharedLoadings ? count : 1;
    // Otherwise ψ cancels, and one factorization serves all rows.
    const weighted = span > 1 && !constraints.sharedNoise;
    for (let from = 0; from < count; from += span) {
      for (let j = 0; j < size; j++) {
        const fresh = j === 0 || weighted;
        if (fresh) square.fill(0);
        row.fill(0);
        for (let k = from; k < from + span; k++) {
          const weight = weighted ? 1 / this.noise[k][j] : 1;
          if (fresh) addScaled(square, weight, moments[k].second);
          for (let a = 0; a < factors; a++) row[a] += weight * moments[k].cross[j * factors + a];
        }
        if (fresh && !cholesky(square, square, factors)) throw new CollapseError("a factor vanished");
        solveCholesky(square, row, factors);
        for (let k = from; k < from + span; k++)
          for (let a = 0; a < factors; a++) this.loadings[k][j * factors + a] = row[a];
      }
    }
  }

  updateNoise(): void {
    const { size, factors, row } = this;
    for (let k = 0; k < this.count; k++) {
      const { cross, second, squares } = this.moments[k];
      for (let j = 0; j < size; j++) {
        let value = squares[j];
        for (let a = 0; a < factors; a++) {
          row[a] = this.loadings[k][j * factors + a];
          value -= 2 * row[a] * cross[j * factors + a];
        }
        this.noise[k][j] = value + quadraticForm(second, row, factors);
      }
    }
    this.poolNoise();
  }

  /** Writes Σₖ⁻¹ = Ψ⁻¹ − Ψ⁻¹Λγ, by Woodbury's identity. */
  precision(k: number, out: Float64Array): Float64Array {
    const { size } = this;
    this.condition(k);
    multiply(this.loadings[k], this.projection, out, size, this.factors, size);
    for (let a = 0; a < size; a++)
      for (let b = 0; b < size; b++)
        out[a * size + b] = (Number(a === b) - out[a * size + b]) / this.noise[k][a];
    return out;
  }

  /** The columns whose noise variance in component k is at its floor. */
  floored(k: number): number[] {
    return range(this.size).filter((j) => this.noise[k][j] <= this.floors[j]);
  }

  /** Free parameters in `count` covariances, with Λ known up to a rotation. */
  df(count: number): number {
    const { size, factors } = this;
    const { sharedLoadings, sharedNoise, isotropic } = this.constraints;
    const loadings = size * factors - (factors * (factors - 1)) / 2;
    return (sharedLoadings ? 1 : count) * loadings + (sharedNoise ? 1 : count) * (isotropic ? 1 : size);
  }

  /** Turns the sums of squared residuals in `noise` into variances, over the components and columns that share one. */
  private poolNoise(): void {
    const { size, count, noise, sizes, floors } = this;
    const span = this.constraints.sharedNoise ? count : 1;
    const width = this.constraints.isotropic ? size : 1;
    for (let from = 0; from < count; from += span) {
      for (let first = 0; first < size; first += width) {
        let squares = 0;
        let rows = 0;
        for (let k = from; k < from + span; k++) {
          rows += width * sizes[k];
          for (let j = first; j < first + width; j++) squares += noise[k][j];
        }
        for (let k = from; k < from + span; k++)
          for (let j = first; j < first + width; j++) noise[k][j] = Math.max(squares / rows, floors[j]);
      }
    }
  }
}
