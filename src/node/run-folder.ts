import { existsSync, mkdirSync, readdirSync, rmdirSync, rmSync } from "node:fs";
import { join } from "node:path";
import * as z from "zod";
import { range } from "../../core/arrays.ts";
import { InputError } from "../../core/errors.ts";
import { options as optionsOf, parse } from "../../core/schema.ts";
import { version } from "../../package.json";
import { csvLine, inert } from "../../tables/csv.ts";
import type { KeptDraws } from "../fitting/keep.ts";
import { parameterSets } from "../predict.ts";
import { FORMAT, type Memberships, type Result, withDraws } from "../result.ts";
import { memberLines } from "../visits.ts";
import { hasCheckpoint, removeCheckpoint } from "./checkpoint.ts";
import { drawsCsv, readDraws } from "./draws-csv.ts";
import { type Content, Draft, explainedNow, readJson } from "./files.ts";
import { type Lock, lockFolder } from "./lock.ts";
import { reportFiles, withViews } from "./report.ts";

/** The files of a finished run, in the order in which they take their places. */
const FILES = [
  "draws.csv",
  "predict-draws.csv",
  "clusters.csv",
  "views.json",
  "report.html",
  "run.json",
  "result.json",
] as const;
type RunFile = (typeof FILES)[number];

const saveOptions = optionsOf({ force: z.boolean().optional() });

export interface SaveOptions {
  /** Replace a run that is already in the folder. Default false. */
  readonly force?: boolean;
}

/** Pieces this small are freed at once. Larger ones wait for a full collection, and pile up. */
const ROWS_PER_PIECE = 500;

/** The text of `JSON.stringify(result)` and a line end, in pieces, so that a large result is never in memory twice. */
export function* resultJson(result: Result): Generator<string> {
  let separator = "{";
  for (const [key, value] of Object.entries(result)) {
    if (value === undefined) continue;
    yield `${separator}${JSON.stringify(key)}:`;
    separator = ",";
    if (!Array.isArray(value) || value.length <= ROWS_PER_PIECE) {
      yield JSON.stringify(value);
      continue;
    }
    for (let from = 0; from < value.length; from += ROWS_PER_PIECE) {
      yield (from === 0 ? "[" : ",") + JSON.stringify(value.slice(from, from + ROWS_PER_PIECE)).slice(1, -1);
    }
    yield "]";
  }
  yield "}\n";
}

/** One line per unit or visit: its id, its likeliest cluster, and its probability of each; from a robust model, its distance and flag too. */
export function* membershipsCsv(memberships: Memberships): Generator<string> {
  const { header, name, cluster, probabilities } = memberLines(memberships);
  // Without a byte-order mark, Excel reads UTF-8 as a code page.
  if (cluster.some((_, i) => /\P{ASCII}/u.test(String(name(i))))) yield "\ufeff";
  const { distances, outliers } = memberships as { distances?: number[]; outliers?: string[] };
  const flagged = outliers && distances?.length === cluster.length ? new Set(outliers) : undefined;
  const flags = (i: number): number[] =>
    flagged && distances ? [distances[i], Number(flagged.has(memberships.units[i]))] : [];
  const shares = range(probabilities[0].length).map((k) => `probability${k + 1}`);
  yield csvLine([...header, ...shares, ...(flagged ? ["distance", "outlier"] : [])]);
  const named = (i: number): (string | number)[] =>
    name(i).map((cell) => (typeof cell === "string" ? inert(cell) : cell));
  for (let from = 0; from < cluster.length; from += ROWS_PER_PIECE) {
    yield cluster
      .slice(from, from + ROWS_PER_PIECE)
      .map((k, i) => {
        // JSON is the quickest way to many numbers with every digit.
        const numbers = JSON.stringify([k, ...probabilities[from + i], ...flags(from + i)]).slice(1, -1);
        return `${csvLine(named(from + i)).slice(0, -1)},${numbers}\n`;
      })
      .join("");
  }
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

async function contentsOf(result: Result, details: object): Promise<Record<RunFile, Content | undefined>> {
  const draws: KeptDraws | undefined = result.draws;
  const run = { format: FORMAT, versions: { latentmix: version, node: process.versions.node }, ...details };
  return {
    "draws.csv": draws && drawsCsv(draws),
    "predict-draws.csv": draws?.whole && drawsCsv(draws.whole),
    "clusters.csv": result.units.length > 0 ? membershipsCsv(result) : undefined,
    ...(await reportFiles(result, run.versions)),
    "run.json": `${JSON.stringify(run, null, 2)}\n`,
    "result.json": resultJson(result),
  };
}

/**
 * Writes the files of a run. An earlier run stays until all of them are on the disk, and `result.json` takes
 * its place last, so a folder that has it is whole.
 */
export async function writeRun(result: Result, folder: string, details: object): Promise<void> {
  const contents = await contentsOf(result, details);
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
