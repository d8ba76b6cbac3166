// Slurm does the scheduling. We keep only which replicates each job array was given, in the folder's slurm/.
import { execFile } from "node:child_process";
import { existsSync, readdirSync } from "node:fs";
import { mkdir, rm } from "node:fs/promises";
import { join, resolve } from "node:path";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";
import { InputError } from "../../core/errors.ts";
import { explained, readJson, writeAtomically } from "../node/files.ts";
import type { FitOptions } from "../verbs/fit.ts";
import { journalOf, runInto, SLURM } from "./folder.ts";
import type { Plan } from "./plan.ts";
import { type FiledStudy, openStudy } from "./plan-file.ts";
import { sizeOf, type Work } from "./run.ts";
import { arrayScript, JOB_NAME, type SlurmOptions } from "./slurm-script.ts";

const DEFAULT_MAX_ARRAY_SIZE = 1001;
const DEFAULT_TASKS = 100;

/** One job array. It holds the plan, so that editing the plan's file cannot change jobs that are waiting. */
interface Submission {
  readonly plan: Plan;
  readonly path: string;
  readonly keys: readonly string[];
  readonly work: Work;
  readonly tasks: number;
  /** Slurm's id, once it has accepted the array. */
  readonly job?: string;
}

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

async function slurm(program: string, args: readonly string[], cwd?: string): Promise<string> {
  // A user's own settings for squeue would hide tasks, which would then be submitted twice.
  const env = Object.fromEntries(Object.entries(process.env).filter(([name]) => !name.startsWith("SQUEUE_")));
  try {
    return (await promisify(execFile)(program, args, { cwd, env, maxBuffer: 1e9 })).stdout;
  } catch (error) {
    const { code, stderr, message } = error as NodeJS.ErrnoException & { stderr?: string };
    throw new InputError(
      code === "ENOENT"
        ? `Slurm's ${program} is not on the PATH. Run this where jobs are submitted, or see the script with --dry-run.`
        : `Slurm's ${program} failed: ${(stderr || message).trim().replace(/\s*\n\s*/g, "; ")}. Put that right, and run this again.`,
    );
  }
}

/** The most tasks that the cluster takes in one array. */
export async function largestArray(): Promise<number> {
  const config = await slurm("scontrol", ["show", "config"]);
  const limits = [/^MaxArraySize\s*=\s*(\d+)/m, /\bmax_array_tasks=(\d+)/].map((pattern) =>
    Number(pattern.exec(config)?.[1] ?? Infinity),
  );
  const most = Math.min(...limits);
  if (most === 0)
    throw new InputError(
      "This cluster has job arrays turned off (MaxArraySize is 0). Run without --slurm inside one job.",
    );
  return most === Infinity ? DEFAULT_MAX_ARRAY_SIZE : most;
}

/** A task's replicates. They are dealt in turn, so every task gets its share of the slow cells. */
export function shareOf(work: Work, tasks: number, task: number): Work {
  let dealt = 0;
  return work.map((indices) => indices.filter(() => dealt++ % tasks === task));
}

function submissionFiles(folder: string): string[] {
  const inner = join(folder, SLURM);
  return existsSync(inner) ? readdirSync(inner).filter((name) => /^array-\d+\.json$/.test(name)) : [];
}

/** How far the experiment in a folder has come. Slurm is asked only if something was submitted to it. */
export async function standingOf(study: FiledStudy, folder: string): Promise<Standing> {
  const submissions: Submission[] = [];
  for (const name of submissionFiles(folder))
    submissions.push((await readJson(join(folder, SLURM, name))) as Submission);
  // The queue comes before the journal: a task that ends in between must not count as lost.
  const listing =
    submissions.length > 0
      ? await slurm("squeue", ["--noheader", "--array", "--all", `--name=${JOB_NAME}`, "--format=%F %K %T"])
      : "";
  const queue = listing.split("\n").map((line) => line.trim().split(" "));
  const held = new Map(study.keys.map((key) => [key, new Set<number>()]));
  const tasks: Record<string, number> = {};
  const jobs: string[] = [];
  for (const { job, keys, work, tasks: count } of submissions) {
    const live = queue.filter(([id]) => id === job);
    if (job && live.length > 0) jobs.push(job);
    for (const [, , state] of live) tasks[state] = (tasks[state] ?? 0) + 1;
    const numbers = new Set(live.map(([, task]) => Number(task)));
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
  return {
    name,
    script: arrayScript({ ...options, folder: resolve(folder, SLURM), name, tasks, threads, command }),
    submission: { plan, path, keys, work, tasks },
  };
}

/** Submits a job array, and returns its id. */
export async function submit(folder: string, { name, script, submission }: Draft): Promise<string> {
  const inner = join(folder, SLURM);
  const [record, file] = [".json", ".sh"].map((ending) => join(inner, name + ending));
  await explained("make the folder", inner, () => mkdir(inner, { recursive: true }));
  await writeAtomically(record, JSON.stringify(submission));
  await writeAtomically(file, script);
  const answer = await slurm("sbatch", ["--parsable", `${name}.sh`], inner).catch(async (error) => {
    await Promise.all([record, file].map((path) => rm(path)));
    throw error;
  });
  const job = /^\d+(?=;|$)/m.exec(answer)?.[0];
  if (!job)
    throw new InputError(
      `Slurm's sbatch gave no job id, but said: ${answer.trim()}. Look at the queue with squeue.`,
    );
  await writeAtomically(record, JSON.stringify({ ...submission, job }));
  return job;
}

/** What one task of a job array does. */
export async function runArrayTask(record: string, folder: string, options: FitOptions): Promise<void> {
  const { plan, path, keys, work, tasks } = (await readJson(record)) as Submission;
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
