import { digamma, logGamma } from "../core/special.ts";
import { drawDirichlet } from "../distributions/vector/dirichlet.ts";
import type { Conditional, Sweep } from "./conditional.ts";

/**
 * Probabilities with a symmetric Dirichlet(α₀) prior:
 *
 *   w | counts ~ Dirichlet(α₀ + n₁, …, α₀ + n_K)
 *
 * They are kept in logs, since under a small α₀ most of them underflow.
 */
export class DirichletWeights implements Conditional {
  /** log w, or E log w under VB. */
  readonly logs: Float64Array;
  /** w, or E w under VB. */
  readonly values: Float64Array;
  private counts: ArrayLike<number> = [];
  private size: number;

  constructor(
    capacity: number,
    public concentration: number,
  ) {
    this.size = capacity;
    this.logs = new Float64Array(capacity).fill(-Math.log(capacity));
    this.values = new Float64Array(capacity).fill(1 / capacity);
  }

  /** Conditions on the counts of the first `size` categories. */
  given(counts: ArrayLike<number>, size = this.logs.length): this {
    this.counts = counts;
    this.size = size;
    return this;
  }

  /** Sets the weights, which are scaled to sum to 1. */
  set(weights: ArrayLike<number>): void {
    this.given(weights, weights.length).mode();
  }

  /** The weight of one of `members`, as a share of the weight of them all. */
  shareOf(member: number, members: Int32Array): number {
    let total = 0;
    for (let k = 0; k < members.length; k++) total += Math.exp(this.logs[members[k]] - this.logs[member]);
    return 1 / total;
  }

  draw({ random }: Pick<Sweep, "random">): void {
    drawDirichlet(random, this.concentration, this.counts, this.size, this);
  }

  /** E log wₖ = ψ(αₖ) − ψ(Σα), and KL = Σ nₖ E log wₖ − log p(counts). */
  expect(): number {
    const total = this.totalCount() + this.size * this.concentration;
    let divergence = -this.logMarginal(this.concentration);
    for (let k = 0; k < this.size; k++) {
      const alpha = this.concentration + this.counts[k];
      this.values[k] = alpha / total;
      this.logs[k] = digamma(alpha) - digamma(total);
      divergence += this.counts[k] * this.logs[k];
    }
    return -divergence;
  }

  mode(): number {
    const total = this.totalCount();
    for (let k = 0; k < this.size; k++) {
      this.values[k] = this.counts[k] / total;
      this.logs[k] = Math.log(this.values[k]);
    }
    return 0;
  }

  /** log p(labels | α₀) with the weights integrated out: Γ(Kα₀)/Γ(n + Kα₀) · Π Γ(nₖ + α₀)/Γ(α₀). */
  logMarginal(concentration: number): number {
    const prior = this.size * concentration;
    let total = logGamma(prior) - logGamma(this.totalCount() + prior);
    for (let k = 0; k < this.size; k++) {
      if (this.counts[k] > 0) total += logGamma(this.counts[k] + concentration) - logGamma(concentration);
    }
    return total;
  }

  private totalCount(): number {
    let total = 0;
    for (let k = 0; k < this.size; k++) total += this.counts[k];
    return total;
  }
}
