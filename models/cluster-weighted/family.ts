import * as z from "zod";
import { range } from "../../core/arrays.ts";
import { InputError, quote, suggest } from "../../core/errors.ts";
import type { Matrix } from "../../core/matrices.ts";
import { factorCovariance } from "../../core/matrices.ts";
import { columnName, options, positive } from "../../core/schema.ts";
import type { View } from "../../diagnostics/views.ts";
import { distinctStructures, STRUCTURES, type Structure } from "../../priors/covariance/structures.ts";
import { type TableMixture, type TableMixtureOptions, tableFamily } from "../shared/mixture/table-family.ts";
import type { Normal } from "../shared/normal/normal.ts";
import { structureOption } from "../shared/options/choices.ts";
import { clustersOption } from "../shared/options/clusters.ts";
import { factorsOption, onlyFactors, splitFactors, withFactors } from "../shared/options/factor-counts.ts";
import { covarianceMatrix, matrix, numbers, perCluster } from "../shared/options/given-estimates.ts";
import { requireIndependent, tableOptions } from "../shared/reading/table-data.ts";
import { WeightedComponents } from "./components.ts";
import { type Analyzers, type Covariances, FactorSpread, StructuredSpread } from "./covariates.ts";
import { Hierarchy } from "./hierarchy.ts";
import { jointNormal, predictResponses, type Regressions, regressionSchemas } from "./parameters.ts";

const MOST_PANELS = 12;
/** A regression line spans this many standard deviations of its covariate to each side. */
const LINE_REACH = 2;

const common = {
  ...tableOptions,
  responses: z.array(columnName).min(1, "name at least one response."),
  clusters: clustersOption({}),
};

type WithResponses = TableMixtureOptions & { readonly responses: readonly string[] };

/** What the two families share once they have said what the covariance of the covariates is. */
function regressionParts<Options extends WithResponses, Own>(
  covarianceOf: (parameters: Own, k: number) => Matrix,
): Pick<
  TableMixture<Options, Regressions & Own, unknown>,
  "takesMissingCells" | "density" | "extras" | "views"
> {
  const jointOf = (parameters: Regressions & Own, k: number): Normal =>
    jointNormal(parameters, covarianceOf(parameters, k), k);
  return {
    takesMissingCells: true,
    density: (_, parameters, k) => jointOf(parameters, k),
    extras({ options }, estimates, { data, predicting }) {
      if (!predicting) return {};
      const clusters = estimates.weights.map((_, k) => jointOf(estimates, k));
      return predictResponses(estimates.weights, clusters, options.columns.length, data);
    },
    views({ options: { columns, responses } }, estimates, { table, cluster }): View[] {
      const clusters = estimates.weights.map((_, k) => jointOf(estimates, k));
      const pairs = columns.flatMap((_, j) => responses.map((_, r) => [j, r])).slice(0, MOST_PANELS);
      const panels = pairs.map(([j, r]) => ({
        xLabel: columns[j],
        yLabel: responses[r],
        points: { x: table.numbers(columns[j]), y: table.numbers(responses[r]), cluster },
        curves: clusters.map(({ center, scale }, k) => {
          const y = columns.length + r;
          const steps = [-LINE_REACH, LINE_REACH].map((side) => side * Math.sqrt(scale[j][j]));
          return {
            cluster: k + 1,
            x: steps.map((step) => center[j] + step),
            y: steps.map((step) => center[y] + (step * scale[y][j]) / scale[j][j]),
          };
        }),
      }));
      const note =
        "Each line is a cluster's mean response given that one covariate, with any others varying as they do in the cluster.";
      return [{ type: "scatter", title: "Each cluster's regression", note, panels }];
    },
  };
}

/** The structures for one side of a code. In one dimension only its first letter counts, and may stand alone. */
function sideOf(code: string, side: string | undefined, size: number): Structure {
  const written = size === 1 && (side === "E" || side === "V") ? `${side}II` : side;
  const structure = STRUCTURES.find((known) => known === written);
  if (structure) return distinctStructures([structure], size)[0];
  throw new InputError(
    `In model.structure: ${quote(code)} is not known. Give the structure of the responses, a hyphen, and that of ` +
      `the covariates, as in "VVI-VVE". ${suggest(side ?? code, STRUCTURES)}`,
  );
}

