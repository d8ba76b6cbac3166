import { slices } from "../../../core/arrays.ts";
import { at } from "../../../core/simd/heap.ts";
import type { Centering } from "./centering.ts";
import type { Outcome } from "./outcome.ts";
import type { Expansion } from "./parameter-prior.ts";
import type { Path } from "./regression.ts";

/**
 * β moves by δ and each bᵢ by −Pᵢδ, so that cᵢ = bᵢ + Pᵢβ stays. The log prior of the effects changes by
 *
 *   δᵀ Σ PᵢᵀΩbᵢ − ½ δᵀ (Σ PᵢᵀΩPᵢ) δ
 */
export class CenteredPath implements Path {
  readonly design: Float64Array;
  readonly extras = 0;
  readonly extrasVary = false;
  readonly quadratic = true;
  /** The two sums above, for each cluster. */
  private readonly linear: readonly Float64Array[];
  private readonly square: readonly Float64Array[];
  private readonly perUnit: Float64Array;
  private readonly perSlot: Float64Array;

  constructor(
    private readonly outcome: Outcome,
    private readonly centering: Centering,
  ) {
    const { heap, effects } = outcome;
    const { clusters } = outcome.grouping;
    const p = outcome.shape.coefficients;
    this.design = outcome.grouped.centered;
    this.linear = slices(heap.floats(clusters * p), clusters, p);
    this.square = slices(new Float64Array(clusters * p * p), clusters, p * p);
    this.perUnit = heap.floats(effects.units);
    this.perSlot = heap.floats(effects.units);
  }

  prepare(clusters: readonly number[]): void {
    const { heap, effects, grouping, firstEffect, shape } = this.outcome;
    const { units } = effects;
    const p = shape.coefficients;
    for (let c = 0; c < clusters.length; c++) {
      this.linear[clusters[c]].fill(0);
      this.sumSquares(clusters[c]);
    }
    for (let j = 0; j < shape.effects; j++) {
      effects.pull(firstEffect + j, this.perUnit);
      for (let c = 0; c < clusters.length; c++) {
        const first = grouping.first[clusters[c]];
        const count = grouping.sizes[clusters[c]];
        heap.kernels.gatherRows(
          at(this.perUnit),
          0,
          1,
          count,
          grouping.order.byteOffset + 4 * first,
          at(this.perSlot),
          0,
        );
        const loadings = at(this.centering.sorted, j * p * units + first);
        heap.kernels.addDots(loadings, units, p, count, at(this.perSlot), at(this.linear[clusters[c]]));
      }
    }
  }

  private sumSquares(g: number): void {
    const { effects, firstEffect } = this.outcome;
    const { effects: q, coefficients: p } = this.outcome.shape;
    const gram = this.centering.grams[g];
    const square = this.square[g].fill(0);
    for (let j = 0; j < q; j++) {
      for (let k = 0; k < q; k++) {
        const weight = effects.precisions[g][(firstEffect + j) * effects.size + firstEffect + k];
        for (let a = j * p; a < (j + 1) * p; a++) {
          for (let b = k * p; b < (k + 1) * p; b++) {
            square[(a - j * p) * p + b - k * p] += weight * gram[Math.max(a, b) * q * p + Math.min(a, b)];
          }
        }
      }
    }
  }

  expand(g: number, step: Float64Array, { size, gradient, curvature }: Expansion): number {
    const { thresholds: first, coefficients: p } = this.outcome.shape;
    const square = this.square[g];
    let change = 0;
    for (let a = 0; a < p; a++) {
      let bent = 0;
      for (let b = 0; b < p; b++) bent += square[a * p + b] * step[first + b];
      for (let b = 0; b <= a; b++) curvature[(first + a) * size + first + b] += square[a * p + b];
      gradient[first + a] += this.linear[g][a] - bent;
      change += step[first + a] * (this.linear[g][a] - bent / 2);
    }
    return change;
  }

  move(g: number, step: Float64Array): void {
    const { heap, effects, grouping, firstEffect, shape } = this.outcome;
    const { perSlot } = this;
    const { units } = effects;
    const first = grouping.first[g];
    const count = grouping.first[g + 1] - first;
    for (let j = 0; j < shape.effects; j++) {
      const loadings = at(this.centering.sorted, j * shape.coefficients * units + first);
      heap.kernels.combine(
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
  }
}
