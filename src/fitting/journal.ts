import type { Table } from "../../tables/table.ts";
import type { Result } from "../result/result.ts";
import type { ResolvedSpec } from "../spec/spec.ts";

/** The draws of one chain, slice after slice. */
export interface DrawLog {
  /** Marks what has been appended so far. */
  readonly end: number;
  append(slice: Float64Array): void;
  /** Each slice is valid until the next is asked for. */
  slices(): Iterable<Float64Array>;
}

/**
 * Where a fit leaves what it has done, so that another process can go on from there. Each entry stands alone:
 * whichever of them were stored last, the fit works its way to the same result.
 */
export interface Journal {
  /** Whether the draws take memory, and not disk. */
  readonly inMemory: boolean;
  /** Refuses a spec or data other than those of the stored work. Returns the result if no work is left. */
  open(spec: ResolvedSpec, table: Table): Promise<Result | undefined>;
  get<Value>(key: string): Value | undefined;
  /** `value` is plain data and typed arrays, and must not change afterwards. Keys are letters, digits and dashes. */
  set(key: string, value: unknown): void;
  /** Drops the entries whose keys start with `prefix`. */
  forget(prefix: string): void;
  /** The log of that name, cut back to an `end` that it once had. */
  log(key: string, end: number): DrawLog;
}

/** The journal of a fit that has no folder. It keeps draws, and nothing else. */
export const NO_JOURNAL: Journal = {
  inMemory: true,
  open: async () => undefined,
  get: () => undefined,
  set() {},
  forget() {},
  log() {
    const slices: Float64Array[] = [];
    return { end: 0, append: (slice) => void slices.push(slice), slices: () => slices };
  },
};

/** The stored outcome of `work`, or else its fresh one, which is then stored. */
export async function remembered<Value>(
  journal: Journal,
  key: string,
  work: () => Promise<Value>,
): Promise<Value> {
  const stored = journal.get<Value>(key);
  if (stored !== undefined) return stored;
  const value = await work();
  journal.set(key, value);
  return value;
}

/** The part of a journal whose keys start with `prefix`, for a fit inside another. */
export function partOf(journal: Journal, prefix: string): Journal {
  return {
    inMemory: journal.inMemory,
    open: async () => undefined,
    get: (key) => journal.get(prefix + key),
    set: (key, value) => journal.set(prefix + key, value),
    forget: (start) => journal.forget(prefix + start),
    log: (key, end) => journal.log(prefix + key, end),
  };
}
