import * as z from "zod";
import { InputError } from "../core/errors.ts";
import { count, options as optionsOf, parse } from "../core/schema.ts";
import { type Data, toTable } from "../tables/input.ts";
import { optimize } from "./fitting/optimize.ts";
import type { Findings, Progress, Run } from "./fitting/run.ts";
import { sample } from "./fitting/sample.ts";
import { Session } from "./fitting/session.ts";
import { asJson, FORMAT, type Result, trainingData, withDraws } from "./result.ts";
import { resolveSpec, type Spec } from "./spec.ts";
import { Pool } from "./threads/pool.ts";
import { availableThreads } from "./threads/thread.ts";

export interface FitOptions {
  /** The most threads to use. The result does not depend on it. Default: one per core. */
  readonly threads?: number;
  /** Stops the fit, which then rejects with the signal's reason. */
  readonly signal?: AbortSignal;
  readonly onProgress?: (progress: Progress) => void;
}

const fitOptions = optionsOf({
  threads: count.optional(),
  signal: z.custom<AbortSignal>((value) => value instanceof AbortSignal, "give an AbortSignal.").optional(),
  onProgress: z.custom<Run["report"]>((value) => typeof value === "function", "give a function.").optional(),
});

function runEngine(run: Run): Promise<Findings> {
  const { method } = run.session.spec;
  return method.type === "mcmc" ? sample(run, method) : optimize(run, method);
}

/**
 * Fits the model of `spec` to `data`. One spec, data set and seed always give the same result.
 *
 * @example
 * const result = await fit({ model: { type: "gaussian", columns: ["x", "y"], clusters: [1, 2, 3] } }, rows);
 * @throws InputError for a mistake in the spec or the data, naming the place, the cause and the fix.
 */
export async function fit(spec: Spec, data: Data, options: FitOptions = {}): Promise<Result> {
  const {
    threads = availableThreads(),
    signal,
    onProgress,
  } = parse(fitOptions, options, "the options of fit");
  signal?.throwIfAborted();
  const resolved = resolveSpec(spec);
  const table = toTable(data);
  const { source } = table.data;
  if (table.rows === 0) throw new InputError(`There are no rows in ${source?.file ?? "the data"}. Add some.`);

  const session = new Session(resolved, table);
  const pool = new Pool(threads, signal, session);
  try {
    const { method, draws, warnings, ...found } = await runEngine({
      session,
      pool,
      report: onProgress ?? (() => {}),
    });
    const { options: model, encoding, clusterLabels } = session.problem;
    const result = {
      format: FORMAT,
      spec: structuredClone({
        data: source && `sha256:${source.hash}`,
        ...resolved,
        model: model as typeof resolved.model,
        method,
      }),
      ...found,
      clusterLabels,
      warnings: [...session.problem.warnings, ...warnings],
      encoding,
    };
    trainingData.set(result, table);
    return withDraws(asJson(result), draws);
  } finally {
    await pool.close();
    session.close();
  }
}
