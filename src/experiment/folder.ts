import { existsSync, readdirSync } from "node:fs";
import { mkdir, rm } from "node:fs/promises";
import { join } from "node:path";
import * as z from "zod";
import { InputError, plural } from "../../core/errors.ts";
import { options as optionsOf, parse } from "../../core/schema.ts";
import { tableCsv } from "../../tables/csv.ts";
import type { Row } from "../../tables/input.ts";
import { explained, writeAtomically } from "../node/files.ts";
import { writePage } from "../node/page.ts";
import { type FitOptions, fitOptions } from "../verbs/fit.ts";
import { JOURNAL, Journal, journalWriter } from "./journal.ts";
import { type FiledStudy, openStudy, readPlan } from "./plan-file.ts";
import { columnsOf, type Rows, rowsOf } from "./rows.ts";
import { runWork, sizeOf, type Work } from "./run.ts";
import { refuseLiveArrays, SLURM } from "./submissions.ts";
import type { ExperimentSummary } from "./summary.ts";

export interface RunPlanOptions extends FitOptions {
  /** Keep the replicates that the folder has of this plan, and run the rest. */
  readonly resume?: boolean;
  /** Replace the experiment in the folder. */
  readonly force?: boolean;
}

const runPlanOptions = optionsOf({
  ...fitOptions.shape,
  resume: z.boolean().optional(),
  force: z.boolean().optional(),
});

const TABLES = ["results", "problems", "timings"] as const;
/** In the order in which they are removed: a folder that has the first is whole. */
const OUTPUTS = ["summary.json", "summary.csv", "report.html", ...TABLES.map((name) => `${name}.csv`)];

export function journalOf({ keys, plan }: FiledStudy, folder: string): Journal {
  return new Journal(join(folder, JOURNAL), keys, plan.replicates);
}

/** Makes the folder ready. It refuses to mix experiments, or to write over files that it did not make. */
export async function claim(folder: string, { resume, force }: RunPlanOptions): Promise<void> {
  if (resume && force)
    throw new InputError("--resume keeps an experiment and --force replaces it. Give one of them.");
  const holds = (name: string): boolean => existsSync(join(folder, name));
  const started = [JOURNAL, SLURM].some((name) => holds(name) && readdirSync(join(folder, name)).length > 0);
  if (started && !resume && !force) {
    throw new InputError(
      `${folder} already holds an experiment. Go on with it by --resume, replace it with --force, or choose another folder.`,
    );
  }
  const stray = OUTPUTS.find(holds);
  if (stray && !started && !force)
    throw new InputError(
      `${join(folder, stray)} is in the way. Choose another folder, or replace it with --force.`,
    );
  if (force) await refuseLiveArrays(folder);
  await explained("make the folder", folder, async () => {
    await mkdir(join(folder, JOURNAL), { recursive: true });
    if (!force) return;
    const own = (inner: string, pattern: RegExp): string[] =>
      (holds(inner) ? readdirSync(join(folder, inner)) : [])
        .filter((name) => pattern.test(name))
        .map((name) => join(inner, name));
    for (const name of [...OUTPUTS, ...own(JOURNAL, /^[\da-f-]{36}\.txt$/), ...own(SLURM, /^array-\d+[.-]/)])
      await rm(join(folder, name), { force: true });
  });
}

/** Runs replicates, and records each in the folder's journal as it finishes. */
export function runInto(study: FiledStudy, folder: string, work: Work, options: FitOptions): Promise<void> {
  const record = journalWriter(join(folder, JOURNAL));
  return explained("write in", folder, () =>
    runWork(study, work, options, (cell, replicates) => record(study.keys[cell], replicates)),
  );
}

/** Writes the tables, the summary and the report from the journal, a replicate at a time. */
export async function collect(study: FiledStudy, folder: string): Promise<ExperimentSummary> {
  const [{ Tally }, { experimentPage }] = await Promise.all([import("./summary.ts"), import("./report.ts")]);
  const journal = journalOf(study, folder);
  const missing = sizeOf(journal.missing());
  if (missing > 0)
    throw new InputError(
      `The journal in ${folder} has lost ${plural(missing, "replicate")}. Run them again with --resume.`,
    );
  const tally = new Tally(study);
  function* rows(table: keyof Rows): Generator<Row> {
    for (const [cell, replicate] of journal.inOrder()) {
      if (table === "results") tally.add(cell, replicate);
      yield* rowsOf(study, cell, replicate, table);
    }
  }
  const path = (name: string): string => join(folder, name);
  await rm(path("summary.json"), { force: true });
  for (const table of TABLES)
    await writeAtomically(path(`${table}.csv`), tableCsv(columnsOf(study, table), rows(table)));
  const found = tally.finish();
  const columns = [...study.axes, "fit", "quantity", "measure", "value", "mcse", "replicates"];
  await writeAtomically(path("summary.csv"), tableCsv(columns, found.summary));
  await writePage(path("report.html"), experimentPage(found));
  await writeAtomically(path("summary.json"), `${JSON.stringify(found)}\n`);
  return found;
}

/** Runs what the folder lacks of a study, and collects the results. */
export async function complete(
  study: FiledStudy,
  folder: string,
  options: FitOptions,
): Promise<ExperimentSummary> {
  await runInto(study, folder, journalOf(study, folder).missing(), options);
  return collect(study, folder);
}

/**
 * Runs the plan in a file as the command does: replicates are kept in `folder` as they finish, so that a stopped
 * experiment can be resumed, and memory does not grow with their number.
 */
export async function runPlan(
  path: string,
  folder: string,
  options: RunPlanOptions = {},
): Promise<ExperimentSummary> {
  const checked = parse(runPlanOptions, options, "the options of runPlan");
  const study = await openStudy(await readPlan(path), path);
  await claim(folder, checked);
  return complete(study, folder, checked);
}
