import { existsSync } from "node:fs";
import { basename, join, resolve } from "node:path";
import { InputError } from "../../core/errors.ts";
import { fit } from "../fit.ts";
import { besideFile, readJson } from "../node/files.ts";
import { modelBeside, readDataFor } from "../node/model-files.ts";
import { inFolder, resultJson, writeRun } from "../node/run-folder.ts";
import { resolveSpec, type Spec } from "../spec.ts";
import { withProgress } from "./progress.ts";
import { describeResult } from "./screen.ts";
import { printable } from "./text.ts";

export interface FitFlags {
  readonly data?: string;
  readonly out?: string;
  readonly seed?: number;
  readonly threads?: number;
  readonly force?: boolean;
  readonly strict?: boolean;
  readonly json?: boolean;
}

/** runs/NAME, or runs/NAME-2 and so on when that is taken. */
function freshFolder(specPath: string): string {
  const base = join("runs", basename(specPath, ".json"));
  let folder = base;
  for (let n = 2; existsSync(join(folder, "result.json")); n++) folder = `${base}-${n}`;
  return folder;
}

function dataPath(specPath: string, spec: Spec, flags: FitFlags): string {
  if (flags.data) return flags.data;
  if (spec.data) return besideFile(specPath, spec.data);
  throw new InputError(`${specPath} names no data. Add "data": "FILE" to it, or pass --data FILE.`);
}

export async function fitCommand(specPath: string, flags: FitFlags): Promise<void> {
  const started = new Date();
  const written = (await readJson(specPath)) as Spec;
  resolveSpec(written);
  const spec = { ...written, model: modelBeside(specPath, written.model), seed: flags.seed ?? written.seed };
  const data = dataPath(specPath, spec, flags);
  const table = await readDataFor(spec.model, data);
  const folder = flags.out ?? freshFolder(specPath);
  const result = await inFolder(folder, flags, async () => {
    const result = await withProgress((options) => fit(spec, table, { ...options, threads: flags.threads }));
    await writeRun(result, folder, {
      paths: { spec: resolve(specPath), data: resolve(data) },
      timings: { started: started.toISOString(), seconds: (Date.now() - started.getTime()) / 1000 },
    });
    return result;
  });
  for (const warning of result.warnings) console.error(`warning: ${printable(warning)}`);
  if (flags.json)
    for (const problem of result.verdict.problems) console.error(`warning: ${printable(problem)}`);
  process.stdout.write(flags.json ? resultJson(result) : `${describeResult(result)}\nSaved in ${folder}\n`);
  if (flags.strict && !result.verdict.ok) process.exitCode = 3;
}
