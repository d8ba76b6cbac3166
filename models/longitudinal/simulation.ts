import * as z from "zod";
import { range } from "../../core/arrays.ts";
import { InputError } from "../../core/errors.ts";
import { choice, count, options as optionsOf, parse } from "../../core/schema.ts";
import { lawOf } from "../../distributions/outcome/registry.ts";
import { type Node, parseSyntax, print } from "../../tables/formula/syntax.ts";
import { toTable } from "../../tables/input.ts";
import { unitsOf } from "../../tables/levels.ts";
import type { Cell, Table } from "../../tables/table.ts";
import type { Simulated, SimulationRequest } from "../family.ts";
import { normalSampler, TRUE_CLUSTER } from "../shared/mixture/simulation.ts";
import { cellsOf, columnsRead } from "../shared/reading/cells.ts";
import {
  allCovariates,
  clusterPriors,
  filledIn,
  pickRows,
  requiredColumns,
  rowsByUnit,
} from "./covariates.ts";
import { type Encoding, learnEncoding, type OutcomeEncoding } from "./encoding.ts";
import { solveFor } from "./inverse.ts";
import { observationsOf, stack } from "./observations.ts";
import type { Options } from "./options.ts";
import type { Estimates, Panel } from "./parameters.ts";
import { ResponseDistribution } from "./response.ts";

const designSchema = optionsOf({
  visits: count.max(10_000).default(4),
  window: z.number().positive().max(1).default(1),
  covariates: z.record(z.string(), choice(["normal", "binary", "uniform"])).default({}),
});

/**
 * Visits at random times in (0, 1). Each unit is seen within one window, whose center is one of the
 * multiples of half its length, as in the simulations of Vávra (2022).
 */
function generatedVisits({ unit, time = "time" }: Options, request: SimulationRequest): Table {
  const { visits, window, covariates } = parse(designSchema, request.design ?? {}, "design");
  const random = request.random.split("design");
  const draws = {
    normal: () => random.normal(),
    binary: () => random.integer(2),
    uniform: () => random.uniform(),
  };
  const rows = range(request.units).flatMap((i) => {
    const start = (window / 2) * random.integer(Math.floor(2 / window + 1e-6) - 1);
    const fixed = Object.entries(covariates).map(([name, kind]) => [name, draws[kind]()]);
    const times = range(visits).map(() => start + window * random.uniform());
    return times.sort((a, b) => a - b).map((t) => Object.fromEntries([[unit, i + 1], [time, t], ...fixed]));
  });
  return toTable(rows);
}

/** The units and covariates to simulate at: those of the data, a sample of them if a number was asked for, or new ones. */
function visitsOf(panel: Panel, request: SimulationRequest): Table {
  const { options } = panel;
  const { data } = request;
  const covariates = allCovariates(panel);
  if (!data) {
    const generated = generatedVisits(options, request);
    const lacking = covariates.find((name) => !generated.has(name));
    if (lacking === undefined) return generated;
    throw new InputError(
      `The model reads the column "${lacking}", so a simulation needs its values. Pass data with the units and their covariates.`,
    );
  }
  if (!request.unitsAsked) return data;
  const units = unitsOf(data, options.unit);
  const random = request.random.split("design");
  const byUnit = rowsByUnit(data, units, options.time);
  const sample = range(request.units).map(() => byUnit[random.integer(byUnit.length)]);
  return pickRows(data, covariates, sample.flat(), [
    [options.unit, sample.flatMap((rows, i) => rows.map(() => i + 1))],
  ]);
}

/** The encoding of a model that was never fitted. A binary outcome's levels are 0 and 1 unless they are given. */
export function encodeForSimulation(options: Options, request: SimulationRequest): Encoding {
  const table = request.data ?? generatedVisits(options, request);
  const outcomes = Object.entries(options.outcomes).map(([name, outcome]) => {
    const levels = outcome.levels ?? (outcome.family === "binary" ? [0, 1] : undefined);
    if (levels || !lawOf(outcome).categories) return [name, { ...outcome, levels }] as const;
    throw new InputError(
      `In model.outcomes.${name}: there are no data to find the levels in. List them under "levels".`,
    );
  });
  const responses = outcomes.map(([name, { response }]) => response ?? print({ kind: "name", name }));
  const empty = columnsRead(responses).map(
    (name) => [name, range(table.rows).map(() => null)] as [string, Cell[]],
  );
  const complete = pickRows(
    table,
    table.names,
    range(table.rows),
    empty.filter(([name]) => !table.has(name)),
  );
  return learnEncoding({ ...options, outcomes: Object.fromEntries(outcomes) }, complete);
}

/** An outcome's cell. It goes to the column that the response reads, or failing that under the outcome's name. */
function cellOf({ name, levels }: OutcomeEncoding, response: Node, y: number): [string, Cell] {
  const value = levels.length === 0 ? y : Number(levels[y]);
  if (!Number.isFinite(value)) return [response.kind === "name" ? response.name : name, levels[y] ?? value];
  return solveFor(response, value) ?? [name, value];
}

export function simulatePanel(panel: Panel, estimates: Estimates, request: SimulationRequest): Simulated {
  const { random } = request;
  const { options, encoding } = panel;
  const table = visitsOf(panel, request);
  const units = unitsOf(table, options.unit);
  const logPriors = clusterPriors(panel, table, units);
  const samplers = estimates.randomCovariance.map(normalSampler);
  const clusters = units.ids.map((_, i) => random.categorical(logPriors(estimates, i).map(Math.exp)));
  const effects = clusters.map((k) => samplers[k](random));
  const covariates = request.data ? allCovariates(panel) : table.names;
  const columns = new Map(covariates.map((name) => [name, cellsOf(table, name)]));
  columns.set(options.unit, table.text(options.unit));

  let firstEffect = 0;
  for (const outcome of encoding.outcomes) {
    const filled = filledIn(table, requiredColumns(outcome));
    const observations = observationsOf(outcome, table, units, new Float64Array(table.rows), filled);
    const stacked = stack(outcome, observations, units.ids.length);
    const distributions = range(panel.clusters).map((k) => new ResponseDistribution(outcome, estimates, k));
    const response = parseSyntax(outcome.response);
    const cells = range(table.rows).map((): Cell => null);
    observations.unit.forEach((i, index) => {
      const y = distributions[clusters[i]].locate(stacked, index, effects[i], firstEffect).draw(random);
      cells[observations.rows[index]] = cellOf(outcome, response, y)[1];
    });
    columns.set(cellOf(outcome, response, 0)[0], cells);
    firstEffect += distributions[0].shape.effects;
  }
  columns.set(
    TRUE_CLUSTER,
    range(table.rows).map((row) => clusters[units.ofRow[row]] + 1),
  );
  const blank = Object.fromEntries(
    [options.unit, ...columns.keys()].map((name): [string, Cell] => [name, null]),
  );
  const rows = range(table.rows).map(() => ({ ...blank }));
  for (const [name, cells] of columns)
    for (let row = 0; row < rows.length; row++) rows[row][name] = cells[row];
  return rows;
}
