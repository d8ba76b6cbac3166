import type { Workspace } from "../../family.ts";
import { possibleCounts } from "../options/clusters.ts";
import type { MixtureData } from "./data.ts";
import type { Components } from "./model.ts";
import type { Plan } from "./table-family.ts";

/** One model of a grid. Its `structure` is its name in `selection`. */
export interface Variant<Parameters> {
  readonly clusters: number;
  readonly structure: string;
  components(workspace: Workspace): Components<Parameters>;
}

/** The plan of a family whose candidates differ in more than a code and a count. */
export function variantPlan<Parameters>(
  all: readonly Variant<Parameters>[],
  { units, clusterLabels }: MixtureData,
): Plan<never, Parameters> {
  const asked = all.map(({ clusters }) => clusters);
  const counts = possibleCounts(asked, units.length, clusterLabels, "the model");
  const variants = all.filter(({ clusters }) => counts.includes(clusters));
  return {
    candidates: variants.map(({ clusters, structure }) => ({ clusters, structure, inferred: false })),
    components: ({ clusters, structure }, workspace) =>
      (
        variants.find(
          (variant) => variant.clusters === clusters && variant.structure === structure,
        ) as Variant<Parameters>
      ).components(workspace),
  };
}
