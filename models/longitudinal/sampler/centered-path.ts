import { at } from "../../../core/simd/heap.ts";
import type { Expansion } from "../blocks/parameter-prior.ts";
import type { Centering } from "./centering.ts";
import type { OutcomeShard } from "./outcome-shard.ts";
import type { Path } from "./regression.ts";
import type { OutcomePlace } from "./shard.ts";

/**
 * β moves by δ and each bᵢ by −Pᵢδ, so that cᵢ = bᵢ + Pᵢβ stays. The log prior of the effects changes by
 *
 *   δᵀ Σ PᵢᵀΩbᵢ − ½ δᵀ (Σ PᵢᵀΩPᵢ) δ
 */
export class CenteredPath implements Path {
  readonly extras = 0;
  readonly extrasVary = false;
  readonly quadratic = true;
  /** The two sums above, for one cluster after another. */
  private readonly sums: Float64Array;
  private readonly width: number;
  private readonly perUnit: Float64Array;
  private readonly perSlot: Float64Array;

  constructor(private readonly place: OutcomePlace) {
    const { units, outcome } = place;
    const { heap, shards, sizes } = units;
    const p = outcome.shape.coefficients;
    this.width = p + p * p;
    this.sums = new Float64Array(sizes.length * this.width);
    shards.reserve(this.sums.length);
    [this.perUnit, this.perSlot] = [0, 1].map(() =>
      heap.floats(Math.max(...shards.all.map((shard) => shard.units))),
    );
  }

  design({ grouped }: OutcomeShard): Float64Array {
    return grouped.centered;
  }

  prepare(clusters: readonly number[]): void {
    this.place.units.shards.sum(this.sums, ({ centerings }, sums) => {
      for (let c = 0; c < clusters.length; c++)
        this.addSquares(centerings[this.place.index], clusters[c], sums);
      this.addLinear(centerings[this.place.index], clusters, sums);
    });
  }

  private addLinear({ rows, sorted }: Centering, clusters: readonly number[], sums: Float64Array): void {
    const { perUnit, perSlot } = this;
    const { heap, effects, grouping, shape } = rows;
    const { units } = effects;
    const p = shape.coefficients;
    for (let j = 0; j < shape.effects; j++) {
      effects.pull(this.place.outcome.firstEffect + j, perUnit);
      for (let c = 0; c < clusters.length; c++) {
        const g = clusters[c];
        const first = grouping.first[g];
        const count = grouping.sizes[g];
        heap.kernels.gatherRows(
          at(perUnit),
          0,
          1,
          count,
          grouping.order.byteOffset + 4 * first,
          at(perSlot),
          0,
        );
        heap.kernels.addDots(
          at(sorted, j * p * units + first),
          units,
          p,
          count,
          at(perSlot),
          at(sums, g * this.width),
        );
      }
    }
  }

  private addSquares({ rows: { effects }, grams }: Centering, g: number, sums: Float64Array): void {
    const { firstEffect } = this.place.outcome;
    const { effects: q, coefficients: p } = this.place.outcome.shape;
    const gram = grams[g];
    const square = g * this.width + p;
    for (let j = 0; j < q; j++) {
      for (let k = 0; k < q; k++) {
        const weight = effects.covariance.precisions[g][(firstEffect + j) * effects.size + firstEffect + k];
        for (let a = j * p; a < (j + 1) * p; a++) {
          for (let b = k * p; b < (k + 1) * p; b++) {
            sums[square + (a - j * p) * p + b - k * p] +=
              weight * gram[Math.max(a, b) * q * p + Math.min(a, b)];
          }
        }
      }
    }
  }

  expand(g: number, step: Float64Array, { size, gradient, curvature }: Expansion): number {
    const { sums } = this;
    const { thresholds: first, coefficients: p } = this.place.outcome.shape;
    const linear = g * this.width;
    let change = 0;
    for (let a = 0; a < p; a++) {
      const row = linear + p + a * p;
      let bent = 0;
      for (let b = 0; b < p; b++) bent += sums[row + b] * step[first + b];
      for (let b = 0; b <= a; b++) curvature[(first + a) * size + first + b] += sums[row + b];
      gradient[first + a] += sums[linear + a] - bent;
      change += step[first + a] * (sums[linear + a] - bent / 2);
    }
    return change;
  }

  move(g: number, step: Float64Array): void {
    const { perSlot } = this;
    const { shape, firstEffect } = this.place.outcome;
    const { kernels } = this.place.units.heap;
    this.place.units.shards.each(({ centerings, grouping, effects, units }) => {
      const first = grouping.first[g];
      const count = grouping.first[g + 1] - first;
      for (let j = 0; j < shape.effects; j++) {
        const loadings = at(centerings[this.place.index].sorted, j * shape.coefficients * units + first);
        kernels.combine(
          loadings,
          units,
          shape.coefficients,
          count,
          at(step, shape.thresholds),
          0,
          at(perSlot),
        );
        const values = effects.columns[firstEffect + j];
        for (let slot = 0; slot < count; slot++) values[grouping.order[first + slot]] -= perSlot[slot];
      }
    });
  }
}
