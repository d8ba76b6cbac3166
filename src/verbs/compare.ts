import { sum } from "../../core/arrays.ts";
import { InputError, listOf, quote, refusePromise } from "../../core/errors.ts";
import { type LawChoice, lawOf } from "../../distributions/outcome/registry.ts";
import { familyOf } from "../../models/registry.ts";
import type { Data } from "../../tables/input.ts";
import type { Table } from "../../tables/table.ts";
import { type Criteria, fittedOf, type Result, trainingData } from "../result/result.ts";
import { tableFor } from "../spec/model-data.ts";
import { resolveSpec, type Spec } from "../spec/spec.ts";
import { type FitOptions, fit } from "./fit.ts";

export interface ComparisonRow {
  /** The fit's place in the list that was given, from 0. */
  readonly index: number;
  readonly type: string;
  readonly structure?: string;
  readonly clusters: number;
  readonly criteria: Criteria;
  /** How far its BIC is above the lowest. */
  readonly deltaBic: number;
  /** exp(−deltaBic/2), scaled to sum to 1: about its posterior probability, if all were equally likely before. */
  readonly weight: number;
  /** What its verdict found wrong, if anything. */
  readonly problem?: string;
}

export interface Comparison {
  /** The lowest BIC first. */
  readonly ranking: readonly ComparisonRow[];
  /** In the order given. */
  readonly fits: readonly Result[];
  readonly best: Result;
}

type Model = Result["spec"]["model"];

/** The keys of a model that say which numbers its likelihood is of, apart from its variables. */
const LAYOUT = ["caseWeights", "labels", "unit", "time", "row", "column", "value"];

const DENSITY = "a density";

const namesIn = (value: unknown): string[] => [value].flat().filter((name) => typeof name === "string");
const placeOf = (index: number, { type }: Model): string => `model ${index + 1} (${quote(type)})`;

/** The columns whose density a model gives. A regression takes its covariates as given, unless it is cluster-weighted. */
function modelled({ type, columns, responses, response, outcomes }: Model): string[] {
  const named = Object.entries((outcomes ?? {}) as Record<string, { response?: string }>).map(
    ([name, outcome]) => outcome.response ?? name,
  );
  const explained = [...namesIn(responses), ...namesIn(response), ...named];
  const joint = explained.length === 0 || type.startsWith("cluster-weighted");
  return [...(joint ? namesIn(columns) : []), ...explained].sort();
}

function refuse(index: number, models: readonly Model[], cause: string, fix: string): never {
  throw new InputError(
    `In compare: the likelihoods of ${placeOf(0, models[0])} and ${placeOf(index, models[index])} are not of the same data, ` +
      `so their BICs cannot be compared: ${cause}. ${fix}.`,
  );
}

function checkModels(models: readonly Model[]): void {
  const first = modelled(models[0]);
  models.forEach((model, index) => {
    const own = modelled(model);
    if (JSON.stringify(own) !== JSON.stringify(first))
      refuse(
        index,
        models,
        `one is of ${listOf(first)}, the other of ${listOf(own)}`,
        "Model the same columns in each",
      );
    const key = LAYOUT.find((name) => model[name] !== models[0][name]);
    if (key) refuse(index, models, `they differ in model.${key}`, "Give each the same");
  });
}

function sameColumn(a: Table, b: Table, name: string, numeric: boolean): boolean {
  if (a.has(name) !== b.has(name)) return false;
  // An expression, such as log(y), is the same if the columns that it mentions are.
  if (!a.has(name)) return a.names.every((part) => !name.includes(part) || sameColumn(a, b, part, false));
  const [first, second] = [a, b].map(
    (table): ArrayLike<unknown> => (numeric ? table.numbers(name) : table.text(name)),
  );
  return Array.from(first).every((value, i) => value === second[i] || Object.is(value, second[i]));
}

/** Fits in memory know their tables, and saved ones the hash of their file. */
function checkData(fits: readonly Result[]): void {
  const models = fits.map(({ spec }) => spec.model);
  const [first] = fits;
  const numeric = "columns" in first.spec.model && !("outcomes" in first.spec.model);
  fits.forEach((other, index) => {
    const fix = "Fit them to the same table";
    if (other.units.length !== first.units.length)
      refuse(index, models, `one has ${first.units.length} units, the other ${other.units.length}`, fix);
    const [a, b] = [trainingData.get(first), trainingData.get(other)];
    const [lost, own] = [first, other].map(({ reading }) => JSON.stringify(reading?.leftOut));
    if (lost !== own && (!a || !b || a.rows !== b.rows))
      refuse(
        index,
        models,
        "they leave out different rows for missing covariates",
        "Remove the rows that either lacks from the data",
      );
    if (a && b) {
      const differing =
        modelled(models[0]).find((name) => !sameColumn(a, b, name, numeric)) ??
        LAYOUT.flatMap((key) => namesIn(models[0][key])).find((name) => !sameColumn(a, b, name, false));
      if (differing)
        refuse(index, models, `the values of ${quote(differing)} differ`, `${fix}, on the same scale`);
    } else if (index > 0 && !(first.spec.data && other.spec.data)) {
      throw new InputError(
        `In compare: nothing shows that ${placeOf(0, models[0])} and ${placeOf(index, models[index])} were fitted to the ` +
          "same data. Pass the results that fit returned, runs that were fitted to one file, or specs with the data.",
      );
    } else if (first.spec.data !== other.spec.data)
      refuse(index, models, "they were fitted to different files", fix);
  });
}

