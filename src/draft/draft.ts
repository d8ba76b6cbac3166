// A first spec for a table, with the reason for each choice.
import { range, sum } from "../../core/arrays.ts";
import { InputError, plural, quote } from "../../core/errors.ts";
import { identificationObstacle } from "../../models/latent-class/checks.ts";
import type { Encoding } from "../../models/latent-class/items.ts";
import { toTable } from "../../tables/input.ts";
import type { ReadOptions } from "../../tables/reading.ts";
import { Table } from "../../tables/table.ts";
import { Session } from "../fitting/session.ts";
import { withoutIncomplete } from "../spec/incomplete-rows.ts";
import { inspect } from "../spec/model-data.ts";
import { resolveSpec, type Spec } from "../spec/spec.ts";
import {
  type Choice,
  type Column,
  columnOf,
  columnsOf,
  missingCodesIn,
  type Omission,
  obstacleIn,
} from "./columns.ts";
import { findLayout, isNone, type Layout, type Settled } from "./layout.ts";
import { draftPlain, findFrequencies } from "./plain.ts";
import { draftRepeated, type ModelDraft } from "./repeated.ts";

const MOST_CLUSTERS = 4;
const UNITS_PER_CLUSTER = 10;

export interface Draft {
  readonly spec: Spec;
  readonly layout: Layout["kind"];
  readonly choices: readonly Choice[];
  readonly leftOut: readonly Omission[];
  readonly advice: readonly string[];
  /** What the fit would say of the data. */
  readonly warnings: readonly string[];
}

type Codes = Record<string, (string | number)[]>;

/** The table as a fit reads it under these settings, with nothing taken from it yet. */
function reread(table: Table, read: ReadOptions, model: Readonly<Record<string, unknown>>): Table {
  return new Table(toTable(new Table({ ...table.data, read }), undefined, model).data);
}

function missingCodes(table: Table, { unit, time }: Layout): Codes {
  const found = columnsOf(table)
    .filter(({ name }) => name !== unit && name !== time)
    .map((column) => [column.name, missingCodesIn(table, column)] as const);
  return Object.fromEntries(found.filter(([, codes]) => codes.length > 0));
}

function draftModel(table: Table, columns: readonly Column[], layout: Layout, settled: Settled): ModelDraft {
  const named = (name: string): Column => {
    const own = table.names[table.indexOf(name)];
    return columns.find((column) => column.name === own) ?? columnOf(table, name);
  };
  const asked = settled.outcomes && [...new Set(settled.outcomes.map(named))];
  for (const column of asked ?? []) {
    const obstacle = [layout.unit, layout.time].includes(column.name)
      ? "the unit or the time"
      : obstacleIn(column);
    if (obstacle)
      throw new InputError(
        column.fault ??
          `${quote(column.name)} cannot be an outcome, as it is ${obstacle}. Leave it out of --outcomes.`,
      );
  }
  const weights =
    settled.caseWeights === undefined || isNone(table, settled.caseWeights)
      ? undefined
      : named(settled.caseWeights);
  if (layout.unit === undefined)
    return draftPlain(columns, asked, settled.caseWeights ? weights : findFrequencies(columns, asked));
  if (weights)
    throw new InputError(
      "Repeated measures take no case weights. Leave out --case-weights, or pass --unit none.",
    );
  return draftRepeated({
    columns,
    unit: named(layout.unit),
    time: layout.time === undefined ? undefined : named(layout.time),
    asked,
    measures: layout.wide?.measures.map(named),
  });
}

/** The most clusters that the units, and the patterns of their answers, can support. */
function countsFor({ spec, problem }: Session, units: number): Choice & { readonly clusters: number[] } {
  const counts = range(MOST_CLUSTERS).map((k) => k + 1);
  const filled = counts.filter((k) => k <= 2 || k * UNITS_PER_CLUSTER <= units);
  const clusters = filled.filter(
    (k) =>
      spec.model.type !== "latent-class" || !identificationObstacle((problem.encoding as Encoding).items, k),
  );
  const reason =
    clusters.length < filled.length
      ? "these items cannot identify more"
      : filled.length < counts.length
        ? `${plural(units, "unit")} are too few for more`
        : "the fit compares them, and 1 stands for no groups at all";
  return { about: "Clusters", choice: `1 to ${clusters.length}`, reason, clusters };
}

/** Drafts a spec, and reads the table under it as a fit would. Throws an InputError that names a flag where it is unsure. */
export function draftSpec(given: Table, settled: Settled = {}): Draft {
  if (given.rows < 2)
    throw new InputError(`There are too few rows in ${given.data.source?.file ?? "the data"}. Add some.`);
  const layout = findLayout(new Table(given.data), settled);
  const roles = { unit: layout.unit, time: layout.time };
  const laidOut = { ...given.read, ...(layout.wide?.setting && { wide: layout.wide.setting }) };
  const codes = given.read.missing ? {} : missingCodes(reread(given, laidOut, roles), layout);
  const table = reread(given, { missing: codes, ...laidOut }, roles);
  const columns = columnsOf(table);
  const { model, used, choices, advice, whyLeftOut } = draftModel(table, columns, layout, settled);

  const missing = Object.entries(codes).filter(([name]) => used.some((column) => column.name === name));
  const lacksTimes = used.some(({ name, values }) => name === layout.time && values.includes(Number.NaN));
  const read: ReadOptions = {
    ...(missing.length > 0 && { missing: Object.fromEntries(missing) }),
    ...(lacksTimes && { incomplete: "drop" }),
    ...laidOut,
  };
  const method = layout.kind === "plain" ? undefined : { type: "vb" };
  const specWith = (clusters: number[]): Spec =>
    ({
      ...(Object.keys(read).length > 0 && { read }),
      model: { ...model, clusters },
      ...(method && { method }),
      seed: 1,
    }) as Spec;

  const trial = resolveSpec(specWith([1]));
  const fitted = new Table(withoutIncomplete(reread(given, read, trial.model), trial.model).data);
  const session = new Session(trial, fitted);
  const weights = used.find(({ name }) => name === model.caseWeights);
  const { clusters, ...counts } = countsFor(
    session,
    weights ? sum(weights.values) : session.problem.units.length,
  );
  return {
    spec: specWith(clusters),
    layout: layout.kind,
    choices: [
      ...layout.choices,
      ...choices,
      ...missing.map(([name, own]) => ({
        about: `Missing in ${name}`,
        choice: own.join(", "),
        reason: `such cells look like codes; if they are values, pass --read '{"missing": []}'`,
      })),
      counts,
      ...(method
        ? [
            {
              about: "Method",
              choice: "vb",
              reason:
                'it is quick, but its intervals are too narrow: change it to "mcmc" for the fit that you report',
            },
          ]
        : []),
    ],
    leftOut: [...new Set(table.names)].flatMap((name) => {
      const column = columns.find((own) => own.name === name);
      if (column && used.includes(column)) return [];
      return { column: name, reason: column ? whyLeftOut(column) : "it has no name of its own" };
    }),
    advice,
    warnings: inspect(fitted, trial.model).warnings,
  };
}
