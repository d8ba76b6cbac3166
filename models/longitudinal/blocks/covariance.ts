import { slices } from "../../../core/arrays.ts";
import { cholesky, logDeterminant, setIdentity } from "../../../core/dense.ts";
import type { Conditional, Sweep } from "../../../priors/conditional.ts";
import { BoundedRate } from "../../../priors/covariance/bounded-rate.ts";
import {
  HierarchicalWishart,
  type HierarchicalWishartPrior,
  WishartPrecision,
} from "../../../priors/wishart.ts";
import type { State } from "../../../samplers/model.ts";

/**
 * The precision Ω of the random effects bᵢ ~ N(0, Ω⁻¹) of all outcomes, shared or one per cluster, and the rate Ψ of
 * its prior:
 *
 *   Ω | b ~ Wishart(df + n, Ψ + Σ bᵢbᵢᵀ)
 *
 * An engine fills in `statistics`, with drawn effects or their expectations, before it calls any method.
 */
export class RandomCovariance implements Conditional {
  readonly prior: HierarchicalWishart;
  /** Ω for each cluster. When it is shared these are all one array. */
  readonly precisions: readonly Float64Array[];
  /** Under `vb`: E log |Ω| for each cluster. */
  readonly logDeterminants: Float64Array;
  /** n for each distinct Ω, and the lower triangle of its Σ bᵢbᵢᵀ; and these side by side. */
  readonly counts: Float64Array;
  readonly scatters: readonly Float64Array[];
  readonly statistics: Float64Array;
  readonly state: State;
  /** Ψ's conditional, where it has floors. */
  readonly boundedRate?: BoundedRate;
  /** Any further term of the log posterior that holds Ω. The Wishart draw is then a Metropolis proposal. */
  tilt?: () => number;
  private readonly before: Float64Array;
  /** The distinct Ω that are in use are the first so many. */
  private used: number;
  private readonly kernel: WishartPrecision;

  constructor(
    readonly size: number,
    clusters: number,
    prior: HierarchicalWishartPrior,
    readonly varies: boolean,
    /** For each effect, the least variance that Ψ/df may stand for. */
    floors: readonly number[] = [],
  ) {
    const distinct = varies ? clusters : 1;
    this.used = distinct;
    this.before = new Float64Array(size * size);
    this.prior = new HierarchicalWishart(size, distinct, prior);
    if (floors.some((floor) => floor > 0))
      this.boundedRate = new BoundedRate(
        this.prior.hyperprior,
        floors.map((floor) => prior.df * floor),
      );
    this.precisions = Array.from({ length: clusters }, (_, g) => this.prior.precisions[varies ? g : 0]);
    this.logDeterminants = new Float64Array(clusters);
    this.statistics = new Float64Array(distinct * (1 + size * size));
    this.counts = this.statistics.subarray(0, distinct);
    this.scatters = slices(this.statistics.subarray(distinct), distinct, size * size);
    this.kernel = new WishartPrecision(size);
    this.state = { precisions: this.prior.storage, rate: this.prior.rate };
  }

  /** Says that only the first `clusters` are left. */
  among(clusters: number): this {
    if (this.varies) this.used = clusters;
    return this;
  }

  /** Starts from independent effects with these variances. */
  guess(variances: readonly number[]): void {
    const { size, prior } = this;
    for (const matrix of [prior.rate, ...prior.precisions]) setIdentity(matrix, size);
    variances.forEach((variance, j) => {
      prior.rate[j * size + j] = prior.df * variance;
      for (const precision of prior.precisions) precision[j * size + j] = 1 / variance;
    });
  }

  /** Writes the Cholesky factor of cluster g's Ω, and returns log |Ω|: NaN if there is none. */
  factorize(g: number, factor: Float64Array): number {
    return cholesky(this.precisions[g], factor, this.size) ? logDeterminant(factor, this.size) : Number.NaN;
  }

  draw(sweep: Pick<Sweep, "random">): void {
    const { tilt, before } = this;
    for (let g = 0; g < this.used; g++) {
      const height = tilt?.() ?? 0;
      before.set(this.precisions[g]);
      this.prior.drawPrecision(sweep, g, this.counts[g], this.scatters[g]);
      if (tilt && !(tilt() - height > -sweep.random.exponential())) this.precisions[g].set(before);
    }
    const { boundedRate, prior, used } = this;
    if (boundedRate) boundedRate.draw(sweep.random, used * prior.df, prior.sumOf(used), prior.rate);
    else prior.drawRate(sweep, used);
  }

  expect(): number {
    const { boundedRate, prior, used } = this;
    const share =
      boundedRate?.expect(used * prior.df, prior.sumOf(used), prior.rate) ?? prior.expectRate(used);
    return share + this.expectPrecisions();
  }

  /** Sets each Ω to its conditional mean, and returns minus their divergence from the prior at Ψ. */
  expectPrecisions(): number {
    let share = 0;
    for (let g = 0; g < this.used; g++) {
      share += this.conditionalOf(g).expect();
      this.precisions[g].set(this.kernel.value);
      this.logDeterminants.fill(this.kernel.logDeterminant, g);
    }
    return share;
  }

  /** log p(b | Ψ), with Ω integrated out. */
  logMarginal(): number {
    let total = 0;
    for (let g = 0; g < this.used; g++) total += this.conditionalOf(g).logMarginal();
    return total;
  }

  private conditionalOf(g: number): WishartPrecision {
    return this.kernel.given(this.prior, this.counts[g], this.scatters[g]);
  }
}
