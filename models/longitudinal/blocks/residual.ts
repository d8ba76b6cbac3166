import type { Conditional, Sweep } from "../../../priors/conditional.ts";
import { GammaPrecision } from "../../../priors/gamma.ts";
import type { Outcome } from "./outcome.ts";
import type { ParameterPrior } from "./parameter-prior.ts";
import type { PrecisionPrior } from "./precision-prior.ts";

/** The conjugate precision τ of an outcome's residuals. An engine fills in `statistics` before it calls any method. */
export class ResidualPrecision implements Conditional {
  /** Each cluster's number of rows, then their sum of squared residuals. */
  readonly statistics: Float64Array;
  /** Under `vb`: E log τ − log E τ in each cluster. */
  readonly logGaps: Float64Array;
  private used: number;
  private readonly kernel = new GammaPrecision();

  constructor(
    private readonly outcome: Outcome,
    private readonly coefficients: ParameterPrior,
    readonly prior: PrecisionPrior,
    readonly varies: boolean,
  ) {
    this.used = outcome.precisions.length;
    this.statistics = new Float64Array(2 * this.used);
    this.logGaps = new Float64Array(this.used);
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
    return this.kernel.given(this.prior.gamma, count, squares);
  }

  draw(sweep: Pick<Sweep, "random">): void {
    const span = this.varies ? 1 : this.used;
    for (let g = 0; g < this.used; g += span) {
      this.given(g, g + span).draw(sweep);
      this.outcome.precisions.fill(this.kernel.value, g, g + span);
    }
    this.prior.draw(sweep, this.used);
  }

  expect(): number {
    const { kernel } = this;
    const span = this.varies ? 1 : this.used;
    let share = this.prior.expect(this.used);
    for (let g = 0; g < this.used; g += span) {
      share += this.given(g, g + span).expect();
      this.outcome.precisions.fill(kernel.value, g, g + span);
      this.logGaps.fill(kernel.log - Math.log(kernel.value), g, g + span);
    }
    return share;
  }
}
