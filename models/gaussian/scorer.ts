import { slices } from "../../core/arrays.ts";
import { invert } from "../../core/dense.ts";
import type { Table } from "../../tables/table.ts";
import type { Extras, Fitted, Scorer, ScoringRequest } from "../family.ts";
import { Imputations } from "../shared/after-fit/imputations.ts";
import { CHUNK } from "../shared/mixture/unit-mixture.ts";
import { GaussianDensities } from "../shared/normal/densities.ts";
import { parsePredictOptions } from "../shared/options/requests.ts";
import { readTableData, type TableData } from "../shared/reading/table-data.ts";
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
  private readonly imputations: Imputations;

  constructor({ options: model, clusters }: Fitted<Options>, table: Table, request: ScoringRequest) {
    parsePredictOptions(request, {});
    const { heap, predict } = request;
    this.data = readTableData(predict ? { columns: model.columns } : model, table);
    ({ units: this.units, caseWeights: this.caseWeights, known: this.known } = this.data);
    const size = model.columns.length;
    this.densities = new GaussianDensities(heap, this.data, new Float64Array(size), clusters);
    this.precisions = slices(new Float64Array(clusters * size * size), clusters, size * size);
    const { gaps, units, names } = this.data;
    this.imputations = new Imputations(gaps, units.length, clusters);
    if (gaps.size > 0)
      this.extras = () => this.imputations.extras((i, j) => ({ unit: units[i], column: names[j] }));
  }

  logJoint({ weights, means, covariances }: Estimates, out: Float64Array): void {
    const { densities } = this;
    const rows = this.units.length;
    means.forEach((mean, k) => {
      densities.means[k].set(mean);
      invert(Float64Array.from(covariances[k].flat()), this.precisions[k], densities.size);
      densities.factorize(k, this.precisions[k]);
    });
    for (let from = 0; from < rows; from += CHUNK) {
      const to = Math.min(from + CHUNK, rows);
      for (let k = 0; k < weights.length; k++)
        densities.logDensities(k, from, to, Math.log(weights[k]), out, k * rows + from);
    }
  }

  observe(_estimates: Estimates, probabilities: Float64Array): void {
    this.imputations.observe(probabilities, (k, i) => this.densities.missingMeans(k, i));
  }
}
