import { CollapseError } from "../core/errors.ts";
import type { Random } from "../core/random.ts";
import { at, type Heap } from "../core/simd/heap.ts";

const DRAWN_AT_ONCE = 256;

/**
 * The cluster labels of a mixture's units. Their conditional is
 *
 *   P(zᵢ = k | …) = exp(lᵢₖ) / Σⱼ exp(lᵢⱼ),  lᵢₖ = log wₖ + log fₖ(yᵢ)
 *
 * A model writes l into `probabilities` and calls `normalize`. EM and VB stop there; Gibbs calls `draw`.
 */
export class Labels {
  /** One column of `units` numbers per component. */
  readonly probabilities: Float64Array;
  /** log Σⱼ exp(lᵢⱼ): each unit's term of the log-likelihood. */
  readonly logTotals: Float64Array;
  readonly values: Int32Array;
  private readonly uniforms: Float64Array;

  constructor(
    private readonly heap: Heap,
    readonly units: number,
    capacity: number,
  ) {
    this.probabilities = heap.floats(units * capacity);
    this.logTotals = heap.floats(units);
    this.values = heap.integers(units);
    this.uniforms = heap.floats(Math.min(units, DRAWN_AT_ONCE));
  }

  /** Rules out all but the known cluster of each unit that has one, which −1 says it has not. */
  restrict(known: Int32Array, components: number, from = 0, to = this.units): void {
    for (let i = from; i < to; i++) {
      for (let k = 0; known[i] >= 0 && k < components; k++)
        if (k !== known[i]) this.probabilities[k * this.units + i] = -Infinity;
    }
  }

  /** Normalizes the first `components` columns, for units `from` to `to`. Returns Σᵢ log Σⱼ exp(lᵢⱼ). */
  normalize(components: number, from = 0, to = this.units): number {
    const logLik = this.softmax(components, from, to);
    if (!Number.isFinite(logLik)) throw new CollapseError("the likelihood was not finite");
    return logLik;
  }

  /** As `normalize`, but it never throws: one thread of a team must not, while the others wait for it. */
  softmax(components: number, from = 0, to = this.units): number {
    const { kernels } = this.heap;
    const totals = at(this.logTotals, from);
    kernels.softmaxRows(at(this.probabilities, from), this.units, components, to - from, totals);
    return kernels.sumOf(totals, to - from);
  }

  /**
   * In place of a draw: proposes another cluster in proportion to its probability, and accepts it with the chance
   * (1 − p_own)/(1 − p_other). A label in doubt then changes more often than it would by chance (Liu 1996).
   */
  switch(random: Random, components: number): void {
    const { probabilities, values, units } = this;
    for (let i = 0; i < units; i++) {
      const own = values[i];
      const rest = 1 - probabilities[own * units + i];
      let left = random.uniform();
      for (let k = 0; k < components && left >= 0 && rest > 0; k++) {
        const p = probabilities[k * units + i];
        if (k === own) continue;
        left -= p / Math.max(rest, 1 - p);
        if (left < 0) values[i] = k;
      }
    }
  }

  draw(random: Random, components: number, from = 0, to = this.units): void {
    const { probabilities, units, uniforms, values } = this;
    for (let i = from; i < to; i += uniforms.length) {
      const rows = Math.min(uniforms.length, to - i);
      random.uniforms(uniforms, rows);
      this.heap.kernels.pickLabels(
        at(probabilities, i),
        units,
        components,
        rows,
        at(uniforms),
        values.byteOffset + 4 * i,
      );
    }
  }
}
