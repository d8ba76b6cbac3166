import * as z from "zod";
import { range } from "../../core/arrays.ts";
import { dot } from "../../core/dense.ts";
import { options } from "../../core/schema.ts";
import { distinctStructures, isRotated, STRUCTURES } from "../../priors/covariance/structures.ts";
import { tableFamily } from "../shared/mixture/table-family.ts";
import type { Variant } from "../shared/mixture/variants.ts";
import { variantPlan } from "../shared/mixture/variants.ts";
import {
  blendCounts,
  blendName,
  blendOptions,
  blendSchemas,
  blendView,
  sharesOf,
} from "../shared/normal/blends.ts";
import { Normal } from "../shared/normal/normal.ts";
import { structureOption, valuesOf } from "../shared/options/choices.ts";
import { numbers, perCluster } from "../shared/options/given-estimates.ts";
import { requireIndependent, tableOptions } from "../shared/reading/table-data.ts";
import { type HybridParameters, Hybrids, NOISES } from "./components.ts";

const schema = options({
  type: z.literal("factor-hybrid"),
  ...tableOptions,
  ...blendOptions,
  structure: structureOption(STRUCTURES),
  noise: structureOption(NOISES).default("C"),
});

/** Clusters whose rows are weighted averages of draws from prototypes (Hou-Liu 2023, chapter 4). */
export const factorHybrid = tableFamily<z.output<typeof schema>, HybridParameters, z.input<typeof schema>>({
  schema,
  takesMissingCells: true,
  plan(model, data) {
    const structures = distinctStructures(valuesOf(model.structure ?? STRUCTURES), model.columns.length);
    if (structures.some(isRotated)) requireIndependent(data, "VVI");
    const variants = blendCounts(model).flatMap((counts) =>
      structures.flatMap((structure) =>
        valuesOf(model.noise).map(
          (noise): Variant<HybridParameters> => ({
            clusters: counts.prototypes + counts.blends,
            structure: `${blendName(counts)}, ${structure}, noise ${noise}`,
            components: (workspace) => new Hybrids(data, { ...counts, structure, noise }, workspace),
          }),
        ),
      ),
    );
    return { ...variantPlan(variants, data), options: { structure: model.structure ?? structures } };
  },
  parameters: (model, clusters) => ({
    ...blendSchemas(model, clusters),
    noise: perCluster(numbers(model.columns.length, z.number().min(0)), clusters).optional(),
  }),
  density({ options: { columns } }, parameters, k) {
    const { clusters, means, covariances } = parameters.prototypes;
    const shares = sharesOf(parameters, k);
    const noise = clusters.includes(k + 1) ? undefined : parameters.noise?.[k];
    const all = range(columns.length);
    const entry = (a: number, b: number): number =>
      shares.reduce(
        (total, share, p) => total + share ** 2 * covariances[p][a][b],
        a === b ? (noise?.[a] ?? 0) : 0,
      );
    return new Normal(
      all.map((j) =>
        dot(
          shares,
          means.map((mean) => mean[j]),
        ),
      ),
      all.map((a) => all.map((b) => entry(a, b))),
    );
  },
  views: (_, estimates) => [blendView(estimates)],
});
