import { at, type Heap } from "../../core/simd/heap.ts";
import type { RowLikelihood } from "../../distributions/outcome/rows.ts";
import type { Rows } from "./rows.ts";

/** Sums an evaluated likelihood over each unit's rows, with its derivatives in the unit's random effects. */
export class UnitSums {
  private readonly weighted: Float64Array;
  private readonly product: Float64Array;
  private readonly interceptOnly: boolean;

  constructor(
    private readonly heap: Heap,
    private readonly rows: Rows,
    private readonly likelihood: RowLikelihood,
    private readonly units: number,
  ) {
    this.interceptOnly = rows.interceptOnly && likelihood.predictors === 1;
    [this.weighted, this.product] = [0, 1].map(() => heap.floats(this.interceptOnly ? 0 : rows.count));
  }

  /** Room for the columns of units that `write` fills: ℓ, the gradient Zᵀs, and the lower triangle of ZᵀWZ. */
  allocate(): Float64Array {
    const effects = this.rows.random.length;
    return this.heap.floats((1 + effects + (effects * (effects + 1)) / 2) * this.units);
  }

  write(sums: Float64Array): void {
    const { rows, likelihood, units, weighted } = this;
    const { kernels } = this.heap;
    const { random, count } = rows;
    sums.fill(0);
    if (this.interceptOnly) {
      kernels.sumThreeByUnit(
        at(likelihood.logLik),
        likelihood.stride,
        rows.unit.byteOffset,
        count,
        at(sums),
        units,
      );
      return;
    }
    kernels.addScattered(at(likelihood.logLik), rows.unit.byteOffset, at(sums), count);
    for (let j = 0, entry = 1 + random.length; j < random.length; j++) {
      this.addProducts(likelihood.score, j, at(sums, (1 + j) * units));
      likelihood.weigh(at(random[j]), 0, count, at(weighted));
      for (let k = 0; k <= j; k++) this.addProducts(weighted, k, at(sums, entry++ * units));
    }
  }

  /** Adds each unit's sum of `column` times the column of effect j to its entry at the address `out`. */
  addProducts(column: Float64Array, j: number, out: number): void {
    const { rows, product } = this;
    const { kernels } = this.heap;
    if (!rows.interceptOnly) kernels.multiplyEach(at(column), at(rows.random[j]), at(product), rows.count);
    kernels.addScattered(at(rows.interceptOnly ? column : product), rows.unit.byteOffset, out, rows.count);
  }
}
