import { existsSync, mkdirSync, readdirSync, realpathSync, rmdirSync, rmSync } from "node:fs";
import { join } from "node:path";
import * as z from "zod";
import { InputError } from "../../core/errors.ts";
import { options as optionsOf, parse } from "../../core/schema.ts";
import { version } from "../../package.json";
import type { KeptDraws } from "../fitting/keep.ts";
import { FORMAT, type Result, withDraws } from "../result/result.ts";
import { mendedSpec } from "../spec/mended.ts";
import type { Spec } from "../spec/spec.ts";
import { parameterSets } from "../verbs/predict.ts";
import { hasCheckpoint, removeCheckpoint } from "./checkpoint.ts";
import { drawsCsv, readDraws } from "./draws-csv.ts";
import { type Content, Draft, explainedNow, readJson } from "./files.ts";
import { type Lock, lockFolder } from "./lock.ts";
import { reportFiles, withViews } from "./report.ts";
import { membershipsCsv, resultJson } from "./result-text.ts";

export const MENDED = "mended.json";

/** The files of a finished run, in the order in which they take their places. */
const FILES = [
  "draws.csv",
  "predict-draws.csv",
  "clusters.csv",
  "views.json",
  "report.html",
  MENDED,
  "run.json",
  "result.json",
] as const;
type RunFile = (typeof FILES)[number];

const saveOptions = optionsOf({ force: z.boolean().optional() });

export interface SaveOptions {
  /** Replace a run that is already in the folder. Default false. */
  readonly force?: boolean;
}

/** Refuses a folder that holds a run, finished or not, or a file that a run would replace. */
export function refuseTaken(folder: string): void {
  if (existsSync(join(folder, "result.json"))) {
    throw new InputError(
      `${folder} already holds a finished run. Choose another folder, extend the run with --resume, or replace it with --force.`,
    );
  }
  if (hasCheckpoint(folder)) {
    throw new InputError(
      `${folder} holds a run that was stopped. Go on with --resume, choose another folder, or start again with --force.`,
    );
  }
  const other = FILES.find((name) => existsSync(join(folder, name)));
  if (other) {
    throw new InputError(
      `${join(folder, other)} would be lost, since a run has a file of that name. Choose another folder, or pass --force.`,
    );
  }
}

/** Refuses an output that would replace one of `sources`, which are files or run folders. A report can be made again. */
export function refuseOverwriting(out: string | undefined, sources: readonly (string | undefined)[]): void {
  if (out === undefined || !existsSync(out)) return;
  const needed = FILES.filter((name) => name !== "report.html");
  const inputs = sources.flatMap((source) =>
    source ? [source, ...needed.map((name) => join(source, name))] : [],
  );
  if (inputs.some((path) => existsSync(path) && realpathSync(path) === realpathSync(out))) {
    throw new InputError(`${out} is one of the inputs, and would be lost. Choose another path.`);
  }
}

/** Refuses to fit a run's mended spec into that run's folder, where the new run would replace or remove it. */
export function refuseOwnSpec(specPath: string, folder: string): void {
  const mended = join(folder, MENDED);
  if (!existsSync(mended) || realpathSync(mended) !== realpathSync(specPath)) return;
  throw new InputError(
    `${specPath} is the spec of this fit, and a run in ${folder} would replace it. Choose another folder with --out, or move the spec out of this one.`,
  );
}

/** Makes the folder, and has it to itself while `work` runs. A new folder that stays empty is removed. */
export async function inFolder<Value>(
  folder: string,
  { force }: SaveOptions,
  work: (lock: Lock) => Promise<Value>,
): Promise<Value> {
  const made = explainedNow("make the folder", folder, () => mkdirSync(folder, { recursive: true }));
  const lock = await lockFolder(folder);
  try {
    if (!force) refuseTaken(folder);
    for (const name of readdirSync(folder)) {
      if (FILES.includes(/^(.*)\.\d+\.tmp$/.exec(name)?.[1] as RunFile)) rmSync(join(folder, name));
    }
    return await work(lock);
  } finally {
    lock.release();
    if (made && existsSync(folder) && readdirSync(folder).length === 0) rmdirSync(folder);
  }
}

