import type * as z from "zod";
import { range, withoutMissing } from "../../core/arrays.ts";
import { InputError, plural } from "../../core/errors.ts";
import { fewestMatrices } from "../../priors/covariance/separable.ts";
import { requireVaryingMatrices } from "../../tables/matrix-checks.ts";
import type { BlockFamily } from "../family.ts";
import { candidatesOf, requireGivenCount } from "../shared/options/clusters.ts";
import { parsePredictOptions } from "../shared/options/requests.ts";
import { requireVariation, responseValues } from "../shared/reading/outcomes.ts";
import { gapWarnings } from "../shared/reading/warnings.ts";
import { LatentData, readOutcomes } from "./data.ts";
import { type Encoding, encodeOutcomes, resolvedOptions } from "./encoding.ts";
import { LatentNormal } from "./latent-normal.ts";
import { Likelihood } from "./likelihood.ts";
import { MixedMatrixModel } from "./model.ts";
import { type Options, schema } from "./options.ts";
import { checkEstimates, type Estimates, loadEstimates, profileContrasts } from "./parameters.ts";
import { simulation } from "./simulation.ts";
import { views } from "./views.ts";

function requireEnoughUnits({ units, rows, times }: LatentData): void {
  const fewest = fewestMatrices(rows.length, times);
  if (units.length >= fewest) return;
  throw new InputError(
    `There are too few units: ${units.length}, and ${plural(rows.length, "variable")} at ${plural(times, "time")} ` +
      `need at least ${fewest}. Add units, or group the times.`,
  );
}

/**
 * Mixtures of mixed-type matrices (Amato and Jacques 2025): outcomes of any type are views of a matrix normal.
 *
 * The fixed thresholds, the one-hot nominal rows, the Poisson-log-normal counts, |Φ| = 1 and the choice by BIC are
 * believed to follow the paper, but were not checked against its full text. With J rows, B of them binary, and T
 * times, a cluster has JT + J(J + 1)/2 + T(T + 1)/2 − 1 − B parameters, and T − 1 fewer if all rows are binary.
 */
export const mixedMatrix: BlockFamily<Options, Encoding, Estimates, z.input<typeof schema>> = {
  schema,
  methods(options) {
    requireGivenCount(options);
    return ["mcem"];
  },
  prepare(options, table) {
    const outcomes = encodeOutcomes(options, table);
    for (const outcome of outcomes) requireVariation(outcome, withoutMissing(responseValues(outcome, table)));
    const observations = readOutcomes(options, table, outcomes);
    const data = new LatentData(outcomes, observations);
    requireEnoughUnits(data);
    requireVaryingMatrices(options, observations);
    return {
      options: resolvedOptions(options, outcomes),
      encoding: { outcomes, times: observations.labels.columns },
      units: data.units,
      unitOfRow: observations.unitOfRow,
      candidates: candidatesOf(options.clusters, data.units.length),
      warnings: gapWarnings(observations, observations.cells.length, "unit"),
      features: () => data.features(),
      build: ({ clusters }, { heap }) => new MixedMatrixModel(data, clusters, options.passes, heap),
    };
  },
  checkEstimates,
  contrasts: profileContrasts,
  scorer({ options, encoding: { outcomes, times }, clusters: count }, table, request) {
    const { passes } = parsePredictOptions(request, {
      passes: schema.shape.passes.unwrap().default(options.passes),
    });
    const data = new LatentData(outcomes, readOutcomes(options, table, outcomes, times));
    const clusters = range(count).map(() => new LatentNormal(data));
    const likelihood = new Likelihood(data, clusters, true);
    return {
      units: data.units,
      logJoint(estimates, out) {
        loadEstimates(clusters, estimates);
        likelihood.logJoint(estimates.weights, passes, request.random, out);
      },
      ...(data.observations.gaps.size > 0 && {
        extras: () => ({ imputations: likelihood.imputations.flat() }),
      }),
    };
  },
  simulation,
  views,
};
