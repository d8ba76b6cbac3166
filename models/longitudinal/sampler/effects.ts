import { slices } from "../../../core/arrays.ts";
import { at, type Heap } from "../../../core/simd/heap.ts";
import type { RandomCovariance } from "../blocks/covariance.ts";
import type { Grouping } from "./grouping.ts";

/** The random effects bᵢ of one shard's units, for all outcomes. */
export class RandomEffects {
  /** One column of units per effect. */
  readonly values: Float64Array;
  readonly columns: readonly Float64Array[];
  readonly units: number;
  readonly size: number;
  private readonly sorted: Float64Array;
  private readonly row: Float64Array;

  constructor(
    private readonly heap: Heap,
    private readonly grouping: Grouping,
    readonly covariance: RandomCovariance,
  ) {
    const { size, varies } = covariance;
    this.size = size;
    this.units = grouping.labels.length;
    this.values = heap.floats(size * this.units);
    this.columns = slices(this.values, size, this.units);
    this.sorted = heap.floats(varies ? size * this.units : 0);
    this.row = heap.floats(size);
  }

  /** Writes (Ω bᵢ)ⱼ for every unit: minus the gradient of the log prior in effect j. `out` is on the heap. */
  pull(j: number, out: Float64Array): void {
    const { size, units, values } = this;
    const { varies, precisions } = this.covariance;
    if (!varies) {
      for (let k = 0; k < size; k++) this.row[k] = precisions[0][j * size + k];
      this.heap.kernels.combine(at(values), units, size, units, at(this.row), 0, at(out));
      return;
    }
    for (let i = 0; i < units; i++) {
      const precision = precisions[this.grouping.labels[i]];
      let total = 0;
      for (let k = 0; k < size; k++) total += precision[j * size + k] * values[k * units + i];
      out[i] = total;
    }
  }

  /** Adds this shard's part of `RandomCovariance.statistics` to `sums`, on the heap. */
  addStatistics(sums: Float64Array): void {
    const { size, units, grouping, values, sorted } = this;
    const { varies, counts } = this.covariance;
    const { kernels } = this.heap;
    if (varies)
      kernels.gatherRows(at(values), units, size, units, grouping.order.byteOffset, at(sorted), units);
    for (let g = 0; g < counts.length; g++) {
      const count = varies ? grouping.sizes[g] : units;
      const effects = varies ? at(sorted, grouping.first[g]) : at(values);
      sums[g] += count;
      kernels.addGram(effects, units, size, count, 0, at(sums, counts.length + g * size * size), size);
    }
  }
}
