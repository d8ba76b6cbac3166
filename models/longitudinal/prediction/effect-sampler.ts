import { range, slices } from "../../../core/arrays.ts";
import { solveUpper } from "../../../core/dense.ts";
import type { Random } from "../../../core/random.ts";
import type { Estimates } from "../parameters.ts";
import type { Marginals } from "./marginals.ts";

/** Under each posterior draw, the effects take this many Metropolis steps, and the last few are kept. */
const STEPS = 10;
export const KEPT_STEPS = 5;

/**
 * Draws units' clusters and random effects given their own outcomes: the cluster from the unit's probabilities,
 * then the effects by independence Metropolis steps from their normal approximation.
 */
export class EffectSampler {
  /** Each unit's cluster, from 0, and its effects in the model's own order. */
  readonly cluster: Int32Array;
  readonly effects: readonly Float64Array[];
  private readonly heights: Float64Array;

  /** Only the units in `streams` are drawn. Each has its own, so its draws are the same in any batch. */
  constructor(
    private readonly marginals: Marginals,
    private readonly streams: ReadonlyMap<number, Random>,
  ) {
    const { units, size } = marginals.clusters[0].laplace;
    this.cluster = new Int32Array(units);
    this.effects = slices(new Float64Array(units * size), units, size);
    this.heights = new Float64Array(units);
  }

  /**
   * Follows `Marginals.logJoint` with the same estimates. For each cluster k that has members, `recorder(k)` gives
   * the function to call after each of their kept steps, which count from 0.
   */
  draw(
    estimates: Estimates,
    probabilities: Float64Array,
    recorder?: (k: number) => (kept: number) => void,
  ): void {
    const { clusters, units } = this.marginals;
    for (const [i, random] of this.streams)
      this.cluster[i] = random.categorical(probabilities, clusters.length, i, units.length);
    for (const k of range(clusters.length)) {
      const members = [...this.streams].filter(([i]) => this.cluster[i] === k);
      if (members.length === 0) continue;
      clusters[k].laplace.configure(estimates);
      const record = recorder?.(k);
      for (let step = 0; step < STEPS; step++) {
        this.step(k, members, step === 0);
        if (step >= STEPS - KEPT_STEPS) record?.(step - (STEPS - KEPT_STEPS));
      }
    }
  }

  private step(k: number, members: readonly (readonly [number, Random])[], first: boolean): void {
    const { laplace, remainder } = this.marginals.clusters[k];
    const { size, units, modes, positions } = laplace;
    const offset = new Float64Array(size);
    for (const [i, random] of members) {
      for (let j = 0; j < size; j++) offset[j] = random.normal();
      solveUpper(laplace.factors.subarray(i * size * size), offset, size);
      for (let j = 0; j < size; j++) remainder.offsets[j * units + i] = offset[j];
    }
    const heights = remainder.evaluate();
    for (const [i, random] of members) {
      if (!(first || heights[i] - this.heights[i] > -random.exponential())) continue;
      this.heights[i] = heights[i];
      for (let j = 0; j < size; j++)
        this.effects[i][positions[j]] = modes[j * units + i] + remainder.offsets[j * units + i];
    }
  }
}
