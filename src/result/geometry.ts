// A table mixture as shapes and a density in the space of its columns, for merging and projecting.
import { range } from "../../core/arrays.ts";
import { Random } from "../../core/random.ts";
import { withHeap } from "../../core/simd/heap.ts";
import { familyOf } from "../../models/registry.ts";
import type { Ellipsoids, LogJoint } from "../../models/shared/after-fit/mean-shift.ts";
import { toTable } from "../../tables/input.ts";
import { fittedOf, type Result } from "./result.ts";

/** The columns and components of a mixture of a table's rows; undefined for any other model. */
export function geometryOf(result: Result): (Ellipsoids & { columns: readonly string[] }) | undefined {
  const { type, columns } = result.spec.model;
  const { weights, means, covariances } = result.estimates;
  const densities = familyOf(type).densities?.(fittedOf(result), result.estimates);
  const centers = densities?.map(({ center }) => center) ?? (means as Ellipsoids["centers"] | undefined);
  const scales = densities?.map(({ scale }) => scale) ?? (covariances as Ellipsoids["scales"] | undefined);
  if (!Array.isArray(columns) || !scales || centers?.[0].length !== columns.length) return undefined;
  return { columns, weights: weights as number[], centers, scales };
}

/** The fitted density, at any points. */
export function logJointOf(result: Result, columns: readonly string[]): LogJoint {
  const { scorer } = familyOf(result.spec.model.type);
  const random = new Random(result.spec.seed, "modes");
  return (points) =>
    withHeap((heap) => {
      const table = toTable(Object.fromEntries(columns.map((name, j) => [name, points.map((x) => x[j])])));
      const out = heap.floats(points.length * result.clusters);
      scorer?.(fittedOf(result), table, { heap, random, predict: {} }).logJoint(result.estimates, out);
      return points.map((_, i) => range(result.clusters).map((k) => out[k * points.length + i]));
    });
}
