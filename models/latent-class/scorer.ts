import type { Table } from "../../tables/table.ts";
import type { Fitted, Scorer, ScoringRequest } from "../family.ts";
import { parsePredictOptions } from "../shared/options/requests.ts";
import { readTableData } from "../shared/reading/table-data.ts";
import { readItems } from "./data.ts";
import { ClassDensities } from "./densities.ts";
import type { Encoding } from "./items.ts";
import { type Options, priorsOf } from "./options.ts";
import type { Estimates } from "./parameters.ts";

export function classScorer(
  { options, encoding: { items }, clusters }: Fitted<Options, Encoding>,
  table: Table,
  request: ScoringRequest,
): Scorer<Estimates> {
  parsePredictOptions(request, {});
  const { rows } = table;
  // New rows need no weights or labels.
  const { units, caseWeights, known } = readTableData(
    { ...(!request.predict && options), columns: [] },
    table,
  );
  const data = readItems(items, table);
  const densities = new ClassDensities(data, clusters, priorsOf(options));
  const scorer: Scorer<Estimates> = {
    units,
    caseWeights,
    known,
    logJoint(estimates, out) {
      densities.load(estimates);
      densities.beginPass(clusters);
      for (let k = 0; k < clusters; k++)
        densities.logDensities(k, 0, rows, Math.log(estimates.weights[k]), out, k * rows);
    },
  };
  return scorer;
}
