// Slurm does the scheduling. We keep only which replicates each job array was given, in the folder's slurm/.
import { existsSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { InputError } from "../../core/errors.ts";
import { readJson } from "../node/files.ts";
import { JOURNAL, Journal } from "./journal.ts";
import type { Plan } from "./plan.ts";
import type { Work } from "./run.ts";
import { type Address, queuedTasks, type SlurmError } from "./slurm-programs.ts";

export const SLURM = "slurm";

/** One job array. It holds the plan, so that editing the plan's file cannot change jobs that are waiting. */
export interface Submission extends Address {
  readonly plan: Plan;
  readonly path: string;
  readonly keys: readonly string[];
  readonly work: Work;
  readonly tasks: number;
}

export function submissionFiles(folder: string): string[] {
  const inner = join(folder, SLURM);
  return existsSync(inner) ? readdirSync(inner).filter((name) => /^array-\d+\.json$/.test(name)) : [];
}

export async function readSubmission(path: string): Promise<Submission> {
  const found = (await readJson(path).catch(() => undefined)) as Submission | undefined;
  if (found?.plan && Array.isArray(found.keys) && Array.isArray(found.work)) return found;
  throw new InputError(
    `${path}, the record of a job array, cannot be read. Remove it once squeue shows that the job has ended.`,
  );
}

export function submissionsIn(folder: string): Promise<Submission[]> {
  return Promise.all(submissionFiles(folder).map((name) => readSubmission(join(folder, SLURM, name))));
}

function isFinished({ plan, keys, work }: Submission, folder: string): boolean {
  const missing = new Journal(join(folder, JOURNAL), keys, plan.replicates).missing();
  return missing.every((indices, cell) => {
    const given = new Set(work[cell]);
    return !indices.some((index) => given.has(index));
  });
}

/** Refuses a folder to which a job array may still write. Where Slurm cannot say, only finished work proves it will not. */
export async function refuseLiveArrays(folder: string): Promise<void> {
  const jobs = new Map<string | undefined, string[]>();
  for (const submission of await submissionsIn(folder)) {
    const [live] = await queuedTasks(submission).catch((error: SlurmError) => {
      if (isFinished(submission, folder)) return [];
      throw new InputError(
        `Slurm may still be at work in ${folder}, so nothing was replaced. ${error.message} ` +
          `If you know that its jobs have ended, remove ${join(folder, SLURM)}.`,
      );
    });
    if (live) jobs.set(live.cluster, [...(jobs.get(live.cluster) ?? []), live.job]);
  }
  if (jobs.size === 0) return;
  const commands = Array.from(
    jobs,
    ([cluster, ids]) => `scancel ${cluster ? `--clusters=${cluster} ` : ""}${ids.join(" ")}`,
  );
  throw new InputError(`Slurm is still at work in ${folder}. Wait, or first run: ${commands.join("; ")}`);
}
