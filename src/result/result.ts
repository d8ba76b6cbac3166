import { argmax, range } from "../../core/arrays.ts";
import { InputError, refusePromise } from "../../core/errors.ts";
import type { Classification } from "../../diagnostics/classification.ts";
import type { Draws } from "../../diagnostics/draws.ts";
import type { Criteria, SelectionRow } from "../../diagnostics/selection.ts";
import type { Summary } from "../../diagnostics/summary.ts";
import type { CountMixing } from "../../diagnostics/symptoms.ts";
import type { Verdict } from "../../diagnostics/verdict.ts";
import type { Checked } from "../../models/checks.ts";
import type { PlanLine } from "../../models/custom/plan.ts";
import type { Fitted } from "../../models/family.ts";
import type { Visit } from "../../models/visit.ts";
import type { Reading } from "../../tables/account.ts";
import type { Table } from "../../tables/table.ts";
import type { ResolvedSpec } from "../spec/spec.ts";
import type { Merged } from "../verbs/merge.ts";
import type { Projection } from "../verbs/project.ts";
import type { OfType, ResultKeys } from "./by-family.ts";

/** The version of `result.json` and of the run folder. */
export const FORMAT = 1;

export type { Criteria, SelectionRow };

export interface Memberships {
  /** Unit ids as written, in order of first appearance; row numbers for plain tables. */
  readonly units: readonly string[];
  /** Each unit's likeliest cluster, from 1. */
  readonly cluster: readonly number[];
  /** Units × clusters. */
  readonly probabilities: readonly (readonly number[])[];
  /** What hidden Markov models give instead of `cluster` and `probabilities`. */
  readonly visits?: readonly Visit[];
}

/**
 * What `fit` returns and `result.json` holds. With a model's type, as in `Result<"gaussian">`, it has that family's
 * own keys and `estimates`. Without, it has the keys that all families share.
 */
export type Result<Type extends string = string> = CommonKeys<Type> & ResultKeys<Type>;

interface CommonKeys<Type extends string> {
  readonly format: number;
  readonly spec: ResolvedSpec & OfType<Type>;
  readonly clusters: number;
  readonly structure?: string;
  /** When the number of clusters is inferred: the probability of each number of components, and of filled ones. */
  readonly clusterCount?: { readonly total: CountDistribution; readonly filled: CountDistribution };
  /** When `mcmc` infers the number of clusters: how well its chains move between numbers. */
  readonly countMixing?: CountMixing;
  readonly summary?: Summary;
  readonly criteria: Criteria;
  readonly selection?: readonly SelectionRow[];
  /** With two clusters or more: their sizes, and the mean probability of each among the units of each. */
  readonly classification?: Omit<Classification, "entropy">;
  readonly iterations: number;
  /** The number of rows, where `units` does not list them. */
  readonly observations?: number;
  /** Of the chosen model's starts: how many there were, reached the best value, and were dropped. */
  readonly starts?: { readonly tried: number; readonly atBest: number; readonly collapsed: number };
  /** When some units' clusters were known: the label of cluster 1, 2, and so on. */
  readonly clusterLabels?: readonly string[];
  /** The share of Metropolis proposals accepted after warm-up, by block. */
  readonly acceptance?: Readonly<Record<string, number>>;
  /** What the model's `merge` and `project` ask for. */
  readonly merged?: Merged;
  readonly projection?: Projection;
  /** For a custom model: how each unknown was updated. */
  readonly plan?: readonly PlanLine[];
  /** Whether the computation can be trusted. */
  readonly verdict: Verdict;
  /** Whether the model suits the data. Absent under `method.checks: false`. */
  readonly checks?: Checked & { readonly ok: boolean };
  readonly warnings: readonly string[];
  /** What was read: the rows, and how each column was taken. Absent for streamed data and for values that make no table. */
  readonly reading?: Reading;
  /** How the data were read: levels, knots and the like. For `predict`; its shape is not public. */
  readonly encoding: unknown;
  /** The MCMC draws. Not enumerable, so they stay out of JSON; a run folder has them in `draws.csv`. */
  readonly draws?: Draws;
}

export type CountDistribution = Readonly<Record<string, number>>;

/** `probabilities` has one column of units per cluster. */
export function membershipsOf(units: readonly string[], probabilities: Float64Array): Memberships {
  const clusters = range(probabilities.length / units.length);
  const rows = units.map((_, i) => clusters.map((k) => probabilities[k * units.length + i]));
  return { units, cluster: rows.map((row) => argmax(row) + 1), probabilities: rows };
}

/**
 * The data behind each result that `fit` returned, for the verbs that may be called without any, and for the report.
 * They are kept beside the result, because callers hand back nothing else, and a result must not show or copy them.
 */
export const trainingData = new WeakMap<Result, Table>();

export function withDraws(result: Result, draws: Draws | undefined): Result {
  return draws ? Object.defineProperty(result, "draws", { value: draws, enumerable: false }) : result;
}

/** A copy of a result with these keys added or replaced. It keeps the draws and the data, which a spread would lose. */
export function withKeys(result: Result, keys: Partial<Result>): Result {
  const copy = withDraws({ ...result, ...keys }, result.draws);
  const table = trainingData.get(result);
  if (table) trainingData.set(copy, table);
  return copy;
}

/** The draws of an MCMC fit. */
export function keptDraws({ draws }: Result): Draws {
  if (draws) return draws;
  throw new InputError(
    'This result has lost its draws, which JSON and copies leave out. Keep it with save and load from "latentmix/node".',
  );
}

export function fittedOf(result: Result): Fitted {
  refusePromise(result, "the result of a fit");
  if (typeof result?.spec?.model !== "object") {
    throw new InputError("This is not the result of a fit. Pass what `fit` or `load` returned.");
  }
  const { spec, encoding, clusters, structure } = result;
  return { options: spec.model, encoding, clusters, structure };
}

/** Drops undefined keys and the sign of zero in place, as JSON would, and refuses a number that JSON cannot hold. */
export function asJson<Value>(value: Value, place = "result"): Value {
  const entries = value as Record<string | number, unknown>;
  const visit = (key: string | number): void => {
    const entry = entries[key];
    if (typeof entry === "number") {
      if (!Number.isFinite(entry)) throw new RangeError(`${place}.${key} is ${entry}.`);
      if (Object.is(entry, -0)) entries[key] = 0;
    } else if (entry === undefined) delete entries[key];
    else if (typeof entry === "object" && entry !== null)
      asJson(entry, Array.isArray(value) ? place : `${place}.${key}`);
  };
  if (Array.isArray(value)) for (let i = 0; i < value.length; i++) visit(i);
  else for (const key of Object.keys(entries)) visit(key);
  return value;
}
