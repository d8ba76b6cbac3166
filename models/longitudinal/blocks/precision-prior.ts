import { gamma } from "../../../distributions/number/gamma.ts";
import type { Sweep } from "../../../priors/conditional.ts";
import { type BoundedGamma, type Gamma, GammaPrecision, gammaLogMass } from "../../../priors/gamma.ts";
import type { Priors } from "../priors.ts";

/** The grid over log b, about the log of its prior mean, on which the prior's mass is summed. */
const GRID = { from: -40, to: 8, step: 0.05 };

/**
 * The gamma prior of an outcome's precisions τ = 1/σ². Its rate b may be unknown too, and then ties the clusters together.
 * The bound U constrains the joint prior, and so leaves b's conditional as it would be without:
 *
 *   p(b, τ) ∝ p(b) Πₖ Gamma(τₖ | a, b) [τₖ ≤ U]
 */
export class PrecisionPrior {
  readonly rate = new Float64Array(1);
  private readonly current: { shape: number; rate: number; most: number };
  private readonly logMasses: number[] = [];
  private readonly hyperprior?: Gamma;
  private readonly kernel = new GammaPrecision();

  constructor(
    private readonly precisions: Float64Array,
    { shape, rate }: Priors["precision"],
    private readonly varies: boolean,
    most: number,
  ) {
    this.hyperprior = typeof rate === "number" ? undefined : rate;
    this.current = { shape, most, rate: typeof rate === "number" ? rate : rate.shape / rate.rate };
    this.rate[0] = this.current.rate;
  }

  /** At the current rate. */
  get gamma(): BoundedGamma {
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
    const distinct = this.varies ? clusters : 1;
    this.logMasses[distinct] ??= this.logMass(distinct);
    if (!this.hyperprior) return -this.logMasses[distinct];
    const { kernel } = this;
    const share = this.conditional(this.hyperprior, clusters).expect() - this.logMasses[distinct];
    this.rate[0] = kernel.value;
    // The terms of the precisions take log E rate where the bound has E log rate.
    return share + distinct * this.current.shape * (kernel.log - Math.log(kernel.value));
  }

  /** The joint prior's normalizer: log E P(τ ≤ U | b)ᴷ, for K precisions. */
  private logMass(distinct: number): number {
    const { hyperprior, current } = this;
    if (!hyperprior || current.most === Infinity) return distinct * gammaLogMass(current);
    const numbers = [hyperprior.shape, hyperprior.rate];
    let mass = 0;
    let below = 0;
    for (let u = GRID.from; u < GRID.to; u += GRID.step) {
      const rate = (Math.exp(u) * hyperprior.shape) / hyperprior.rate;
      const upTo = Math.exp(gamma.logTail(rate * Math.exp(GRID.step / 2), numbers, false));
      mass += (upTo - below) * Math.exp(distinct * gammaLogMass({ ...current, rate }));
      below = upTo;
    }
    return Math.log(mass + (1 - below));
  }

  /** For K precisions τₖ ~ Gamma(a, b) and b ~ Gamma(g, h):  b | τ ~ Gamma(g + K a, h + Σ τₖ). */
  private conditional(hyperprior: Gamma, clusters: number): GammaPrecision {
    const distinct = this.varies ? clusters : 1;
    let total = 0;
    for (let g = 0; g < distinct; g++) total += this.precisions[g];
    return this.kernel.given(hyperprior, 2 * distinct * this.current.shape, 2 * total);
  }
}
