import {
  addScaled,
  cholesky,
  dot,
  invert,
  logDeterminant,
  setIdentity,
  setScaled,
} from "../../core/dense.ts";
import { fromAxes, SymmetricEigen } from "../../core/eigen.ts";
import { requireDefinite } from "../../core/errors.ts";
import { fallingRoot } from "../../core/search.ts";
import { digamma, logGamma, logMultiGamma, multiDigamma, trigamma } from "../../core/special.ts";
import type { Conditional, Sweep } from "../conditional.ts";
import { GammaPrecision } from "../gamma.ts";
import { type Wishart, WishartPrecision } from "../wishart.ts";
import type { Anatomy } from "./structures.ts";

/** Limits on the eigenvalues of a covariance, for maximum likelihood (Browne, Subedi and McNicholas). */
export interface EigenvalueBounds {
  readonly min: number;
  readonly max: number;
}

/** The conditional of the matrix C in τ · D C Dᵀ, given a count and a scatter matrix. */
export interface Shape extends Required<Conditional> {
  readonly value: Float64Array;
  /** log |C|, or its expectation. */
  readonly logDeterminant: number;
  given(prior: Wishart, count: number, scatter: Float64Array, previous: Float64Array): this;
  draw(sweep: Pick<Sweep, "random">): void;
}

/** A free C: one Wishart, or for a diagonal or spherical C, gamma precisions Gamma(ν/2, Pⱼⱼ/2). */
export class FreeShape implements Shape {
  readonly value: Float64Array;
  logDeterminant = 0;
  bounds?: EigenvalueBounds;
  private readonly wishart: WishartPrecision;
  private readonly gamma = new GammaPrecision();
  private readonly gammaPrior = { shape: 1, rate: 1 };
  private readonly eigen: SymmetricEigen;
  private readonly axes: Float64Array;
  private prior!: Wishart;
  private count = 0;
  private scatter!: Float64Array;

  constructor(
    private readonly size: number,
    private readonly form: Anatomy["form"],
  ) {
    this.wishart = new WishartPrecision(size);
    this.value = this.wishart.value;
    this.eigen = new SymmetricEigen(size);
    this.axes = new Float64Array(size * size);
  }

  given(prior: Wishart, count: number, scatter: Float64Array): this {
    this.prior = prior;
    this.count = count;
    this.scatter = scatter;
    return this;
  }

  draw(sweep: Pick<Sweep, "random">): void {
    this.update("draw", sweep);
  }

  expect(): number {
    return this.update("expect");
  }

  mode(): number {
    const { bounds, size } = this;
    if (!bounds || this.form !== "full") return this.update("mode");
    const values = this.eigen.decompose(this.scatter, this.axes);
    this.logDeterminant = 0;
    for (let j = 0; j < size; j++) {
      values[j] = 1 / this.clip(values[j] / this.count);
      this.logDeterminant += Math.log(values[j]);
    }
    fromAxes(this.axes, values, 1, this.value, size);
    return 0;
  }

  private clip(variance: number): number {
    return this.bounds ? Math.min(Math.max(variance, this.bounds.min), this.bounds.max) : variance;
  }

  private update(take: keyof Conditional, sweep?: Pick<Sweep, "random">): number {
    const { size, prior, count, scatter, gamma, gammaPrior } = this;
    if (this.form === "full") {
      const objective = this.wishart.given(prior, count, scatter)[take](sweep as Sweep) ?? 0;
      this.logDeterminant = this.wishart.logDeterminant;
      return objective;
    }
    const pooled = this.form === "spherical" ? size : 1;
    let objective = 0;
    this.logDeterminant = 0;
    gammaPrior.shape = prior.df / 2;
    for (let first = 0; first < size; first += pooled) {
      let squares = 0;
      for (let j = first; j < first + pooled; j++) squares += scatter[j * size + j];
      if (take === "mode") squares = count * pooled * this.clip(squares / (count * pooled));
      gammaPrior.rate = prior.rate[first * size + first] / 2;
      objective += gamma.given(gammaPrior, count * pooled, squares)[take](sweep as Sweep) ?? 0;
      for (let j = first; j < first + pooled; j++) this.value[j * size + j] = gamma.value;
      this.logDeterminant += pooled * gamma.log;
    }
    return objective;
  }
}

/**
 * A C with determinant 1, whose prior is that of X/|X|^(1/p) for X ~ Wishart(ν, P). With the scale of X as
 * an auxiliary variable u ~ Gamma(νp/2, tr(PC)/2), the conditional is ∝ exp(−tr(BC)/2), B = S + uP.
 */
export class UnitShape implements Shape {
  readonly value: Float64Array;
  readonly logDeterminant = 0;
  private readonly full: boolean;
  private readonly free: FreeShape;
  /** B, and the Wishart with that rate from which draws are proposed. */
  private readonly proposal: { df: number; rate: Float64Array };
  private readonly nothing: Float64Array;
  private prior!: Wishart;
  private scatter!: Float64Array;
  private previousTrace = 0;
  private root = 0;

