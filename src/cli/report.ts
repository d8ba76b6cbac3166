import { join } from "node:path";
import { writeAtomically } from "../node/files.ts";
import { reportFiles } from "../node/report.ts";
import { refuseOverwriting, runDetails } from "../node/run-folder.ts";
import { openRun } from "./open-run.ts";

export async function reportCommand(
  run: string,
  flags: { readonly out?: string; readonly json?: boolean },
): Promise<void> {
  const { out = join(run, "report.html") } = flags;
  refuseOverwriting(out, [run]);
  const files = await reportFiles(await openRun(run), (await runDetails(run)).versions ?? {});
  await writeAtomically(out, files["report.html"]);
  console.log(flags.json ? JSON.stringify({ file: out }) : `Saved ${out}`);
}
