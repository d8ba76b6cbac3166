// How a fit's threads are divided among its chains.
import { canShareMemory } from "../../core/shared-memory.ts";

/** From this many shards on, a chain takes far more memory than a thread does. */
const LARGE_SHARDS = 16;
/** Sizes of teams that divide any such number of shards, and that lose little time in waiting for each other. */
const THRIFTY_TEAMS = [4, 2];

export function isLarge(shards = 1): boolean {
  return shards >= LARGE_SHARDS;
}

/**
 * How many threads work on each chain. A team holds one chain's rows between its members, so memory follows the number
 * of teams. On large data they are therefore made larger, as long as two remain, and the chains take turns.
 */
export function teamSize(threads: number, chains: number, shards = 1): number {
  if (!canShareMemory()) return 1;
  const thrifty = isLarge(shards)
    ? THRIFTY_TEAMS.find((size) => threads % size === 0 && threads >= 2 * size)
    : 1;
  return Math.max(Math.min(Math.floor(threads / chains), shards), thrifty ?? 1);
}
