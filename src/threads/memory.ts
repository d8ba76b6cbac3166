// The default number of threads: one per core, as far as the memory that is free allows.
import type { Session } from "../fitting/session.ts";
import { availableThreads } from "./thread.ts";

/** A thread with its code, before any data. */
const BYTES_PER_THREAD = 100e6;
/** A thread's copies of a number in the table, and its sums, probabilities and checkpoints for a unit in a cluster. */
const BYTES_PER_CELL = 24;
const BYTES_PER_PROBABILITY = 48;

const node = globalThis.process?.getBuiltinModule;

function textOf(path: string): string {
  try {
    return node("node:fs").readFileSync(path, "utf8");
  } catch {
    return "";
  }
}

/**
 * The least limit on memory among this process's control group and those above it. Slurm, for one, sets it on the job
 * and not on the task. `read` gives a file's text, or "".
 */
export function groupLimit(read: (path: string) => string = textOf): number {
  let least = Infinity;
  for (const [, controller, group] of read("/proc/self/cgroup").matchAll(/^\d+:(memory|):(.*)$/gm)) {
    const file = controller ? "memory.limit_in_bytes" : "memory.max";
    for (const path = group.split("/").filter(Boolean); ; path.pop()) {
      const text = read(["/sys/fs/cgroup", controller, ...path, file].filter(Boolean).join("/"));
      least = Math.min(least, Number(text) || Infinity);
      if (path.length === 0) break;
    }
  }
  return least;
}

/** The bytes that this process can still take. A browser does not say. */
function freeMemory(): number {
  const os = node?.("node:os");
  if (!os) return Infinity;
  // macOS does not count as free the cache that it would give up.
  const free = process.platform === "darwin" ? Math.max(os.freemem(), os.totalmem() / 2) : os.freemem();
  return Math.min(free, groupLimit() - process.memoryUsage.rss());
}

/** Roughly what a thread needs that works alone on the session's largest candidate. */
export function threadBytes({ problem, table }: Pick<Session, "problem" | "table">): number {
  const clusters = problem.candidates.reduce((most, { clusters }) => Math.max(most, clusters), 1);
  const model = problem.modelBytes ?? BYTES_PER_CELL * table.rows * table.names.length;
  return BYTES_PER_THREAD + model + BYTES_PER_PROBABILITY * problem.units.length * clusters;
}

/** One per core, or as many as fit in the free memory at `bytes` each, with as much left for the calling thread. */
export function defaultThreads(
  bytes = BYTES_PER_THREAD,
  free = freeMemory(),
  cores = availableThreads(),
): number {
  return Math.max(Math.min(cores, Math.floor(free / bytes) - 1), 1);
}
