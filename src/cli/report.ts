import { existsSync } from "node:fs";
import { join } from "node:path";
import { readJson, writeAtomically } from "../node/files.ts";
import { refuseOverwriting, reportFiles } from "../node/report.ts";
import { load } from "../node/run-folder.ts";

async function versionsOf(run: string): Promise<Record<string, string>> {
  const path = join(run, "run.json");
  const details = existsSync(path) ? await readJson(path) : undefined;
  return (details as { versions?: Record<string, string> } | undefined)?.versions ?? {};
}

export async function reportCommand(
  run: string,
  flags: { readonly out?: string; readonly json?: boolean },
): Promise<void> {
  const { out = join(run, "report.html") } = flags;
  refuseOverwriting(out, [run]);
  const files = await reportFiles(await load(run), await versionsOf(run));
  await writeAtomically(out, files["report.html"]);
  console.log(flags.json ? JSON.stringify({ file: out }) : `Saved ${out}`);
}
