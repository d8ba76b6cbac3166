import { existsSync, readdirSync } from "node:fs";
import { mkdir } from "node:fs/promises";
import { join } from "node:path";
import * as z from "zod";
import { InputError, plural } from "../../core/errors.ts";
import { options as optionsOf, parse } from "../../core/schema.ts";
import { tableCsv } from "../../tables/csv.ts";
import type { Row } from "../../tables/input.ts";
import {
  besideFile,
  type Content,
  explained,
  filesOfModel,
  refuseLosing,
  replaceTogether,
} from "../node/files.ts";
import { pageText } from "../node/page.ts";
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
/** A folder that has the last is whole. */
const OUTPUTS = [...TABLES.map((name) => `${name}.csv`), "summary.csv", "report.html", "summary.json"];

export function journalOf({ keys, plan }: FiledStudy, folder: string): Journal {
  return new Journal(join(folder, JOURNAL), keys, plan.replicates);
}

/** The files that a study is made from. */
export function inputsOf({ path, cells }: FiledStudy): string[] {
  const named = cells.flatMap(({ source, fits }) => [
    ...(source.data ? [besideFile(path, source.data)] : []),
    ...[source.model, ...fits.map(({ spec }) => spec.model)].flatMap((model) => filesOfModel(path, model)),
  ]);
  return [path, ...new Set(named)];
}

/** Makes the folder ready. It refuses to mix experiments, or to write over files that it did not make. */
export async function claim(
  study: FiledStudy,
  folder: string,
  { resume, force }: RunPlanOptions,
): Promise<void> {
  if (resume && force)
    throw new InputError("--resume keeps an experiment and --force replaces it. Give one of them.");
  refuseLosing(
    inputsOf(study),
    OUTPUTS.map((name) => join(folder, name)),
  );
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
    const names = [...own(JOURNAL, /^[\da-f-]{36}\.txt$/), ...own(SLURM, /^array-\d+[.-]/), ...OUTPUTS];
    await replaceTogether(names.map((name) => [join(folder, name)]));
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
  let found!: ExperimentSummary;
  async function* files(): AsyncGenerator<[string, Content]> {
    for (const table of TABLES) yield [path(`${table}.csv`), tableCsv(columnsOf(study, table), rows(table))];
    // The tally has filled as the tables were written.
    found = tally.finish();
    const columns = [...study.axes, "fit", "quantity", "measure", "value", "mcse", "replicates"];
    yield [path("summary.csv"), tableCsv(columns, found.summary)];
    yield [path("report.html"), await pageText(experimentPage(found))];
    yield [path("summary.json"), `${JSON.stringify(found)}\n`];
  }
  await replaceTogether(files());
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
  await claim(study, folder, checked);
  return complete(study, folder, checked);
}
