import * as z from "zod";
import { toRows } from "../../core/arrays.ts";
import { addScaled, dot, identity, invert } from "../../core/dense.ts";
import { options } from "../../core/schema.ts";
import { tableFamily } from "../shared/mixture/table-family.ts";
import { variantPlan } from "../shared/mixture/variants.ts";
import {
  type BlendParameters,
  blendCounts,
  blendName,
  blendOptions,
  blendSchemas,
  blendView,
  sharesOf,
} from "../shared/normal/blends.ts";
import { Normal } from "../shared/normal/normal.ts";
import { requireIndependent, tableOptions } from "../shared/reading/table-data.ts";
import { Chimeras } from "./components.ts";

const schema = options({ type: z.literal("chimeral"), ...tableOptions, ...blendOptions });

/**
 * Clusters that blend prototypes in their natural parameters (Hou-Liu 2023, chapter 3).
 *
 * Shares move on the simplex itself, not through the thesis' soft-max, so they can reach 0. A start first settles
 * as a plain mixture, and the clusters that the others blend best become the blends.
 */
export const chimeral = tableFamily<z.output<typeof schema>, BlendParameters, z.input<typeof schema>>({
  schema,
  takesMissingCells: true,
  plan(model, data) {
    requireIndependent(data);
    return variantPlan<BlendParameters>(
      blendCounts(model).map((counts) => ({
        clusters: counts.prototypes + counts.blends,
        structure: blendName(counts),
        components: (workspace) => new Chimeras(data, counts, workspace),
      })),
      data,
    );
  },
  parameters: blendSchemas,
  density({ options: { columns } }, parameters, k) {
    const size = columns.length;
    const { means, covariances } = parameters.prototypes;
    const [pooled, linear] = [identity(size, 0), new Float64Array(size)];
    sharesOf(parameters, k).forEach((share, p) => {
      const precision = Float64Array.from(covariances[p].flat());
      invert(precision, precision, size);
      addScaled(pooled, share, precision);
      const gap = means[p].map((value, j) => value - means[0][j]);
      addScaled(
        linear,
        share,
        toRows(precision, size, size).map((row) => dot(row, gap)),
      );
    });
    invert(pooled, pooled, size);
    const covariance = toRows(pooled, size, size);
    return new Normal(
      covariance.map((row, j) => means[0][j] + dot(row, linear)),
      covariance,
    );
  },
  views: (_, estimates) => [blendView(estimates)],
});
