import { existsSync, statSync } from "node:fs";
import { join } from "node:path";
import { csvLine } from "../../tables/csv.ts";
import type { Row } from "../../tables/input.ts";
import type { Table } from "../../tables/table.ts";
import { besideFile, readJson, writeAtomically } from "../node/files.ts";
import { modelBeside, modelOfRun, readDataFor } from "../node/model-files.ts";
import { withNeighbors } from "../node/neighbors-file.ts";
import { load } from "../node/run-folder.ts";
import type { Result } from "../result.ts";
import { type SimulationSpec, simulate } from "../simulate.ts";

interface SimulateFlags {
  readonly units?: number;
  readonly data?: string;
  readonly seed?: number;
  readonly out?: string;
  readonly json?: boolean;
}

/** The data that a run was fitted to, if they are still where they were, unchanged. */
async function fittedData(folder: string, result: Result): Promise<Table | undefined> {
  const details = join(folder, "run.json");
  const path = existsSync(details)
    ? ((await readJson(details)) as { paths?: { data?: string } }).paths?.data
    : undefined;
  const table =
    path && existsSync(path) ? await readDataFor(result.spec.model, path, result.spec.read) : undefined;
  return `sha256:${table?.data.source?.hash}` === result.spec.data ? table : undefined;
}

function* rowsCsv(rows: readonly Row[]): Generator<string> {
  const names = Object.keys(rows[0]);
  yield csvLine(names);
  for (let from = 0; from < rows.length; from += 10_000) {
    yield rows
      .slice(from, from + 10_000)
      .map((row) => csvLine(names.map((name) => row[name])))
      .join("");
  }
}

export async function simulateCommand(path: string, { units, seed, ...flags }: SimulateFlags): Promise<void> {
  const isRun = existsSync(path) && statSync(path).isDirectory();
  const source = isRun ? await load(path) : ((await readJson(path)) as SimulationSpec);
  const named = isRun ? undefined : (source as SimulationSpec)?.data;
  const file = flags.data ?? (typeof named === "string" ? besideFile(path, named) : undefined);
  const model = isRun
    ? (source as Result).spec.model
    : await withNeighbors(path, modelBeside(path, (source as SimulationSpec)?.model));
  const data = file
    ? await readDataFor(model, file)
    : isRun
      ? await fittedData(path, source as Result)
      : undefined;
  const rows = isRun
    ? await simulate(source, { units, seed, data, model: await modelOfRun(path, model) })
    : await simulate({ ...source, model } as SimulationSpec, { units, seed, data });
  if (flags.out) await writeAtomically(flags.out, rowsCsv(rows));
  if (flags.json) console.log(JSON.stringify(rows));
  else if (!flags.out) for (const piece of rowsCsv(rows)) process.stdout.write(piece);
}
