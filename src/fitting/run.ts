import type { Result } from "../result/result.ts";
import type { Method } from "../spec/method.ts";
import type { Pool } from "../threads/pool.ts";
import type { FIT_TASKS } from "../threads/tasks.ts";
import type { Journal } from "./journal.ts";
import type { Session } from "./session.ts";

export interface Progress {
  /** What is going on, in a word or two. */
  readonly stage: string;
  /** Steps done, and steps planned so far. The plan grows when sampling goes on until it converges. */
  readonly done: number;
  readonly total: number;
}

export const FINDING_A_START = "finding a start";

/** One call of `fit`, as the code that drives an engine sees it. */
export interface Run {
  readonly session: Session;
  readonly pool: Pool<typeof FIT_TASKS>;
  readonly journal: Journal;
  report(progress: Progress): void;
}

/** What an engine finds: the result without the keys that `fit` itself fills in. */
export type Findings = Omit<Result, "format" | "spec" | "encoding"> & {
  /** The method with the defaults that the run settled. */
  readonly method: Method;
  /** Where the engine, and not `prepare`, has read the data. */
  readonly encoding?: unknown;
};

/** A task reports back this often, so that progress shows, a stop is noticed and threads share the work. */
export const SLICE_MILLISECONDS = 300;

const LONGEST_SLICE = 2000;
/** A large state takes long to put in place, so a slice lasts at least this many times as long. */
const SLICE_PER_SETUP = 25;

/** Tells a task that began at `begun`, and has just set its model up, when to report back. */
export function sliceClock(begun: number): () => boolean {
  const now = performance.now();
  const deadline =
    now + Math.min(Math.max(SLICE_MILLISECONDS, SLICE_PER_SETUP * (now - begun)), LONGEST_SLICE);
  return () => performance.now() > deadline;
}
