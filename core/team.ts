/** One thread's place among several that run the same computation and share out its loops over rows. */
export interface Membership {
  readonly rank: number;
  readonly size: number;
  /** From `teamBuffer`. */
  readonly shared: SharedArrayBuffer;
}

const HEADER_BYTES = 64;
const ARRIVED = 0;
const ROUND = 1;
/** A member polls this many times before it sleeps: the others are seldom far behind. */
const SPINS = 20_000;

/** Memory in which a team exchanges up to `numbers` numbers at a time. */
export function teamBuffer(numbers: number): SharedArrayBuffer {
  return new SharedArrayBuffer(HEADER_BYTES + 2 * 8 * numbers);
}

/**
 * Lets several threads work on one fit. Each runs the whole algorithm, but computes only its own parts of
 * a sum over rows; then all read all parts and add them in order. The parts are fixed by the data, so the
 * result has the same bytes for a team of any size, including the usual size of one.
 */
export class Team {
  /** The most numbers that a model has said it will exchange at a time. */
  capacity = 0;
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
    return !this.member || part % this.member.size === this.member.rank;
  }

  /** Fills in the parts that other members own. All members must call this at the same point. */
  exchange(parts: readonly Float64Array[]): void {
    if (!this.member) return;
    const { flags, halves, size } = this.member;
    const round = Atomics.load(flags, ROUND);
    // Rounds alternate between two halves, so a quick member cannot overwrite what a slow one is reading.
    const board = halves[round % 2];
    for (let part = 0, at = 0; part < parts.length; at += parts[part++].length) {
      if (this.owns(part)) board.set(parts[part], at);
    }
    if (Atomics.add(flags, ARRIVED, 1) === size - 1) {
      Atomics.store(flags, ARRIVED, 0);
      Atomics.add(flags, ROUND, 1);
      Atomics.notify(flags, ROUND);
    }
    for (let spins = 0; Atomics.load(flags, ROUND) === round; spins++)
      if (spins > SPINS) Atomics.wait(flags, ROUND, round);
    for (let part = 0, at = 0; part < parts.length; at += parts[part++].length) {
      if (!this.owns(part)) parts[part].set(board.subarray(at, at + parts[part].length));
    }
  }
}
