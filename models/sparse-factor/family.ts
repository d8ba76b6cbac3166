import * as z from "zod";
import { dot } from "../../core/dense.ts";
import { plural } from "../../core/errors.ts";
import { factorCovariance } from "../../core/matrices.ts";
import { choice, options, positive } from "../../core/schema.ts";
import { tableFamily } from "../shared/mixture/table-family.ts";
import { Normal } from "../shared/normal/normal.ts";
import { oneOrList, valuesOf } from "../shared/options/choices.ts";
import { clustersOption } from "../shared/options/clusters.ts";
import { factorCounts, factorsOption, onlyFactors } from "../shared/options/factor-counts.ts";
import { matrix, numbers, perCluster } from "../shared/options/given-estimates.ts";
import { tableOptions } from "../shared/reading/table-data.ts";
import { type FactorParameters, type FactorSettings, SparseFactors } from "./components.ts";

const schema = options({
  type: z.literal("sparse-factor"),
  ...tableOptions,
  clusters: clustersOption({}),
  factors: factorsOption,
  sparsity: choice(["lasso", "elastic-net"]).optional(),
  penalty: oneOrList(z.number().min(0)).optional(),
  alpha: oneOrList(z.number().min(0).max(1)).optional(),
})
  .refine(
    ({ sparsity, penalty }) => sparsity || penalty === undefined,
    'a penalty needs "sparsity": "lasso" or "elastic-net". Name one.',
  )
  .refine(
    ({ sparsity, alpha }) => sparsity === "elastic-net" || alpha === undefined,
    'only "sparsity": "elastic-net" takes "alpha". Remove it.',
  );

type Options = z.output<typeof schema>;

const PENALTIES = { lasso: [0.01, 0.03, 0.1, 0.3], "elastic-net": [0.03, 0.1, 0.3, 1] };

function withDefaults(model: Options): Options {
  const { sparsity } = model;
  return {
    ...model,
    penalty: model.penalty ?? (sparsity && PENALTIES[sparsity]),
    alpha: model.alpha ?? (sparsity === "elastic-net" ? 0.5 : undefined),
  };
}

/** The settings to try, by the name of each in `selection`. */
function gridOf({
  factors: counts,
  sparsity,
  penalty: penalties = 0,
  alpha: alphas = 1,
}: Options): Map<string, Omit<FactorSettings, "clusters">> {
  const grid = valuesOf(counts).flatMap((factors) =>
    valuesOf(penalties).flatMap((penalty) =>
      valuesOf(alphas).map((alpha) => ({ factors, sparsity, penalty, alpha })),
    ),
  );
  const name = ({ factors, penalty, alpha }: (typeof grid)[number]): string =>
    [
      plural(factors, "factor"),
      sparsity && `penalty ${penalty}`,
      sparsity === "elastic-net" && `alpha ${alpha}`,
    ]
      .filter(Boolean)
      .join(", ");
  return new Map(grid.map((settings) => [name(settings), settings]));
}

/** Mixtures of factor analyzers, with loadings made sparse by the lasso or the Stiefel elastic net (Kim 2022, chapter 3). */
export const sparseFactor = tableFamily<Options, FactorParameters, z.input<typeof schema>>({
  schema,
  takesMissingCells: true,
  plan(given, data) {
    const model = withDefaults(given);
    const size = model.columns.length;
    const most = Math.max(...factorCounts(model.factors, size));
    const grid = gridOf(model);
    const saturated = `With ${plural(most, "factor")} for ${size} columns there are more parameters than in a full covariance, so the loadings are not identified.`;
    return {
      options: model,
      structures: [...grid.keys()],
      warnings: (size - most) ** 2 < size + most ? [saturated] : [],
      components: ({ clusters, structure = "" }, workspace) =>
        new SparseFactors(data, { ...(grid.get(structure) as FactorSettings), clusters }, workspace),
    };
  },
  parameters({ columns, factors }, clusters) {
    return {
      means: perCluster(numbers(columns.length), clusters),
      loadings: perCluster(matrix(columns.length, onlyFactors(factors)), clusters),
      noise: perCluster(numbers(columns.length, positive), clusters),
      zeroShare: z.unknown().optional(),
    };
  },
  density: (_, { means, loadings, noise }, k) =>
    new Normal(means[k], factorCovariance(loadings[k], noise[k])),
  views: ({ options: { columns } }, { loadings, noise }) => [
    {
      type: "heatmap",
      title: "Each cluster's factors",
      note: "The correlation of each column with each factor, within the cluster. A factor's sign means nothing.",
      label: "correlation",
      panels: loadings.map((rows, k) => ({
        cluster: k + 1,
        rows: columns,
        columns: rows[0].map((_, f) => `factor ${f + 1}`),
        values: rows.map((row, j) => row.map((value) => value / Math.sqrt(dot(row, row) + noise[k][j]))),
      })),
    },
  ],
});
