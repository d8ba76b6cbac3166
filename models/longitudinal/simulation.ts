import * as z from "zod";
import { range } from "../../core/arrays.ts";
import { InputError } from "../../core/errors.ts";
import { requireRoomToSimulate } from "../../core/limits.ts";
import { choice, count, options as optionsOf, parse } from "../../core/schema.ts";
import { lawOf } from "../../distributions/outcome/registry.ts";
import { type Node, parseSyntax, print } from "../../tables/formula/syntax.ts";
import { toTable } from "../../tables/input.ts";
import { unitsOf } from "../../tables/levels.ts";
import type { Cell, Table } from "../../tables/table.ts";
import type { Simulated, SimulationRequest } from "../family.ts";
import { normalSampler, TRUE_CLUSTER } from "../shared/mixture/simulation.ts";
import { cellsToWrite, columnsRead } from "../shared/reading/cells.ts";
import {
  allCovariates,
  clusterPriors,
  filledIn,
  membershipCovariates,
  pickRows,
  predictorColumns,
  requiredColumns,
  rowsByUnit,
  spellColumns,
} from "./covariates.ts";
import { type Encoding, learnEncoding, type OutcomeEncoding } from "./encoding.ts";
import { entriesOf } from "./events/follow-up.ts";
import { type Latent, type Schedule, simulateEvents, unitColumn } from "./events/simulation.ts";
import { solveFor } from "./inverse.ts";
import { observationsOf, stack } from "./observations.ts";
import type { Options, OutcomeOptions } from "./options.ts";
import type { Estimates, Panel } from "./parameters.ts";
import { ResponseDistribution } from "./response.ts";

const designSchema = optionsOf({
  visits: count.max(10_000).default(4),
  window: z.number().positive().max(1).default(1),
  covariates: z.record(z.string(), choice(["normal", "binary", "uniform"])).default({}),
  followUp: z.number().positive().optional(),
});

const isEvent = ({ family }: OutcomeOptions): boolean => family === "event";

/** The column of the generated times. Events alone need none. */
function generatedTime({ time, outcomes }: Options): string | undefined {
  return time ?? (Object.values(outcomes).every(isEvent) ? undefined : "time");
}

/**
 * Visits at random times in (0, 1). Each unit is seen within one window, whose center is one of the
 * multiples of half its length, as in the simulations of Vávra (2022). With late entry a unit enters at its first visit,
 * and the first unit at 0, which is then the start of a piecewise baseline in every fit.
 */
