import { slices } from "../../../core/arrays.ts";
import { at, type Heap } from "../../../core/simd/heap.ts";
import type { State } from "../../../samplers/model.ts";
import type { OutcomeData } from "../data.ts";
import { RowLikelihood } from "../likelihood.ts";
import { Rows } from "../rows.ts";
import type { OutcomeShape } from "../shape.ts";
import type { RandomEffects } from "./effects.ts";
import type { Grouping } from "./grouping.ts";

/** One outcome inside the sampler: its parameters, its rows, and the buffers that its moves share. */
export class Outcome {
  readonly shape: OutcomeShape;
  readonly isNormal: boolean;
  /** For each cluster, the vector that `OutcomeShape` describes. Shared entries are kept equal. */
  readonly parameters: readonly Float64Array[];
  /** A normal outcome's residual precision τ in each cluster. */
  readonly precisions: Float64Array;
  readonly state: State;
  /** The rows in the order of the units, and sorted by cluster. */
  readonly byUnit: Rows;
  readonly grouped: Rows;
  readonly likelihood: RowLikelihood;
  /** The linear predictor of the grouped rows, after `predict`, and the same at a proposal. */
  readonly eta: Float64Array;
  readonly trial: Float64Array;
  readonly scratch: Float64Array;

  constructor(
    readonly heap: Heap,
    readonly data: OutcomeData,
    readonly grouping: Grouping,
    readonly effects: RandomEffects,
    /** The position of this outcome's first random effect among those of all outcomes. */
    readonly firstEffect: number,
  ) {
    const { clusters } = grouping;
    this.shape = data.shape;
    this.isNormal = data.encoding.family === "normal";
    const size = this.shape.thresholds + this.shape.coefficients;
    const parameters = heap.floats(clusters * size);
    this.parameters = slices(parameters, clusters, size);
    this.precisions = new Float64Array(clusters).fill(1);
    this.state = { parameters, precisions: this.precisions };
    this.grouped = new Rows(heap, data.stacked, clusters, effects.size);
    this.byUnit = clusters > 1 ? new Rows(heap, data.stacked, 1, 0) : this.grouped;
    const { count, stride } = this.grouped;
    this.likelihood = new RowLikelihood(heap, data.encoding, count);
    [this.eta, this.trial, this.scratch] = slices(heap.floats(3 * stride), 3, stride);
  }

  /** Whether entry j of a cluster's parameters is its own. */
  varies(j: number): boolean {
    const { thresholds, thresholdsVary, perCluster } = this.shape;
    return j < thresholds ? thresholdsVary : j < thresholds + perCluster;
  }

  regroup(): void {
    if (this.grouped !== this.byUnit) this.grouped.regroup(this.byUnit, this.grouping);
  }

  /** η = offset + Xβ + Zb, in the rows of all clusters or of one. */
  predict(cluster?: number): void {
    const { grouped, eta, shape, effects } = this;
    for (let g = cluster ?? 0; g <= (cluster ?? this.parameters.length - 1); g++) {
      const from = grouped.first[g];
      const to = grouped.first[g + 1];
      const beta = at(this.parameters[g], shape.thresholds);
      this.heap.kernels.combine(
        at(grouped.fixed, from),
        grouped.stride,
        shape.coefficients,
        to - from,
        beta,
        at(grouped.offset, from),
        at(eta, from),
      );
      grouped.addEffects(effects.values, this.firstEffect, effects.units, eta, eta, from, to);
    }
  }

  /** Fills in the likelihood of all grouped rows at the predictor `eta`. */
  evaluate(eta: Float64Array): void {
    const { grouped, likelihood } = this;
    for (let g = 0; g < this.parameters.length; g++) {
      if (grouped.first[g] === grouped.first[g + 1]) continue;
      likelihood.configure(this.parameters[g], this.precisions[g]);
      likelihood.evaluate(grouped.y, eta, grouped.first[g], grouped.first[g + 1]);
    }
  }

  /** Adds each grouped row's entry, at the address `column`, to its unit's entry at the address `out`. */
  addToUnits(column: number, out: number): void {
    this.heap.kernels.addScattered(column, this.grouped.unit.byteOffset, out, this.grouped.count);
  }
}
