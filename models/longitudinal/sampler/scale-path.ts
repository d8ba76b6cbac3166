import { slices } from "../../../core/arrays.ts";
import { addOuter } from "../../../core/dense.ts";
import { at } from "../../../core/simd/heap.ts";
import type { RandomCovariance } from "../blocks/covariance.ts";
import type { Expansion } from "../blocks/parameter-prior.ts";
import type { OutcomeShard } from "./outcome-shard.ts";
import type { Path } from "./regression.ts";
import type { OutcomePlace } from "./shard.ts";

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
  readonly extras: number;
  readonly extrasVary: boolean;
  readonly quadratic = false;
  /** The position of the effect among those of all outcomes. */
  private readonly j: number;
  /** (a, s) for each cluster, and e for the units of each shard. */
  private readonly current: readonly Float64Array[];
  private readonly innovations: readonly Float64Array[];
  private readonly v: Float64Array;

  constructor(
    private readonly place: OutcomePlace,
    private readonly covariance: RandomCovariance,
    private readonly effect: number,
  ) {
    const { heap, shards, sizes } = place.units;
    const { size } = covariance;
    this.extras = size;
    this.extrasVary = covariance.varies;
    this.j = place.outcome.firstEffect + effect;
    this.current = slices(new Float64Array(sizes.length * size), sizes.length, size);
    this.innovations = shards.all.map(({ units }) => heap.floats(units));
    this.v = new Float64Array(size);
  }

  design({ grouped }: OutcomeShard): Float64Array {
    return grouped.fixed;
  }

  prepare(clusters: readonly number[]): void {
    const { j, extras } = this;
    for (let c = 0; c < clusters.length; c++) {
      const precision = this.covariance.precisions[clusters[c]];
      const scale = 1 / Math.sqrt(precision[j * extras + j]);
      for (let k = 0; k < extras; k++)
        this.current[clusters[c]][k] = k === j ? scale : -precision[j * extras + k] * scale * scale;
    }
    this.place.units.shards.each(({ outcomes, effects }, s) => {
      effects.pull(j, this.innovations[s]);
      for (let c = 0; c < clusters.length; c++)
        this.extendDesign(outcomes[this.place.index], clusters[c], this.innovations[s]);
    });
  }

  /** Turns cluster g's entries of (Ωb)ⱼ into e, and writes the columns of the extra parameters. */
  private extendDesign(rows: OutcomeShard, g: number, innovations: Float64Array): void {
    const { effects, grouped, grouping, shape, heap, first } = rows;
    const count = first[g + 1] - first[g];
    const scale = this.current[g][this.j];
    for (let slot = grouping.first[g]; slot < grouping.first[g + 1]; slot++)
      innovations[grouping.order[slot]] *= scale;
    const z = at(grouped.random[this.effect], first[g]);
    for (let k = 0; k < this.extras && count > 0; k++) {
      const values = at(k === this.j ? innovations : effects.columns[k]);
      const column = at(grouped.fixed, (shape.coefficients + k) * grouped.stride + first[g]);
      heap.kernels.addGathered(values, grouped.unit.byteOffset + 4 * first[g], z, 0, column, count);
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
    const { df, rate } = this.covariance.prior;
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
    const { j, extras } = this;
    const first = step.length - extras;
    this.place.units.shards.each(({ effects, grouping }, s) => {
      const { order } = grouping;
      const moved = effects.columns[j];
      for (let k = 0; k < extras; k++) {
        const values = k === j ? this.innovations[s] : effects.columns[k];
        for (let slot = grouping.first[g]; slot < grouping.first[g + 1]; slot++)
          moved[order[slot]] += step[first + k] * values[order[slot]];
      }
    });
    if (g > 0 && !this.extrasVary) return;
    const precision = this.covariance.precisions[g];
    addOuter(precision, -(this.reach(g, step, 0) ** -2), this.v, extras);
    addOuter(precision, this.reach(g, step, 1) ** -2, this.v, extras);
  }
}
