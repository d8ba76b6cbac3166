import { range } from "../../core/arrays.ts";
import type { Table } from "../../tables/table.ts";
import type { Fitted, Scorer, ScoringRequest } from "../family.ts";
import { parsePredictOptions } from "../shared/options/requests.ts";
import { readTableData } from "../shared/reading/table-data.ts";
import { readItems } from "./data.ts";
import { ClassDensities } from "./densities.ts";
import { goodnessOfFit } from "./goodness.ts";
import type { Encoding } from "./items.ts";
import { type Options, priorsOf } from "./options.ts";
import { byItem, type Estimates, flatten, stemsOf } from "./parameters.ts";
import { bivariateResiduals } from "./residuals.ts";

function moveTowards(mean: Float64Array, values: ArrayLike<number>, share: number): void {
  for (let i = 0; i < mean.length; i++) mean[i] += share * (values[i] - mean[i]);
}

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
  if (request.predict) return scorer;

  // Under `mcmc` the fit is judged at the means over the draws.
  const averaged = new Float64Array(rows * clusters);
  const means = range(clusters).map(() => new Float64Array(stemsOf(items, 2).length));
  let draws = 0;
  return {
    ...scorer,
    observe(estimates, probabilities) {
      draws++;
      moveTowards(averaged, probabilities, 1 / draws);
      for (const [k, mean] of means.entries())
        moveTowards(mean, [...flatten(items, estimates, k), estimates.weights[k]], 1 / draws);
    },
    extras() {
      if (draws === 0) return {};
      const estimates = { weights: means.map((mean) => mean[mean.length - 1]), items: byItem(items, means) };
      const goodness = goodnessOfFit(data, estimates, caseWeights, !options.membership && !known);
      return {
        ...(goodness && { goodnessOfFit: goodness }),
        bivariateResiduals: bivariateResiduals(data, averaged, clusters, caseWeights),
      };
    },
  };
}
