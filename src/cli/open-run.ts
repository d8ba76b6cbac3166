import { join } from "node:path";
import { editedFiles, load } from "../node/run-folder.ts";
import type { Result } from "../result/result.ts";
import { suspect } from "./failure.ts";
import { warn } from "./text.ts";

/** Loads a run for a command. If its files may not be as they were written, a failure is put down to that. */
export async function openRun(folder: string): Promise<Result> {
  const edited = await editedFiles(folder);
  const restore = "Restore it from a copy, or fit again.";
  if (!edited)
    suspect(
      `${join(folder, "result.json")} may have been edited. ${restore} If it was not, please report this.`,
    );
  for (const path of edited ?? []) suspect(`${path} has been edited since the fit. ${restore}`);
  const result = await load(folder);
  warn((edited ?? []).map((path) => `${path} has been edited since the fit, so what follows may be wrong.`));
  return result;
}
