import { asCell } from "../../tables/input.ts";
import type { Table } from "../../tables/table.ts";
import type { Extras, ScoringRequest } from "../family.ts";
import { SeriesScorer } from "../shared/hidden-markov/scorer.ts";
import { type PanelData, readPanel } from "./data.ts";
import { PanelEmissions } from "./emissions.ts";
import type { Estimates, FittedPanel, PanelParameters } from "./parameters.ts";

/** Also imputes each missing cell, by its conditional mean averaged over the states. */
export class PanelScorer extends SeriesScorer<PanelParameters> {
  private readonly data: PanelData;
  private readonly normals: PanelEmissions;
  private readonly imputed: Float64Array;

  constructor(fitted: FittedPanel, table: Table, request: ScoringRequest) {
    const data = readPanel(fitted.options, table);
    const normals = new PanelEmissions(fitted, data, request.heap);
    super(normals, data.panel, fitted.clusters, request);
    this.data = data;
    this.normals = normals;
    this.imputed = new Float64Array(normals.cells.length);
  }

  override observe(estimates: Estimates, probabilities: Float64Array): void {
    super.observe(estimates, probabilities);
    this.normals.imputed.forEach((values, k) => {
      for (const [cell, { visit }] of this.normals.cells.entries())
        this.imputed[cell] += probabilities[k * this.units.length + visit] * values[cell];
    });
  }

  override extras(): Extras {
    const { all, kept } = this.data.panel;
    const imputations = this.normals.cells.map(({ visit, column }, cell) => ({
      unit: this.units[visit],
      time: asCell(all.times[all.time[kept[visit]]]),
      column: this.data.names[column],
      value: this.imputed[cell] / this.observed,
    }));
    return { ...super.extras(), ...(imputations.length > 0 && { imputations }) };
  }
}
