import type { Random } from "../../../core/random.ts";

/** Components with at least this weight are on every unit's list. */
const LOG_ALWAYS = Math.log(1e-3);

/**
 * In a sparse mixture most components are empty and have next to no weight, yet would cost as much as the
 * others. This skips them exactly, with a slice variable per unit (Kalli, Griffin and Walker 2011): with
 * ξₖ = min(1, wₖ/ε) and uᵢ ~ Uniform(0, ξ of its label), unit i chooses among the k with ξₖ > uᵢ, by wₖ/ξₖ.
 */
export class Shortlist {
  private readonly logSlices: Float64Array;
  private lowest = 0;

  constructor(
    private readonly logWeights: Float64Array,
    private readonly labels: Int32Array,
  ) {
    this.logSlices = new Float64Array(labels.length);
  }

  draw(random: Random): void {
    const { logSlices, labels } = this;
    this.lowest = 0;
    for (let i = 0; i < labels.length; i++) {
      logSlices[i] = this.logHeight(labels[i]) - random.exponential();
      this.lowest = Math.min(this.lowest, logSlices[i]);
    }
  }

  /** Whether component k is on no unit's list. */
  excludes(k: number): boolean {
    return this.logHeight(k) < this.lowest;
  }

  /** Adds log(wₖ/ξₖ) for the units that may choose k, from `out[offset]` on, and rules it out for the rest. */
  addLogs(k: number, out: Float64Array, offset: number, units: number): void {
    const height = this.logHeight(k);
    const log = this.logWeights[k] - height;
    for (let i = 0; i < units; i++)
      out[offset + i] = height < this.logSlices[i] ? -Infinity : out[offset + i] + log;
  }

  private logHeight(k: number): number {
    return Math.min(0, this.logWeights[k] - LOG_ALWAYS);
  }
}
