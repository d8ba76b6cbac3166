import { range } from "../core/arrays.ts";
import { addScaled } from "../core/dense.ts";
import { Random } from "../core/random.ts";
import type { Heap } from "../core/simd/heap.ts";
import type { Team } from "../core/team.ts";

/** At this size a shard's rows stay in the second-level cache. */
const UNITS_PER_SHARD = 1024;
const MOST_SHARDS = 64;

/** A power of two, which the usual numbers of threads divide. It depends on the data alone. */
export function shardCount(units: number): number {
  return Math.min(2 ** Math.max(Math.ceil(Math.log2(units / UNITS_PER_SHARD)), 0), MOST_SHARDS);
}

/** Where each of `count` nearly equal runs of units begins, and where the last one ends. */
export function shardBounds(units: number, count: number): number[] {
  return range(count + 1).map((s) => Math.floor((s * units) / count));
}

/**
 * A chain's units, cut into fixed shards that the threads of a `Team` share out. Every thread holds the parameters
 * and makes the same draws of them; what depends on the units reaches them through `sum` alone. Each shard has its
 * own random numbers, and sums are added in the shards' order, so the number of threads changes no byte.
 */
export class Shards<Shard> {
  private readonly streams: Random[];
  private parts: readonly Float64Array[] = [];
  private readonly scalar = new Float64Array(1);

  constructor(
    private readonly heap: Heap,
    private readonly team: Team,
    readonly all: readonly Shard[],
  ) {
    this.streams = all.map(() => new Random());
    this.reserve(1);
  }

  /** Says that `sum` will be asked for this many numbers at a time. */
  reserve(width: number): void {
    if (width <= (this.parts[0]?.length ?? 0)) return;
    this.parts = this.all.map(() => this.heap.floats(width));
    this.team.reserve(width * this.all.length);
  }

  /** Gives each shard fresh random numbers, from `random`, for the next loop over them. */
  seed(random: Random): readonly Random[] {
    const { streams } = this;
    if (streams.length === 1) streams[0] = random;
    else for (const { state } of streams) for (let k = 0; k < state.length; k++) state[k] = random.bits();
    return streams;
  }

  /** Calls `work` for this thread's shards. It must not throw where another thread's would not. */
  each(work: (shard: Shard, index: number) => void): void {
    for (let s = 0; s < this.all.length; s++) if (this.team.owns(s)) work(this.all[s], s);
  }

  /** Sets the first `width` numbers of `out` to the sum of what `add` adds, for each shard, to zeros on the heap. */
  sum(
    out: Float64Array,
    add: (shard: Shard, sums: Float64Array, index: number) => void,
    width = out.length,
  ): void {
    const { all, parts, team } = this;
    for (let s = 0; s < all.length; s++) if (team.owns(s)) add(all[s], parts[s].fill(0, 0, width), s);
    team.exchange(parts, width);
    out.fill(0, 0, width);
    for (let s = 0; s < all.length; s++) addScaled(out, 1, parts[s], width);
  }

  total(term: (shard: Shard, index: number) => number): number {
    this.sum(this.scalar, (shard, sums, index) => {
      sums[0] = term(shard, index);
    });
    return this.scalar[0];
  }

  /** A function that brings `arrays`, one for each shard, up to date on every thread. */
  pooling(arrays: readonly (Float64Array | Int32Array)[]): () => void {
    this.team.reserve(arrays.reduce((total, { length }) => total + length, 0));
    return () => this.team.exchange(arrays);
  }
}
