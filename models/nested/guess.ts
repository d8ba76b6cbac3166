import { range, sum } from "../../core/arrays.ts";
import { addOuter, addScaled, identity } from "../../core/dense.ts";
import { SymmetricEigen } from "../../core/eigen.ts";

/** So little of the spread of all means is added that it only orders the directions that the siblings leave. */
const TIE_BREAK = 0.01;

/** A first guess of the subspaces, from the components' means: siblings differ in the secondary subspace alone. */
export class SubspaceGuess {
  private readonly size: number;
  private readonly eigen: SymmetricEigen;

  constructor(
    private readonly means: readonly Float64Array[],
    private readonly sizes: Float64Array,
    private readonly dimensions: readonly number[],
  ) {
    this.size = means[0].length;
    this.eigen = new SymmetricEigen(this.size);
  }

  /** The share of the spread among siblings that no secondary subspace can hold. */
  misfit(parents: Int32Array): number {
    const values = this.eigen.decompose(this.spread(parents), identity(this.size));
    return sum(values.subarray(this.dimensions[1])) / sum(values) || 0;
  }

  /** Writes the axes as rows: primary, secondary, noise. */
  rotation(parents: Int32Array, out: Float64Array): void {
    const { size } = this;
    const [px, py] = this.dimensions;
    const [spread, axes] = [this.spread(parents), identity(size)];
    addScaled(spread, TIE_BREAK, this.spread(parents.map(() => 0)));
    this.eigen.decompose(spread, axes);
    out.set(axes);
    out.set(axes.subarray(py * size, (px + py) * size));
    out.set(axes.subarray(0, py * size), px * size);
  }

  /** The scatter of the means about those of their parents. */
  private spread(parents: Int32Array): Float64Array {
    const { means, sizes, size } = this;
    const scatter = identity(size, 0);
    means.forEach((mean, k) => {
      const siblings = range(means.length).filter((other) => parents[other] === parents[k]);
      const rows = sum(siblings.map((other) => sizes[other]));
      const gap = mean.slice();
      for (const other of siblings) addScaled(gap, -sizes[other] / rows, means[other]);
      addOuter(scatter, sizes[k], gap, size);
    });
    return scatter;
  }
}
