import type { Conditional, Sweep } from "../../../priors/conditional.ts";
import { drawSharedRate, type Gamma, GammaPrecision } from "../../../priors/gamma.ts";
import type { Priors } from "../priors.ts";
import type { Outcome } from "./outcome.ts";
import type { ParameterPrior } from "./parameter-prior.ts";

/** The residual precision τ of a normal outcome, and the rate of its prior where that is sampled. */
export class ResidualPrecision implements Conditional {
  /** The rate of τ's prior. */
  readonly rate = new Float64Array(1);
  private readonly gamma: { shape: number; rate: number };
  private readonly hyperprior?: Gamma;
  private readonly kernel = new GammaPrecision();

  constructor(
    private readonly outcome: Outcome,
    private readonly coefficients: ParameterPrior,
    { shape, rate }: Priors["precision"],
    readonly varies: boolean,
  ) {
    this.hyperprior = typeof rate === "number" ? undefined : rate;
    this.gamma = { shape, rate: typeof rate === "number" ? rate : rate.shape / rate.rate };
    this.rate[0] = this.gamma.rate;
  }

  /** τ's prior, at the current rate. */
  get prior(): Gamma {
    this.gamma.rate = this.rate[0];
    return this.gamma;
  }

  /** The conditional of one cluster's own τ. */
  conditionalOf(g: number): GammaPrecision {
    this.outcome.predict(g);
    return this.given(g, g + 1);
  }

  draw(sweep: Pick<Sweep, "random">): void {
    const { precisions } = this.outcome;
    const span = this.varies ? 1 : precisions.length;
    this.outcome.predict();
    let total = 0;
    for (let g = 0; g < precisions.length; g += span) {
      this.given(g, g + span).draw(sweep);
      precisions.fill(this.kernel.value, g, g + span);
      total += this.kernel.value;
    }
    if (!this.hyperprior) return;
    this.rate[0] = drawSharedRate(
      sweep.random,
      this.hyperprior,
      this.gamma.shape,
      precisions.length / span,
      total,
    );
  }

  /** The τ of clusters `from` to `to`. Coefficients whose prior precision is a multiple of τ count as residuals too. */
  private given(from: number, to: number): GammaPrecision {
    const { coefficients } = this;
    const { parameters, grouped, eta } = this.outcome;
    const { perCluster, coefficients: all } = this.outcome.shape;
    let count = grouped.first[to] - grouped.first[from];
    let squares = 0;
    for (let row = grouped.first[from]; row < grouped.first[to]; row++)
      squares += (grouped.y[row] - eta[row]) ** 2;
    for (let g = from; g < to && coefficients.ownTied; g++) {
      count += perCluster;
      squares += coefficients.squares(parameters[g], 0, perCluster);
    }
    if (coefficients.commonTied) {
      count += all - perCluster;
      squares += coefficients.squares(parameters[0], perCluster, all);
    }
    return this.kernel.given(this.prior, count, squares);
  }
}
