import { existsSync, statSync } from "node:fs";
import { tableCsv } from "../../tables/csv.ts";
import type { Row } from "../../tables/input.ts";
import { tableWarnings } from "../../tables/warnings.ts";
import { besideFile, filesOfModel, readSpec, writeAtomically } from "../node/files.ts";
import { isFittedFile, modelBeside, modelOfRun, readDataFor, readDataForRun } from "../node/model-files.ts";
import { withNeighbors } from "../node/neighbors-file.ts";
import { refuseOverwriting, runDetails } from "../node/run-folder.ts";
import { type SimulationSpec, simulate } from "../verbs/simulate.ts";
import { openRun } from "./open-run.ts";
import { warn } from "./text.ts";

interface SimulateFlags {
  readonly units?: number;
  readonly data?: string;
  readonly seed?: number;
  readonly out?: string;
  readonly json?: boolean;
}

/** Without `--data`, the data that were fitted serve, if they are still where they were, unchanged. */
async function fromRun(folder: string, { units, seed, out, ...flags }: SimulateFlags): Promise<Row[]> {
  const result = await openRun(folder);
  const fitted = (await runDetails(folder)).paths?.data;
  refuseOverwriting(out, [folder, fitted, flags.data]);
  const file = flags.data ?? (fitted && existsSync(fitted) && (await isFittedFile(result, fitted)) && fitted);
  const data = file ? await readDataForRun(result, file) : undefined;
  if (data) warn(tableWarnings(data, {}));
  return simulate(result, { units, seed, data, model: await modelOfRun(folder, result.spec.model) });
}

async function fromSpec(path: string, { units, seed, out, ...flags }: SimulateFlags): Promise<Row[]> {
  const spec = (await readSpec(path)) as SimulationSpec;
  const file = flags.data ?? (typeof spec?.data === "string" ? besideFile(path, spec.data) : undefined);
  refuseOverwriting(out, [path, file, ...filesOfModel(path, spec?.model)]);
  const model = await withNeighbors(path, modelBeside(path, spec?.model));
  const data = file ? await readDataFor(model, file) : undefined;
  if (data) warn(tableWarnings(data, {}));
  return simulate({ ...spec, model }, { units, seed, data });
}

export async function simulateCommand(path: string, flags: SimulateFlags): Promise<void> {
  const { out, json } = flags;
  const isRun = existsSync(path) && statSync(path).isDirectory();
  const rows = await (isRun ? fromRun(path, flags) : fromSpec(path, flags));
  const csv = tableCsv(Object.keys(rows[0]), rows);
  if (out) await writeAtomically(out, csv);
  if (json) console.log(JSON.stringify(rows));
  else for (const piece of out ? [`Saved ${out}\n`] : csv) process.stdout.write(piece);
}
