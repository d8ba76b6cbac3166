// The covariance of one side of the matrices, as a function of that side's scatter S.

import { range, sum } from "../../core/arrays.ts";
import { addOuter, choleskyRank, identity, invert, quadraticForm, setDiagonal } from "../../core/dense.ts";
import { SymmetricEigen } from "../../core/eigen.ts";
import { CollapseError } from "../../core/errors.ts";
import type { Random } from "../../core/random.ts";
import { SidePrecision } from "../../priors/covariance/sides.ts";
import type { State } from "../../samplers/model.ts";

/** A row or column with less than this share of its variance unexplained by the others is a combination of them. */
const LEAST_UNEXPLAINED = 1e-13;
/** No noise variance falls below this share of its row's variance. */
const LEAST_NOISE = 1e-8;
/** A share below this is reported as a Heywood case. */
const NO_NOISE = 1e-4;
/** A factor fit repeats its steps on one scatter, which costs nothing per unit, until Ψ changes by less than this. */
const SETTLED_NOISE = 1e-9;
const MOST_PASSES = 12;

/** An unrestricted covariance: U = S. */
export class FullSide extends SidePrecision {
  readonly covariance: Float64Array;

  /** `names` say what each row or column is, in a message. */
  constructor(readonly names: readonly string[]) {
    super(names.length);
    this.covariance = identity(names.length);
  }

  get state(): State {
    return { covariance: this.covariance };
  }

  /** Free parameters. */
  df(): number {
    return (this.size * (this.size + 1)) / 2;
  }

  /** Starts anew from a diagonal covariance. */
  reset(variances: ArrayLike<number>): void {
    setDiagonal(this.covariance, variances);
    this.factorize();
  }

  /** Raises −log |U| − tr U⁻¹S. */
  update(scatter: Float64Array): void {
    this.covariance.set(scatter);
    this.factorize();
  }

  factorize(): void {
    const rank = choleskyRank(this.covariance, this.factor, this.size, LEAST_UNEXPLAINED);
    if (rank === this.size && this.setCovariance(this.covariance)) return;
    throw new CollapseError(
      `the ${this.names[Math.min(rank, this.size - 1)]} is constant or a linear combination of those before it`,
    );
  }
}

/**
 * U = CCᵀ + Ψ, with Ψ = σ²I (probabilistic PCA) or any diagonal Ψ (factor analysis).
 *
 * Probabilistic PCA takes the closed-form maximum, in place of the AECM steps of Lu and Teng (2021). The two sides
 * share one scale, so a model has one parameter fewer than Ma et al. (2024) count.
 */
export class LowRankSide extends FullSide {
  /** Size × rank, row by row. */
  readonly loadings: Float64Array;
  readonly noise: Float64Array;
  private readonly begun = new Int32Array(1);
  private readonly eigen: SymmetricEigen;
  private readonly axes: Float64Array;
  private readonly scratch: Float64Array;
  private readonly column: Float64Array;

  constructor(
    names: readonly string[],
    readonly rank: number,
    readonly isotropic: boolean,
  ) {
    super(names);
    const { size } = this;
    this.loadings = new Float64Array(size * rank);
    this.noise = new Float64Array(size);
    this.eigen = new SymmetricEigen(size);
    this.axes = identity(size);
    this.scratch = identity(size);
    this.column = new Float64Array(size);
  }

  override get state(): State {
    const { covariance, loadings, noise, begun } = this;
    return { covariance, loadings, noise, begun };
  }

  /** C is known only up to a rotation. */
  override df(): number {
    const { size, rank } = this;
    return size * rank - (rank * (rank - 1)) / 2 + (this.isotropic ? 1 : size);
  }

  override reset(variances: ArrayLike<number>): void {
    this.loadings.fill(0);
    this.noise.set(variances);
    this.begun[0] = 0;
    super.reset(variances);
  }