function generatedVisits(options: Options, request: SimulationRequest): Table {
  const { unit } = options;
  const time = generatedTime(options);
  const entries = Object.values(options.outcomes).flatMap(({ entry }) => (entry ? [parseSyntax(entry)] : []));
  const { visits, window, covariates } = parse(designSchema, request.design ?? {}, "design");
  requireRoomToSimulate(request.units, visits, Object.keys(options.outcomes).length);
  const random = request.random.split("design");
  const draws = {
    normal: () => random.normal(),
    binary: () => random.integer(2),
    uniform: () => random.uniform(),
  };
  const rows = range(request.units).flatMap((i) => {
    const start = (window / 2) * random.integer(Math.floor(2 / window + 1e-6) - 1);
    const fixed = Object.entries(covariates).map(([name, kind]) => [name, draws[kind]()]);
    const times = range(visits)
      .map(() => start + window * random.uniform())
      .sort((a, b) => a - b);
    const entered = entries
      .map((entry) => solveFor(entry, i === 0 ? 0 : times[0]))
      .filter((cell) => cell !== undefined);
    if (time === undefined) return [Object.fromEntries([[unit, i + 1], ...entered, ...fixed])];
    return times.map((t) => Object.fromEntries([[unit, i + 1], [time, t], ...entered, ...fixed]));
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
  requireRoomToSimulate(request.units, data.rows / byUnit.length, data.names.length);
  const sample = range(request.units).map(() => byUnit[random.integer(byUnit.length)]);
  return pickRows(
    data,
    [...covariates, ...spellColumns(panel).filter((name) => data.has(name))],
    sample.flat(),
    [[options.unit, sample.flatMap((rows, i) => rows.map(() => i + 1))]],
  );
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
  const responses = outcomes.flatMap(([name, outcome]) => {
    const { response, time, status } = outcome;
    if (!isEvent(outcome)) return response ?? print({ kind: "name", name });
    return [time ?? [], status === undefined ? [] : print({ kind: "name", name: status })].flat();
  });
  const empty = columnsRead(responses).map(
    (name) => [name, range(table.rows).map(() => null)] as [string, Cell[]],
  );
  const complete = pickRows(
    table,
    table.names,
    range(table.rows),
    empty.filter(([name]) => !table.has(name)),
  );
  const encoding = learnEncoding({ ...options, outcomes: Object.fromEntries(outcomes) }, complete);
  // As in a fit, a piecewise baseline starts at the first entry.
  const events = encoding.events?.map((event) => {
    if (event.baseline !== "piecewise") return event;
    const entries = entriesOf(event, complete, unitsOf(complete, options.unit));
    const first = entries.reduce(
      (least, entry) => (Number.isNaN(entry) ? least : Math.min(least, entry)),
      Infinity,
    );
    return first < (event.periods[1] ?? Infinity)
      ? { ...event, periods: event.periods.with(0, first) }
      : event;
  });
  return { ...encoding, ...(events && { events }) };
}

/** Whether a unit of the simulation enters after the start of an event's baseline. */
export function entersLate(panel: Panel, request: SimulationRequest): boolean {
  const { events } = panel.encoding;
  if (!events) return false;
  const table = visitsOf(panel, request);
  const units = unitsOf(table, panel.options.unit);
  return events.some((event) => entriesOf(event, table, units).some((entry) => entry > event.periods[0]));
}

function scheduleOf(panel: Panel, request: SimulationRequest): Schedule & { clock?: string } {
  const table = visitsOf(panel, request);
  const units = unitsOf(table, panel.options.unit);
  if (!panel.encoding.events) return { table, units };
  const clock = request.data ? panel.options.time : generatedTime(panel.options);
  const { followUp = !request.data && clock ? 1 : undefined } = parse(
    designSchema,
    request.design ?? {},
    "design",
  );
  return { table, units, clock, times: clock === undefined ? undefined : table.numbers(clock), followUp };
}

/** Leaves out the visits after each unit's time in `lastSeen`. One that has none left keeps a row without `measured`. */
function withoutLateVisits(
  rows: Simulated,
  { units: { ofRow }, times }: Schedule,
  lastSeen: readonly number[],
  measured: readonly string[],
): Simulated {
  const isLate = (row: number): boolean => times !== undefined && times[row] > lastSeen[ofRow[row]];
  const seen = new Set(ofRow.filter((_, row) => !isLate(row)));
  return rows.flatMap((cells, row) => {
    if (!isLate(row)) return [cells];
    if (seen.has(ofRow[row])) return [];
    seen.add(ofRow[row]);
    return [{ ...cells, ...Object.fromEntries(measured.map((name) => [name, null])) }];
  });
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
  const schedule = scheduleOf(panel, request);
  const { table, units, clock } = schedule;
  const logPriors = clusterPriors(panel, table, units);
  const samplers = estimates.randomCovariance.map(normalSampler);
  const drawCluster = (i: number): number => random.categorical(logPriors(estimates, i).map(Math.exp));
  const withEffects = (cluster: number): Latent => ({ cluster, effects: samplers[cluster](random) });
  const latents = units.ids.map((_, i) => drawCluster(i)).map(withEffects);
  const redraw = (i: number): Latent => withEffects(drawCluster(i));
  const events = encoding.events && simulateEvents(panel, estimates, schedule, { latents, redraw }, random);
  const covariates = request.data ? allCovariates(panel) : table.names;
  const columns = new Map(covariates.map((name) => [name, cellsToWrite(table, name)]));
  columns.set(options.unit, table.text(options.unit));

  // A value that is given once must outlast the visits that an event takes away.
  for (const name of encoding.events?.flatMap(predictorColumns) ?? [])
    columns.set(name, unitColumn(name, schedule));
  for (const name of events ? membershipCovariates(panel) : []) columns.set(name, unitColumn(name, schedule));

  const measured = clock === undefined ? [] : [clock];
  let firstEffect = 0;
  for (const outcome of encoding.outcomes) {
    const filled = filledIn(table, requiredColumns(outcome));
    const observations = observationsOf(outcome, table, units, new Float64Array(table.rows), filled);
    const stacked = stack(outcome, observations, units.ids.length);
    const distributions = range(panel.clusters).map((k) => new ResponseDistribution(outcome, estimates, k));
    const response = parseSyntax(outcome.response);
    const cells = range(table.rows).map((): Cell => null);
    observations.unit.forEach((i, index) => {
      const y = distributions[latents[i].cluster]
        .locate(stacked, index, latents[i].effects, firstEffect)
        .draw(random);
      cells[observations.rows[index]] = cellOf(outcome, response, y)[1];
    });
    const [column] = cellOf(outcome, response, 0);
    columns.set(column, cells);
    measured.push(column);
    firstEffect += distributions[0].shape.effects;
  }
  for (const [name, cells] of events?.columns ?? []) columns.set(name, cells);
  columns.set(
    TRUE_CLUSTER,
    range(table.rows).map((row) => latents[units.ofRow[row]].cluster + 1),
  );
  const blank = Object.fromEntries(
    [options.unit, ...columns.keys()].map((name): [string, Cell] => [name, null]),
  );
  const rows = range(table.rows).map(() => ({ ...blank }));
  for (const [name, cells] of columns)
    for (let row = 0; row < rows.length; row++) rows[row][name] = cells[row];
  return events ? withoutLateVisits(rows, schedule, events.lastSeen, measured) : rows;
}
