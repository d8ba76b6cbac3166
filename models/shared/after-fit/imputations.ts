import { addScaled } from "../../../core/dense.ts";
import type { Extras } from "../../family.ts";
/** Imputes each missing cell by its conditional mean, averaged over the clusters and then over sets of parameters. */
export class Imputations {
  private readonly sums: readonly Float64Array[];
  private observed = 0;

  /** `gaps` has the missing cells of each row that has any. */
  constructor(
    private readonly gaps: ReadonlyMap<number, Int32Array>,
    private readonly rows: number,
    private readonly clusters: number,
  ) {
    this.sums = Array.from(gaps.values(), ({ length }) => new Float64Array(length));
  }

  /** `probabilities` has one column of rows per cluster. `meansOf` gives a row's missing cells, in order, under one. */
  observe(probabilities: Float64Array, meansOf: (k: number, row: number) => ArrayLike<number>): void {
    let position = 0;
    for (const row of this.gaps.keys()) {
      const sums = this.sums[position++];
      for (let k = 0; k < this.clusters; k++)
        addScaled(sums, probabilities[k * this.rows + row], meansOf(k, row));
    }
    this.observed++;
  }

  /** The key `imputations`, if a cell is missing. `placeOf` gives the keys that say where it is. */
  extras(placeOf: (row: number, cell: number) => object): Extras {
    const imputations = [...this.gaps].flatMap(([row, missing], position) =>
      Array.from(missing, (cell, a) => ({
        ...placeOf(row, cell),
        value: this.sums[position][a] / this.observed,
      })),
    );
    return imputations.length > 0 ? { imputations } : {};
  }
}