  /** Draws C and Ψ on the scale of the diagonal covariance that `reset` left. */
  randomize(random: Random): void {
    const { noise, rank } = this;
    const loadings = this.loadings.map((_, e) => Math.sqrt(noise[Math.floor(e / rank)]) * random.normal());
    this.set(
      loadings,
      noise.map((variance) => variance * random.uniform()),
    );
  }

  set(loadings: ArrayLike<number>, noise: ArrayLike<number>): void {
    this.loadings.set(loadings);
    this.noise.set(noise);
    this.begun[0] = 1;
    this.compose();
    this.factorize();
  }

  /**
   * With σ²I the maximum is in closed form (Tipping and Bishop 1999). With a diagonal Ψ, C and each ψᵢ are maximized
   * in turn (Zhao, Yu and Jiang 2008), which unlike EM does not slow down when the noise is small.
   */
  override update(scatter: Float64Array): void {
    const { size, rank, noise } = this;
    if (this.isotropic) {
      const values = this.eigen.decompose(scatter, this.axes);
      noise.fill(sum(values.subarray(rank)) / (size - rank));
      this.takeLoadings(1 / noise[0]);
    } else {
      for (let i = 0; i < size && this.begun[0] === 0; i++) noise[i] = scatter[i * (size + 1)] / 2;
      this.begun[0] = 1;
      for (let pass = 0, change = 1; pass < MOST_PASSES && change > SETTLED_NOISE; pass++) {
        for (let i = 0; i < size; i++)
          for (let j = 0; j < size; j++)
            this.scratch[i * size + j] = scatter[i * size + j] / Math.sqrt(noise[i] * noise[j]);
        this.eigen.decompose(this.scratch, this.axes, pass > 0);
        this.takeLoadings(1);
        change = this.updateNoise(scatter);
      }
    }
    this.compose();
    this.factorize();
  }

  /** The rows or columns that the factors explain entirely. */
  floored(): string[] {
    const { size, noise, covariance } = this;
    return range(size)
      .filter((i) => !this.isotropic && noise[i] < NO_NOISE * covariance[i * (size + 1)])
      .map((i) => this.names[i]);
  }

  /** C = Ψ^½ A (Λ − I)^½, from the leading eigenpairs of Ψ^−½ S Ψ^−½. Those at hand, times `scale`, are its values. */
  private takeLoadings(scale: number): void {
    const { size, rank, axes, noise } = this;
    for (let f = 0; f < rank; f++) {
      const excess = Math.max(scale * this.eigen.values[f] - 1, 0);
      for (let i = 0; i < size; i++)
        this.loadings[i * rank + f] = Math.sqrt(excess * noise[i]) * axes[f * size + i];
    }
  }

  /** ψᵢ += (bᵀSb − bᵢ)/bᵢ², with b the i-th column of U⁻¹. Returns the largest relative change. */
  private updateNoise(scatter: Float64Array): number {
    const { size, noise, column, scratch: inverse } = this;
    this.compose();
    if (!invert(this.covariance, inverse, size)) this.factorize();
    let largest = 0;
    for (let i = 0; i < size; i++) {
      for (let j = 0; j < size; j++) column[j] = inverse[i * size + j];
      const floor = Math.min(LEAST_NOISE * scatter[i * (size + 1)], noise[i]);
      const step = Math.max(
        (quadraticForm(scatter, column, size) - column[i]) / column[i] ** 2,
        floor - noise[i],
      );
      largest = Math.max(largest, Math.abs(step) / noise[i]);
      noise[i] += step;
      addOuter(inverse, -step / (1 + step * column[i]), column, size);
    }
    return largest;
  }

  private compose(): void {
    const { size, rank, loadings, covariance } = this;
    for (let i = 0; i < size; i++) {
      for (let j = 0; j <= i; j++) {
        let value = i === j ? this.noise[i] : 0;
        for (let f = 0; f < rank; f++) value += loadings[i * rank + f] * loadings[j * rank + f];
        covariance[j * size + i] = covariance[i * size + j] = value;
      }
    }
  }
}
