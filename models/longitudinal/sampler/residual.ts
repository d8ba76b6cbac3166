import type { Conditional, Sweep } from "../../../priors/conditional.ts";
import { drawSharedRate, type Gamma, GammaPrecision } from "../../../priors/gamma.ts";
import type { Priors } from "../priors.ts";
import type { Outcome } from "./outcome.ts";
import type { ParameterPrior } from "./parameter-prior.ts";

/** The residual precision τ of a normal outcome, and the rate of its prior where that is sampled. */
export class ResidualPrecision implements Conditional {
  /** The rate of τ's prior. */
  readonly rate = new Float64Array(1);
  private readonly prior: { shape: number; rate: number };
  private readonly hyperprior?: Gamma;
  private readonly kernel = new GammaPrecision();

  constructor(
    private readonly outcome: Outcome,
    private readonly coefficients: ParameterPrior,
    { shape, rate }: Priors["precision"],
    readonly varies: boolean,
  ) {
    this.hyperprior = typeof rate === "number" ? undefined : rate;
    this.prior = { shape, rate: typeof rate === "number" ? rate : rate.shape / rate.rate };
    this.rate[0] = this.prior.rate;
  }

  draw(sweep: Pick<Sweep, "random">): void {
    const { outcome, coefficients, kernel, prior } = this;
    const { precisions, parameters, grouped, eta } = outcome;
    const { perCluster, coefficients: all } = outcome.shape;
    outcome.predict();
    prior.rate = this.rate[0];
    // Coefficients whose prior precision is a multiple of τ count as residuals too.
    let count = coefficients.commonTied ? all - perCluster : 0;
    let squares = coefficients.commonTied ? coefficients.squares(parameters[0], perCluster, all) : 0;
    let total = 0;
    for (let g = 0; g < precisions.length; g++) {
      count += grouped.first[g + 1] - grouped.first[g];
      for (let row = grouped.first[g]; row < grouped.first[g + 1]; row++)
        squares += (grouped.y[row] - eta[row]) ** 2;
      if (coefficients.ownTied) {
        count += perCluster;
        squares += coefficients.squares(parameters[g], 0, perCluster);
      }
      if (!this.varies && g < precisions.length - 1) continue;
      kernel.given(prior, count, squares).draw(sweep);
      precisions.fill(kernel.value, this.varies ? g : 0, g + 1);
      total += kernel.value;
      count = 0;
      squares = 0;
    }
    if (!this.hyperprior) return;
    this.rate[0] = drawSharedRate(
      sweep.random,
      this.hyperprior,
      prior.shape,
      this.varies ? precisions.length : 1,
      total,
    );
  }
}
