import { asCell } from "../../tables/input.ts";
import type { Table } from "../../tables/table.ts";
import type { ScoringRequest } from "../family.ts";
import { Imputations } from "../shared/after-fit/imputations.ts";
import type { Decoded } from "../shared/hidden-markov/outputs.ts";
import { SeriesScorer } from "../shared/hidden-markov/scorer.ts";
import { type PanelData, readPanel } from "./data.ts";
import { PanelEmissions } from "./emissions.ts";
import type { Estimates, FittedPanel, PanelParameters } from "./parameters.ts";

/** Also imputes each missing cell, by its conditional mean averaged over the states. */
export class PanelScorer extends SeriesScorer<PanelParameters> {
  private readonly data: PanelData;
  private readonly normals: PanelEmissions;
  private readonly imputations: Imputations;

  constructor(fitted: FittedPanel, table: Table, request: ScoringRequest) {
    const data = readPanel(fitted.options, table);
    const normals = new PanelEmissions(fitted, data, request.heap);
    super(normals, data.panel, fitted.clusters, request);
    this.data = data;
    this.normals = normals;
    this.imputations = new Imputations(data.gaps, data.units.length, fitted.clusters);
  }

  override observe(estimates: Estimates, probabilities: Float64Array): void {
    super.observe(estimates, probabilities);
    this.imputations.observe(probabilities, (k, visit) => this.normals.densities.missingMeans(k, visit));
  }

  override extras(): Decoded {
    const { all, kept } = this.data.panel;
    const imputations = this.imputations.extras((visit, j) => ({
      unit: this.units[visit],
      time: asCell(all.times[all.time[kept[visit]]]),
      column: this.data.names[j],
    }));
    return { ...super.extras(), ...imputations };
  }
}
