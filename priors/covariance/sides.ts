// The precision of one side of a separable covariance: alone, and for all the components of a mixture.

import { slices } from "../../core/arrays.ts";
import {
  addScaled,
  cholesky,
  diagonalMatrix,
  dot,
  identity,
  invert,
  invertCholesky,
  logDeterminant,
  setScaled,
} from "../../core/dense.ts";
import { requireDefinite } from "../../core/errors.ts";
import type { Random } from "../../core/random.ts";
import type { Conditional, Sweep } from "../conditional.ts";
import { type Wishart, WishartPrecision } from "../wishart.ts";
import { BoundedRate } from "./bounded-rate.ts";
import { directionLogKernel, wishartLogKernel } from "./wishart-density.ts";

/** Precision | β ~ Wishart(df, scale (2β)⁻¹), and β ~ Wishart(hyperDf, scale diag(hyperScale)). */
export interface SidePrior {
  readonly df: number;
  readonly hyperDf: number;
  readonly hyperScale: number[];
}

/** One of the two covariances, in the form that the kernels read. It starts as the identity. */
export class SidePrecision {
  readonly precision: Float64Array;
  /** The lower Cholesky factor of the precision. */
  readonly factor: Float64Array;
  /** The log determinant of the precision. */
  logDet = 0;

  constructor(readonly size: number) {
    this.precision = identity(size);
    this.factor = identity(size);
  }

  /** Returns false when the matrix is not positive definite. */
  setPrecision(precision: Float64Array): boolean {
    this.precision.set(precision);
    if (!cholesky(precision, this.factor, this.size)) return false;
    this.logDet = logDeterminant(this.factor, this.size);
    return true;
  }

  /** Returns false when the matrix is not positive definite. */
  setCovariance(covariance: Float64Array): boolean {
    if (!cholesky(covariance, this.factor, this.size)) return false;
    invertCholesky(this.factor, this.precision, this.size);
    return this.setPrecision(this.precision);
  }
}

/** Storage for each component's precision, in the form that `MatrixStack` reads. */
export class SidePrecisions {
  /** Λₖ, or E Λₖ under VB; and its lower Cholesky factor. */
  readonly precisions: readonly Float64Array[];
  readonly factors: readonly Float64Array[];
  /** log |Λₖ|, or its expectation. */
  readonly logDeterminants: Float64Array;
  readonly state: Record<string, Float64Array>;
  protected readonly scratch: Float64Array;

  constructor(
    readonly size: number,
    slots: number,
  ) {
    const square = size * size;
    const [precisions, factors] = [new Float64Array(slots * square), new Float64Array(slots * square)];
    this.precisions = slices(precisions, slots, square);
    this.factors = slices(factors, slots, square);
    this.logDeterminants = new Float64Array(slots);
    this.state = { precisions, factors, logDeterminants: this.logDeterminants };
    this.scratch = new Float64Array(square);
  }

  set(k: number, precision: Float64Array, expectedLogDeterminant?: number): void {
    this.precisions[k].set(precision);
    requireDefinite(cholesky(precision, this.factors[k], this.size));
    this.logDeterminants[k] = expectedLogDeterminant ?? logDeterminant(this.factors[k], this.size);
  }

  setCovariance(k: number, covariance: Float64Array): void {
    requireDefinite(invert(covariance, this.scratch, this.size));
    this.set(k, this.scratch);
  }

  /** Valid until the next call. */
  covariance(k: number): Float64Array {
    invert(this.precisions[k], this.scratch, this.size);
    return this.scratch;
  }

  copy(from: number, to: number): void {
    this.precisions[to].set(this.precisions[from]);
    this.factors[to].set(this.factors[from]);
    this.logDeterminants[to] = this.logDeterminants[from];
  }
}

/** Precisions with a prior. Each is conditioned on `count` residual vectors with the given scatter. */
export interface SideModel extends SidePrecisions {
  /** Free parameters in one precision. */
  readonly parameters: number;
  /** Forgets any earlier run, and gives all components these variances. */
  reset(variances: readonly number[]): void;
  /** Takes one thing from component k's conditional, and returns its share of the objective. */
  update(k: number, count: number, scatter: Float64Array, take: keyof Conditional, sweep?: Sweep): number;
  drawFromPrior(k: number, random: Random): void;
  /** Draws Λₖ from some q near its conditional, or takes it from `target`. Returns log prior − log q. */
  propose(k: number, count: number, scatter: Float64Array, random: Random, target?: number): number;
}

