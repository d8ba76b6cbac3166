import { SidePrecisions } from "../../priors/covariance/sides.ts";
import { asCell } from "../../tables/input.ts";
import { type Matrices, readMatrices } from "../../tables/matrices.ts";
import type { Table } from "../../tables/table.ts";
import type { Extras, Fitted, Scorer, ScoringRequest } from "../family.ts";
import { Imputations } from "../shared/after-fit/imputations.ts";
import { parsePredictOptions } from "../shared/options/requests.ts";
import { MatrixDensities } from "./densities.ts";
import { graphOf, moran } from "./neighbors.ts";
import type { Options } from "./options.ts";
import type { Encoding, Estimates } from "./parameters.ts";

/** Scores matrices under a fit, and imputes their missing cells by the mixture's conditional mean. */
export class MatrixScorer implements Scorer<Estimates> {
  readonly units: readonly string[];
  private readonly data: Matrices;
  private readonly densities: MatrixDensities;
  private readonly imputations: Imputations;
  private readonly predicting: boolean;
  /** Only when the fitted data are scored. */
  private readonly neighbors: Options["neighbors"];

  constructor(
    { options, encoding, clusters }: Fitted<Options, Encoding>,
    table: Table,
    request: ScoringRequest,
  ) {
    parsePredictOptions(request, {});
    const { heap, predict } = request;
    this.predicting = !!predict;
    this.neighbors = predict ? undefined : options.neighbors;
    this.data = readMatrices(options, table, encoding);
    this.units = this.data.units;
    this.densities = new MatrixDensities(
      heap,
      this.data,
      new Float64Array(this.data.cells.length),
      clusters,
      {
        rows: new SidePrecisions(encoding.rows.length, clusters),
        columns: new SidePrecisions(encoding.columns.length, clusters),
      },
    );
    this.imputations = new Imputations(this.data.gaps, this.units.length, clusters);
  }

  logJoint({ weights, means, timeCovariances, variableCovariances }: Estimates, out: Float64Array): void {
    const { densities } = this;
    const units = this.units.length;
    weights.forEach((weight, k) => {
      densities.means[k].set(means[k].flat());
      densities.sides.rows.setCovariance(k, Float64Array.from(variableCovariances[k].flat()));
      densities.sides.columns.setCovariance(k, Float64Array.from(timeCovariances[k].flat()));
      densities.logDensities(k, 0, units, Math.log(weight), out, k * units);
    });
  }

  observe(_estimates: Estimates, probabilities: Float64Array): void {
    this.imputations.observe(probabilities, (k, i) => this.densities.missingMeans(k, i));
  }

  extras(): Extras {
    const { labels, cells, units } = this.data;
    const times = labels.columns.length;
    const named = (cell: number): object => ({
      time: asCell(labels.columns[cell % times]),
      column: labels.rows[Math.floor(cell / times)],
    });
    const imputations = this.imputations.extras((i, cell) => ({ unit: units[i], ...named(cell) }));
    const graph = this.neighbors && graphOf(this.neighbors, units);
    const tests =
      graph &&
      cells.flatMap((values, cell) => {
        const test = moran(values, graph);
        return test ? [{ ...named(cell), ...test }] : [];
      });
    return {
      ...(!this.predicting && { labels: { rows: labels.rows, columns: labels.columns } }),
      ...imputations,
      ...(tests && { moran: tests }),
    };
  }
}
