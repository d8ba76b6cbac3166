import type * as z from "zod";
import type { Family } from "../family.ts";
import { candidatesOf } from "../shared/clusters.ts";
import { quantitiesOf } from "../shared/layout.ts";
import { type PanelData, preparePanel } from "./data.ts";
import type { Encoding } from "./encoding.ts";
import { unitFeatures } from "./features.ts";
import { type Options, schema } from "./options.ts";
import { type Estimates, estimatesOfDraw, stemsOf } from "./parameters.ts";
import { LongitudinalModel } from "./sampler/model.ts";

function filledOptions({ options, encoding, priors }: PanelData): Options {
  const outcomes = encoding.outcomes.map(({ name, response, link, levels }) => {
    const given = options.outcomes[name];
    const filled = { ...given, response: given.response ?? response, ...(link && { link }) };
    return [name, levels.length > 0 ? { ...filled, levels: given.levels ?? levels } : filled];
  });
  return { ...options, outcomes: Object.fromEntries(outcomes), priors };
}

/** Repeated measures of mixed type, clustered by a mixture of mixed models (Vávra 2022). */
export const longitudinal: Family<Options, Encoding, Estimates, z.input<typeof schema>> = {
  schema,
  methods: () => ["mcmc"],
  prepare(options, table) {
    const data = preparePanel(options, table);
    return {
      options: filledOptions(data),
      encoding: data.encoding,
      units: data.units.ids,
      unitOfRow: data.units.ofRow,
      candidates: candidatesOf(options.clusters, data.units.ids.length),
      warnings: data.warnings,
      features: () => unitFeatures(data),
      build: (candidate, { heap }) => new LongitudinalModel(data, candidate, heap),
    };
  },
  sampling: {
    quantities: (panel) => quantitiesOf(stemsOf(panel), panel.clusters),
    estimates: estimatesOfDraw,
    costlyLikelihood: true,
  },
};
