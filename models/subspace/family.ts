import * as z from "zod";
import { InputError, plural } from "../../core/errors.ts";
import { MOST_DIMENSIONS } from "../../core/limits.ts";
import { choice, count, options, positive } from "../../core/schema.ts";
import { tableFamily } from "../shared/mixture/table-family.ts";
import { Normal } from "../shared/normal/normal.ts";
import { structureOption, valuesOf } from "../shared/options/choices.ts";
import { clustersOption } from "../shared/options/clusters.ts";
import { numbers, orthonormal, perCluster } from "../shared/options/given-estimates.ts";
import { tableOptions } from "../shared/reading/table-data.ts";
import { covarianceOf, type SubspaceParameters, Subspaces } from "./components.ts";
import { SUBMODELS, type Submodel, sharingOf } from "./dimensions.ts";

const schema = options({
  type: z.literal("subspace"),
  ...tableOptions,
  clusters: clustersOption({}),
  structure: structureOption(SUBMODELS).default("AkjBkQkDk"),
  dimensions: z
    .union([z.string().pipe(choice(["test", "scree"])), count.max(MOST_DIMENSIONS)], {
      error: 'give "test", "scree" or a whole number.',
    })
    .default("test"),
  level: positive.lt(1).default(1e-4),
  threshold: positive.max(1).default(0.2),
});

/** Subspace mixtures, with dimensions chosen by the Anderson relaxation test (Kim 2022, chapter 5). */
export const subspace = tableFamily<z.output<typeof schema>, SubspaceParameters, z.input<typeof schema>>({
  schema,
  takesMissingCells: true,
  plan(model, data) {
    const size = model.columns.length;
    const least = typeof model.dimensions === "number" ? model.dimensions : 1;
    if (least >= size)
      throw new InputError(
        `In model.dimensions: a subspace of ${plural(least, "dimension")} needs more columns than ${size}. Ask for fewer, or use the model "gaussian".`,
      );
    return {
      structures: valuesOf(model.structure),
      components: ({ clusters, structure }, workspace) =>
        new Subspaces(data, clusters, sharingOf(structure as Submodel), model, workspace),
    };
  },
  parameters: ({ columns }, clusters) => ({
    means: perCluster(numbers(columns.length), clusters),
    axes: perCluster(
      orthonormal(
        z
          .array(numbers(columns.length))
          .min(1)
          .max(columns.length - 1),
      ),
      clusters,
    ),
    variances: perCluster(z.array(positive), clusters),
    noise: numbers(clusters, positive),
    dimensions: z.unknown().optional(),
    pValues: z.unknown().optional(),
  }),
  density(_, parameters, k) {
    return new Normal(parameters.means[k], covarianceOf(parameters, k));
  },
  views: ({ options: { columns } }, { axes }) => [
    {
      type: "heatmap",
      title: "Each cluster's subspace",
      note: "The axes along which a cluster spreads, the widest first. An axis's sign means nothing.",
      label: "weight",
      panels: axes.map((values, k) => ({
        cluster: k + 1,
        rows: values.map((_, j) => `axis ${j + 1}`),
        columns,
        values,
      })),
    },
  ],
});
