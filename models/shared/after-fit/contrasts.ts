import { dot } from "../../../core/dense.ts";
import type { Vector } from "../../../core/matrices.ts";
import type { Contrast } from "../../family.ts";
import type { NormalMoments } from "../normal/moments.ts";
/** How clearly clusters differ in a quantity: its variance between them over that within them. */
export function separation(
  means: Vector,
  variances: Vector,
  weights: Vector = means.map(() => 1 / means.length),
): number {
  const center = dot(weights, means);
  return (
    dot(
      weights,
      means.map((mean) => (mean - center) ** 2),
    ) / dot(weights, variances)
  );
}

/** Each column's means, named `stem.column`. Without `weights` the clusters count alike. */
export function columnContrasts(
  stem: string,
  columns: readonly string[],
  { weights, means, covariances }: NormalMoments & { readonly weights?: Vector },
): Contrast[] {
  return columns.map((name, j) => {
    const values = means.map((mean) => mean[j]);
    const variances = covariances.map((covariance) => covariance[j][j]);
    return { name: `${stem}.${name}`, values, strength: separation(values, variances, weights) };
  });
}
