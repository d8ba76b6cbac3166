import { slices } from "../../../core/arrays.ts";
import { at, type Heap } from "../../../core/simd/heap.ts";
import type { Sweep } from "../../../priors/conditional.ts";
import {
  HierarchicalWishart,
  type HierarchicalWishartPrior,
  WishartPrecision,
} from "../../../priors/wishart.ts";
import type { State } from "../../../samplers/model.ts";
import type { Grouping } from "./grouping.ts";

/** The random effects bᵢ ~ N(0, Ω⁻¹) of all outcomes, and their precision Ω: shared, or one per cluster. */
export class RandomEffects {
  /** One column of units per effect. */
  readonly values: Float64Array;
  readonly columns: readonly Float64Array[];
  readonly prior: HierarchicalWishart;
  /** Ω for each cluster. When it is shared these are all one array. */
  readonly precisions: readonly Float64Array[];
  readonly state: State;
  readonly units: number;
  private readonly kernel: WishartPrecision;
  private readonly sorted: Float64Array;
  private readonly scatter: Float64Array;
  private readonly row: Float64Array;

  constructor(
    private readonly heap: Heap,
    private readonly grouping: Grouping,
    readonly size: number,
    prior: HierarchicalWishartPrior,
    readonly varies: boolean,
  ) {
    this.units = grouping.labels.length;
    this.values = heap.floats(size * this.units);
    this.columns = slices(this.values, size, this.units);
    this.prior = new HierarchicalWishart(size, varies ? grouping.clusters : 1, prior);
    this.precisions = Array.from(grouping.sizes, (_, g) => this.prior.precisions[varies ? g : 0]);
    this.sorted = heap.floats(varies ? size * this.units : 0);
    this.kernel = new WishartPrecision(size);
    this.scatter = heap.floats(size * size);
    this.row = heap.floats(size);
    this.state = { values: this.values, precisions: this.prior.storage, rate: this.prior.rate };
  }

  /** Writes (Ω bᵢ)ⱼ for every unit: minus the gradient of the log prior in effect j. `out` is on the heap. */
  pull(j: number, out: Float64Array): void {
    const { size, units, values } = this;
    if (!this.varies) {
      for (let k = 0; k < size; k++) this.row[k] = this.precisions[0][j * size + k];
      this.heap.kernels.combine(at(values), units, size, units, at(this.row), 0, at(out));
      return;
    }
    for (let i = 0; i < units; i++) {
      const precision = this.precisions[this.grouping.labels[i]];
      let total = 0;
      for (let k = 0; k < size; k++) total += precision[j * size + k] * values[k * units + i];
      out[i] = total;
    }
  }

  /** Ω | b ~ Wishart(df + n, Ψ + Σ bᵢbᵢᵀ), then Ψ | Ω. */
  drawPrecisions(sweep: Pick<Sweep, "random">): void {
    const { precisions } = this.prior;
    for (let g = 0; g < precisions.length; g++) {
      this.conditionalOf(g).draw(sweep);
      precisions[g].set(this.kernel.value);
    }
    this.prior.drawRate(sweep);
  }

  /** Sets Ω to its conditional mean. */
  estimatePrecisions(): void {
    const { precisions } = this.prior;
    for (let g = 0; g < precisions.length; g++) {
      this.conditionalOf(g).expect();
      precisions[g].set(this.kernel.value);
    }
  }

  /** log p(b | Ψ), with Ω integrated out. */
  logMarginal(): number {
    let total = 0;
    for (let g = 0; g < this.prior.precisions.length; g++) total += this.conditionalOf(g).logMarginal();
    return total;
  }

  private conditionalOf(g: number): WishartPrecision {
    const { size, units, scatter, grouping, varies } = this;
    const { kernels } = this.heap;
    const count = varies ? grouping.sizes[g] : units;
    if (varies)
      kernels.gatherRows(
        at(this.values),
        units,
        size,
        count,
        grouping.order.byteOffset + 4 * grouping.first[g],
        at(this.sorted),
        units,
      );
    kernels.addGram(at(varies ? this.sorted : this.values), units, size, count, 0, at(scatter.fill(0)), size);
    return this.kernel.given(this.prior, count, scatter);
  }
}
