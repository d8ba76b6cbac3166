import { InputError } from "../../core/errors.ts";
import { type Result, withKeys } from "../result/result.ts";
import type { ResolvedSpec } from "../spec/spec.ts";
import { type MergeOptions, merge } from "../verbs/merge.ts";
import { type ProjectOptions, project } from "../verbs/project.ts";

/** `result` with one more key. A reading that does not suit the fit found costs only a warning. */
async function withReading<Key extends "merged" | "projection">(
  result: Result,
  key: Key,
  read: () => Promise<Result[Key]> | Result[Key],
): Promise<Result> {
  try {
    return withKeys(result, { [key]: await read() });
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    return withKeys(result, {
      warnings: [...result.warnings, `The result has no "${key}". ${error.message}`],
    });
  }
}

/** A result that also has what the model's `merge` and `project` ask for. `fitted` stays as it is. */
export async function addReadings(fitted: Result, model: ResolvedSpec["model"]): Promise<Result> {
  const merged = model.merge
    ? await withReading(fitted, "merged", () => merge(fitted, model.merge as MergeOptions))
    : fitted;
  if (!model.project) return merged;
  return withReading(merged, "projection", () => project(merged, model.project as ProjectOptions));
}
