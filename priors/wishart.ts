import { range, slices } from "../core/arrays.ts";
import {
  addScaled,
  cholesky,
  dot,
  identity,
  invertCholesky,
  logDeterminant,
  setScaled,
} from "../core/dense.ts";
import { logMultiGamma, multiDigamma } from "../core/special.ts";
import { drawWishart, factorizeRate } from "../distributions/vector/wishart.ts";
import type { Conditional, Sweep } from "./conditional.ts";

/** The Wishart with density ∝ |Λ|^((df − p − 1)/2) exp(−tr(rate · Λ)/2), whose mean is df · rate⁻¹. */
export interface Wishart {
  readonly df: number;
  readonly rate: Float64Array;
}

/**
 * The conditional of a precision matrix Λ with prior Wishart(ν, P):
 *
 *   Λ | residuals ~ Wishart(ν + n, P + S),  n = Σ wᵢ,  S = Σ wᵢ rᵢrᵢᵀ
 *
 * One object serves any number of matrices in turn: read `value` after each.
 */
export class WishartPrecision implements Conditional {
  /** Λ, or E Λ under VB. */
  readonly value: Float64Array;
  /** log |Λ|, or E log |Λ| under VB. */
  logDeterminant = 0;
  private prior: Wishart;
  private count = 0;
  private scatter: Float64Array;
  private readonly factor: Float64Array;
  private readonly column: Float64Array;

  constructor(private readonly size: number) {
    this.value = identity(size);
    this.scatter = new Float64Array(size * size);
    this.factor = new Float64Array(size * size);
    this.column = new Float64Array(size);
    this.prior = { df: size, rate: identity(size) };
  }

  /** Only the lower triangle of `scatter` is read. */
  given(prior: Wishart, count: number, scatter: Float64Array): this {
    this.prior = prior;
    this.count = count;
    this.scatter = scatter;
    return this;
  }

  draw({ random }: Pick<Sweep, "random">): void {
    const df = this.prior.df + this.count;
    this.logDeterminant = drawWishart(random, df, this.factorRate(1), this.column, this.value);
  }

  expect(): number {
    const { size, prior, count } = this;
    const df = prior.df + count;
    cholesky(prior.rate, this.factor, size);
    const priorLogDeterminant = logDeterminant(this.factor, size);
    const rateLogDeterminant = logDeterminant(this.factorRate(1), size);
    this.setToInverse(df);
    const psi = multiDigamma(df / 2, size);
    this.logDeterminant = psi + size * Math.LN2 - rateLogDeterminant;
    const normalizers = logMultiGamma(prior.df / 2, size) - logMultiGamma(df / 2, size);
    const rates =
      prior.df * (rateLogDeterminant - priorLogDeterminant) + dot(prior.rate, this.value) - df * size;
    return -(normalizers + (count * psi + rates) / 2);
  }

  mode(): number {
    this.logDeterminant = this.size * Math.log(this.count) - logDeterminant(this.factorRate(0), this.size);
    this.setToInverse(this.count);
    return 0;
  }

  /** The log density of the residuals with Λ integrated out. */
  logMarginal(): number {
    const { size, prior, count } = this;
    cholesky(prior.rate, this.factor, size);
    const priorTerm = prior.df * logDeterminant(this.factor, size);
    const rates = priorTerm - (prior.df + count) * logDeterminant(this.factorRate(1), size);
    return (
      logMultiGamma((prior.df + count) / 2, size) -
      logMultiGamma(prior.df / 2, size) +
      (rates - count * size * Math.log(Math.PI)) / 2
    );
  }

  /** The Cholesky factor of S + priorShare · P. */
  private factorRate(priorShare: number): Float64Array {
    this.factor.set(this.scatter);
    if (priorShare > 0) addScaled(this.factor, priorShare, this.prior.rate);
    factorizeRate(this.factor, this.size);
    return this.factor;
  }

  private setToInverse(multiple: number): void {
    invertCholesky(this.factor, this.value, this.size);
    setScaled(this.value, multiple, this.value);
  }
}

export interface HierarchicalWishartPrior {
  readonly df: number;
  readonly hyperDf: number;
  readonly hyperScale: number;
}

/**
 * Precision matrices Λₖ ~ Wishart(df, rate Ψ) that share Ψ ~ Wishart(hyperDf, scale hyperScale · I).
 * Ψ is to the Λₖ what a precision is to residuals, so its conditional is the same kernel:
 *
 *   Ψ | Λ ~ Wishart(hyperDf + K · df, rate I / hyperScale + Σ Λₖ)
 */
export class HierarchicalWishart implements Wishart {
  readonly df: number;
  /** Ψ. */
  readonly rate: Float64Array;
  /** The Λₖ, side by side. */
  readonly storage: Float64Array;
  readonly precisions: readonly Float64Array[];
  readonly hyperprior: Wishart;
  private readonly kernel: WishartPrecision;
  private readonly total: Float64Array;

  constructor(
    private readonly size: number,
    capacity: number,
    { df, hyperDf, hyperScale }: HierarchicalWishartPrior,
  ) {
    this.df = df;
    this.rate = identity(size, df);
    this.storage = new Float64Array(capacity * size * size);
    this.precisions = slices(this.storage, capacity, size * size);
    for (const k of range(capacity)) this.precisions[k].set(identity(size));
    this.hyperprior = { df: hyperDf, rate: identity(size, 1 / hyperScale) };
    this.kernel = new WishartPrecision(size);
    this.total = new Float64Array(size * size);
  }

  drawPrecision(sweep: Pick<Sweep, "random">, k: number, count: number, scatter: Float64Array): void {
    this.kernel.given(this, count, scatter).draw(sweep);
    this.precisions[k].set(this.kernel.value);
  }

  /** Draws Ψ given the first `count` matrices. */
  drawRate(sweep: Pick<Sweep, "random">, count = this.precisions.length): void {
    this.rateConditional(count).draw(sweep);
    this.rate.set(this.kernel.value);
  }

  /**
   * Sets Ψ to its expectation. Returns minus its divergence from the prior, and count · df/2 · (E log |Ψ| − log |E Ψ|),
   * which the divergences of the Λₖ leave out when they take E Ψ for their prior's rate.
   */
  expectRate(count: number): number {
    const { kernel, total, size } = this;
    const share = this.rateConditional(count).expect();
    this.rate.set(kernel.value);
    cholesky(this.rate, total, size);
    return share + (count * this.df * (kernel.logDeterminant - logDeterminant(total, size))) / 2;
  }

  /** Σ Λₖ over the first `count`. */
  sumOf(count: number): Float64Array {
    this.total.fill(0);
    for (let k = 0; k < count; k++) addScaled(this.total, 1, this.precisions[k]);
    return this.total;
  }

  private rateConditional(count: number): WishartPrecision {
    return this.kernel.given(this.hyperprior, count * this.df, this.sumOf(count));
  }
}
