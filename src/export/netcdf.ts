// Draws as NetCDF-4 in the layout of ArviZ's InferenceData: a group "posterior" whose variables have the
// dimensions chain, draw, NAME_dim_0, and so on, and a group "log_likelihood". A NetCDF dimension is an HDF5
// dimension scale.
import type { Group } from "h5wasm";
import { range } from "../../core/arrays.ts";
import { InputError } from "../../core/errors.ts";
import type { Draws } from "../../diagnostics/draws.ts";
import { version } from "../../package.json";
import type { LogLikelihood } from "./log-likelihood.ts";

/** Quantities that make one array. `indices` count from 1. */
interface Variable {
  readonly name: string;
  readonly entries: { readonly column: number; readonly indices: readonly number[] }[];
}

/** NetCDF allows no slash or control character in a name, and no sign at its start or space at its end. */
function legalName(name: string, taken: Set<string>): string {
  const base = name.replace(/[/\p{Cc}]|^[^\p{L}\p{N}]|\s$/gu, "_").slice(0, 200) || "_";
  let legal = base;
  for (let n = 2; taken.has(legal); n++) legal = `${base}_${n}`;
  taken.add(legal);
  return legal;
}

function variablesOf(names: readonly string[]): Variable[] {
  const found = new Map<string, Variable>();
  names.forEach((full, column) => {
    const [, name = full, list] = /^(.+)\[([1-9]\d{0,5}(?:,[1-9]\d{0,5})*)\]$/s.exec(full) ?? [];
    const indices = list?.split(",").map(Number) ?? [];
    const key = `${indices.length} ${name}`;
    if (!found.has(key)) found.set(key, { name, entries: [] });
    found.get(key)?.entries.push({ column, indices });
  });
  return [...found.values()];
}

const fromOne = (size: number): number[] => range(size).map((i) => i + 1);

function addDimension(group: Group, name: string, coordinates: readonly number[]): string {
  const scale = group.create_dataset({
    name,
    data: Int32Array.from(coordinates),
    shape: [coordinates.length],
  });
  scale.make_scale(name);
  return scale.path;
}

/** Returns the dimensions of the chains and the draws. */
function beginGroup(group: Group, chains: number, draws: readonly number[]): string[] {
  group.create_attribute("inference_library", "latentmix");
  group.create_attribute("inference_library_version", version);
  return [addDimension(group, "chain", range(chains)), addDimension(group, "draw", draws)];
}

function addLogLikelihood(group: Group, { units, scored, values }: LogLikelihood, chains: number): void {
  const dimensions = [...beginGroup(group, chains, scored), addDimension(group, "unit", fromOne(units))];
  const dataset = group.create_dataset({
    name: "log_lik",
    data: values,
    shape: [chains, scored.length, units],
  });
  for (const [axis, path] of dimensions.entries()) dataset.attach_scale(axis, path);
}

/** An entry that the draws lack, as in one triangle of a symmetric matrix, is NaN. */
function addVariables(group: Group, variables: readonly Variable[], { chains, length, values }: Draws): void {
  const taken = new Set(["chain", "draw"]);
  const sampling = beginGroup(group, chains, range(length));
  const total = chains * length;
  for (const { entries, ...variable } of variables) {
    const name = legalName(variable.name, taken);
    const shape = entries[0].indices.map((_, axis) =>
      entries.reduce((most, { indices }) => Math.max(most, indices[axis]), 0),
    );
    const size = shape.reduce((product, extent) => product * extent, 1);
    const data = new Float64Array(total * size).fill(Number.NaN);
    for (const { column, indices } of entries) {
      const offset = indices.reduce((sum, index, axis) => sum * shape[axis] + index - 1, 0);
      for (let draw = 0; draw < total; draw++) data[draw * size + offset] = values[column * total + draw];
    }
    const own = shape.map((extent, axis) =>
      addDimension(group, legalName(`${name}_dim_${axis}`, taken), fromOne(extent)),
    );
    const dataset = group.create_dataset({ name, data, shape: [chains, length, ...shape] });
    for (const [axis, path] of [...sampling, ...own].entries()) dataset.attach_scale(axis, path);
  }
}

/** h5wasm is large and optional. Its name is a variable so that the build leaves it out. */
async function loadHdf5(): Promise<typeof import("h5wasm")> {
  const name = "h5wasm";
  try {
    return await import(name);
  } catch (error) {
    if ((error as { code?: string }).code !== "ERR_MODULE_NOT_FOUND") throw error;
    throw new InputError("NetCDF needs the package h5wasm. Install it beside latentmix: npm install h5wasm.");
  }
}

export async function netcdfFile(draws: Draws, logLikelihood?: LogLikelihood): Promise<Uint8Array> {
  const hdf5 = await loadHdf5();
  const { FS } = await hdf5.ready;
  // The path is in h5wasm's own memory.
  const path = "/draws.nc";
  const file = new hdf5.File(path, "w", { track_order: true });
  try {
    addVariables(file.create_group("posterior", true), variablesOf(draws.names), draws);
    if (logLikelihood)
      addLogLikelihood(file.create_group("log_likelihood", true), logLikelihood, draws.chains);
  } finally {
    file.close();
  }
  const bytes = FS.readFile(path);
  FS.unlink(path);
  return bytes;
}
