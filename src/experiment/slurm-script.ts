import { InputError, quote } from "../../core/errors.ts";

/** What passes through to sbatch under the same names. */
export interface SlurmOptions {
  readonly partition?: string;
  readonly time?: string;
  readonly mem?: string;
  readonly account?: string;
}

/** One word for bash, on one line, that stands for `text` whatever it holds. */
export function shellWord(text: string): string {
  if (!/\p{Cc}/u.test(text)) return `'${text.replaceAll("'", "'\\''")}'`;
  const bytes = (character: string): string =>
    Array.from(
      new TextEncoder().encode(character),
      (byte) => `\\x${byte.toString(16).padStart(2, "0")}`,
    ).join("");
  return `$'${text.replace(/[\p{Cc}'\\]/gu, bytes)}'`;
}

/** sbatch reads quotation marks and backslashes in a directive, but has no way to write a line break. */
function directive(name: string, value: string | number): string {
  const text = String(value);
  if (text === "" || /\p{Cc}/u.test(text))
    throw new InputError(
      `In --${name}: ${quote(text)} is empty or holds a control character, which Slurm cannot take. Correct it.`,
    );
  return `#SBATCH --${name}=${/^[\w.,:%-]+$/.test(text) ? text : `"${text.replace(/["\\]/g, "\\$&")}"`}`;
}

export interface ArrayJob extends SlurmOptions {
  /** The folder from which it is submitted, and the stem of the logs that it leaves there. */
  readonly folder: string;
  readonly name: string;
  readonly jobName: string;
  readonly tasks: number;
  readonly threads: number;
  /** What each task runs. It finds its own number in SLURM_ARRAY_TASK_ID. */
  readonly command: readonly string[];
}

/**
 * A job array's script, and its directives once more as flags for sbatch. Variables such as SBATCH_ACCOUNT override
 * a directive, but not a flag.
 */
export function arrayScript(job: ArrayJob): { script: string; flags: string[] } {
  const { folder, name, jobName, tasks, threads, command, partition, time, mem, account } = job;
  // Slurm would take these signs in the log's path as patterns. The shell then opens the log instead.
  const patterned = /[%\\]/.test(folder);
  const settings = Object.entries({
    "job-name": jobName,
    array: `0-${tasks - 1}`,
    "cpus-per-task": threads,
    output: patterned ? "/dev/null" : `${name}-%a.log`,
    partition,
    time,
    mem,
    account,
  }).flatMap(([key, value]) => (value === undefined ? [] : { key, value }));
  const lines = settings.map(({ key, value }) => directive(key, value));
  const log = patterned ? ` > ${shellWord(`${folder}/${name}-`)}"$SLURM_ARRAY_TASK_ID".log 2>&1` : "";
  return {
    script: ["#!/bin/bash", ...lines, `exec ${command.map(shellWord).join(" ")}${log}`, ""].join("\n"),
    flags: settings.map(({ key, value }) => `--${key}=${value}`),
  };
}
