import { slices } from "../../core/arrays.ts";
import { at, type Heap } from "../../core/simd/heap.ts";
import type { Stacked } from "./observations.ts";
import type { Grouping } from "./sampler/grouping.ts";

/** One outcome's columns on the heap, `stride` numbers apart, with each unit's rows together. */
export class Rows {
  readonly count: number;
  readonly stride: number;
  readonly unit: Int32Array;
  readonly y: Float64Array;
  readonly offset: Float64Array;
  /** Z. */
  readonly random: readonly Float64Array[];
  /** X − Z Pᵢ, the design under partial centering. */
  readonly centered: Float64Array;
  /** X, followed by spare columns in which the scale move extends it. */
  readonly fixed: Float64Array;
  /** Where each cluster's rows begin. */
  readonly first: Int32Array;
  private readonly storage: Float64Array;
  private readonly width: number;
  private readonly source: Int32Array;

  constructor(
    private readonly heap: Heap,
    private readonly stacked: Stacked,
    clusters: number,
    spare: number,
  ) {
    const { y, offset, random, fixed } = stacked;
    this.count = y.length;
    const stride = this.count + (this.count % 2);
    const fixedStart = 2 + random.length + fixed.length;
    this.stride = stride;
    this.width = fixedStart + fixed.length;
    this.storage = heap.floats((this.width + spare) * stride);
    const columns = slices(this.storage, this.width, stride);
    for (const [j, column] of [y, offset, ...random, ...fixed, ...fixed].entries()) columns[j].set(column);
    [this.y, this.offset] = columns;
    this.random = columns.slice(2, 2 + random.length);
    this.centered = this.storage.subarray((2 + random.length) * stride, fixedStart * stride);
    this.fixed = this.storage.subarray(fixedStart * stride);
    this.unit = heap.integers(this.count);
    this.unit.set(stacked.unit);
    this.first = new Int32Array(clusters + 1).fill(this.count, 1);
    this.source = heap.integers(clusters > 1 ? this.count : 0);
  }

  /** Becomes a copy of `byUnit` with its units sorted by cluster. */
  regroup(byUnit: Rows, { order, first, clusters }: Grouping): void {
    const { firstRow } = this.stacked;
    const { source, unit, stride } = this;
    let next = 0;
    for (let g = 0; g < clusters; g++) {
      for (let slot = first[g]; slot < first[g + 1]; slot++) {
        const i = order[slot];
        for (let row = firstRow[i]; row < firstRow[i + 1]; row++) {
          source[next] = row;
          unit[next++] = i;
        }
      }
      this.first[g + 1] = next;
    }
    this.heap.kernels.gatherRows(
      at(byUnit.storage),
      stride,
      this.width,
      next,
      source.byteOffset,
      at(this.storage),
      stride,
    );
  }

  /** out = base + Σⱼ Zⱼ · values[j][unit], where `values` starts at the given column of a units × effects matrix. */
  addEffects(
    values: Float64Array,
    firstColumn: number,
    units: number,
    base: Float64Array,
    out: Float64Array,
    from = 0,
    to = this.count,
  ): void {
    if (this.random.length === 0 && out !== base) out.set(base);
    for (let j = 0; j < this.random.length; j++) {
      const column = at(values, (firstColumn + j) * units);
      this.heap.kernels.addGathered(
        column,
        this.unit.byteOffset + 4 * from,
        at(this.random[j], from),
        at(j === 0 ? base : out, from),
        at(out, from),
        to - from,
      );
    }
  }
}
