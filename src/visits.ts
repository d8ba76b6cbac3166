import type { Visit } from "../models/visit.ts";
import type { Memberships } from "./result.ts";

type Found = Memberships & { readonly visits?: readonly Visit[] };

/** Where a family reports `visits`, they take the place of the memberships, and each unit is listed once. */
export function byVisit<Given extends Found>(found: Given): Given {
  if (!found.visits) return found;
  return { ...found, units: [...new Set(found.units)], cluster: undefined, probabilities: undefined };
}

/** Memberships as the lines of a table: one per unit, or one per visit. */
export interface MemberLines extends Pick<Memberships, "cluster" | "probabilities"> {
  /** The columns that name a line, and last the one that holds `cluster`. */
  readonly header: readonly string[];
  name(line: number): (string | number)[];
}

export function memberLines({ units, cluster, probabilities, visits }: Found): MemberLines {
  if (!visits) return { header: ["unit", "cluster"], name: (i) => [units[i]], cluster, probabilities };
  return {
    header: ["unit", "time", "state"],
    name: (v) => [visits[v].unit, visits[v].time],
    cluster: visits.map(({ state }) => state),
    probabilities: visits.map((visit) => visit.probabilities),
  };
}
