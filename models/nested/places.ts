// A start's search for the place of each component: its primary and its secondary cluster.

import { range, sum } from "../../core/arrays.ts";
import type { UnitMixture } from "../shared/mixture/unit-mixture.ts";
import type { KnownLevels } from "./known.ts";

export interface Places {
  /** Each component's cluster at the two levels. */
  readonly levels: readonly Int32Array[];
  readonly known: KnownLevels;
  readonly crossed: boolean;
}

/** Swaps the places of two components wherever that lowers `cost`, and returns what is left of it. */
export function regroup({ levels, known, crossed }: Places, cost: () => number): number {
  const [primary, secondary] = levels;
  const moves = crossed
    ? [[primary, secondary]]
    : [[primary], ...(known[1] ? [[secondary], [primary, secondary]] : [])];
  let least = cost();
  for (const [a, b] of range(levels[0].length).flatMap((b) => range(b).map((a) => [a, b]))) {
    for (const move of moves) {
      const swap = (): void => {
        for (const level of move) [level[a], level[b]] = [level[b], level[a]];
      };
      swap();
      const next = cost();
      if (next < least - 1e-6) least = next;
      else swap();
    }
  }
  return least;
}

/** A cost, far above any in the likelihood, for each known label that the components' places contradict. */
export function conflictsOf({ levels, known }: Places, { labels }: UnitMixture): () => number {
  const tally = new Map<string, { k: number; codes: number[]; rows: number }>();
  for (let i = 0; known.some(Boolean) && i < labels.units; i++) {
    const entry = { k: labels.values[i], codes: known.map((level) => level?.codes[i] ?? Number.NaN) };
    const key = `${entry.k}:${entry.codes}`;
    tally.set(key, { ...entry, rows: 1 + (tally.get(key)?.rows ?? 0) });
  }
  const misses = (k: number, codes: number[]): number =>
    codes.filter((code, l) => code >= 0 && code !== levels[l][k]).length;
  const homeless = (codes: number[]): boolean => range(levels[0].length).every((k) => misses(k, codes) > 0);
  return () =>
    100 *
    sum(
      [...tally.values()].map(
        ({ k, codes, rows }) => rows * misses(k, codes) + (homeless(codes) ? labels.units : 0),
      ),
    );
}
