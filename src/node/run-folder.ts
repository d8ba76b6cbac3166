import { existsSync } from "node:fs";
import { mkdir, rm } from "node:fs/promises";
import { join } from "node:path";
import { range } from "../../core/arrays.ts";
import { InputError } from "../../core/errors.ts";
import { version } from "../../package.json";
import { csvLine } from "../../tables/csv.ts";
import { FORMAT, type Memberships, type Result, withDraws } from "../result.ts";
import { drawsCsv, drawsOfTable } from "./draws-csv.ts";
import { explained, readJson, writeAtomically } from "./files.ts";
import { readTable } from "./read-table.ts";

export interface SaveOptions {
  /** Replace a run that is already in the folder. Default false. */
  readonly force?: boolean;
}

export function resultJson(result: Result): string {
  return `${JSON.stringify(result)}\n`;
}

/** One line per unit: its id, its likeliest cluster, and its probability of each. */
export function* membershipsCsv({ units, cluster, probabilities }: Memberships): Generator<string> {
  yield csvLine(["unit", "cluster", ...range(probabilities[0].length).map((k) => `probability${k + 1}`)]);
  for (let from = 0; from < units.length; from += 10_000) {
    yield units
      .slice(from, from + 10_000)
      .map((unit, i) => csvLine([unit, cluster[from + i], ...probabilities[from + i]]))
      .join("");
  }
}

/** Makes the folder, and refuses one that holds a finished run. */
export async function claimFolder(folder: string, { force }: SaveOptions): Promise<void> {
  if (!force && existsSync(join(folder, "result.json"))) {
    throw new InputError(
      `${folder} already holds a finished run. Choose another folder, or replace it with --force.`,
    );
  }
  await explained("make the folder", folder, () => mkdir(folder, { recursive: true }));
}

/** Writes the files of a run. `result.json` comes last, so a folder that has it is whole. */
export async function writeRun(result: Result, folder: string, details: object): Promise<void> {
  const path = (name: string): string => join(folder, name);
  await rm(path("result.json"), { force: true });
  if (result.draws) await writeAtomically(path("draws.csv"), drawsCsv(result.draws));
  else await rm(path("draws.csv"), { force: true });
  await writeAtomically(path("clusters.csv"), membershipsCsv(result));
  const run = { format: FORMAT, versions: { latentmix: version, node: process.versions.node }, ...details };
  await writeAtomically(path("run.json"), `${JSON.stringify(run, null, 2)}\n`);
  await writeAtomically(path("result.json"), resultJson(result));
}

/** Saves a result as a run folder, which `load` and the command can open. */
export async function save(result: Result, folder: string, options: SaveOptions = {}): Promise<void> {
  await claimFolder(folder, options);
  await writeRun(result, folder, {});
}

/** Opens a run folder, draws included. */
export async function load(folder: string): Promise<Result> {
  const path = join(folder, "result.json");
  if (!existsSync(path))
    throw new InputError(
      `${folder} holds no finished run: it has no result.json. Give the folder that fit wrote.`,
    );
  const result = (await readJson(path)) as Result;
  if (result?.format !== FORMAT) {
    throw new InputError(
      `${path} has format ${result?.format}, and this version reads format ${FORMAT}. Update latentmix.`,
    );
  }
  const sampled = result.spec.method.type === "mcmc";
  return withDraws(result, sampled ? drawsOfTable(await readTable(join(folder, "draws.csv"))) : undefined);
}
