import * as z from "zod";
import { range } from "../../../core/arrays.ts";
import { InputError, listOf, plural, quote } from "../../../core/errors.ts";
import { MOST_CLUSTERS } from "../../../core/limits.ts";
import { count, options } from "../../../core/schema.ts";
import type { Candidate } from "../../family.ts";
import { valuesOf } from "./choices.ts";

const clusterCount = count.max(MOST_CLUSTERS);

/** The schema of `clusters`: a number, a list to choose from, or `{ max }` with the family's own `more` keys. */
export function clustersOption<More extends z.ZodRawShape>(more: More) {
  return z.union(
    [clusterCount, z.array(clusterCount).min(1), options({ max: clusterCount.min(2), ...more })],
    {
      error: 'give a whole number, a list such as [1, 2, 3], or { "max": 10 } to infer the number.',
    },
  );
}

export type Clusters = number | readonly number[] | { readonly max: number };

export function isInferred(clusters: Clusters): clusters is { readonly max: number } {
  return typeof clusters === "object" && "max" in clusters;
}

/** For a family that needs to be told the number of clusters. */
export function requireGivenCount({
  type,
  clusters,
}: {
  readonly type: string;
  readonly clusters?: Clusters;
}): void {
  if (!clusters || !isInferred(clusters)) return;
  throw new InputError(
    `In model.clusters: a ${quote(type)} model cannot infer the number of clusters in one run. ` +
      `Give a list such as ${JSON.stringify(range(Math.min(clusters.max, 5)).map((k) => k + 1))}.`,
  );
}

/** The counts that have room for the known labels. Refuses any count above the number of units. */
export function possibleCounts(
  asked: readonly number[],
  units: number,
  clusterLabels: readonly string[] = [],
  place = "model.clusters",
): number[] {
  const counts = asked.filter((count) => count >= clusterLabels.length);
  if (counts.length === 0) {
    throw new InputError(
      `In ${place}: the known labels name ${clusterLabels.length} clusters (${listOf(clusterLabels)}). Ask for at least that many.`,
    );
  }
  const most = Math.max(...counts);
  if (most <= units) return counts;
  throw new InputError(
    `In ${place}: ${most} clusters are more than the ${plural(units, "unit")} in the data. Ask for fewer clusters.`,
  );
}

/** Every pair of a structure and a number of clusters. */
export function candidatesOf(
  clusters: Clusters,
  units: number,
  structures: readonly (string | undefined)[] = [undefined],
  clusterLabels: readonly string[] = [],
): Candidate[] {
  const inferred = isInferred(clusters);
  const counts = possibleCounts(inferred ? [clusters.max] : valuesOf(clusters), units, clusterLabels);
  return structures.flatMap((structure) => counts.map((clusters) => ({ clusters, inferred, structure })));
}
