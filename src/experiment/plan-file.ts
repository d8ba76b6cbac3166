import { createHash } from "node:crypto";
import { dirname, isAbsolute, join, resolve } from "node:path";
import { version } from "../../package.json";
import type { Table } from "../../tables/table.ts";
import { besideFile, readBytes, readJson, readSpec } from "../node/files.ts";
import { modelBeside, readDataFor } from "../node/model-files.ts";
import type { Spec } from "../spec/spec.ts";
import { type Cell, designOf, type Plan, type Source } from "./plan.ts";
import { type Study, studyOf } from "./run.ts";

/** A study whose files are read. */
export interface FiledStudy extends Study {
  /** The plan's file, in full. */
  readonly path: string;
  /** For each cell, a hash of all that decides its results. Replicates under one key are interchangeable. */
  readonly keys: readonly string[];
}

/** Reads a plan. Its `source` may name the file of a simulation spec, which then takes its place. */
export async function readPlan(path: string): Promise<Plan> {
  const plan = (await readSpec(path)) as Omit<Plan, "source"> & { source: unknown };
  const named = plan?.source;
  if (typeof named !== "string") return plan as Plan;
  const { model, parameters, units, design, data } = ((await readJson(besideFile(path, named))) ??
    {}) as Source;
  const moved = (file: unknown): unknown =>
    typeof file === "string" && !isAbsolute(file) ? join(dirname(named), file) : file;
  const source = {
    model: model && { ...model, module: moved(model.module) },
    parameters,
    units,
    design,
    data: moved(data),
  };
  return { ...plan, source: JSON.parse(JSON.stringify(source)) };
}

function withModulesBeside(path: string, cell: Cell): Cell {
  const { source, fits } = cell;
  return {
    ...cell,
    source: source.model ? { ...source, model: modelBeside(path, source.model as { type: string }) } : source,
    fits: fits.map(({ spec, ...planned }) => ({
      ...planned,
      spec: { ...spec, model: modelBeside(path, spec.model) } as Spec,
    })),
  };
}

async function keyOf({ stream, calibrating, source, fits }: Cell, file: Table | undefined): Promise<string> {
  const hash = createHash("sha256");
  const specs = fits.map(({ spec, mend }) => ({
    ...spec,
    ...(mend && { mend }),
    model: { ...spec.model, module: undefined },
  }));
  hash.update(
    JSON.stringify([
      version,
      stream,
      calibrating,
      file?.data.source?.hash,
      specs,
      { ...source.model, module: undefined },
    ]),
  );
  for (const model of [source.model, ...fits.map(({ spec }) => spec.model)]) {
    const { module } = (model ?? {}) as { module?: unknown };
    if (typeof module === "string") hash.update(await readBytes(module));
  }
  return hash.digest("hex").slice(0, 16);
}

/** Checks the plan that was read from `path`, and reads the files that it names. */
export async function openStudy(plan: Plan, path: string): Promise<FiledStudy> {
  const design = designOf(plan);
  const cells = design.cells.map((cell) => withModulesBeside(path, cell));
  const tables = new Map<string | undefined, Table>();
  for (const { source, fits } of cells) {
    if (source.data === undefined || tables.has(source.data)) continue;
    tables.set(source.data, await readDataFor(fits[0].spec.model, besideFile(path, source.data)));
  }
  const study = await studyOf(
    { ...design, cells },
    cells.map(({ source }) => tables.get(source.data)),
  );
  const keys: string[] = [];
  for (const [c, cell] of cells.entries()) keys.push(await keyOf(cell, study.files[c]));
  return { ...study, path: resolve(path), keys };
}
