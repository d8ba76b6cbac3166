import type * as z from "zod";
import type { BlockFamily } from "../family.ts";
import { quantitiesOf } from "../shared/mixture/layout.ts";
import { MixtureModel } from "../shared/mixture/model.ts";
import type { UnitMixture } from "../shared/mixture/unit-mixture.ts";
import { resolveClusters, slotsOf } from "../shared/mixture/unknown-count.ts";
import { candidatesOf, isInferred } from "../shared/options/clusters.ts";
import { checkMatrices } from "./check.ts";
import { MatrixComponents } from "./components.ts";
import { prepareMatrices } from "./data.ts";
import { type Options, schema } from "./options.ts";
import {
  checkEstimates,
  type Encoding,
  type Estimates,
  estimatesOfDraw,
  meanContrasts,
  stemsOf,
} from "./parameters.ts";
import { MatrixScorer } from "./scorer.ts";
import { simulation } from "./simulation.ts";
import { SpatialWeights } from "./spatial-weights.ts";
import { tieWarnings } from "./ties.ts";
import { views } from "./views.ts";

/** Mixtures of matrix normals for three-way data (Viroli 2011). */
export const matrixNormal: BlockFamily<Options, Encoding, Estimates, z.input<typeof schema>> = {
  schema,
  methods: ({ clusters, neighbors }) =>
    neighbors ? ["mcmc"] : isInferred(clusters) ? ["mcmc", "vb"] : ["em", "vb", "mcmc"],
  prepare(options, table, method) {
    const data = prepareMatrices(options, table, method);
    const { units, priors, graph } = data;
    return {
      options: {
        ...options,
        clusters: resolveClusters(options.clusters, method),
        ...(method !== "em" && { priors: { ...options.priors, ...priors } }),
      },
      encoding: { ...data.labels, ...(graph && { units }) },
      units,
      unitOfRow: data.unitOfRow,
      candidates: candidatesOf(options.clusters, units.length),
      warnings: data.warnings,
      review: (estimates, cluster) => (method === "em" ? [] : tieWarnings(data, estimates, cluster)),
      features: () => [...data.cells],
      build(candidate, workspace) {
        const components = new MatrixComponents(data, slotsOf(candidate, workspace.method), workspace);
        const spatial =
          graph &&
          ((mixture: UnitMixture) =>
            new SpatialWeights(
              workspace.heap,
              mixture,
              graph,
              components.strength,
              priors.spatialMax as number,
            ));
        return new MixtureModel(components, data, candidate, workspace, spatial);
      },
    };
  },
  check: checkMatrices,
  checkEstimates,
  contrasts: meanContrasts,
  sampling: {
    quantities: ({ options, encoding, clusters }) =>
      quantitiesOf(stemsOf(options, encoding, clusters), clusters),
    estimates: estimatesOfDraw,
    costlyLikelihood: false,
  },
  scorer: (fitted, table, request) => new MatrixScorer(fitted, table, request),
  simulation,
  views,
};
