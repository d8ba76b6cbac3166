// The calls to Slurm's own programs, and what their answers mean.
import { execFile } from "node:child_process";
import { promisify } from "node:util";
import { InputError } from "../../core/errors.ts";

export const DEFAULT_MAX_ARRAY_SIZE = 1001;

/** A user's settings that would hide tasks or their logs from us, or keep sbatch from returning. */
const IGNORED_VARIABLES = /^(SQUEUE_.*|(SLURM|SBATCH)_CLUSTERS|SBATCH_WAIT|SBATCH_ERROR)$/;
const UNANSWERED =
  /timed? ?out|unable to contact|zero bytes|standby|temporarily|connection (refused|reset|failure)|persistent connection/i;

/** One of Slurm's programs failed. */
export class SlurmError extends InputError {
  constructor(
    message: string,
    /** What the program said. */
    readonly said: string,
    /** Whether the controller gave no answer. That often passes, and it may have acted on the request all the same. */
    readonly unanswered: boolean,
  ) {
    super(message);
  }
}

async function slurm(program: string, args: string[], cluster?: string, cwd?: string): Promise<string> {
  const env = Object.fromEntries(
    Object.entries(process.env).filter(([name]) => !IGNORED_VARIABLES.test(name)),
  );
  const all = cluster ? [`--clusters=${cluster}`, ...args] : args;
  try {
    return (await promisify(execFile)(program, all, { cwd, env, maxBuffer: 1e9 })).stdout;
  } catch (error) {
    const { code, signal, stderr } = error as { code?: string | number; signal?: string; stderr?: string };
    const said = stderr?.trim().replace(/\s*\n\s*/g, "; ") || `it ended with ${signal ?? code}`;
    const unanswered = Boolean(signal) || UNANSWERED.test(said);
    const fix = unanswered ? "That often passes, so try again" : "Put that right, and run this again";
    throw new SlurmError(
      code === "ENOENT"
        ? `Slurm's ${program} is not on the PATH. Run this where jobs are submitted, or see the script with --dry-run.`
        : `Slurm's ${program} failed: ${said}. ${fix}.`,
      said,
      unanswered,
    );
  }
}

/** The clusters among which the user's environment tells sbatch to choose, if it names any. */
export function chosenClusters(): string | undefined {
  return process.env.SBATCH_CLUSTERS || process.env.SLURM_CLUSTERS || undefined;
}

/** The most tasks that the cluster takes in one array. */
export async function largestArray(): Promise<number> {
  let most = Infinity;
  // scontrol asks one cluster at a time.
  for (const cluster of chosenClusters()?.split(",") ?? [undefined]) {
    const config = await slurm("scontrol", ["show", "config"], cluster === "all" ? undefined : cluster);
    for (const pattern of [/^MaxArraySize\s*=\s*(\d+)/m, /\bmax_array_tasks=(\d+)/])
      most = Math.min(most, Number(pattern.exec(config)?.[1] ?? Infinity));
  }
  if (most === 0)
    throw new InputError(
      "This cluster has job arrays turned off (MaxArraySize is 0). Run without --slurm inside one job.",
    );
  return most === Infinity ? DEFAULT_MAX_ARRAY_SIZE : most;
}

/** How to find a job array: by Slurm's id, or by its name where the id never reached us. */
export interface Address {
  readonly job?: string;
  readonly jobName?: string;
  readonly cluster?: string;
}

export interface QueuedTask {
  readonly job: string;
  readonly cluster?: string;
  readonly task: number;
  readonly state: string;
}

/** The tasks of an array that are waiting or running. */
export async function queuedTasks({ job, jobName, cluster }: Address): Promise<QueuedTask[]> {
  if (!job && !jobName) return [];
  const which = job ? `--jobs=${job}` : `--name=${jobName}`;
  const listing = await slurm(
    "squeue",
    ["--noheader", "--array", "--all", which, "--format=%F %K %T"],
    cluster,
  ).catch((error: SlurmError) => {
    // Slurm forgets a job some minutes after it has ended.
    if (/invalid job id/i.test(error.said)) return "";
    throw error;
  });
  let current = cluster;
  return listing.split("\n").flatMap((line) => {
    current = /^CLUSTER: (\S+)/.exec(line)?.[1] ?? current;
    const [, id, task, state] = /^\s*(\d+) (\d+) (\S+)/.exec(line) ?? [];
    return id && id === (job ?? id) ? { job: id, cluster: current, task: Number(task), state } : [];
  });
}

/** Submits the script in a folder. Returns the job's id, with its cluster if that is not the local one. */
export async function sbatch(
  folder: string,
  script: string,
  flags: readonly string[],
  clusters?: string,
): Promise<Address & { job: string }> {
  const answer = await slurm("sbatch", ["--parsable", ...flags, script], clusters, folder);
  const [, job, cluster = clusters] = /^(\d+)(?:;(\S+))?\s*$/m.exec(answer) ?? [];
  if (job) return { job, cluster };
  throw new SlurmError(`Slurm's sbatch gave no job id, but said: ${answer.trim()}.`, answer.trim(), true);
}

/** Whether sbatch refused because of a limit on the number of jobs. Its general message lists other limits too. */
export function isSubmitLimit({ said }: SlurmError): boolean {
  return /(Max|Grp)Submit/.test(said) || (/job submit limit/.test(said) && !/(Max|Min|Grp)[A-Z]/.test(said));
}
