import { mkdir } from "node:fs/promises";
import { basename, join, resolve } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { range } from "../../core/arrays.ts";
import { InputError, plural } from "../../core/errors.ts";
import { tableCsv } from "../../tables/csv.ts";
import type { Table } from "../../tables/table.ts";
import { valuesOf } from "../../tables/values.ts";
import { tableWarnings } from "../../tables/warnings.ts";
import { overview } from "../experiment/digest.ts";
import { claim, collect, complete, inputsOf, journalOf } from "../experiment/folder.ts";
import { type FiledStudy, openStudy, readPlan } from "../experiment/plan-file.ts";
import { columnsOf } from "../experiment/rows.ts";
import { sizeOf, workWithSeed } from "../experiment/run.ts";
import {
  draftOf,
  runArrayTask,
  type Standing,
  type SubmitOptions,
  standingOf,
  submit,
} from "../experiment/slurm.ts";
import { largestArray, SlurmError } from "../experiment/slurm-programs.ts";
import { sampleOf } from "../experiment/source.ts";
import { SLURM } from "../experiment/submissions.ts";
import type { ExperimentSummary } from "../experiment/summary.ts";
import { besideFile, explained, refuseLosing, writeAtomically } from "../node/files.ts";
import { nodeVersionWarnings } from "../node/node-version.ts";
import { runInMemory } from "../verbs/experiment.ts";
import { withProgress } from "./progress.ts";
import { columns, warn } from "./text.ts";

export interface ExperimentFlags extends SubmitOptions {
  readonly out?: string;
  readonly seed?: number;
  readonly replicates?: number;
  readonly resume?: boolean;
  readonly force?: boolean;
  readonly strict?: boolean;
  readonly json?: boolean;
  readonly only?: number;
  readonly status?: boolean;
  readonly slurm?: boolean;
  readonly dryRun?: boolean;
  readonly wait?: boolean;
  readonly arrayTask?: boolean;
}

const SLURM_FLAGS = ["partition", "time", "mem", "account", "tasks", "dryRun", "wait"] as const;
const SAMPLES = { table: "simulated.csv", values: "simulated.data.json" };
const LONGEST_PAUSE_SECONDS = 30;
/** How often in a row `--wait` asks a controller that does not answer (for about an hour), or that fails otherwise. */
const TRIES = { unanswered: 120, failed: 3 };

function printSummary(found: ExperimentSummary, folder: string, { json, strict }: ExperimentFlags): void {
  const { verdict, plan } = found;
  const { header, lines, left } = overview(found);
  const passed = plan.type === "calibration" && verdict.ok ? "\nThe calibration passed.\n" : "";
  warn(verdict.problems);
  console.log(
    json
      ? JSON.stringify(found)
      : `${columns([header, ...lines], left)}\n${passed}\nSaved in ${folder}; open report.html for the plots.`,
  );
  if (strict && !verdict.ok) process.exitCode = 3;
}

function printStanding({ missing, ...standing }: Standing, { json }: ExperimentFlags, advice = ""): void {
  const { replicates, done, queued, tasks, jobs } = standing;
  const states = Object.entries(tasks).map(([state, count]) => `${count} ${state.toLowerCase()}`);
  const lines = [
    `${done} of ${plural(replicates, "replicate")} done, ${queued} with Slurm, ${sizeOf(missing)} missing.`,
    jobs.length > 0 && `Tasks of job ${jobs.join(", ")}: ${states.join(", ")}.`,
    advice,
  ];
  console.log(
    json ? JSON.stringify({ ...standing, missing: sizeOf(missing) }) : lines.filter(Boolean).join("\n"),
  );
}

/** Prints one replicate's rows. With a folder, leaves its data and specs there, for `fit` to run in full. */
async function rerun(
  study: FiledStudy,
  seed: number,
  { out, json, threads }: ExperimentFlags,
): Promise<void> {
  const found = await withProgress((options) => runInMemory(study, { ...options, threads, only: seed }));
  warn(found.problems.map(({ fit, problem }) => `${fit}: ${problem}`));
  const { results, problems } = found;
  process.stdout.write(
    json
      ? `${JSON.stringify({ results, problems })}\n`
      : [...tableCsv(columnsOf(study, "results"), results)].join(""),
  );
  if (!out) return;
  const cells = workWithSeed(study, seed).flatMap((indices, c) => (indices.length > 0 ? [c] : []));
  for (const c of cells) {
    const { source, fits } = study.cells[c];
    const folder = join(out, `replicate-${seed}`, cells.length > 1 ? `cell-${c + 1}` : "");
    const specs = fits.map(({ name }) => join(folder, `${name}.json`));
    refuseLosing(inputsOf(study), [...specs, ...Object.values(SAMPLES).map((name) => join(folder, name))]);
    await explained("make the folder", folder, () => mkdir(folder, { recursive: true }));
    const data = source.model
      ? await writeSample(folder, (await sampleOf(study.cells[c], seed, study.files[c])).table)
      : resolve(besideFile(study.path, String(source.data)));
    for (const [f, { spec }] of fits.entries())
      await writeAtomically(specs[f], `${JSON.stringify({ data, ...spec, seed }, null, 2)}\n`);
    console.error(`The data and a spec for each fit are in ${folder}`);
  }
}

