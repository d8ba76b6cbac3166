import { InputError } from "../../core/errors.ts";
import type { Result } from "../result/result.ts";
import type { ResolvedSpec } from "../spec/spec.ts";
import { type MergeOptions, merge } from "../verbs/merge.ts";
import { type ProjectOptions, project } from "../verbs/project.ts";

/** Adds what the model's `merge` and `project` ask for. One that does not suit the fit found costs only a warning. */
export async function addReadings(result: Result, model: ResolvedSpec["model"]): Promise<Result> {
  const readings = {
    merged: () => model.merge && merge(result, model.merge as MergeOptions),
    projection: () => model.project && project(result, model.project as ProjectOptions),
  };
  for (const [key, read] of Object.entries(readings)) {
    try {
      const value = await read();
      if (value) Object.assign(result, { [key]: value });
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      Object.assign(result, {
        warnings: [...result.warnings, `The result has no "${key}". ${error.message}`],
      });
    }
  }
  return result;
}
