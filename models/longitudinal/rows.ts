import { slices } from "../../core/arrays.ts";
import { at, type Heap, strideFor } from "../../core/simd/heap.ts";
import type { Responses } from "../../distributions/outcome/law.ts";
import type { Stacked } from "./observations.ts";

export interface RowsLayout {
  /** The most rows that will be copied in. Without it the rows are those of `stacked`. */
  readonly capacity?: number;
  /** Leaves the rows unwritten, which the system then needs no memory for. */
  readonly vacant?: boolean;
  readonly centered?: boolean;
  readonly spare?: number;
  /** A first η for each row, to be kept beside it. */
  readonly starts?: Float64Array;
}

/** One outcome's columns on the heap, `stride` numbers apart, with each unit's rows together. */
export class Rows implements Responses {
  count: number;
  readonly stride: number;
  readonly unit: Int32Array;
  readonly y: Float64Array;
  readonly columns: readonly Float64Array[];
  readonly offset: Float64Array;
  /** Empty unless the layout has them. */
  readonly starts: Float64Array;
  /** Z, and whether it is a single column of ones. */
  readonly random: readonly Float64Array[];
  readonly interceptOnly: boolean;
  /** X − Z Pᵢ, the design under partial centering. Empty unless the layout asks for it. */
  readonly centered: Float64Array;
  /** X, followed by spare columns in which the scale move extends it. */
  readonly fixed: Float64Array;
  private readonly storage: Float64Array;
  private readonly width: number;
  private readonly source: Int32Array;
  /** What the columns of `storage` are copies of, from row `origin` on. */
  private readonly originals: readonly Float64Array[];
  private origin = 0;

  constructor(
    private readonly heap: Heap,
    private readonly stacked: Stacked,
    { capacity, vacant, centered = false, spare = 0, starts }: RowsLayout = {},
  ) {
    const { y, offset, random, fixed } = stacked;
    const leading = [y, offset, ...random, ...(starts ? [starts] : []), ...stacked.columns];
    const all = [...leading, ...(centered ? fixed : []), ...fixed];
    this.count = capacity ?? y.length;
    this.stride = strideFor(this.count);
    this.width = all.length;
    const { stride, width } = this;
    this.storage = heap.floats((width + spare) * stride);
    const columns = slices(this.storage, width, stride);
    [this.y, this.offset] = columns;
    this.random = columns.slice(2, 2 + random.length);
    this.columns = columns.slice(leading.length - stacked.columns.length, leading.length);
    this.starts = starts ? columns[2 + random.length] : new Float64Array();
    this.interceptOnly = random.length === 1 && random[0].every((value) => value === 1);
    this.centered = this.storage.subarray(leading.length * stride, (width - fixed.length) * stride);
    this.fixed = this.storage.subarray((width - fixed.length) * stride);
    this.unit = heap.integers(this.count);
    this.source = heap.integers(capacity ?? 0);
    this.originals = all;
    if (capacity === undefined && !vacant) this.load(0, y.length);
  }

  /** Becomes a copy of the stacked rows `from` to `to`. */
  load(from: number, to: number): void {
    for (const [j, column] of this.originals.entries())
      this.storage.set(column.subarray(from, to), j * this.stride);
    this.unit.set(this.stacked.unit.subarray(from, to));
    this.origin = from;
    this.count = to - from;
  }

  /** Becomes a copy of the rows that the first `count` of `units` have in `all`. `renumber` counts those units from 0. */
  gather(all: Rows, units: Int32Array, count: number, renumber: boolean): void {
    const { firstRow } = this.stacked;
    const { source, unit } = this;
    let next = 0;
    for (let slot = 0; slot < count; slot++) {
      const i = units[slot];
      for (let row = firstRow[i]; row < firstRow[i + 1]; row++) {
        source[next] = row - all.origin;
        unit[next++] = renumber ? slot : i;
      }
    }
    this.count = next;
    this.heap.kernels.gatherRows(
      at(all.storage),
      all.stride,
      this.width,
      next,
      source.byteOffset,
      at(this.storage),
      this.stride,
    );
  }

  /** out = offset + Xβ, for the coefficients at the address `beta`. */
  predict(beta: number, out: Float64Array, from = 0, to = this.count): void {
    const { fixed, stride, offset } = this;
    const columns = this.stacked.fixed.length;
    this.heap.kernels.combine(
      at(fixed, from),
      stride,
      columns,
      to - from,
      beta,
      at(offset, from),
      at(out, from),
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
    const { kernels } = this.heap;
    if (this.random.length === 0) kernels.combine(0, 0, 0, to - from, 0, at(base, from), at(out, from));
    for (let j = 0; j < this.random.length; j++) {
      const column = at(values, (firstColumn + j) * units);
      kernels.addGathered(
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
