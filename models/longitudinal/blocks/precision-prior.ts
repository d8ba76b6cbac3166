import type { Sweep } from "../../../priors/conditional.ts";
import { type Gamma, GammaPrecision } from "../../../priors/gamma.ts";
import type { Priors } from "../priors.ts";

/** The gamma prior of an outcome's precisions τ = 1/σ². Its rate may be unknown too, and then ties the clusters together. */
export class PrecisionPrior {
  readonly rate = new Float64Array(1);
  private readonly current: { shape: number; rate: number };
  private readonly hyperprior?: Gamma;
  private readonly kernel = new GammaPrecision();

  constructor(
    private readonly precisions: Float64Array,
    { shape, rate }: Priors["precision"],
    private readonly varies: boolean,
  ) {
    this.hyperprior = typeof rate === "number" ? undefined : rate;
    this.current = { shape, rate: typeof rate === "number" ? rate : rate.shape / rate.rate };
    this.rate[0] = this.current.rate;
  }

  /** At the current rate. */
  get gamma(): Gamma {
    this.current.rate = this.rate[0];
    return this.current;
  }

  /** Draws the rate, given the precisions of the first `clusters`. */
  draw(sweep: Pick<Sweep, "random">, clusters: number): void {
    if (!this.hyperprior) return;
    this.conditional(this.hyperprior, clusters).draw(sweep);
    this.rate[0] = this.kernel.value;
  }

  /** Sets the rate's expectation, and returns its share of the bound. */
  expect(clusters: number): number {
    if (!this.hyperprior) return 0;
    const { kernel } = this;
    const share = this.conditional(this.hyperprior, clusters).expect();
    this.rate[0] = kernel.value;
    // The terms of the precisions take log E rate where the bound has E log rate.
    return share + (this.varies ? clusters : 1) * this.current.shape * (kernel.log - Math.log(kernel.value));
  }

  /** For K precisions τₖ ~ Gamma(a, b) and b ~ Gamma(g, h):  b | τ ~ Gamma(g + K a, h + Σ τₖ). */
  private conditional(hyperprior: Gamma, clusters: number): GammaPrecision {
    const distinct = this.varies ? clusters : 1;
    let total = 0;
    for (let g = 0; g < distinct; g++) total += this.precisions[g];
    return this.kernel.given(hyperprior, 2 * distinct * this.current.shape, 2 * total);
  }
}
