import type { Sweep } from "../../../priors/conditional.ts";
import { DirichletWeights } from "../../../priors/dirichlet.ts";
import { type Gamma, gammaLogDensity } from "../../../priors/gamma.ts";
import type { State } from "../../../samplers/model.ts";
import { sliceStep } from "../../../samplers/slice.ts";
import type { Estimates } from "../parameters.ts";

/** Weights w ~ Dirichlet(e₀) for all units alike, with e₀ fixed or given a gamma prior. */
export class SharedWeights {
  readonly state: State;
  readonly weights: DirichletWeights;
  readonly concentration: Float64Array;

  constructor(
    private readonly sizes: Float64Array,
    private readonly prior: number | Gamma,
  ) {
    this.concentration = Float64Array.of(typeof prior === "number" ? prior : prior.shape / prior.rate);
    this.weights = new DirichletWeights(sizes.length, this.concentration[0]);
    this.state = { logs: this.weights.logs, concentration: this.concentration };
  }

  private readonly logConcentrationDensity = (logValue: number): number =>
    gammaLogDensity(Math.exp(logValue), this.prior as Gamma) +
    logValue +
    this.weights.logMarginal(Math.exp(logValue));

  /** e₀ is drawn with the weights integrated out, so they must be drawn after it and before the labels. */
  draw(sweep: Sweep): void {
    const { weights, concentration } = this;
    weights.given(this.sizes);
    if (typeof this.prior !== "number") {
      concentration[0] = Math.exp(
        sliceStep(sweep.random, Math.log(concentration[0]), 2, this.logConcentrationDensity),
      );
    }
    weights.concentration = concentration[0];
    weights.draw(sweep);
  }

  /** log p(labels | e₀), with the weights integrated out. */
  logMarginal(): number {
    return this.weights.given(this.sizes).logMarginal(this.concentration[0]);
  }

  load({ weights }: Estimates): void {
    this.weights.set(this.sizes.map((_, k) => weights[k] ?? 1e-100));
  }
}
