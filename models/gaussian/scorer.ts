import { range, slices } from "../../core/arrays.ts";
import { invert } from "../../core/dense.ts";
import type { Table } from "../../tables/table.ts";
import type { Extras, Fitted, Scorer, ScoringRequest } from "../family.ts";
import { GaussianDensities } from "../shared/gaussian-densities.ts";
import { CHUNK } from "../shared/mixture.ts";
import { parsePredictOptions } from "../shared/requests.ts";
import { readTableData, type TableData } from "../shared/table-data.ts";
import type { Options } from "./options.ts";
import type { Estimates } from "./parameters.ts";

/** Scores rows under a Gaussian mixture, and imputes their missing cells by the mixture's conditional mean. */
export class GaussianScorer implements Scorer<Estimates> {
  readonly units: readonly string[];
  readonly caseWeights?: Float64Array;
  readonly known?: Int32Array;
  readonly extras?: () => Extras;
  private readonly data: TableData;
  private readonly densities: GaussianDensities;
  private readonly precisions: readonly Float64Array[];
  /** The missing cells, their conditional mean under each cluster, and the running sum of its average. */
  private readonly cells: readonly { readonly row: number; readonly column: number }[];
  private readonly conditional: readonly Float64Array[];
  private readonly sums: Float64Array;
  private observed = 0;

  constructor({ options: model, clusters }: Fitted<Options>, table: Table, request: ScoringRequest) {
    parsePredictOptions(request, {});
    const { heap, predict } = request;
    this.data = readTableData(predict ? { columns: model.columns } : model, table);
    ({ units: this.units, caseWeights: this.caseWeights, known: this.known } = this.data);
    const size = model.columns.length;
    this.densities = new GaussianDensities(heap, this.data, new Float64Array(size), clusters);
    this.precisions = slices(new Float64Array(clusters * size * size), clusters, size * size);
    this.cells = [...this.data.gaps].flatMap(([row, missing]) =>
      Array.from(missing, (column) => ({ row, column })),
    );
    this.conditional = range(clusters).map(() => new Float64Array(this.cells.length));
    this.sums = new Float64Array(this.cells.length);
    if (this.cells.length > 0) this.extras = () => this.imputations();
  }

  logJoint({ weights, means, covariances }: Estimates, out: Float64Array): void {
    const { densities, cells } = this;
    const rows = this.units.length;
    weights.forEach((weight, k) => {
      densities.means[k].set(means[k]);
      invert(Float64Array.from(covariances[k].flat()), this.precisions[k], densities.size);
      densities.factorize(k, this.precisions[k]);
      for (let from = 0, cell = 0; from < rows; from += CHUNK) {
        densities.logDensities(k, from, Math.min(from + CHUNK, rows), Math.log(weight), out, k * rows + from);
        for (; cell < cells.length && cells[cell].row < from + CHUNK; cell++) {
          const { row, column } = cells[cell];
          this.conditional[k][cell] = means[k][column] + densities.deviations[k][column * CHUNK + row - from];
        }
      }
    });
  }

  observe(_estimates: Estimates, probabilities: Float64Array): void {
    this.conditional.forEach((values, k) => {
      for (const [cell, { row }] of this.cells.entries())
        this.sums[cell] += probabilities[k * this.units.length + row] * values[cell];
    });
    this.observed++;
  }

  private imputations(): Extras {
    const imputations = this.cells.map(({ row, column }, cell) => ({
      unit: this.units[row],
      column: this.data.names[column],
      value: this.sums[cell] / this.observed,
    }));
    return { imputations };
  }
}
