import { range } from "../../core/arrays.ts";
import { cholesky, multiply } from "../../core/dense.ts";
import { InputError, plural } from "../../core/errors.ts";
import type { Random } from "../../core/random.ts";
import { options as optionsOf, parse } from "../../core/schema.ts";
import { softmax } from "../../core/special.ts";
import { type Graph, MarkovField } from "../../priors/markov-field.ts";
import type { Row } from "../../tables/input.ts";
import { asCell } from "../../tables/input.ts";
import { readMatrices } from "../../tables/matrices.ts";
import type { Simulation } from "../family.ts";
import { normalSampler, TRUE_CLUSTER } from "../shared/simulation.ts";
import { graphOf, pairsOf } from "./neighbors.ts";
import type { Options } from "./options.ts";
import type { Encoding, Estimates } from "./parameters.ts";
import { drawPrior } from "./prior-draw.ts";

function counted(count: number): string[] {
  return range(count).map((i) => String(i + 1));
}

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

/** Functions that draw each cluster's times × variables matrix: rows of variables, mixed by the factor of the times. */
function matrixSamplers({
  means,
  timeCovariances,
  variableCovariances,
}: Estimates): ((random: Random) => number[][])[] {
  return means.map((mean, k) => {
    const [times, variables] = [mean.length, mean[0].length];
    const drawRow = normalSampler(variableCovariances[k]);
    const factor = Float64Array.from(timeCovariances[k].flat());
    const mixed = new Float64Array(times * variables);
    cholesky(factor, factor, times);
    return (random) => {
      multiply(
        factor,
        Float64Array.from(mean.flatMap(() => drawRow(random))),
        mixed,
        times,
        times,
        variables,
      );
      return mean.map((row, t) => row.map((value, j) => value + mixed[t * variables + j]));
    };
  });
}

export const simulation: Simulation<Options, Encoding, Estimates> = {
  prior: drawPrior,

  encode(options, { data, design }) {
    if (design) parse(optionsOf({}), design, "design");
    if (!(options.time && options.columns) && !(options.row && options.column && options.value))
      throw new InputError('In model: give either "time" and "columns", or "row", "column" and "value".');
    const ordered = (name = ""): string[] => options.order?.[name]?.map(String) ?? [];
    const read = data && readMatrices(options, data);
    const labels = read?.labels ?? {
      rows: options.columns ?? ordered(options.row),
      columns: ordered(options.time ?? options.column),
    };
    return {
      ...labels,
      units: options.neighbors ? (read?.units ?? [...new Set(pairsOf(options.neighbors).flat())]) : undefined,
    };
  },

  draw({ options, encoding }, estimates, { random, units: count, unitsAsked }) {
    const { unit, time, row = "", column = "", value = "", neighbors } = options;
    const units = encoding.units ?? counted(count);
    if (unitsAsked && count !== units.length) {
      throw new InputError(
        `The neighbors join ${plural(units.length, "unit")}, so ${count} cannot be simulated. Leave out "units".`,
      );
    }
    const [first] = estimates.means;
    const times = encoding.columns.length > 0 ? encoding.columns : counted(first.length);
    const variables = encoding.rows.length > 0 ? encoding.rows : counted(first[0].length);
    const samplers = matrixSamplers(estimates);
    const labels = neighbors ? spatialLabels(graphOf(neighbors, units), estimates, random) : undefined;
    return units.flatMap((id, i) => {
      const k = labels?.[i] ?? random.categorical(estimates.weights);
      const line = (cells: Row): Row => ({ [unit]: asCell(id), ...cells, [TRUE_CLUSTER]: k + 1 });
      return samplers[k](random).flatMap((values, t) => {
        const when = asCell(times[t]);
        if (time)
          return [
            line({ [time]: when, ...Object.fromEntries(variables.map((name, j) => [name, values[j]])) }),
          ];
        return variables.map((name, j) => line({ [row]: asCell(name), [column]: when, [value]: values[j] }));
      });
    });
  },
};
