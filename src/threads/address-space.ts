// Under `ulimit -v`, which Slurm hands on to jobs, memory counts as soon as it is reserved, even if it is never used.
import { heapLimit } from "../../core/simd/heap-limit.ts";

/** Without this flag, Node reserves 10 GB around each WebAssembly memory in place of checking addresses. */
export const SMALL_MEMORIES = "--disable-wasm-trap-handler";
/** What Node reserves before any work, and what a thread needs beside its WebAssembly memories. */
const BYTES_FOR_NODE = 1.2e9;
const BYTES_PER_THREAD = 1e9;
const HEAPS_PER_THREAD = 2;

const node = globalThis.process?.getBuiltinModule;

/** This process's limit on address space in bytes, which only Linux enforces. */
export function addressLimit(): number {
  try {
    const limits = node?.("node:fs").readFileSync("/proc/self/limits", "utf8") ?? "";
    return Number(/^Max address space\s+(\d+)/m.exec(limits)?.[1] ?? Infinity);
  } catch {
    return Infinity;
  }
}

/**
 * Keeps this thread's heaps to their share of the address space, and returns the most threads that there is room for.
 * The heaps of all threads, the caller's included, get half of the room.
 */
export function shareAddressSpace(): number {
  const room = Math.max(addressLimit() - BYTES_FOR_NODE, BYTES_PER_THREAD / 4);
  if (room === Infinity) return Infinity;
  const cores = node("node:os").availableParallelism();
  const threads = Math.max(Math.min(cores, Math.floor(room / BYTES_PER_THREAD) - 1), 1);
  heapLimit.bytes = room / 2 / (HEAPS_PER_THREAD * (threads > 1 ? threads + 1 : 1));
  return threads;
}
