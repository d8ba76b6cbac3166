// Which of an outcome's parameters move together.
import { range } from "../../../core/arrays.ts";
import type { Outcome } from "../blocks/outcome.ts";
import type { Scale } from "./gaps.ts";

/** Whether a parameter is a cluster's own, is shared by the clusters, or does not move. */
export type Role = "own" | "shared" | "held";

/** Parameters that move together. positions[c][j] is where entry j of cluster c is in the step, or −1. */
export interface Subset {
  readonly size: number;
  readonly clusters: readonly number[];
  readonly positions: readonly Int32Array[];
}

export function subsetOf(roles: readonly Role[], clusters: readonly number[], ...moved: Role[]): Subset {
  const count = (role: Role): number =>
    moved.includes(role) ? roles.filter((one) => one === role).length : 0;
  const [shared, own] = [count("shared"), count("own")];
  const positions = clusters.map((_, c) => {
    let [nextShared, nextOwn] = [0, shared + c * own];
    return Int32Array.from(roles, (role) =>
      !moved.includes(role) ? -1 : role === "own" ? nextOwn++ : nextShared++,
    );
  });
  return { size: shared + clusters.length * own, clusters, positions };
}

/** All parameters at once where the clusters share some and they are few; else the shared ones, then each cluster. */
export function subsetsOf(roles: readonly Role[], clusters: number, most: number): Subset[] {
  const all = range(clusters);
  const together = subsetOf(roles, all, "shared", "own");
  if (roles.includes("shared") && (clusters === 1 || together.size <= most)) return [together];
  return [subsetOf(roles, all, "shared"), ...all.map((g) => subsetOf(roles, [g], "own"))].filter(
    ({ size }) => size > 0,
  );
}

/** The sets of thresholds that a subset moves. */
export function scalesIn({ clusters, positions }: Subset, { shape, parameters }: Outcome): Scale[] {
  const firsts = new Set(positions.map((where) => where[0]).filter((first) => first >= 0));
  return [...firsts].map((first) => {
    const c = positions.findIndex((where) => where[0] === first);
    const sharing = positions.filter((where) => where[0] === first && shape.intercept >= 0);
    const intercepts = new Set(sharing.map((where) => where[shape.thresholds + shape.intercept]));
    return {
      parameters: parameters[clusters[c]],
      thresholds: positions[c].subarray(0, shape.thresholds),
      intercepts: [...intercepts].filter((place) => place >= 0),
    };
  });
}