  constructor(
    private readonly size: number,
    form: Anatomy["form"],
  ) {
    this.full = form === "full";
    this.free = new FreeShape(size, form);
    this.value = new Float64Array(size * size);
    this.nothing = new Float64Array(size * size);
    this.proposal = { df: 0, rate: new Float64Array(size * size) };
  }

  given(prior: Wishart, _count: number, scatter: Float64Array, previous: Float64Array): this {
    this.prior = prior;
    this.scatter = scatter;
    this.previousTrace = dot(prior.rate, previous);
    return this;
  }

  /** C = |B|^(1/p) B⁻¹. */
  mode(): number {
    this.setRate(0);
    this.setToInverse(this.root);
    return 0;
  }

  /** By rejection from a rescaled Wishart(k, B), with k chosen so that nearly every proposal passes. */
  draw(sweep: Pick<Sweep, "random">): void {
    const { size: p, proposal, free } = this;
    this.setRate(sweep.random.gamma((this.prior.df * p) / 2) / (this.previousTrace / 2));
    proposal.df = this.full ? Math.max(p, this.root + (p + 1) / 2 - 1 / p) : this.root + 1 - 1 / p;
    const peak = proposal.df * p;
    for (;;) {
      free.given(proposal, 0, this.nothing).draw(sweep);
      setScaled(this.value, Math.exp(-free.logDeterminant / p), free.value);
      const trace = dot(proposal.rate, this.value);
      if ((peak * Math.log(trace / peak) - (trace - peak)) / 2 > -sweep.random.exponential()) return;
    }
  }

  /**
   * q(C) is a rescaled Wishart(κ, B), with the κ that makes the bound largest. Its mean has a determinant
   * above 1 and must stay so. The divergence is an upper bound, so that the ELBO stays a lower one.
   */
  expect(): number {
    const { size: p, prior } = this;
    const half = (prior.df * p) / 2;
    this.setRate((2 * half) / this.previousTrace);
    const least = 2 / p + (this.full ? p - 1 : 0) + 1e-6;
    const kappa = fallingRoot(this.slope, Math.max(least, this.root / 2), 2 * this.root + 2 * p + 4);
    cholesky(prior.rate, this.value, p);
    const priorLogDeterminant = logDeterminant(this.value, p);
    this.setToInverse(this.inflation(kappa) * this.root);
    const normalizer = logGamma(half) + (prior.df / 2) * priorLogDeterminant - this.logGammas(prior.df / 2);
    return this.entropy(kappa) + normalizer - half * Math.log(dot(prior.rate, this.value));
  }

  /** The derivative in κ/2 of the bound, entropy − p · |B|^(1/p) · inflation / 2. */
  private readonly slope = (kappa: number): number => {
    const { size: p } = this;
    const half = kappa / 2;
    const shifted = half - 1 / p;
    let trigammas = 0;
    for (let j = 0; j < p; j++) trigammas += trigamma(this.full ? half - j / 2 : half);
    const growth = 1 / shifted + this.digammas(shifted) - this.digammas(half);
    return (
      half * (p * p * trigamma(half * p) - trigammas) - (p * this.root * this.inflation(kappa) * growth) / 2
    );
  };

  private digammas(x: number): number {
    return this.full ? multiDigamma(x, this.size) : this.size * digamma(x);
  }

  private logGammas(x: number): number {
    return this.full ? logMultiGamma(x, this.size) : this.size * logGamma(x);
  }

  /** E C over |B|^(1/p) B⁻¹. */
  private inflation(kappa: number): number {
    const shifted = kappa / 2 - 1 / this.size;
    return shifted * Math.exp(this.logGammas(shifted) - this.logGammas(kappa / 2));
  }

  private entropy(kappa: number): number {
    const half = kappa / 2;
    const all = half * this.size;
    return this.logGammas(half) - logGamma(all) + all * digamma(all) - half * this.digammas(half);
  }

  /** Sets B = S + uP and `root` = |B|^(1/p). */
  private setRate(u: number): void {
    const { size, value } = this;
    const { rate } = this.proposal;
    if (this.full) rate.set(this.scatter);
    else for (let j = 0; j < size; j++) rate[j * size + j] = this.scatter[j * size + j];
    addScaled(rate, u, this.prior.rate);
    requireDefinite(cholesky(rate, value, size));
    this.root = Math.exp(logDeterminant(value, size) / size);
  }

  private setToInverse(multiple: number): void {
    const { size, value } = this;
    const { rate } = this.proposal;
    if (this.full) {
      invert(rate, value, size);
      setScaled(value, multiple, value);
      return;
    }
    setIdentity(value, size);
    for (let j = 0; j < size; j++) value[j * size + j] = multiple / rate[j * size + j];
  }
}