const structuredSchema = options({
  type: z.literal("cluster-weighted"),
  ...common,
  structure: z
    .union([z.string(), z.array(z.string()).min(1)], {
      error: 'give a code such as "VVI-VVE", or a list of codes.',
    })
    .optional(),
});

/** Cluster-weighted models with several responses and structured covariances (Dang et al. 2017). */
export const clusterWeighted = tableFamily({
  schema: structuredSchema,
  ...regressionParts<z.output<typeof structuredSchema>, Covariances>(({ covariances }, k) => covariances[k]),
  plan({ columns, responses, structure }, data) {
    requireIndependent(data);
    const asked = structure
      ? [structure].flat()
      : STRUCTURES.flatMap((first) => STRUCTURES.map((second) => `${first}-${second}`));
    const codes = asked.map((code) => {
      const [first, ...rest] = code.split("-");
      return `${sideOf(code, first, responses.length)}-${sideOf(code, rest.join("-"), columns.length)}`;
    });
    const structures = [...new Set(codes)];
    return {
      options: { structure: structure ?? structures },
      structures,
      components({ structure: code = "", clusters }, { heap }) {
        const [response, covariate] = code.split("-") as Structure[];
        const spread = new StructuredSpread(covariate, columns.length, clusters);
        return new WeightedComponents(
          data,
          spread,
          { responses: responses.length, structure: response },
          clusters,
          heap,
        );
      },
    };
  },
  parameters: ({ columns, responses }, clusters) => ({
    ...regressionSchemas(columns.length, responses.length, clusters),
    covariances: perCluster(covarianceMatrix(columns.length), clusters),
  }),
});

type Letter = "C" | "U";
/** Constrained or Unconstrained: equal residual covariance, equal loadings, equal noise, isotropic noise. */
const FACTOR_CODES = range(16).map(
  (bits) =>
    [8, 4, 2, 1].map((bit) => (bits & bit ? "U" : "C")).join("") as `${Letter}${Letter}${Letter}${Letter}`,
);

const factorSchema = options({
  type: z.literal("cluster-weighted-factor"),
  ...common,
  factors: factorsOption,
  structure: structureOption(FACTOR_CODES),
});

/** Cluster-weighted factor analyzers (Subedi, Punzo, Ingrassia and McNicholas 2013). */
export const clusterWeightedFactor = tableFamily({
  schema: factorSchema,
  ...regressionParts<z.output<typeof factorSchema>, Analyzers>(({ loadings, noise }, k) =>
    factorCovariance(loadings[k], noise[k]),
  ),
  plan({ columns, responses, factors, structure = FACTOR_CODES }, data) {
    const codes = [structure].flat();
    const structures = withFactors(codes, factors, columns.length);
    requireIndependent(data);
    const hierarchyOf = (count: number): Hierarchy<Regressions & Analyzers> =>
      new Hierarchy(data, codes, (code, clusters, heap) => {
        const spread = new FactorSpread(data, code.slice(1), columns.length, count, clusters);
        return new WeightedComponents(
          data,
          spread,
          { responses: responses.length, structure: code[0] === "C" ? "EEE" : "VVV" },
          clusters,
          heap,
        );
      });
    const hierarchies = new Map([factors].flat().map((count) => [count, hierarchyOf(count)]));
    return {
      options: { structure },
      structures,
      components(candidate, { heap }) {
        const chosen = splitFactors(candidate.structure as string, factors);
        return (hierarchies.get(chosen.factors) as Hierarchy<Regressions & Analyzers>).components(
          chosen.code,
          candidate.clusters,
          heap,
        );
      },
    };
  },
  parameters: ({ columns, responses, factors }, clusters) => ({
    ...regressionSchemas(columns.length, responses.length, clusters),
    loadings: perCluster(matrix(columns.length, onlyFactors(factors)), clusters),
    noise: perCluster(numbers(columns.length, positive), clusters),
  }),
});
