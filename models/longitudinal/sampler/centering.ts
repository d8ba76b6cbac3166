import { range, slices } from "../../../core/arrays.ts";
import { cholesky, solveCholesky } from "../../../core/dense.ts";
import { at } from "../../../core/simd/heap.ts";
import type { State } from "../../../samplers/model.ts";
import type { OutcomeShard } from "./outcome-shard.ts";

/**
 * Partial centering (Papaspiliopoulos, Roberts and Sköld 2007). Where a unit's data pin down Xβ + Zb,
 * β cannot move unless b moves against it. So moves of β and of the labels hold
 *
 *   cᵢ = bᵢ + Pᵢβ,  Pᵢ = (ZᵢᵀWᵢZᵢ + Ω)⁻¹ ZᵢᵀWᵢXᵢ
 *
 * fixed instead of bᵢ. With W the likelihood's curvature, cᵢ and β are then nearly independent. Any fixed
 * P leaves the posterior as it is; it is learned in warm-up and then frozen.
 */
export class Centering {
  /** P: for each random effect, one column of units per coefficient. */
  readonly loadings: Float64Array;
  /** P with its units sorted by cluster. */
  readonly sorted: Float64Array;
  /** For each cluster, the lower triangle of the Gram matrix of the columns of P. */
  readonly grams: readonly Float64Array[];
  readonly state: State;
  /** Sums of ZᵀW[Z X] over the sweeps sampled since the last renewal, by unit. */
  private readonly information: Float64Array;
  private readonly sampledSweeps = new Float64Array(1);

  constructor(readonly rows: OutcomeShard) {
    const { heap, shape, grouping, effects } = rows;
    const width = shape.effects * shape.coefficients;
    this.loadings = heap.floats(width * effects.units);
    this.sorted = grouping.clusters > 1 ? heap.floats(width * effects.units) : this.loadings;
    this.grams = slices(heap.floats(grouping.clusters * width * width), grouping.clusters, width * width);
    this.information = heap.floats(shape.effects * (shape.effects + shape.coefficients) * effects.units);
    const { loadings, information, sampledSweeps } = this;
    this.state = { loadings, information, sampledSweeps };
  }

  /** Adds the curvature at the current state to the running sums. */
  addCurvature(): void {
    const { rows } = this;
    const { grouped, shape, effects } = rows;
    const { likelihood, scratch, weighted } = rows.bench;
    const { kernels } = rows.heap;
    rows.predict();
    rows.evaluate(rows.eta);
    for (let j = 0, entry = 0; j < shape.effects; j++) {
      likelihood.weigh(at(grouped.random[j]), 0, grouped.count, at(weighted));
      for (let k = 0; k < shape.effects + shape.coefficients; k++, entry++) {
        const column =
          k < shape.effects ? at(grouped.random[k]) : at(grouped.fixed, (k - shape.effects) * grouped.stride);
        kernels.multiplyEach(at(weighted), column, at(scratch), grouped.count);
        kernels.addScattered(
          at(scratch),
          grouped.unit.byteOffset,
          at(this.information, entry * effects.units),
          grouped.count,
        );
      }
    }
    this.sampledSweeps[0]++;
  }

  /** Sets P from the running sums, and empties them. Adds the prior's shares of the effects' precisions to `shares`. */
  renew(shares: Float64Array): void {
    const { effects, grouping } = this.rows;
    const { firstEffect } = this.rows.outcome;
    const { effects: q, coefficients: p } = this.rows.shape;
    const { units } = effects;
    const factor = new Float64Array(q * q);
    const column = new Float64Array(q);
    const average = (i: number, j: number, k: number): number =>
      this.information[(j * (q + p) + k) * units + i] / this.sampledSweeps[0];
    for (let i = 0; i < units; i++) {
      const precision = effects.covariance.precisions[grouping.labels[i]];
      for (let j = 0; j < q; j++) {
        const row = (firstEffect + j) * effects.size + firstEffect;
        for (let k = 0; k < q; k++) factor[j * q + k] = average(i, j, k) + precision[row + k];
        shares[j] += precision[row + j] / factor[j * q + j];
      }
      if (!cholesky(factor, factor, q)) continue;
      for (let k = 0; k < p; k++) {
        for (let j = 0; j < q; j++) column[j] = average(i, j, q + k);
        solveCholesky(factor, column, q);
        for (let j = 0; j < q; j++) this.loadings[(j * p + k) * units + i] = column[j];
      }
    }
    this.information.fill(0);
    this.sampledSweeps[0] = 0;
    this.rebuild();
  }

  /** Recomputes X − ZP from P, and regroups. */
  rebuild(): void {
    const { byUnit, shape, effects } = this.rows;
    const { count, stride, unit } = byUnit;
    byUnit.centered.set(byUnit.fixed.subarray(0, byUnit.centered.length));
    for (const k of range(shape.coefficients)) {
      byUnit.random.forEach((z, j) => {
        const loading = (j * shape.coefficients + k) * effects.units;
        for (let row = 0; row < count; row++)
          byUnit.centered[k * stride + row] -= z[row] * this.loadings[loading + unit[row]];
      });
    }
    this.regroup();
  }

  /** Sorts the outcome's rows and P by the current labels. */
  regroup(): void {
    const { heap, shape, grouping, effects } = this.rows;
    const { units } = effects;
    const width = shape.effects * shape.coefficients;
    this.rows.regroup();
    if (this.sorted !== this.loadings) {
      heap.kernels.gatherRows(
        at(this.loadings),
        units,
        width,
        units,
        grouping.order.byteOffset,
        at(this.sorted),
        units,
      );
    }
    for (let g = 0; g < grouping.clusters; g++) {
      heap.kernels.addGram(
        at(this.sorted, grouping.first[g]),
        units,
        width,
        grouping.sizes[g],
        0,
        at(this.grams[g].fill(0)),
        width,
      );
    }
  }
}
