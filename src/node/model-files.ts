// What the commands do differently for a model whose spec names a module.
import { createHash } from "node:crypto";
import { existsSync } from "node:fs";
import { extname, join, resolve } from "node:path";
import { InputError } from "../../core/errors.ts";
import type { ReadOptions } from "../../tables/reading.ts";
import type { Table } from "../../tables/table.ts";
import { type Values, valuesTable } from "../../tables/values.ts";
import { besideFile, readBytes, readJson } from "./files.ts";
import { readTable } from "./read-table.ts";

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
  const hash = createHash("sha256").update(await readBytes(path));
  return valuesTable(values as Values, { file: path, hash: hash.digest("hex") });
}

/** The model of a run of a custom model, found through the spec that it was fitted from. */
export async function modelOfRun(folder: string, fitted: Written): Promise<Written | undefined> {
  if (fitted.type !== "custom") return undefined;
  const details = join(folder, "run.json");
  const path =
    existsSync(details) && ((await readJson(details)) as { paths?: { spec?: string } }).paths?.spec;
  if (path && existsSync(path))
    return modelBeside(path, ((await readJson(path)) as { model: Written }).model);
  throw new InputError(
    `${folder} holds a custom model, and the spec that names its module ${path ? `is no longer at ${path}` : "is not known"}. ` +
      'Put the spec back, or call the function in code with the option "model".',
  );
}