/** Unstructured precisions under `SidePrior`. */
export class WishartSide extends SidePrecisions implements SideModel {
  readonly parameters: number;
  /** The prior of each precision, whose rate is Ψ = 2β; and Ψ's own conditional. */
  readonly prior: Wishart;
  private readonly sharedRate: BoundedRate;
  private readonly kernel: WishartPrecision;
  private readonly total: Float64Array;

  /**
   * With `scaleFree`, the other side makes up for any multiple of a precision, so proposals leave that to the prior.
   * `floors` are the least variances that Ψ/df may stand for.
   */
  constructor(
    slots: number,
    { df, hyperDf, hyperScale }: SidePrior,
    private readonly scaleFree = false,
    floors: readonly number[] = hyperScale.map(() => 0),
  ) {
    const size = hyperScale.length;
    super(size, slots);
    this.parameters = (size * (size + 1)) / 2 - Number(scaleFree);
    this.prior = { df, rate: identity(size) };
    const hyperprior = {
      df: hyperDf,
      rate: diagonalMatrix(hyperScale.map((scale) => 1 / (2 * scale))),
    };
    this.sharedRate = new BoundedRate(
      hyperprior,
      floors.map((floor) => df * floor),
    );
    this.kernel = new WishartPrecision(size);
    this.total = new Float64Array(size * size);
    this.state.rate = this.prior.rate;
  }

  reset(variances: readonly number[]): void {
    const { prior } = this;
    const covariance = diagonalMatrix(variances);
    setScaled(prior.rate, prior.df, covariance);
    for (let k = 0; k < this.precisions.length; k++) this.setCovariance(k, covariance);
  }

  update(
    k: number,
    count: number,
    scatter: Float64Array,
    take: keyof Conditional,
    sweep?: Pick<Sweep, "random">,
  ): number {
    const { kernel } = this;
    const objective = kernel.given(this.prior, count, scatter)[take](sweep as Sweep) ?? 0;
    this.set(k, kernel.value, take === "expect" ? kernel.logDeterminant : undefined);
    return objective;
  }

  /**
   * Ψ | Λ ~ Wishart(hyperDf + K · df, rate Ψ₀ + Σ Λₖ), given the first `count`. Under VB the divergences of the Λₖ
   * are taken at log |E Ψ|, and what is returned here corrects them to E log |Ψ|.
   */
  updateRate(count: number, take: "draw" | "expect", sweep?: Sweep): number {
    const { sharedRate, prior } = this;
    if (take === "expect") return sharedRate.expect(count * prior.df, this.sumOf(count), prior.rate);
    sharedRate.draw((sweep as Sweep).random, count * prior.df, this.sumOf(count), prior.rate);
    return 0;
  }

  /** Σ tr(ΨΛₖ) over components `from` to `to`. */
  priorTrace(from: number, to: number): number {
    let total = 0;
    for (let k = from; k < to; k++) total += dot(this.prior.rate, this.precisions[k]);
    return total;
  }

  /** Λₖ ← multiple · Λₖ for components `from` to `to`. */
  rescale(from: number, to: number, multiple: number): void {
    for (let k = from; k < to; k++) {
      setScaled(this.precisions[k], multiple, this.precisions[k]);
      setScaled(this.factors[k], Math.sqrt(multiple), this.factors[k]);
      this.logDeterminants[k] += this.size * Math.log(multiple);
    }
  }

  drawFromPrior(k: number, random: Random): void {
    this.update(k, 0, this.sumOf(0), "draw", { random });
  }

  propose(k: number, count: number, scatter: Float64Array, random: Random, target?: number): number {
    const { size, prior, total, scratch } = this;
    if (target !== undefined) this.copy(target, k);
    else {
      this.update(k, count, scatter, "draw", { random });
      if (this.scaleFree)
        this.rescale(k, k + 1, (2 * random.gamma((prior.df * size) / 2)) / this.priorTrace(k, k + 1));
    }
    total.set(scatter);
    addScaled(total, 1, prior.rate);
    const logDensity = this.scaleFree ? directionLogKernel : wishartLogKernel;
    return (
      logDensity(this.precisions[k], prior, scratch, size) -
      logDensity(this.precisions[k], { df: prior.df + count, rate: total }, scratch, size)
    );
  }

  private sumOf(count: number): Float64Array {
    this.total.fill(0);
    for (let k = 0; k < count; k++) addScaled(this.total, 1, this.precisions[k]);
    return this.total;
  }
}