/** For each outcome, whether the likelihood is a density or a probability. Plain columns have densities. */
function measuresOf({ spec: { model } }: Result): Map<string, string> {
  const outcomes = Object.entries(
    (model.outcomes ?? {}) as Record<string, LawChoice & { response?: string }>,
  );
  return new Map(
    outcomes.map(([name, { response = name, family, censored }]) => {
      if (lawOf({ family }).values !== "continuous") return [response, "a probability"];
      return [response, censored ? `a density censored at ${JSON.stringify(censored)}` : DENSITY];
    }),
  );
}

function checkMeasures(fits: readonly Result[]): void {
  const models = fits.map(({ spec }) => spec.model);
  const measures = fits.map(measuresOf);
  for (const [index, own] of measures.entries()) {
    for (const name of modelled(models[0])) {
      const [a, b] = [measures[0], own].map((measure) => measure.get(name) ?? DENSITY);
      if (a !== b)
        refuse(
          index,
          models,
          `one gives ${quote(name)} ${a}, the other ${b}`,
          "Compare discrete laws with discrete ones, and continuous laws under the same censoring",
        );
    }
  }
}

function bicOf({ criteria, spec }: Result, index: number): number {
  if (criteria.bic !== undefined) return criteria.bic;
  const why =
    spec.model.type === "custom"
      ? 'Fit it by "em", or compare such models by "evidence" under "vb" or "looic" under "mcmc".'
      : "If an earlier version fitted it, fit it again.";
  throw new InputError(
    `In compare: ${placeOf(index, spec.model)} has no BIC from ${quote(spec.method.type)}. ${why}`,
  );
}

/**
 * Ranks models of the same data by BIC, whatever their engines: are heavy tails or skewness worth their parameters? Each entry is a result,
 * or a spec, which is first fitted to `data`.
 *
 * @example
 * const types = ["gaussian", "student-t", "multiple-scaled-laplace"] as const;
 * const { ranking, best } = await compare(types.map((type) => ({ model: { type, columns, clusters: [1, 2, 3] } })), rows);
 * @throws InputError if the likelihoods are of different columns, rows, weights or labels.
 */
export async function compare(
  entries: readonly (Result | Spec)[],
  data?: Data,
  options: FitOptions = {},
): Promise<Comparison> {
  refusePromise(entries, "the fits");
  if (!Array.isArray(entries) || entries.length < 2)
    throw new InputError("In compare: give a list of at least two results or specs.");
  const isSpec = (entry: Result | Spec): entry is Spec =>
    typeof entry === "object" && entry !== null && "model" in entry;
  checkModels(
    entries.map((entry) => (isSpec(entry) ? resolveSpec(entry).model : (fittedOf(entry).options as Model))),
  );
  if (data === undefined && entries.some(isSpec))
    throw new InputError("In compare: specs need data. Pass them as the second argument.");
  const specs = entries.filter(isSpec);
  const tables = new Map(specs.map((spec) => [spec, tableFor(familyOf(spec.model.type), data as Data)]));
  const fits: Result[] = [];
  for (const entry of entries) {
    fits.push(isSpec(entry) ? await fit(entry, tables.get(entry) as Table, options) : entry);
    bicOf(fits[fits.length - 1], fits.length - 1);
  }
  checkData(fits);
  checkMeasures(fits);
  const bics = fits.map(bicOf);
  const least = Math.min(...bics);
  const total = sum(bics.map((bic) => Math.exp((least - bic) / 2)));
  const ranking = fits
    .map(({ spec, structure, clusters, criteria, verdict }, index) => ({
      index,
      type: spec.model.type,
      ...(structure && { structure }),
      clusters,
      criteria,
      deltaBic: bics[index] - least,
      weight: Math.exp((least - bics[index]) / 2) / total,
      ...(!verdict.ok && { problem: verdict.problems.join(" ") }),
    }))
    .sort((a, b) => a.deltaBic - b.deltaBic);
  return { ranking, fits, best: fits[ranking[0].index] };
}
