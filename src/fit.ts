import * as z from "zod";
import { count, options as optionsOf, parse } from "../core/schema.ts";
import { familyOf } from "../models/registry.ts";
import { attachCode, codeOf } from "../models/shared/code.ts";
import type { Data } from "../tables/input.ts";
import type { Values } from "../tables/values.ts";
import { optimize } from "./fitting/optimize.ts";
import { addReadings } from "./fitting/readings.ts";
import type { Findings, Progress, Run } from "./fitting/run.ts";
import { sample } from "./fitting/sample.ts";
import { Session } from "./fitting/session.ts";
import { canTravel, withCode } from "./model-code.ts";
import { tableFor } from "./model-data.ts";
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

export const fitOptions = optionsOf({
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
export async function fit(spec: Spec, data: Data | Values, options: FitOptions = {}): Promise<Result> {
  const {
    threads = availableThreads(),
    signal,
    onProgress,
  } = parse(fitOptions, options, "the options of fit");
  signal?.throwIfAborted();
  const checked = resolveSpec(spec);
  const resolved = { ...checked, model: await withCode(checked.model) };
  const table = tableFor(familyOf(resolved.model.type), data);
  const { source } = table.data;

  const session = new Session(resolved, table);
  const pool = new Pool(canTravel(resolved.model) ? threads : 1, signal, session);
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
    attachCode(result.spec.model, codeOf(resolved.model));
    trainingData.set(result, table);
    return await addReadings(withDraws(asJson(result), draws), resolved.model);
  } finally {
    await pool.close();
    session.close();
  }
}
