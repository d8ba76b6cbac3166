import { slices } from "../../../core/arrays.ts";
import { addOuter } from "../../../core/dense.ts";
import { at } from "../../../core/simd/heap.ts";
import type { Outcome } from "./outcome.ts";
import type { Expansion } from "./parameter-prior.ts";
import type { Path } from "./regression.ts";

/**
 * Where the data say little about each unit's effect, its variance can hardly move given the effects. So
 * write one effect as a regression on the others, bⱼ = aᵀb₋ⱼ + s·e, hold e fixed, and let (a, s) move with
 * the outcome's parameters as further coefficients of one GLM. With v = (−a, 1), the Wishart prior of Ω gives
 *
 *   log p(a, s) = −(df + d) log s − vᵀΨv / 2s²,  and  Ω = (the precision of b₋ⱼ) + v vᵀ/s²
 *
 * The extra parameters are a, with s in position j.
 */
export class ScalePath implements Path {
  readonly design: Float64Array;
  readonly extras: number;
  readonly extrasVary: boolean;
  readonly quadratic = false;
  /** The position of the effect among those of all outcomes. */
  private readonly j: number;
  /** (a, s) for each cluster, and e for each unit. */
  private readonly current: readonly Float64Array[];
  private readonly innovations: Float64Array;
  private readonly v: Float64Array;

  constructor(
    private readonly outcome: Outcome,
    private readonly effect: number,
  ) {
    const { effects, grouping, heap } = outcome;
    this.design = outcome.grouped.fixed;
    this.extras = effects.size;
    this.extrasVary = effects.varies;
    this.j = outcome.firstEffect + effect;
    this.current = slices(
      new Float64Array(grouping.clusters * effects.size),
      grouping.clusters,
      effects.size,
    );
    this.innovations = heap.floats(effects.units);
    this.v = new Float64Array(effects.size);
  }

  prepare(clusters: readonly number[]): void {
    const { effects, grouped, grouping, shape, heap } = this.outcome;
    const { j, extras, innovations } = this;
    effects.pull(j, innovations);
    for (let c = 0; c < clusters.length; c++) {
      const g = clusters[c];
      const precision = effects.precisions[g];
      const scale = 1 / Math.sqrt(precision[j * extras + j]);
      for (let slot = grouping.first[g]; slot < grouping.first[g + 1]; slot++)
        innovations[grouping.order[slot]] *= scale;
      const from = grouped.first[g];
      const z = at(grouped.random[this.effect], from);
      for (let k = 0; k < extras; k++) {
        this.current[g][k] = k === j ? scale : -precision[j * extras + k] * scale * scale;
        const values = at(k === j ? innovations : effects.columns[k]);
        const column = at(this.design, (shape.coefficients + k) * grouped.stride + from);
        heap.kernels.addGathered(
          values,
          grouped.unit.byteOffset + 4 * from,
          z,
          0,
          column,
          grouped.first[g + 1] - from,
        );
      }
    }
  }

  /** Sets v for cluster g after `share` of the step, and returns s. */
  private reach(g: number, step: Float64Array, share: number): number {
    const first = step.length - this.extras;
    for (let k = 0; k < this.extras; k++) this.v[k] = -(this.current[g][k] + share * step[first + k]);
    const scale = -this.v[this.j];
    this.v[this.j] = 1;
    return scale;
  }

  expand(g: number, step: Float64Array, { size, gradient, curvature }: Expansion): number {
    const { j, extras, v } = this;
    const { df, rate } = this.outcome.effects.prior;
    const scale = this.reach(g, step, 1);
    if (!(scale > 0)) return -Infinity;
    const share = this.extrasVary ? 1 : 1 / this.current.length;
    const weight = share / (scale * scale);
    const first = size - extras;
    let square = 0;
    for (let k = 0; k < extras; k++) {
      let pull = 0;
      for (let l = 0; l < extras; l++) pull += rate[k * extras + l] * v[l];
      square += v[k] * pull;
      if (k === j) continue;
      gradient[first + k] += weight * pull;
      for (let l = 0; l <= k; l++)
        if (l !== j) curvature[(first + k) * size + first + l] += weight * rate[k * extras + l];
    }
    gradient[first + j] += (weight * square - share * (df + extras)) / scale;
    curvature[(first + j) * (size + 1)] += 2 * (df + extras) * weight;
    return -share * (df + extras) * Math.log(scale) - (weight * square) / 2;
  }

  move(g: number, step: Float64Array): void {
    const { effects, grouping } = this.outcome;
    const { j, extras } = this;
    const first = step.length - extras;
    const moved = effects.columns[j];
    for (let k = 0; k < extras; k++) {
      const values = k === j ? this.innovations : effects.columns[k];
      for (let slot = grouping.first[g]; slot < grouping.first[g + 1]; slot++) {
        moved[grouping.order[slot]] += step[first + k] * values[grouping.order[slot]];
      }
    }
    if (g > 0 && !this.extrasVary) return;
    addOuter(effects.precisions[g], -(this.reach(g, step, 0) ** -2), this.v, extras);
    addOuter(effects.precisions[g], this.reach(g, step, 1) ** -2, this.v, extras);
  }
}