/** Writes simulated data, and returns the file's name. */
async function writeSample(folder: string, table: Table): Promise<string> {
  const values = valuesOf(table);
  const name = values ? SAMPLES.values : SAMPLES.table;
  const cells = table.names.map((name) => table.text(name));
  const rows = range(table.rows).map((row) =>
    Object.fromEntries(table.names.map((name, j) => [name, cells[j][row]])),
  );
  await writeAtomically(join(folder, name), values ? JSON.stringify(values) : tableCsv(table.names, rows));
  return name;
}

/** Asks Slurm until it gives a standing that `suffices`, and sits out failures that may pass. */
function waitForSlurm(
  study: FiledStudy,
  folder: string,
  suffices: (standing: Standing) => boolean,
): Promise<Standing> {
  return withProgress(async ({ signal, onProgress }) => {
    for (let pause = 1, failures = 0; ; pause = Math.min(1.3 * pause, LONGEST_PAUSE_SECONDS)) {
      try {
        const standing = await standingOf(study, folder);
        if (suffices(standing)) return standing;
        failures = 0;
        onProgress({ stage: "replicates", done: standing.done, total: standing.replicates });
      } catch (error) {
        if (!(error instanceof SlurmError)) throw error;
        if (++failures >= TRIES[error.unanswered ? "unanswered" : "failed"])
          throw new InputError(
            `${error.message} The jobs go on; wait for them with --slurm --resume --wait.`,
          );
        if (failures === 1) warn([`Slurm's squeue failed: ${error.said}. Asking again.`]);
      }
      await sleep(1000 * pause, undefined, { signal });
    }
  });
}

async function printScript(study: FiledStudy, folder: string, flags: ExperimentFlags): Promise<void> {
  const all = study.cells.map(() => range(study.plan.replicates));
  const work = flags.resume ? (await standingOf(study, folder)).missing : all;
  // Away from the cluster, Slurm's default limit stands in.
  const limit = await largestArray().catch(() => undefined);
  const script = sizeOf(work) > 0 ? draftOf(study, folder, work, flags, limit).script : "";
  if (!script) console.error("No replicate is missing, so nothing would be submitted.");
  process.stdout.write(flags.json ? `${JSON.stringify({ script })}\n` : script);
}

/** Submits what is missing, and collects the results once nothing is. */
async function runOnSlurm(study: FiledStudy, folder: string, flags: ExperimentFlags): Promise<void> {
  let standing = await (flags.wait ? waitForSlurm(study, folder, () => true) : standingOf(study, folder));
  const missing = sizeOf(standing.missing);
  if (missing > 0) {
    const draft = draftOf(study, folder, standing.missing, flags, await largestArray());
    const { tasks } = draft.submission;
    const job = await submit(folder, draft);
    console.error(`Submitted ${plural(missing, "replicate")} in ${plural(tasks, "task")} as job ${job}.`);
    standing = {
      ...standing,
      queued: standing.queued + missing,
      missing: [],
      tasks: { ...standing.tasks, PENDING: (standing.tasks.PENDING ?? 0) + tasks },
      jobs: [...standing.jobs, job],
    };
  }
  if (flags.wait) standing = await waitForSlurm(study, folder, ({ queued }) => queued === 0);
  if (standing.done === standing.replicates) return printSummary(await collect(study, folder), folder, flags);
  const advice = flags.wait
    ? `Tasks ended early; their logs are in ${join(folder, SLURM)}. Submit what is missing with --slurm --resume.`
    : "Look with --status. Then --slurm --resume collects the results, or submits what is missing.";
  printStanding(standing, flags, advice);
  if (flags.wait) process.exitCode = 3;
}

export async function experimentCommand(path: string, flags: ExperimentFlags): Promise<void> {
  const { threads, seed, replicates } = flags;
  const folder = flags.out ?? join("runs", basename(path, ".json"));
  if (flags.arrayTask) return withProgress((options) => runArrayTask(path, folder, { ...options, threads }));
  const stray = SLURM_FLAGS.find((name) => flags[name] !== undefined);
  if (stray && !flags.slurm)
    throw new InputError(`--${stray.replace("Run", "-run")} is for a cluster. Add --slurm, or leave it out.`);
  const plan = await readPlan(path);
  const overrides = Object.entries({ seed, replicates }).filter(([, value]) => value !== undefined);
  const study = await openStudy(
    overrides.length > 0 ? { ...plan, ...Object.fromEntries(overrides) } : plan,
    path,
  );
  warn(new Set(study.files.flatMap((file) => (file ? tableWarnings(file, {}) : []))));
  if (flags.only !== undefined) return rerun(study, flags.only, flags);
  if (flags.status) return printStanding(await standingOf(study, folder), flags);
  if (flags.dryRun) return printScript(study, folder, flags);

  await claim(study, folder, flags);
  const { foreign, nodes } = journalOf(study, folder);
  warn(nodeVersionWarnings(folder, nodes));
  if (foreign > 0)
    warn([
      `${folder} has ${plural(foreign, "replicate")} of another plan, data or version, which are not used.`,
    ]);
  if (flags.slurm) return runOnSlurm(study, folder, flags);
  printSummary(
    await withProgress((options) => complete(study, folder, { ...options, threads })),
    folder,
    flags,
  );
}
