import { range } from "./arrays.ts";

/** One thread's place among several that run the same computation and share out its loops over rows. */
export interface Place {
  readonly rank: number;
  readonly size: number;
}

export interface Membership extends Place {
  readonly shared: SharedArrayBuffer;
}

/** Whether this part of a loop falls to the thread at `place`. A thread with no place works alone. */
export function owns(place: Place | undefined, part: number): boolean {
  return !place || part % place.size === place.rank;
}

const HEADER_BYTES = 64;
const ARRIVED = 0;
const ROUND = 1;
/** A member polls this many times before it sleeps: the others are seldom far behind. */
const SPINS = 20_000;

/**
 * Has `size` threads do `work` as one team that exchanges up to `numbers` numbers at a time, and gives the first one's
 * outcome. They must all run at once. With no numbers to exchange, one works alone.
 */
export async function asTeam<Outcome>(
  size: number,
  numbers: number,
  work: (membership?: Membership) => Promise<Outcome>,
): Promise<Outcome> {
  if (size === 1 || numbers === 0) return work();
  const shared = new SharedArrayBuffer(HEADER_BYTES + 2 * 8 * numbers);
  return (await Promise.all(range(size).map((rank) => work({ rank, size, shared }))))[0];
}

/**
 * Lets several threads work on one fit. Each runs the whole algorithm, but computes only its own parts of
 * a sum over rows; then all read all parts and add them in order. The parts are fixed by the data, so the
 * result has the same bytes for a team of any size, including the usual size of one.
 */
export class Team {
  /** The most numbers that a model has said it will exchange at a time. */
  capacity = 0;
  private readonly ballot = [new Float64Array(1)];
  private member?: Membership & { readonly flags: Int32Array; readonly halves: readonly Float64Array[] };

  reserve(numbers: number): void {
    this.capacity = Math.max(this.capacity, numbers);
  }

  /** Joins other threads, or with no argument goes back to working alone. */
  join(membership?: Membership): void {
    this.member = membership && {
      ...membership,
      flags: new Int32Array(membership.shared, 0, 2),
      halves: [0, 1].map(
        (half) => new Float64Array(membership.shared, HEADER_BYTES + 8 * half * this.capacity, this.capacity),
      ),
    };
  }

  owns(part: number): boolean {
    return owns(this.member, part);
  }

  /** The first member's `opinion`. All members must call this at the same point. */
  agree(opinion: boolean): boolean {
    this.ballot[0][0] = Number(opinion);
    this.exchange(this.ballot);
    return this.ballot[0][0] === 1;
  }

  /** Fills in the parts that other members own, or their first `width` numbers. All must call this at the same point. */
  exchange(parts: readonly (Float64Array | Int32Array)[], width?: number): void {
    if (!this.member) return;
    const { flags, halves, size } = this.member;
    const round = Atomics.load(flags, ROUND);
    // Rounds alternate between two halves, so a quick member cannot overwrite what a slow one is reading.
    const board = halves[round % 2];
    for (let part = 0, at = 0; part < parts.length; at += width ?? parts[part].length, part++) {
      if (this.owns(part)) board.set(parts[part].subarray(0, width), at);
    }
    if (Atomics.add(flags, ARRIVED, 1) === size - 1) {
      Atomics.store(flags, ARRIVED, 0);
      Atomics.add(flags, ROUND, 1);
      Atomics.notify(flags, ROUND);
    }
    for (let spins = 0; Atomics.load(flags, ROUND) === round; spins++)
      if (spins > SPINS) Atomics.wait(flags, ROUND, round);
    for (let part = 0, at = 0; part < parts.length; at += width ?? parts[part].length, part++) {
      if (!this.owns(part)) parts[part].set(board.subarray(at, at + (width ?? parts[part].length)));
    }
  }
}
