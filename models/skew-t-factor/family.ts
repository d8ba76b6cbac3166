import * as z from "zod";
import { range } from "../../core/arrays.ts";
import { choice, options, positive } from "../../core/schema.ts";
import type { View } from "../../diagnostics/views.ts";
import type { Fitted, ViewRequest } from "../family.ts";
import { tableFamily } from "../shared/mixture/table-family.ts";
import { degreesOption } from "../shared/normal/degrees-of-freedom.ts";
import { structureOption } from "../shared/options/choices.ts";
import { clustersOption } from "../shared/options/clusters.ts";
import { factorsOption, onlyFactors, splitFactors, withFactors } from "../shared/options/factor-counts.ts";
import { covarianceMatrix, matrix, numbers, perCluster } from "../shared/options/given-estimates.ts";
import { scatterView } from "../shared/plots/plots.ts";
import { tableOptions } from "../shared/reading/table-data.ts";
import { CommonFactorComponents } from "./components.ts";
import type { Scores } from "./outputs.ts";
import { densityOf, type FactorParameters, factorScores, VARIANTS, type Variant } from "./parameters.ts";
import { FactorStart } from "./start.ts";

const schema = options({
  type: z.literal("skew-t-factor"),
  ...tableOptions,
  clusters: clustersOption({}),
  factors: factorsOption,
  structure: structureOption(["MCrstFA", "MCghstFA", "MCtFA", "MCFA"]).default("MCrstFA"),
  noise: choice(["shared", "free"]).default("shared"),
  degreesOfFreedom: degreesOption(["free", "shared"]),
});

type Options = z.output<typeof schema>;

/** A simulation from given parameters has no chosen structure, and takes the first that the model names. */
function variantOf({ options, structure }: Pick<Fitted<Options>, "options" | "structure">): Variant {
  const { code } = splitFactors(structure ?? [options.structure].flat()[0], options.factors);
  return VARIANTS[code as keyof typeof VARIANTS];
}

function views(
  { options }: Fitted<Options>,
  estimates: FactorParameters,
  { result, cluster }: ViewRequest<Scores>,
): View[] {
  const { loadings, factorLocations: means, factorScales: covariances } = estimates;
  const names = range(loadings[0].length).map((f) => `factor ${f + 1}`);
  const { scores } = result;
  const columns = names.map((_, f) => scores.map((row) => row[f]));
  const scatter = scatterView(
    { names, columns, cluster, means, covariances },
    () => ({}),
    "Each row's expected factors.",
  );
  return [
    { ...scatter, title: "The clusters in the space of the factors" },
    {
      type: "heatmap",
      title: "Loadings",
      label: "loading",
      panels: [{ title: "All clusters", rows: options.columns, columns: names, values: loadings }],
    },
  ];
}

/** Mixtures of common skew-t factor analyzers (Wang, Castro, Chang and Lin 2019), with their special cases. */
export const skewTFactor = tableFamily({
  schema,
  plan(options, data) {
    let start: FactorStart | undefined;
    return {
      structures: withFactors([options.structure].flat(), options.factors, data.columns.length),
      components({ structure, clusters }, { heap }) {
        start ??= new FactorStart(data);
        const { factors } = splitFactors(structure as string, options.factors);
        const model = {
          factors,
          start,
          variant: variantOf({ options, structure }),
          sharedNoise: options.noise === "shared",
          degrees: options.degreesOfFreedom,
        };
        return new CommonFactorComponents(data, model, clusters, heap);
      },
    };
  },
  parameters(options, clusters) {
    const factors = onlyFactors(options.factors);
    const { skewed, heavy } = variantOf({ options });
    const skewness = perCluster(numbers(factors), clusters);
    const degrees = perCluster(positive, clusters);
    return {
      loadings: matrix(options.columns.length, factors),
      factorLocations: perCluster(numbers(factors), clusters),
      factorScales: perCluster(covarianceMatrix(factors), clusters),
      skewness: skewed ? skewness : skewness.optional(),
      noise: perCluster(numbers(options.columns.length, positive), clusters),
      degreesOfFreedom: heavy ? degrees : degrees.optional(),
    };
  },
  density: (fitted, parameters: FactorParameters, k) => densityOf(variantOf(fitted), parameters, k),
  extras: (fitted, estimates, { data, probabilities }) => ({
    scores: factorScores(variantOf(fitted), estimates, data.columns, probabilities),
  }),
  views,
});
