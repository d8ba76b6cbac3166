import { at, type Heap } from "../../core/simd/heap.ts";
import type { RowLikelihood } from "./likelihood.ts";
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
    const [z] = rows.random;
    this.interceptOnly =
      rows.random.length === 1 &&
      likelihood.predictors === 1 &&
      z.subarray(0, rows.count).every((value) => value === 1);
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
      this.addProducts(likelihood.score, random[j], at(sums, (1 + j) * units));
      likelihood.weigh(at(random[j]), 0, count, at(weighted));
      for (let k = 0; k <= j; k++) this.addProducts(weighted, random[k], at(sums, entry++ * units));
    }
  }

  private addProducts(a: Float64Array, b: Float64Array, out: number): void {
    const { kernels } = this.heap;
    kernels.multiplyEach(at(a), at(b), at(this.product), this.rows.count);
    kernels.addScattered(at(this.product), this.rows.unit.byteOffset, out, this.rows.count);
  }
}
