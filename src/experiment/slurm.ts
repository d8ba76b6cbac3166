// An experiment as job arrays: how far it has come, submitting what is missing, and the work of one task.
import { createHash } from "node:crypto";
import { mkdir, rm } from "node:fs/promises";
import { join, resolve } from "node:path";
import { fileURLToPath } from "node:url";
import { InputError, plural } from "../../core/errors.ts";
import { explained, writeAtomically } from "../node/files.ts";
import type { FitOptions } from "../verbs/fit.ts";
import { journalOf, runInto } from "./folder.ts";
import { type FiledStudy, openStudy } from "./plan-file.ts";
import { sizeOf, type Work } from "./run.ts";
import {
  chosenClusters,
  DEFAULT_MAX_ARRAY_SIZE,
  isSubmitLimit,
  queuedTasks,
  type SlurmError,
  sbatch,
} from "./slurm-programs.ts";
import { arrayScript, type SlurmOptions } from "./slurm-script.ts";
import { readSubmission, SLURM, type Submission, submissionFiles, submissionsIn } from "./submissions.ts";

const DEFAULT_TASKS = 100;

export interface Standing {
  readonly replicates: number;
  readonly done: number;
  /** Replicates that a task in Slurm's queue will still run. */
  readonly queued: number;
  /** The replicates that are neither. */
  readonly missing: Work;
  /** The experiment's tasks in the queue, by Slurm's state. */
  readonly tasks: Readonly<Record<string, number>>;
  readonly jobs: readonly string[];
}

/** A task's replicates. They are dealt in turn, so every task gets its share of the slow cells. */
export function shareOf(work: Work, tasks: number, task: number): Work {
  let dealt = 0;
  return work.map((indices) => indices.filter(() => dealt++ % tasks === task));
}

/** How far the experiment in a folder has come. Slurm is asked only if something was submitted to it. */
export async function standingOf(study: FiledStudy, folder: string): Promise<Standing> {
  const held = new Map(study.keys.map((key) => [key, new Set<number>()]));
  const tasks: Record<string, number> = {};
  const jobs: string[] = [];
  // The queue comes before the journal: a task that ends in between must not count as lost.
  for (const submission of await submissionsIn(folder)) {
    const { keys, work, tasks: count } = submission;
    const live = await queuedTasks(submission);
    if (live.length > 0) jobs.push(live[0].job);
    for (const { state } of live) tasks[state] = (tasks[state] ?? 0) + 1;
    const numbers = new Set(live.map(({ task }) => task));
    let dealt = 0;
    for (const [cell, indices] of work.entries())
      for (const index of indices) if (numbers.has(dealt++ % count)) held.get(keys[cell])?.add(index);
  }
  const undone = journalOf(study, folder).missing();
  const missing = undone.map((indices, cell) =>
    indices.filter((index) => !held.get(study.keys[cell])?.has(index)),
  );
  const replicates = study.cells.length * study.plan.replicates;
  return {
    replicates,
    done: replicates - sizeOf(undone),
    queued: sizeOf(undone) - sizeOf(missing),
    missing,
    tasks,
    jobs,
  };
}

export interface SubmitOptions extends SlurmOptions {
  /** The most tasks to share the replicates among. */
  readonly tasks?: number;
  readonly threads?: number;
}

export interface Draft {
  readonly name: string;
  readonly script: string;
  readonly flags: readonly string[];
  readonly submission: Submission;
}

/** The job array that would run `work`, given the cluster's limit on its size. */
export function draftOf(
  study: FiledStudy,
  folder: string,
  work: Work,
  options: SubmitOptions,
  limit = DEFAULT_MAX_ARRAY_SIZE,
): Draft {
  const name = `array-${Math.max(0, ...submissionFiles(folder).map((file) => Number(/\d+/.exec(file)))) + 1}`;
  const { threads = 1 } = options;
  const tasks = Math.min(options.tasks ?? DEFAULT_TASKS, limit, sizeOf(work));
  const cli = fileURLToPath(new URL("./cli.js", import.meta.url));
  const file = resolve(folder, SLURM, `${name}.json`);
  const command = [
    process.execPath,
    cli,
    "experiment",
    file,
    "--out",
    resolve(folder),
    "--threads",
    `${threads}`,
    "--array-task",
  ];
  const { plan, path, keys } = study;
  const jobName = `latentmix-${createHash("sha256").update(file).digest("hex").slice(0, 8)}`;
  return {
    name,
    ...arrayScript({ ...options, folder: resolve(folder, SLURM), name, jobName, tasks, threads, command }),
    submission: { plan, path, keys, work, tasks, jobName, cluster: chosenClusters() },
  };
}

/** Submits a job array, and returns its id. The record comes first, so that an array whose id is lost can be found. */
export async function submit(folder: string, { name, script, flags, submission }: Draft): Promise<string> {
  const inner = join(folder, SLURM);
  const [record, file] = [".json", ".sh"].map((ending) => join(inner, name + ending));
  await explained("make the folder", inner, () => mkdir(inner, { recursive: true }));
  await writeAtomically(record, JSON.stringify(submission));
  await writeAtomically(file, script);
  const recover = async (error: SlurmError): Promise<{ job: string; cluster?: string }> => {
    const [accepted] = await queuedTasks(submission).catch(() => []);
    if (accepted) return accepted;
    if (error.unanswered)
      throw new InputError(
        `Slurm's sbatch did not confirm the job: ${error.said}. It may start all the same, as ${submission.jobName}. ` +
          "Run this again with --resume, which looks for it and submits only what is missing.",
      );
    await Promise.all([record, file].map((path) => rm(path)));
    if (!isSubmitLimit(error)) throw error;
    throw new InputError(
      `Slurm's sbatch failed: ${error.said}. Each task counts towards your limit on submitted jobs, and this array has ` +
        `${plural(submission.tasks, "task")}. Ask for fewer with --tasks, or wait for your other jobs to end.`,
    );
  };
  const { job, cluster } = await sbatch(inner, `${name}.sh`, flags, submission.cluster).catch(recover);
  await writeAtomically(record, JSON.stringify({ ...submission, job, cluster }));
  return job;
}

/** What one task of a job array does. */
export async function runArrayTask(record: string, folder: string, options: FitOptions): Promise<void> {
  const { plan, path, keys, work, tasks } = await readSubmission(record);
  const task = Number(process.env.SLURM_ARRAY_TASK_ID);
  if (!(task >= 0 && task < tasks))
    throw new InputError("--array-task is for the tasks that Slurm starts. Use --slurm.");
  const study = await openStudy(plan, path);
  if (String(study.keys) !== String(keys)) {
    throw new InputError(
      "The plan's data, its model or latentmix itself changed after this job was submitted. Submit again with --slurm --resume.",
    );
  }
  await runInto(study, folder, shareOf(work, tasks, task), options);
}
