// Matrices X with Cov(xᵢⱼ, xₖₗ) = Uᵢₖ Vⱼₗ: U is the covariance of the rows and V that of the columns. Cells are
// numbered row by row, c = i · columns + j, so the vector of cells has covariance U ⊗ V, which is never formed.

import { symmetrize } from "../../core/dense.ts";
import { at, type Heap } from "../../core/simd/heap.ts";
import { NEGLIGIBLE_WEIGHT } from "../../core/special.ts";

export type Side = "rows" | "columns";

/** A block of matrices holds about this many numbers, so that it stays in the first-level cache. */
const BLOCK_NUMBERS = 3600;

/**
 * Many matrices of one shape, with their distances and weighted moments under a separable covariance. Each costs
 * rows · columns · (rows + columns)/2 multiplications a matrix. Arguments are ordinary arrays. A factor is the lower
 * Cholesky factor of a precision. A method works on the matrices `from` to `to`; `weights[0]` belongs to `from`.
 */
export class MatrixStack {
  readonly count: number;
  /** Cell c of matrix n is at c · count + n. It may be overwritten, for instance with imputed cells. */
  readonly values: Float64Array;
  private readonly capacity: number;
  private readonly block: Float64Array;
  private readonly index: Int32Array;
  private readonly scale: Float64Array;
  private readonly mean: Float64Array;
  private readonly factors: Readonly<Record<Side, Float64Array>>;
  private readonly sums: Float64Array;
  private readonly weights: Float64Array;
  private readonly selected: Int32Array;
  /** The distances of a block, column by column, and the coefficients that add them up. */
  private readonly partial: Float64Array;
  private readonly ones: Float64Array;

  /** `cells` holds one column of numbers per cell. */
  constructor(
    private readonly heap: Heap,
    cells: readonly Float64Array[],
    readonly rows: number,
    readonly columns: number,
  ) {
    const size = rows * columns;
    this.count = cells[0].length;
    this.values = heap.floats(size * this.count);
    for (let c = 0; c < size; c++) this.values.set(cells[c], c * this.count);
    this.capacity = 8 * Math.min(Math.max(Math.floor(BLOCK_NUMBERS / size / 8), 3), 33);
    this.block = heap.floats(size * this.capacity);
    this.index = heap.integers(this.capacity);
    this.scale = heap.floats(this.capacity);
    this.mean = heap.floats(size);
    this.factors = { rows: heap.floats(rows * rows), columns: heap.floats(columns * columns) };
    this.sums = heap.floats(Math.max(rows, columns) ** 2);
    this.weights = heap.floats(this.count);
    this.selected = heap.integers(this.count);
    this.partial = heap.floats(columns * this.capacity);
    this.ones = heap.floats(columns).fill(1);
  }

  /** Writes δ = tr(U⁻¹ E V⁻¹ Eᵀ), with E = X − M, from `out[offset]` on. */
  distances(
    mean: Float64Array,
    rowFactor: Float64Array,
    columnFactor: Float64Array,
    out: Float64Array,
    offset = 0,
    from = 0,
    to = this.count,
  ): void {
    const { rows, columns, count, block, scale, factors, partial } = this;
    const { kernels } = this.heap;
    this.mean.set(mean);
    factors.rows.set(rowFactor);
    factors.columns.set(columnFactor);
    const [start, ofColumns] = [at(block), at(factors.columns)];
    for (let first = from; first < to; first += this.capacity) {
      const taken = Math.min(this.capacity, to - first);
      // The padding takes whatever follows these matrices, and its distances are not used.
      const height = (taken + 7) & ~7;
      const line = columns * height;
      kernels.centerColumns(
        at(this.values, first),
        count,
        rows * columns,
        height,
        at(this.mean),
        start,
        height,
      );
      for (let i = 0; i < rows; i++)
        kernels.multiplyByLower(start + 8 * i * line, height, columns, height, ofColumns);
      kernels.quadraticForms(start, line, rows, line, at(factors.rows), rows, 0, 1, at(partial));
      kernels.combine(at(partial), height, columns, height, at(this.ones), 0, at(scale));
      for (let n = 0, entry = offset + first - from; n < taken; n++) out[entry + n] = scale[n];
    }
  }

