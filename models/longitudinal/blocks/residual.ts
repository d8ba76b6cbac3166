import type { Conditional, Sweep } from "../../../priors/conditional.ts";
import { type Gamma, GammaPrecision } from "../../../priors/gamma.ts";
import type { Priors } from "../priors.ts";
import type { Outcome } from "./outcome.ts";
import type { ParameterPrior } from "./parameter-prior.ts";

/**
 * The residual precision τ of a normal outcome, and the rate of its prior where that is unknown too. An engine fills
 * in `statistics` before it calls any method.
 */
export class ResidualPrecision implements Conditional {
  /** The rate of τ's prior. */
  readonly rate = new Float64Array(1);
  /** Each cluster's number of rows, then their sum of squared residuals. */
  readonly statistics: Float64Array;
  /** Under `vb`: E log τ − log E τ in each cluster. */
  readonly logGaps: Float64Array;
  private used: number;
  private readonly gamma: { shape: number; rate: number };
  private readonly hyperprior?: Gamma;
  private readonly kernel = new GammaPrecision();

  constructor(
    private readonly outcome: Outcome,
    private readonly coefficients: ParameterPrior,
    { shape, rate }: Priors["precision"],
    readonly varies: boolean,
  ) {
    this.used = outcome.precisions.length;
    this.statistics = new Float64Array(2 * this.used);
    this.logGaps = new Float64Array(this.used);
    this.hyperprior = typeof rate === "number" ? undefined : rate;
    this.gamma = { shape, rate: typeof rate === "number" ? rate : rate.shape / rate.rate };
    this.rate[0] = this.gamma.rate;
  }

  /** τ's prior, at the current rate. */
  get prior(): Gamma {
    this.gamma.rate = this.rate[0];
    return this.gamma;
  }

  /** Says that only the first `clusters` are left. */
  among(clusters: number): this {
    this.used = clusters;
    return this;
  }

  /** The conditional of the τ of clusters `from` to `to`. Coefficients with a prior tied to τ count as residuals too. */
  given(from: number, to: number): GammaPrecision {
    const { coefficients, statistics } = this;
    const { parameters } = this.outcome;
    const { perCluster, coefficients: all } = this.outcome.shape;
    let count = 0;
    let squares = 0;
    for (let g = from; g < to; g++) {
      count += statistics[2 * g] + (coefficients.ownTied ? perCluster : 0);
      squares += statistics[2 * g + 1];
      if (coefficients.ownTied) squares += coefficients.squares(parameters[g], 0, perCluster);
    }
    if (coefficients.commonTied) {
      count += all - perCluster;
      squares += coefficients.squares(parameters[0], perCluster, all);
    }
    return this.kernel.given(this.prior, count, squares);
  }

  draw(sweep: Pick<Sweep, "random">): void {
    const span = this.varies ? 1 : this.used;
    for (let g = 0; g < this.used; g += span) {
      this.given(g, g + span).draw(sweep);
      this.outcome.precisions.fill(this.kernel.value, g, g + span);
    }
    if (!this.hyperprior) return;
    this.rateConditional(this.hyperprior).draw(sweep);
    this.rate[0] = this.kernel.value;
  }

  expect(): number {
    const { kernel } = this;
    const span = this.varies ? 1 : this.used;
    let share = 0;
    if (this.hyperprior) {
      share += this.rateConditional(this.hyperprior).expect();
      this.rate[0] = kernel.value;
      // The divergences below take log E rate where the bound has E log rate.
      share += (this.used / span) * this.gamma.shape * (kernel.log - Math.log(kernel.value));
    }
    for (let g = 0; g < this.used; g += span) {
      share += this.given(g, g + span).expect();
      this.outcome.precisions.fill(kernel.value, g, g + span);
      this.logGaps.fill(kernel.log - Math.log(kernel.value), g, g + span);
    }
    return share;
  }

  /** For K precisions τₖ ~ Gamma(a, b) and b ~ Gamma(g, h):  b | τ ~ Gamma(g + K a, h + Σ τₖ). */
  private rateConditional(hyperprior: Gamma): GammaPrecision {
    const distinct = this.varies ? this.used : 1;
    let total = 0;
    for (let g = 0; g < distinct; g++) total += this.outcome.precisions[g];
    return this.kernel.given(hyperprior, 2 * distinct * this.gamma.shape, 2 * total);
  }
}
