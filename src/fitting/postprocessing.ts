import { InputError } from "../../core/errors.ts";
import { type Result, withKeys } from "../result/result.ts";
import type { ResolvedSpec } from "../spec/spec.ts";
import { type MergeOptions, merge } from "../verbs/merge.ts";
import { type ProjectOptions, project } from "../verbs/project.ts";

/** `result` with one more key. A merging or projection that does not suit the fit found costs only a warning. */
async function withOptionalKey<Key extends "merged" | "projection">(
  result: Result,
  key: Key,
  compute: () => Promise<Result[Key]> | Result[Key],
): Promise<Result> {
  try {
    return withKeys(result, { [key]: await compute() });
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    return withKeys(result, {
      warnings: [...result.warnings, `The result has no "${key}". ${error.message}`],
    });
  }
}

/** A result that also has what the model's `merge` and `project` ask for. `fitted` stays as it is. */
export async function postprocess(fitted: Result, model: ResolvedSpec["model"]): Promise<Result> {
  const merged = model.merge
    ? await withOptionalKey(fitted, "merged", () => merge(fitted, model.merge as MergeOptions))
    : fitted;
  if (!model.project) return merged;
  return withOptionalKey(merged, "projection", () => project(merged, model.project as ProjectOptions));
}
