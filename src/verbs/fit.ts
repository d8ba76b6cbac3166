import * as z from "zod";
import { InputError } from "../../core/errors.ts";
import { count, options as optionsOf, parse } from "../../core/schema.ts";
import type { Problem } from "../../models/family.ts";
import { familyOf } from "../../models/registry.ts";
import { attachCode, codeOf } from "../../models/shared/options/code.ts";
import { type Data, toTable } from "../../tables/input.ts";
import { Table } from "../../tables/table.ts";
import type { Values } from "../../tables/values.ts";
import { addChecks } from "../fitting/checks.ts";
import { type Journal, NO_JOURNAL } from "../fitting/journal.ts";
import { optimize } from "../fitting/optimize.ts";
import { postprocess } from "../fitting/postprocessing.ts";
import type { Findings, Progress, Run } from "../fitting/run.ts";
import { sample } from "../fitting/sample.ts";
import { Session } from "../fitting/session.ts";
import { solveAlone } from "../fitting/standalone.ts";
import type { Known, OfType } from "../result/by-family.ts";
import { asJson, FORMAT, type Result, trainingData, withDraws } from "../result/result.ts";
import { byVisit } from "../result/visits.ts";
import { withoutIncomplete } from "../spec/incomplete-rows.ts";
import type { OptimizingMethod } from "../spec/method.ts";
import { canTravel, withCode } from "../spec/model-code.ts";
import { type Inspection, inspect, tableFor } from "../spec/model-data.ts";
import { type ResolvedSpec, resolveSpec, type Spec } from "../spec/spec.ts";
import { defaultThreads, threadBytes } from "../threads/memory.ts";
import { Pool } from "../threads/pool.ts";
import { FIT_TASKS } from "../threads/tasks.ts";

export interface FitOptions {
  /** The most threads to use. The result does not depend on it. Default: one per core, as far as free memory allows. */
  readonly threads?: number;
  /** Stops the fit, which then rejects with the signal's reason. */
  readonly signal?: AbortSignal;
  readonly onProgress?: (progress: Progress) => void;
}

export const fitOptions = optionsOf({
  threads: count.optional(),
  signal: z.custom<AbortSignal>((value) => value instanceof AbortSignal, "give an AbortSignal.").optional(),
  onProgress: z.custom<Run["report"]>((value) => typeof value === "function", "give a function.").optional(),
});

/**
 * Fits the model of `spec` to `data`. One spec, data set and seed give the same result, under one major version of Node.
 *
 * @example
 * const result = await fit({ model: { type: "gaussian", columns: ["x", "y"], clusters: [1, 2, 3] } }, rows);
 * @throws InputError for a mistake in the spec or the data, naming the place, the cause and the fix.
 */
export function fit<Type extends string = string>(
  spec: Spec & OfType<Type>,
  data: Data | Values,
  options: FitOptions = {},
): Promise<Result<Known<Type>>> {
  return fitWith(NO_JOURNAL, spec, data, options) as Promise<Result<Known<Type>>>;
}

/** As `fit`, going on from the work in `journal` and adding to it. */
export async function fitWith(
  journal: Journal,
  spec: Spec,
  data: Data | Values,
  options: FitOptions,
): Promise<Result> {
  const { threads, signal, onProgress } = parse(fitOptions, options, "the options of fit");
  signal?.throwIfAborted();
  const checked = resolveSpec(spec);
  const family = familyOf(checked.model.type);
  // The data are copied before the first await, while they are still as the caller gave them.
  const given = tableFor(family, data);
  const resolved = { ...checked, model: await withCode(checked.model) };
  // A table of its own, which then knows what this model has taken from it.
  const table = new Table(
    withoutIncomplete(toTable(given, resolved.read, resolved.model), resolved.model).data,
  );
  const report = onProgress ?? (() => {});
  const check = (result: Result): Promise<Result> => addChecks(result, resolved.model, table, report, signal);
  if ("solve" in family) {
    const prepared = { options: resolved.model, warnings: [] };
    return complete(
      journal,
      resolved,
      table,
      prepared,
      () => solveAlone(family, resolved, table, report, signal),
      check,
    );
  }
  const session = new Session(resolved, table);
  const inspection = inspect(table, resolved.model);
  const shared = canTravel(resolved.model) && !session.problem.singleThreaded;
  const pool = new Pool(
    FIT_TASKS,
    shared ? (threads ?? defaultThreads(threadBytes(session))) : 1,
    signal,
    session,
  );
  const run = { session, pool, journal, report };
  const { method } = session.spec;
  try {
    return await complete(
      journal,
      session.spec,
      table,
      session.problem,
      () => (method.type === "mcmc" ? sample(run, method) : optimize(run, method as OptimizingMethod)),
      check,
      inspection,
    );
  } finally {
    await pool.close();
    session.close();
  }
}

/** Runs `engine`, unless the journal holds the finished fit, and makes a result of what it finds. */
async function complete(
  journal: Journal,
  spec: ResolvedSpec,
  table: Table,
  prepared: Pick<Problem, "options" | "warnings" | "clusterLabels" | "review"> & {
    readonly encoding?: unknown;
  },
  engine: () => Promise<Findings>,
  check: (result: Result) => Promise<Result>,
  /** Absent where the engine reads the table itself. */
  before?: Inspection,
): Promise<Result> {
  const { source, read } = table.data;
  const recorded = structuredClone({
    data: source && `sha256:${source.hash}`,
    read: read && Object.keys(read).length > 0 ? read : undefined,
    model: prepared.options as ResolvedSpec["model"],
    method: spec.method,
    seed: spec.seed,
  });
  const finished = await journal.open(recorded, table);
  if (finished) return finished;
  const { method, draws, warnings, ...found } = await engine().catch((error) => {
    // A stray value is the likeliest cause of a fit that fails.
    const doubts = error instanceof InputError ? (before?.warnings ?? []) : [];
    throw doubts.length > 0 ? new InputError([error.message, ...doubts].join(" ")) : error;
  });
  const inspection = before ?? inspect(table, spec.model);
  const result = {
    format: FORMAT,
    spec: { ...recorded, method: structuredClone(method) },
    ...byVisit(found),
    clusterLabels: prepared.clusterLabels,
    warnings: [
      ...inspection.warnings,
      ...prepared.warnings,
      ...warnings,
      ...(prepared.review?.(found.estimates, found.cluster ?? []) ?? []),
    ],
    reading: inspection.reading,
    encoding: found.encoding ?? prepared.encoding,
  };
  attachCode(result.spec.model, codeOf(spec.model));
  trainingData.set(result, table);
  return postprocess(await check(withDraws(asJson(result), draws)), spec.model);
}
