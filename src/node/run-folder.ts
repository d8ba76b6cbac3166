import { createHash } from "node:crypto";
import { existsSync, mkdirSync, readdirSync, readFileSync, rmdirSync, rmSync } from "node:fs";
import { join } from "node:path";
import * as z from "zod";
import { InputError } from "../../core/errors.ts";
import { options as optionsOf, parse } from "../../core/schema.ts";
import { version } from "../../package.json";
import type { KeptDraws } from "../fitting/keep.ts";
import { FORMAT, type Result, trainingData, withDraws } from "../result/result.ts";
import { mendedSpec } from "../spec/mended.ts";
import type { Spec } from "../spec/spec.ts";
import { parameterSets } from "../verbs/predict.ts";
import { hasCheckpoint, isResumable, removeCheckpoint } from "./checkpoint.ts";
import { drawsCsv } from "./draws-csv.ts";
import {
  type Content,
  Draft,
  explainedNow,
  readBytes,
  readJson,
  refuseLosing,
  replaceTogether,
} from "./files.ts";
import { type Lock, lockFolder } from "./lock.ts";
import { reportFiles, withViews } from "./report.ts";
import { membershipsCsv, resultJson } from "./result-text.ts";
import { checkedResult, savedDraws } from "./saved.ts";

export const MENDED = "mended.json";

/** The files of a finished run. A folder that has the last is whole. */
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
    const extend = isResumable(folder) ? "extend the run with --resume, " : "";
    throw new InputError(
      `${folder} already holds a finished run. Choose another folder, ${extend}or replace it with --force.`,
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

/** The spec and the data that a run was fitted from, where it says. */
function sourcesOf(folder: string): string[] {
  try {
    return Object.values(JSON.parse(readFileSync(join(folder, "run.json"), "utf8")).paths).map(String);
  } catch {
    return [];
  }
}

/**
 * Refuses an output that would replace one of `sources`, which are files or run folders, or what such a run was
 * fitted from. A report can be made again.
 */
export function refuseOverwriting(out: string | undefined, sources: readonly (string | undefined)[]): void {
  if (out === undefined || !existsSync(out)) return;
  const needed = FILES.filter((name) => name !== "report.html");
  const inputs = sources.flatMap((source) =>
    source ? [source, ...needed.map((name) => join(source, name)), ...sourcesOf(source)] : [],
  );
  refuseLosing(inputs, [out], "Choose another path");
}

/** Refuses a run that would replace or remove a file that it is made from, such as the folder's mended spec. */
export function refuseOwnInputs(inputs: readonly (string | undefined)[], folder: string): void {
  refuseLosing(
    inputs,
    FILES.map((name) => join(folder, name)),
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

const checksumOf = (content: string | Uint8Array): string =>
  createHash("sha256").update(content).digest("hex");

/**
 * Writes the files of a run. An earlier run stays until all of them are on the disk and have taken their places.
 * `method` is as the user wrote it, where that is known.
 */
export async function writeRun(
  result: Result,
  folder: string,
  details: RunDetails,
  method?: Spec["method"],
): Promise<void> {
  const mended = mendedSpec(result, { data: details.paths?.data, method });
  const draws: KeptDraws | undefined = result.draws;
  const versions = { latentmix: version, node: process.versions.node };
  const report = await reportFiles(result, versions);
  const hash = createHash("sha256");
  function* hashed(pieces: Iterable<string>): Generator<string> {
    for (const piece of pieces) {
      hash.update(piece);
      yield piece;
    }
  }
  const resultDraft = new Draft(join(folder, "result.json"), hashed(resultJson(result)));
  const checksums = { "result.json": hash.digest("hex"), "views.json": checksumOf(report["views.json"]) };
  const contents: Record<RunFile, Content | Draft | undefined> = {
    "result.json": resultDraft,
    "draws.csv": draws && drawsCsv(draws),
    "predict-draws.csv": draws?.whole && drawsCsv(draws.whole),
    "clusters.csv": result.units.length > 0 ? membershipsCsv(result) : undefined,
    ...report,
    [MENDED]: mended && `${JSON.stringify(mended, null, 2)}\n`,
    "run.json": `${JSON.stringify({ format: FORMAT, versions, ...details, checksums }, null, 2)}\n`,
  };
  await replaceTogether(FILES.map((name) => [join(folder, name), contents[name]])).finally(() =>
    resultDraft.discard(),
  );
}

/** Saves a result as a run folder, which `load` and the command can open. */
export async function save(result: Result, folder: string, options: SaveOptions = {}): Promise<void> {
  // This throws if the result is none, or has lost its draws.
  parameterSets(result, 1);
  refuseOwnInputs([trainingData.get(result)?.data.source?.file], folder);
  await inFolder(folder, parse(saveOptions, options, "the options of save"), async () => {
    await writeRun(result, folder, {});
    removeCheckpoint(folder);
  });
}

/** What `run.json` says. Runs saved from code have no paths. */
interface RunDetails {
  readonly versions?: Readonly<Record<string, string>>;
  readonly paths?: { readonly spec?: string; readonly data?: string };
  /** The SHA-256 of files as they were written. The first release recorded none. */
  readonly checksums?: Readonly<Record<string, string>>;
}

export async function runDetails(folder: string): Promise<RunDetails> {
  const path = join(folder, "run.json");
  return (existsSync(path) && ((await readJson(path)) as RunDetails)) || {};
}

/** The files of a run that have changed since it was written; undefined if it has no record of them. */
export async function editedFiles(folder: string): Promise<string[] | undefined> {
  const { checksums } = await runDetails(folder).catch((): RunDetails => ({}));
  if (!checksums) return undefined;
  const edited: string[] = [];
  for (const name of FILES) {
    const path = join(folder, name);
    if (checksums[name] && existsSync(path) && checksumOf(await readBytes(path)) !== checksums[name])
      edited.push(path);
  }
  return edited;
}

/** Opens a run folder, draws included. */
export async function load(folder: string): Promise<Result> {
  const path = join(folder, "result.json");
  if (!existsSync(path)) {
    const fix = hasCheckpoint(folder) ? "Finish it with fit --resume" : "Give the folder that fit wrote";
    throw new InputError(`${folder} holds no finished run: it has no result.json. ${fix}.`);
  }
  const result = await withViews(checkedResult(await readJson(path), path), folder);
  return result.spec.method.type === "mcmc" ? withDraws(result, await savedDraws(result, folder)) : result;
}
