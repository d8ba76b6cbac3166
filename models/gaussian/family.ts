import type * as z from "zod";
import { InputError } from "../../core/errors.ts";
import type { Structure } from "../../priors/covariance/structures.ts";
import { columnContrasts } from "../shared/after-fit/contrasts.ts";
import { checkTable } from "../shared/checks/tables.ts";
import { withMembership } from "../shared/membership/family.ts";
import { hasOwnCorrelations, normalEllipsoids, spuriousCluster } from "../shared/mixture/degeneracy.ts";
import { quantitiesOf } from "../shared/mixture/layout.ts";
import { MixtureModel } from "../shared/mixture/model.ts";
import { encodeRows, normalSampler, simulateRows } from "../shared/mixture/simulation.ts";
import { slotsOf } from "../shared/mixture/unknown-count.ts";
import { candidatesOf, isInferred } from "../shared/options/clusters.ts";
import { GaussianComponents } from "./components.ts";
import { prepareGaussian, resolvedOptions } from "./data.ts";
import { type Options, schema } from "./options.ts";
import { checkEstimates, type Estimates, estimatesOfDraw, stemsOf } from "./parameters.ts";
import { drawPrior } from "./prior.ts";
import { GaussianScorer } from "./scorer.ts";
import { gaussianViews } from "./views.ts";
import { isWide, WideComponents } from "./wide.ts";

/** Mixtures of normal distributions, with the 14 covariance structures of Celeux and Govaert (1995). */
export const gaussian = withMembership<Options, null, Estimates, z.input<typeof schema>>({
  schema,
  methods({ clusters, eigenvalues, dynamicStart, priors }) {
    const bounded = eigenvalues || dynamicStart;
    const hierarchical = priors?.type === "richardson-green";
    if (bounded && hierarchical)
      throw new InputError(
        "In model.priors: eigenvalue bounds need EM, which uses no priors. Remove one of the two.",
      );
    if (bounded && isInferred(clusters)) {
      throw new InputError(
        "In model.clusters: eigenvalue bounds need EM, which cannot infer the number of clusters. Give a list.",
      );
    }
    if (hierarchical) return ["mcmc"];
    return bounded ? ["em"] : isInferred(clusters) ? ["mcmc", "vb"] : ["em", "vb", "mcmc"];
  },
  prepare(options, table, method) {
    const data = prepareGaussian(options, table, method);
    const { units, clusterLabels, structures, priors } = data;
    return {
      options: { ...options, ...resolvedOptions(data, method) },
      encoding: null,
      units,
      clusterLabels,
      candidates: candidatesOf(options.clusters, units.length, structures, clusterLabels),
      warnings: data.warnings,
      // A least eigenvalue is the user's own guard against such clusters.
      degeneracy: ({ structure }, sizes, estimates) =>
        data.bounds?.min
          ? undefined
          : spuriousCluster(sizes, data.columns.length, hasOwnCorrelations(structure), () =>
              normalEllipsoids(estimates()),
            ),
      features: () => [...data.columns],
      build(candidate, workspace) {
        const structure = candidate.structure as Structure;
        const slots = slotsOf(candidate, workspace.method);
        const components =
          workspace.method === "em" && isWide(data, structure)
            ? new WideComponents(data, structure, slots)
            : new GaussianComponents(data, structure, slots, workspace);
        return new MixtureModel(components, data, candidate, workspace, priors.weights.concentration);
      },
    };
  },
  check: checkTable,
  checkEstimates,
  contrasts: ({ options }, estimates) => columnContrasts("mean", options.columns, estimates),
  views: gaussianViews,
  sampling: {
    quantities: ({ options, structure, clusters }) =>
      quantitiesOf(stemsOf(options.columns, structure as Structure, clusters), clusters),
    estimates: estimatesOfDraw,
    costlyLikelihood: false,
  },
  scorer: (fitted, table, request) => new GaussianScorer(fitted, table, request),
  simulation: {
    encode: encodeRows,
    prior: drawPrior,
    draw({ options }, { weights, means, covariances }, request) {
      const samplers = covariances.map(normalSampler);
      return simulateRows(options.columns, weights, request, (k) =>
        samplers[k](request.random).map((noise, j) => means[k][j] + noise),
      );
    },
  },
});
