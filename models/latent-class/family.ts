import type * as z from "zod";
import { lawOf } from "../../distributions/outcome/registry.ts";
import { learnMembership } from "../shared/membership/design.ts";
import { withMembership } from "../shared/membership/family.ts";
import { quantitiesOf } from "../shared/mixture/layout.ts";
import { MixtureModel } from "../shared/mixture/model.ts";
import { resolveClusters, slotsOf } from "../shared/mixture/unknown-count.ts";
import { candidatesOf, isInferred } from "../shared/options/clusters.ts";
import { censoringWarning } from "../shared/reading/outcomes.ts";
import { readTableData } from "../shared/reading/table-data.ts";
import { UNUSED_PRIORS } from "../shared/reading/warnings.ts";
import { checkDependence, identifyClasses } from "./checks.ts";
import { ClassComponents } from "./components.ts";
import { gapWarning, readItems } from "./data.ts";
import { principalScores } from "./features.ts";
import { type Encoding, learnItems } from "./items.ts";
import { type Options, priorsOf, schema } from "./options.ts";
import { checkEstimates, type Estimates, estimatesOfDraw, stemsOf } from "./parameters.ts";
import { classScorer } from "./scorer.ts";
import { simulation } from "./simulation.ts";
import { standardErrorsOf } from "./standard-errors.ts";
import { classContrasts, classLabels, classViews } from "./views.ts";

/** Latent classes (Lazarsfeld and Henry 1968, Goodman 1974): columns of any types, independent within a class. */
export const latentClass = withMembership<Options, Encoding, Estimates, z.input<typeof schema>>({
  schema,
  methods: ({ clusters }) => (isInferred(clusters) ? ["mcmc", "vb"] : ["em", "vb", "mcmc"]),
  prepare(options, table, method) {
    const { items, families } = learnItems(options, table);
    const facts = readTableData({ ...options, columns: [] }, table);
    const { units, clusterLabels } = facts;
    const data = readItems(items, table);
    const priors = priorsOf(
      options,
      items.flatMap((item) => lawOf(item).parameters),
    );
    const clusters = resolveClusters(options.clusters, method);
    let scores: Float64Array[] | undefined;
    const features = (): Float64Array[] => {
      scores ??= principalScores(data, table.rows);
      return scores;
    };
    return {
      options: { ...options, clusters, families, ...(method !== "em" && { priors }) },
      encoding: { items },
      units,
      clusterLabels,
      candidates: candidatesOf(options.clusters, units.length, undefined, clusterLabels),
      warnings: [
        ...gapWarning(data, table.rows),
        ...items.flatMap((item) => censoringWarning(item, table) ?? []),
        ...(method === "em" && options.priors ? [UNUSED_PRIORS] : []),
      ],
      features,
      build(candidate, workspace) {
        const problem = { data, rows: table.rows, priors, clusters, features };
        const components = new ClassComponents(
          problem,
          slotsOf(candidate, workspace.method),
          workspace.method,
        );
        const model = new MixtureModel(components, facts, candidate, workspace, priors.weights.concentration);
        if (workspace.method !== "em") return model;
        const { optimum, mixture } = model;
        optimum.extras = (order) => {
          const estimates = optimum.estimates(order);
          const { standardErrors, oddsRatios, warning } = standardErrorsOf({
            data,
            table,
            priors,
            estimates,
            probabilities: order.map((k) =>
              mixture.probabilities.subarray(k * table.rows, (k + 1) * table.rows),
            ),
            caseWeights: facts.caseWeights,
            design: workspace.membership && learnMembership(options.membership as string, clusters, table),
          });
          return {
            ...(standardErrors && { standardErrors }),
            ...(oddsRatios && { estimates: { ...estimates, oddsRatios } }),
            ...(warning && { warnings: [...components.warnings(order), warning] }),
          };
        };
        return model;
      },
    };
  },
  checkEstimates: ({ encoding }, given, place) => checkEstimates(encoding.items, given, place),
  scorer: classScorer,
  check: checkDependence,
  identify: identifyClasses,
  contrasts: classContrasts,
  views: classViews,
  labels: classLabels,
  sampling: {
    quantities: ({ encoding, clusters }) => quantitiesOf(stemsOf(encoding.items, clusters), clusters),
    estimates: ({ encoding, clusters }, draw) => estimatesOfDraw(encoding.items, clusters, draw),
    costlyLikelihood: false,
  },
  simulation,
});
