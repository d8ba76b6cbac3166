import { range } from "../../core/arrays.ts";
import { InputError } from "../../core/errors.ts";
import type { Memberships } from "./result.ts";

type Found = Memberships & { readonly distances?: readonly number[]; readonly outliers?: readonly string[] };

/** Where a family reports `visits`, they take the place of the memberships, and each unit is listed once. */
export function byVisit<Given extends Found>(found: Given): Given {
  if (!found.visits) return found;
  return { ...found, units: [...new Set(found.units)], cluster: undefined, probabilities: undefined };
}

/** Memberships as the lines of a table: one per unit, or one per visit. */
export interface MemberLines extends Pick<Memberships, "cluster" | "probabilities"> {
  /** The columns of `name`, then those of `figures`. */
  readonly header: readonly string[];
  name(line: number): (string | number)[];
  /** The likeliest cluster and the probability of each; from a robust model, the distance and flag too. */
  figures(line: number): number[];
}

export function memberLines(found: Found): MemberLines {
  const { units, visits } = found;
  const cluster = visits?.map(({ state }) => state) ?? found.cluster;
  const probabilities = visits?.map((visit) => visit.probabilities) ?? found.probabilities;
  if (!probabilities?.length)
    throw new InputError(
      "This model gives no clusters. Its figures are in result.json, or printed by --json.",
    );
  const { distances, outliers } = found;
  const flagged = outliers && distances?.length === cluster.length ? new Set(outliers) : undefined;
  return {
    header: [
      ...(visits ? ["unit", "time", "state"] : ["unit", "cluster"]),
      ...range(probabilities[0].length).map((k) => `probability${k + 1}`),
      ...(flagged ? ["distance", "outlier"] : []),
    ],
    name: (i) => (visits ? [visits[i].unit, visits[i].time] : [units[i]]),
    figures: (i) => [
      cluster[i],
      ...probabilities[i],
      ...(flagged && distances ? [distances[i], Number(flagged.has(units[i]))] : []),
    ],
    cluster,
    probabilities,
  };
}
