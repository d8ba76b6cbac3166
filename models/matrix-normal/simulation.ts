import { range } from "../../core/arrays.ts";
import { InputError, plural } from "../../core/errors.ts";
import { requireRoomToSimulate } from "../../core/limits.ts";
import { transpose } from "../../core/matrices.ts";
import type { Random } from "../../core/random.ts";
import { softmax } from "../../core/special.ts";
import { type Graph, MarkovField } from "../../priors/markov-field.ts";
import { asCell } from "../../tables/input.ts";
import { readMatrices } from "../../tables/matrices.ts";
import type { Simulation } from "../family.ts";
import { TRUE_CLUSTER } from "../shared/mixture/simulation.ts";
import { matrixLines, matrixNormalSampler, orderedLabels } from "../shared/normal/matrix-draws.ts";
import { parseDesign } from "../shared/options/requests.ts";
import { graphOf, pairsOf } from "./neighbors.ts";
import type { Options } from "./options.ts";
import type { Encoding, Estimates } from "./parameters.ts";
import { drawPrior } from "./prior-draw.ts";

/** Labels from new fields, which are added to the logs of the weights. */
function spatialLabels(graph: Graph, { weights, spatialStrength = 0 }: Estimates, random: Random): number[] {
  const prior = new MarkovField(graph).at(spatialStrength);
  const fields = weights.map(() => new Float64Array(graph.length));
  for (const field of fields) prior.draw(random, field);
  return graph.map((_, i) => {
    const shares = Float64Array.from(weights, (weight, k) => Math.log(weight) + fields[k][i]);
    softmax(shares);
    return random.categorical(shares);
  });
}

export const simulation: Simulation<Options, Encoding, Estimates> = {
  prior: drawPrior,

  encode(options, request) {
    parseDesign(request, {});
    const read = request.data && readMatrices(options, request.data);
    const labels = read?.labels ?? orderedLabels(options);
    return {
      ...labels,
      units: options.neighbors ? (read?.units ?? [...new Set(pairsOf(options.neighbors).flat())]) : undefined,
    };
  },

  draw({ options, encoding }, estimates, { random, units: count, unitsAsked }) {
    const { unit, neighbors } = options;
    requireRoomToSimulate(
      count,
      estimates.timeCovariances[0].length,
      estimates.variableCovariances[0].length,
    );
    const units = encoding.units ?? range(count).map((i) => String(i + 1));
    if (unitsAsked && count !== units.length) {
      throw new InputError(
        `The neighbors join ${plural(units.length, "unit")}, so ${count} cannot be simulated. Leave out "units".`,
      );
    }
    const { means, timeCovariances, variableCovariances } = estimates;
    const samplers = means.map((mean, k) =>
      matrixNormalSampler(transpose(mean), timeCovariances[k], variableCovariances[k]),
    );
    const labels = neighbors ? spatialLabels(graphOf(neighbors, units), estimates, random) : undefined;
    return units.flatMap((id, i) => {
      const k = labels?.[i] ?? random.categorical(estimates.weights);
      return matrixLines(options, encoding, transpose(samplers[k](random))).map((line) => ({
        [unit]: asCell(id),
        ...line,
        [TRUE_CLUSTER]: k + 1,
      }));
    });
  },
};
