import { range } from "../../core/arrays.ts";
import { InputError } from "../../core/errors.ts";
import type { Table } from "../../tables/table.ts";
import { SLICE_MILLISECONDS } from "../fitting/run.ts";
import { defaultThreads } from "../threads/memory.ts";
import { Pool } from "../threads/pool.ts";
import type { FitOptions } from "../verbs/fit.ts";
import { type Design, rethrowAt, seedOf } from "./plan.ts";
import { type Batch, type Replicate, runBatch } from "./replicate.ts";
import { sampleOf } from "./source.ts";

/** A checked plan with its data. */
export interface Study extends Design {
  /** Each cell's file, where it has one. */
  readonly files: readonly (Table | undefined)[];
}

/** For each cell, the replicates to run, from 0. */
export type Work = readonly (readonly number[])[];

const LARGEST_BATCH = 200;
const TASKS = { replicates: (_: unknown, batch: Batch) => runBatch(batch) };

export function sizeOf(work: Work): number {
  return work.reduce((total, indices) => total + indices.length, 0);
}

/** Draws one data set for every cell, so that a mistake in the source stops the plan before it starts. */
export async function studyOf(design: Design, files: Study["files"]): Promise<Study> {
  for (const [c, cell] of design.cells.entries())
    await sampleOf(cell, seedOf(cell, 0), files[c]).catch((error) => rethrowAt("source", error));
  return { ...design, files };
}

/** The replicates that have this seed: one, or one for each cell that shares its data. */
export function workWithSeed({ cells, plan }: Design, seed: number): Work {
  const work = cells.map((cell) => range(plan.replicates).filter((index) => seedOf(cell, index) === seed));
  if (sizeOf(work) > 0) return work;
  throw new InputError(
    `No replicate of this plan has the seed ${seed}. Take one from the column "seed" of its results.`,
  );
}

/**
 * Runs replicates on a pool, and hands them to `keep` as they finish, in no fixed order. Quick ones travel in
 * batches, which shrink towards the end so that the threads finish together.
 */
export async function runWork(
  { cells, files }: Study,
  work: Work,
  { threads = defaultThreads(), signal, onProgress }: FitOptions,
  keep: (cell: number, replicates: Replicate[]) => void,
): Promise<void> {
  signal?.throwIfAborted();
  const total = sizeOf(work);
  const models = cells.flatMap(({ source, fits }) => [source.model, ...fits.map(({ spec }) => spec.model)]);
  // A model that is a function cannot be sent to a thread.
  const held = models.some((model) =>
    Object.values(model ?? {}).some((value) => typeof value === "function"),
  );
  const pool = new Pool(TASKS, held ? 1 : Math.min(threads, total), signal);
  const batchSizes = cells.map(() => 1);
  let [cell, position, taken, done] = [0, 0, 0, 0];
  const lane = async (): Promise<void> => {
    while (taken < total) {
      for (; position === work[cell].length; position = 0) cell++;
      const own = cell;
      const size = Math.ceil(Math.min(batchSizes[own], LARGEST_BATCH, (total - taken) / (2 * pool.threads)));
      const indices = work[own].slice(position, position + size);
      position += indices.length;
      taken += indices.length;
      const started = performance.now();
      const batch = {
        cell: cells[own],
        indices,
        file: files[own]?.data,
        signal: pool.threads === 1 ? signal : undefined,
      };
      const replicates = await pool.run("replicates", batch);
      batchSizes[own] = (indices.length * SLICE_MILLISECONDS) / (performance.now() - started);
      keep(own, replicates);
      done += indices.length;
      onProgress?.({ stage: "replicates", done, total });
    }
  };
  try {
    await Promise.all(range(pool.threads).map(lane));
  } finally {
    await pool.close();
  }
}
