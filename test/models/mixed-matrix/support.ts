import { Random } from "../../../core/random.ts";
import { mixedMatrix } from "../../../models/mixed-matrix/family.ts";
import { toTable } from "../../../tables/input.ts";

/** The options and encoding of a model that was never fitted. */
export function unfitted(outcomes, parameters, passes = 200) {
  const clusters = parameters.weights.length;
  const options = mixedMatrix.schema.parse({
    type: "mixed-matrix",
    unit: "id",
    time: "time",
    outcomes,
    clusters,
    passes,
  });
  const times = parameters.timeCovariances[0].map((_, t) => t + 1);
  return { options, clusters, encoding: mixedMatrix.simulation.encode(options, { design: { times } }) };
}

/** The scorer's log p(Yᵢ | k), units × clusters. Each cluster is scored alone, so that it gets all the passes. */
export function logDensities(outcomes, parameters, rows, passes) {
  const columns = parameters.weights.map((_, k) => {
    const own = {
      ...Object.fromEntries(Object.entries(parameters).map(([key, all]) => [key, [all[k]]])),
      weights: [1],
    };
    const scorer = mixedMatrix.scorer(unfitted(outcomes, own, passes), toTable(rows), {
      random: new Random(1, k),
    });
    const out = new Float64Array(scorer.units.length);
    scorer.logJoint(own, out);
    return out;
  });
  return Array.from(columns[0], (_, i) => columns.map((column) => column[i]));
}