  /** Adds Σ w X to `out`, and returns Σ w. */
  addSum(weights: Float64Array, out: Float64Array, from = 0, to = this.count): number {
    const { kernels } = this.heap;
    const { mean: sum } = this;
    this.weights.set(weights.subarray(0, to - from));
    sum.fill(0);
    kernels.addDots(at(this.values, from), this.count, sum.length, to - from, at(this.weights), at(sum));
    for (let c = 0; c < sum.length; c++) out[c] += sum[c];
    return kernels.sumOf(at(this.weights), to - from);
  }

  /**
   * Adds to the symmetric `out` the scatter of one side, given the factor of the other. Matrices of no weight
   * cost nothing.
   *
   *   rows: Σ w E V⁻¹ Eᵀ,  columns: Σ w Eᵀ U⁻¹ E
   */
  addScatter(
    side: Side,
    mean: Float64Array,
    otherFactor: Float64Array,
    weights: Float64Array,
    out: Float64Array,
    from = 0,
    to = this.count,
  ): void {
    const { block, index, scale, sums, selected } = this;
    const other = side === "rows" ? "columns" : "rows";
    const size = this[side];
    this.mean.set(mean);
    this.factors[other].set(otherFactor);
    sums.fill(0, 0, size * size);
    const { kernels } = this.heap;
    this.weights.set(weights.subarray(0, to - from));
    const kept = kernels.selectRows(
      at(this.weights),
      to - from,
      NEGLIGIBLE_WEIGHT,
      selected.byteOffset,
      at(this.weights),
    );
    for (let first = 0; first < kept; first += this.capacity) {
      const taken = Math.min(this.capacity, kept - first);
      for (let n = 0; n < taken; n++) {
        index[n] = from + selected[first + n];
        scale[n] = Math.sqrt(this.weights[first + n]);
      }
      const length = this[other] * this.loadBlock(side, taken);
      kernels.addGram(at(block), length, size, length, 0, at(sums), size);
    }
    symmetrize(sums, size);
    for (let entry = 0; entry < size * size; entry++) out[entry] += sums[entry];
  }

  /**
   * Fills the block with the scaled deviations of the listed matrices, whitened along the other side. The cells of
   * each row (or column) of `side` lie together. Returns the numbers per cell: `taken`, padded with zeros.
   */
  private loadBlock(side: Side, taken: number): number {
    const { columns, count, block, index, scale } = this;
    const { kernels } = this.heap;
    const height = (taken + 7) & ~7;
    index.fill(index[0], taken, height);
    scale.fill(0, taken, height);
    const byRow = side === "rows";
    const width = byRow ? columns : this.rows;
    const step = byRow ? 1 : columns;
    const factor = at(byRow ? this.factors.columns : this.factors.rows);
    for (let line = 0; line < this[side]; line++) {
      const cell = byRow ? line * columns : line;
      const target = at(block, line * width * height);
      kernels.gatherDeviations(
        at(this.values, cell * count),
        step * count,
        width,
        height,
        index.byteOffset,
        at(scale),
        at(this.mean, cell),
        step,
        target,
        height,
      );
      kernels.multiplyByLower(target, height, width, height, factor);
    }
    return height;
  }
}

/**
 * The scatter of one side from second moments A of all the cells, as missing or latent cells give them. Adds
 *
 *   rows: Sᵢₖ = Σⱼₗ (V⁻¹)ⱼₗ A₍ᵢⱼ₎,₍ₖₗ₎,  columns: Sⱼₗ = Σᵢₖ (U⁻¹)ᵢₖ A₍ᵢⱼ₎,₍ₖₗ₎
 */
export function addScatterOfMoments(
  side: Side,
  moments: Float64Array,
  otherPrecision: Float64Array,
  { rows, columns }: Readonly<Record<Side, number>>,
  out: Float64Array,
): void {
  const cells = rows * columns;
  for (let i = 0; i < rows; i++) {
    for (let j = 0; j < columns; j++) {
      for (let k = 0, entry = (i * columns + j) * cells; k < rows; k++) {
        for (let l = 0; l < columns; l++, entry++) {
          if (side === "rows") out[i * rows + k] += otherPrecision[j * columns + l] * moments[entry];
          else out[j * columns + l] += otherPrecision[i * rows + k] * moments[entry];
        }
      }
    }
  }
}

/** ⌊rows/columns + columns/rows⌋ + 2: from this many matrices on, a mean and both covariances can be estimated. */
export function fewestMatrices(rows: number, columns: number): number {
  return Math.floor(rows / columns + columns / rows) + 2;
}
