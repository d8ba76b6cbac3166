import { slices } from "../../../core/arrays.ts";
import { at, type Heap } from "../../../core/simd/heap.ts";
import type { RowLikelihood } from "../../../distributions/outcome/rows.ts";
import type { Rows } from "../rows.ts";
import type { Expansion } from "./parameter-prior.ts";

/** Turns an evaluated likelihood's derivatives by row into derivatives in an outcome's thresholds and coefficients. */
export class RowExpansion {
  /** After `addThresholds`, for each free threshold: minus the second derivative of each row's likelihood in it and η. */
  readonly crosses: readonly Float64Array[];
  private readonly scratch: Float64Array;

  constructor(
    private readonly heap: Heap,
    private readonly likelihood: RowLikelihood,
    thresholds: number,
  ) {
    const { stride } = likelihood;
    this.crosses = slices(heap.floats(thresholds * stride), thresholds, stride);
    this.scratch = heap.floats(stride);
  }

  /**
   * Adds the gradient Dᵀs and the curvature DᵀW D of rows `from` to `to`, each times its entry of `weights` if there
   * are any. The design D has the stride of `rows`, and a column for each of `local`'s entries after the thresholds.
   */
  addCoefficients(
    rows: Rows,
    design: Float64Array,
    from: number,
    to: number,
    local: Expansion,
    weights?: Float64Array,
  ): void {
    const { likelihood, scratch, crosses } = this;
    const { kernels } = this.heap;
    const { size, gradient, curvature } = local;
    const first = crosses.length;
    const columns = size - first;
    const start = at(design, from);
    const count = to - from;
    const factors = weights ? at(weights, from) : 0;
    const score = this.weighted(at(likelihood.score, from), factors, count);
    kernels.addDots(start, rows.stride, columns, count, score, at(gradient, first));
    for (let j = 0; j < columns; j++) {
      likelihood.weigh(start + 8 * j * rows.stride, from, to, at(scratch));
      const column = this.weighted(at(scratch), factors, count);
      kernels.addDots(start, rows.stride, j + 1, count, column, at(curvature, (first + j) * size + first));
    }
  }

  /** Adds the derivatives in the thresholds, and leaves `crosses` set. */
  addThresholds(
    rows: Rows,
    design: Float64Array,
    from: number,
    to: number,
    local: Expansion,
    weights?: Float64Array,
  ): void {
    const { crosses } = this;
    const { size, curvature } = local;
    const first = crosses.length;
    this.addLevels(rows.y, from, to, local, weights);
    for (let k = 0; k < first; k++) {
      const column = this.weighted(at(crosses[k], from), weights ? at(weights, from) : 0, to - from);
      this.heap.kernels.addDots(
        at(design, from),
        rows.stride,
        size - first,
        to - from,
        column,
        at(curvature, k * size + first),
      );
    }
  }

  /** The same without weights or `crosses`. A row meets only two thresholds, so on a long scale this is far cheaper. */
  addManyThresholds(rows: Rows, design: Float64Array, from: number, to: number, local: Expansion): void {
    const { y, stride } = rows;
    const { size, curvature } = local;
    const { lowCross, curvature: rowCurvature } = this.likelihood;
    const first = this.crosses.length;
    this.addLevels(y, from, to, local, undefined, false);
    for (let j = first; j < size; j++) {
      for (let row = from, entry = (j - first) * stride + from; row < to; row++, entry++) {
        const high = (y[row] | 0) - 1;
        if (high > 0) curvature[(high - 1) * size + j] += lowCross[row] * design[entry];
        if (high >= 0 && high < first)
          curvature[high * size + j] -= (rowCurvature[row] + lowCross[row]) * design[entry];
      }
    }
  }

  /** The address of a column times the one at `factors`, where that is not 0. */
  private weighted(column: number, factors: number, count: number): number {
    if (factors === 0) return column;
    this.heap.kernels.multiplyEach(column, factors, at(this.scratch), count);
    return at(this.scratch);
  }

  /** Level y lies between the free thresholds y − 2 and y − 1, where those exist. */
  private addLevels(
    y: Float64Array,
    from: number,
    to: number,
    local: Expansion,
    weights?: Float64Array,
    keeping = true,
  ): void {
    const { crosses } = this;
    const { size, gradient, curvature } = local;
    const { score, curvature: rowCurvature, lowScore, lowCross, boundsCross } = this.likelihood;
    for (let k = 0; keeping && k < crosses.length; k++) crosses[k].fill(0, from, to);
    for (let row = from; row < to; row++) {
      const high = (y[row] | 0) - 1;
      if (high < 0) continue;
      const low = high - 1;
      const weight = weights ? weights[row] : 1;
      if (low >= 0) {
        if (keeping) crosses[low][row] = lowCross[row];
        gradient[low] += weight * lowScore[row];
        curvature[low * size + low] -= weight * (lowCross[row] + boundsCross[row]);
      }
      if (high === crosses.length) continue;
      const highCross = -rowCurvature[row] - lowCross[row];
      if (keeping) crosses[high][row] = highCross;
      gradient[high] -= weight * (score[row] + lowScore[row]);
      curvature[high * size + high] -= weight * (highCross + boundsCross[row]);
      if (low >= 0) curvature[high * size + low] += weight * boundsCross[row];
    }
  }
}
