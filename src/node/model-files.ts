// How the commands find the files of a model: its data, and its module if it has one.
import { existsSync } from "node:fs";
import { extname, resolve } from "node:path";
import { InputError } from "../../core/errors.ts";
import type { ReadOptions } from "../../tables/reading.ts";
import type { Table } from "../../tables/table.ts";
import { type Values, valuesTable } from "../../tables/values.ts";
import type { Result } from "../result/result.ts";
import { besideFile, readBytes, readJson } from "./files.ts";
import { readTable, sourceOf } from "./read-table.ts";
import { runDetails } from "./run-folder.ts";

interface Written {
  readonly type: string;
  readonly module?: unknown;
}

/** A spec's model, with the path of its module taken as relative to the spec. */
export function modelBeside<Model extends Written>(specPath: string, model: Model): Model {
  return typeof model?.module === "string"
    ? { ...model, module: resolve(besideFile(specPath, model.module)) }
    : model;
}

/** Reads a data file. For a custom model, a JSON file may hold named values of any shapes. */
export async function readDataFor(model: Written, path: string, read?: ReadOptions): Promise<Table> {
  if (model?.type !== "custom" || extname(path).toLowerCase() !== ".json") return readTable(path, read);
  const values = await readJson(path);
  if (typeof values !== "object" || values === null || Array.isArray(values)) return readTable(path, read);
  return valuesTable(values as Values, sourceOf(path, await readBytes(path)));
}

/** Whether a file is the one that was fitted, unchanged. */
export async function isFittedFile({ spec }: Result, path: string): Promise<boolean> {
  return spec.data === `sha256:${sourceOf(path, await readBytes(path)).hash}`;
}

/** Reads data for a run. In the file that was fitted, the table is where the fit found it. */
export async function readDataForRun(result: Result, path: string, read?: ReadOptions): Promise<Table> {
  const fitted = (await isFittedFile(result, path)) ? result.spec.read : undefined;
  return readDataFor(result.spec.model, path, { ...fitted, ...read });
}

/** The model of a run of a custom model, found through the spec that it was fitted from. */
export async function modelOfRun(folder: string, fitted: Written): Promise<Written | undefined> {
  if (fitted.type !== "custom") return undefined;
  const path = (await runDetails(folder)).paths?.spec;
  if (path && existsSync(path))
    return modelBeside(path, ((await readJson(path)) as { model: Written }).model);
  throw new InputError(
    `${folder} holds a custom model, and the spec that names its module ${path ? `is no longer at ${path}` : "is not known"}. ` +
      'Put the spec back, or call the function in code with the option "model".',
  );
}

/** The path of the file that a run was fitted to, if it is still there and unchanged. */
export async function fittedFile(folder: string, result: Result): Promise<string> {
  const path = (await runDetails(folder)).paths?.data;
  const fix = "Give the data with --data FILE.";
  if (!path) throw new InputError(`${folder} does not say where its data are. ${fix}`);
  if (!existsSync(path)) throw new InputError(`The data of ${folder} are no longer at ${path}. ${fix}`);
  if (!(await isFittedFile(result, path)))
    throw new InputError(`${path} has changed since ${folder} was fitted to it. ${fix}`);
  return path;
}
