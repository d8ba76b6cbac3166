import { at, type Heap } from "../../../core/simd/heap.ts";
import type { RowLikelihood } from "../../../distributions/outcome/rows.ts";
import type { Outcome } from "../blocks/outcome.ts";
import type { Stacked } from "../observations.ts";
import { Rows } from "../rows.ts";
import type { OutcomeShape } from "../shape.ts";
import type { RandomEffects } from "./effects.ts";
import type { Grouping } from "./grouping.ts";

/** Columns that an outcome's shards use in turn, so that they stay in cache. Nothing is kept in them. */
export interface Workbench {
  readonly likelihood: RowLikelihood;
  /** The linear predictor at a proposal. */
  readonly trial: Float64Array;
  readonly scratch: Float64Array;
  readonly weighted: Float64Array;
}

/** One outcome's rows for the units of one shard. */
export class OutcomeShard {
  readonly shape: OutcomeShape;
  /** The rows in the order of the units, and sorted by cluster. */
  readonly byUnit: Rows;
  readonly grouped: Rows;
  /** Where each cluster's grouped rows begin. */
  readonly first: Int32Array;
  /** The linear predictor of the grouped rows, after `predict`. */
  readonly eta: Float64Array;

  constructor(
    readonly heap: Heap,
    readonly outcome: Outcome,
    readonly stacked: Stacked,
    readonly grouping: Grouping,
    readonly effects: RandomEffects,
    readonly bench: Workbench,
    vacant = false,
  ) {
    const single = grouping.clusters === 1;
    const layout = { centered: true, spare: effects.size };
    this.shape = outcome.shape;
    this.byUnit = new Rows(heap, stacked, { ...(single ? layout : { centered: true }), vacant });
    this.grouped = single ? this.byUnit : new Rows(heap, stacked, { ...layout, capacity: this.byUnit.count });
    this.first = new Int32Array(grouping.clusters + 1).fill(this.byUnit.count, 1);
    this.eta = heap.floats(this.grouped.stride);
  }

  regroup(): void {
    if (this.grouped === this.byUnit) return;
    const { first, grouping } = this;
    const { firstRow } = this.stacked;
    const { labels } = grouping;
    this.grouped.gather(this.byUnit, grouping.order, labels.length, false);
    first.fill(0);
    for (let i = 0; i < labels.length; i++) first[labels[i] + 1] += firstRow[i + 1] - firstRow[i];
    for (let g = 0; g < grouping.clusters; g++) first[g + 1] += first[g];
  }

  /** η = offset + Xβ + Zb, in the rows of all clusters or of one. */
  predict(cluster?: number): void {
    const { grouped, first, eta, effects } = this;
    const { parameters, firstEffect } = this.outcome;
    for (let g = cluster ?? 0; g <= (cluster ?? parameters.length - 1); g++) {
      if (first[g] === first[g + 1]) continue;
      grouped.predict(at(parameters[g], this.shape.thresholds), eta, first[g], first[g + 1]);
      grouped.addEffects(effects.values, firstEffect, effects.units, eta, eta, first[g], first[g + 1]);
    }
  }

  /** Fills in the likelihood of all grouped rows at the predictor `eta`. */
  evaluate(eta: Float64Array): void {
    const { grouped, first } = this;
    const { likelihood } = this.bench;
    for (let g = 0; g < first.length - 1; g++) {
      if (first[g] === first[g + 1]) continue;
      this.outcome.configure(likelihood, g);
      likelihood.evaluate(grouped, eta, first[g], first[g + 1]);
    }
  }

  /** Adds each cluster's log-likelihood and number of rows, or one cluster's. Follows `predict`. */
  addLogLiks(sums: Float64Array, cluster?: number): void {
    const { grouped, first, eta } = this;
    const { likelihood } = this.bench;
    for (let g = cluster ?? 0; g <= (cluster ?? first.length - 2); g++) {
      if (first[g] === first[g + 1]) continue;
      this.outcome.configure(likelihood, g);
      likelihood.evaluate(grouped, eta, first[g], first[g + 1]);
      sums[2 * g] += likelihood.total(first[g], first[g + 1]);
      sums[2 * g + 1] += first[g + 1] - first[g];
    }
  }

  logLik(): number {
    this.predict();
    this.evaluate(this.eta);
    return this.bench.likelihood.total(0, this.grouped.count);
  }

  /** Adds this shard's part of `ResidualPrecision.statistics`, for all clusters or one. */
  addResiduals(sums: Float64Array, cluster?: number): void {
    const { first, eta } = this;
    const { y } = this.grouped;
    this.predict(cluster);
    for (let g = cluster ?? 0; g <= (cluster ?? first.length - 2); g++) {
      let squares = 0;
      for (let row = first[g]; row < first[g + 1]; row++) squares += (y[row] - eta[row]) ** 2;
      sums[2 * g] += first[g + 1] - first[g];
      sums[2 * g + 1] += squares;
    }
  }
}