async function contentsOf(
  result: Result,
  details: RunDetails,
  method?: Spec["method"],
): Promise<Record<RunFile, Content | undefined>> {
  const mended = mendedSpec(result, { data: details.paths?.data, method });
  const draws: KeptDraws | undefined = result.draws;
  const run = { format: FORMAT, versions: { latentmix: version, node: process.versions.node }, ...details };
  return {
    "draws.csv": draws && drawsCsv(draws),
    "predict-draws.csv": draws?.whole && drawsCsv(draws.whole),
    "clusters.csv": result.units.length > 0 ? membershipsCsv(result) : undefined,
    ...(await reportFiles(result, run.versions)),
    [MENDED]: mended && `${JSON.stringify(mended, null, 2)}\n`,
    "run.json": `${JSON.stringify(run, null, 2)}\n`,
    "result.json": resultJson(result),
  };
}

/**
 * Writes the files of a run. An earlier run stays until all of them are on the disk, and `result.json` takes
 * its place last, so a folder that has it is whole. `method` is as the user wrote it, where that is known.
 */
export async function writeRun(
  result: Result,
  folder: string,
  details: RunDetails,
  method?: Spec["method"],
): Promise<void> {
  const contents = await contentsOf(result, details, method);
  const drafts: Draft[] = [];
  try {
    for (const name of FILES) {
      const content = contents[name];
      if (content !== undefined) drafts.push(new Draft(join(folder, name), content));
    }
    for (const name of FILES.toReversed()) {
      const path = join(folder, name);
      if (name === "result.json" || !contents[name])
        explainedNow("replace", path, () => rmSync(path, { force: true }));
    }
    for (const draft of drafts) draft.publish();
  } finally {
    for (const draft of drafts) draft.discard();
  }
}

/** Saves a result as a run folder, which `load` and the command can open. */
export async function save(result: Result, folder: string, options: SaveOptions = {}): Promise<void> {
  // This throws if the result is none, or has lost its draws.
  parameterSets(result, 1);
  await inFolder(folder, parse(saveOptions, options, "the options of save"), async () => {
    await writeRun(result, folder, {});
    removeCheckpoint(folder);
  });
}

function checkedResult(value: unknown, path: string): Result {
  const result = value as Result | null;
  if (typeof result?.format === "number" && result.format > FORMAT) {
    throw new InputError(
      `${path} has format ${result.format}, and this version reads up to format ${FORMAT}. Update latentmix.`,
    );
  }
  const { spec, units, estimates } = result ?? {};
  if (
    result?.format === FORMAT &&
    spec?.model?.type &&
    spec.method?.type &&
    Array.isArray(units) &&
    estimates
  )
    return result;
  throw new InputError(
    `${path} is not the result of a fit, or is damaged. Restore it from a copy, or fit again.`,
  );
}

/** What `run.json` says. Runs saved from code have no paths. */
interface RunDetails {
  readonly versions?: Readonly<Record<string, string>>;
  readonly paths?: { readonly spec?: string; readonly data?: string };
}

export async function runDetails(folder: string): Promise<RunDetails> {
  const path = join(folder, "run.json");
  return (existsSync(path) && ((await readJson(path)) as RunDetails)) || {};
}

/** Opens a run folder, draws included. */
export async function load(folder: string): Promise<Result> {
  const path = join(folder, "result.json");
  if (!existsSync(path)) {
    const fix = hasCheckpoint(folder) ? "Finish it with fit --resume" : "Give the folder that fit wrote";
    throw new InputError(`${folder} holds no finished run: it has no result.json. ${fix}.`);
  }
  const result = await withViews(checkedResult(await readJson(path), path), folder);
  if (result.spec.method.type !== "mcmc") return result;
  const draws = await readDraws(join(folder, "draws.csv"));
  const partial =
    draws.names.length < Object.keys(result.summary ?? {}).length && "keep" in result.spec.method;
  const whole = partial && { whole: await readDraws(join(folder, "predict-draws.csv")) };
  return withDraws(result, { ...draws, ...whole });
}
