import { InputError, quote } from "../../core/errors.ts";
import { Random } from "../../core/random.ts";
import { parse } from "../../core/schema.ts";
import { familyOf } from "../../models/registry.ts";
import { TRUE_CLUSTER } from "../../models/shared/mixture/simulation.ts";
import { clustersIn } from "../../models/shared/options/given-estimates.ts";
import type { Row } from "../../tables/input.ts";
import type { Table } from "../../tables/table.ts";
import { withCode } from "../spec/model-code.ts";
import { tableFor } from "../spec/model-data.ts";
import type { ResolvedSpec } from "../spec/spec.ts";
import { DEFAULT_UNITS, type SimulationSpec, simulate } from "../verbs/simulate.ts";
import type { Cell } from "./plan.ts";

/** The data of one replicate, and what is known of the truth behind them. */
export interface Sample {
  readonly table: Table;
  /** The column of true clusters. */
  readonly labels?: string;
  readonly clusters?: number;
  /** In the shape of a result's `estimates`. */
  readonly parameters?: unknown;
}

function fileSample({ source }: Cell, file: Table | undefined): Sample {
  if (!file) throw new InputError('give a "model" with "parameters" to simulate from, or "data" to fit.');
  const { truth: labels } = source;
  if (labels === undefined) return { table: file };
  const text = file.text(labels);
  if (text.includes(null)) {
    throw new InputError(
      `the true cluster is missing in ${file.place(text.indexOf(null), labels)}. Fill it in, or remove the row.`,
    );
  }
  return { table: file, labels, clusters: new Set(text).size };
}

/** The data of the replicate with this seed. In a study they are those that `simulate` gives under it. */
export async function sampleOf(cell: Cell, seed: number, file: Table | undefined): Promise<Sample> {
  const { source, calibrating } = cell;
  if (!source.model) return fileSample(cell, file);
  const family = familyOf(source.model.type);
  const { simulation } = family;
  const options = await withCode(parse(family.schema, source.model, "model") as ResolvedSpec["model"]);
  const request = {
    random: new Random(seed, "prior"),
    data: file,
    design: source.design,
    units: source.units ?? DEFAULT_UNITS,
    unitsAsked: source.units !== undefined,
  };
  const sample = (rows: Row[], stated: number, parameters: unknown): Sample => {
    const table = tableFor(family, rows);
    if (!table.has(TRUE_CLUSTER)) return { table, clusters: stated, parameters };
    const clusters = table.numbers(TRUE_CLUSTER).reduce((most, k) => Math.max(most, k || 0), stated);
    return { table, labels: TRUE_CLUSTER, clusters, parameters };
  };
  if (!calibrating) {
    const rows = await simulate(source as unknown as SimulationSpec, { seed, data: file });
    const fitted = { options, encoding: simulation?.encode(options, request) };
    const parameters = family.checkEstimates?.(fitted, source.parameters, "parameters");
    return sample(rows, clustersIn(source.parameters), parameters);
  }
  if (!simulation?.prior)
    throw new InputError(`In model.type: a ${quote(options.type)} model cannot be calibrated.`);
  const { clusters = 1 } = options;
  if (typeof clusters !== "number")
    throw new InputError("In model.clusters: a calibration needs a fixed count. Give one number.");
  const fitted = { options, encoding: simulation.encode(options, request), clusters };
  const parameters = simulation.prior(fitted, request);
  const rows = simulation.draw(fitted, parameters, { ...request, random: new Random(seed, "simulate") });
  return sample(rows, clusters, parameters);
}
