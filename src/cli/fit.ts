import { existsSync } from "node:fs";
import { basename, join, resolve } from "node:path";
import { InputError } from "../../core/errors.ts";
import { Checkpoint, hasCheckpoint, readPlan } from "../node/checkpoint.ts";
import { besideFile, FileError, filesOfModel, readSpec } from "../node/files.ts";
import { isLocked, type Lock } from "../node/lock.ts";
import { modelBeside, readDataFor } from "../node/model-files.ts";
import { withNeighbors } from "../node/neighbors-file.ts";
import { nodeVersionWarnings } from "../node/node-version.ts";
import { resultJson } from "../node/result-text.ts";
import { inFolder, load, MENDED, refuseOwnInputs, refuseTaken, writeRun } from "../node/run-folder.ts";
import { streamTable } from "../node/stream-table.ts";
import type { Result } from "../result/result.ts";
import { resolveSpec, type Spec } from "../spec/spec.ts";
import { fitWith } from "../verbs/fit.ts";
import { findingsOf, mendingAdvice } from "./checks-screen.ts";
import { withProgress } from "./progress.ts";
import { describeResult } from "./screen.ts";
import { warn } from "./text.ts";

export interface FitFlags {
  readonly data?: string;
  readonly out?: string;
  readonly seed?: number;
  readonly threads?: number;
  readonly resume?: boolean;
  readonly force?: boolean;
  readonly strict?: boolean;
  readonly json?: boolean;
}

interface Paths {
  readonly spec: string;
  readonly data: string;
}

/** The first of runs/NAME, runs/NAME-2 and so on that is free; to resume, the last that is not. */
function defaultFolder(specPath: string, { resume }: FitFlags): string {
  const base = join("runs", basename(specPath, ".json"));
  const folder = (n: number): string => (n > 1 ? `${base}-${n}` : base);
  const isTaken = (path: string): boolean =>
    existsSync(join(path, "result.json")) || hasCheckpoint(path) || isLocked(path);
  let free = 1;
  while (isTaken(folder(free))) free++;
  return folder(resume ? free - 1 : free);
}

function dataPath(specPath: string, spec: Spec, flags: FitFlags): string {
  if (flags.data) return flags.data;
  if (spec.data) return besideFile(specPath, spec.data);
  throw new InputError(`${specPath} names no data. Add "data": "FILE" to it, or pass --data FILE.`);
}

/** Fits a spec in a folder that this process has locked. */
async function fitInFolder(
  folder: string,
  lock: Lock,
  spec: Spec,
  paths: Paths,
  flags: FitFlags,
): Promise<Result> {
  const started = new Date();
  const earlier = flags.resume ? await readPlan(folder) : undefined;
  if (flags.resume && !earlier && existsSync(join(folder, "result.json"))) {
    throw new InputError(
      `Cannot resume ${folder}: its run is finished, and it has no checkpoint. Fit it again with --force.`,
    );
  }
  if (flags.resume && !earlier && !hasCheckpoint(folder)) refuseTaken(folder);
  warn(nodeVersionWarnings(folder, [earlier?.node]));
  const streamed = spec.model.type === ("sketched-glm" as string);
  const table = await (streamed
    ? streamTable(paths.data, spec.read)
    : readDataFor(spec.model, paths.data, spec.read));
  const checkpoint = new Checkpoint(folder, lock, earlier, load);
  const seeded = { ...spec, seed: flags.seed ?? spec.seed ?? earlier?.spec.seed };
  try {
    const result = await withProgress((options) =>
      fitWith(checkpoint, seeded, table, { ...options, threads: flags.threads }),
    );
    if (checkpoint.wasFinished) return result;
    const details = {
      paths: { spec: resolve(paths.spec), data: resolve(paths.data) },
      timings: { started: started.toISOString(), seconds: (Date.now() - started.getTime()) / 1000 },
    };
    await checkpoint.finish(() => writeRun(result, folder, details, spec.method ?? {}));
    return result;
  } catch (error) {
    const stopped = error instanceof Error && error.name === "AbortError";
    if (stopped) checkpoint.store();
    const unwritten = error instanceof FileError && !error.action.startsWith("read");
    if (!(stopped || unwritten) || !checkpoint.holdsThisFit) throw error;
    const flag = flags.force ? "--resume in place of --force" : "--resume";
    const message = `${error.message} The work so far is in ${folder}: run the command again with ${flag}.`;
    throw stopped ? new DOMException(message, "AbortError") : new InputError(message);
  }
}

export async function fitCommand(specPath: string, flags: FitFlags): Promise<void> {
  const written = (await readSpec(specPath)) as Spec;
  resolveSpec(written);
  const spec = { ...written, model: await withNeighbors(specPath, modelBeside(specPath, written.model)) };
  const paths = { spec: specPath, data: dataPath(specPath, spec, flags) };
  const folder = flags.out ?? defaultFolder(specPath, flags);
  refuseOwnInputs([specPath, paths.data, ...filesOfModel(specPath, written.model)], folder);
  const force = flags.force || flags.resume;
  const result = await inFolder(folder, { force }, (lock) => fitInFolder(folder, lock, spec, paths, flags));
  warn(result.warnings);
  if (flags.json) warn([...result.verdict.problems, ...findingsOf(result)]);
  for (const piece of flags.json ? resultJson(result) : [`${describeResult(result)}\nSaved in ${folder}\n`])
    process.stdout.write(piece);
  const mended = join(folder, MENDED);
  if (result.checks?.model && existsSync(mended))
    (flags.json ? process.stderr : process.stdout).write(`${mendingAdvice(mended)}\n`);
  if (flags.strict && !result.verdict.ok) process.exitCode = 3;
}
