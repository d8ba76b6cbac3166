import * as z from "zod";
import { count, options as optionsOf, parse } from "../../core/schema.ts";
import { familyOf } from "../../models/registry.ts";
import { attachCode, codeOf } from "../../models/shared/options/code.ts";
import { type Data, toTable } from "../../tables/input.ts";
import type { Values } from "../../tables/values.ts";
import { tableWarnings } from "../../tables/warnings.ts";
import { type Journal, NO_JOURNAL } from "../fitting/journal.ts";
import { optimize } from "../fitting/optimize.ts";
import { addReadings } from "../fitting/readings.ts";
import type { Findings, Progress, Run } from "../fitting/run.ts";
import { sample } from "../fitting/sample.ts";
import { Session } from "../fitting/session.ts";
import { sketch } from "../fitting/sketch.ts";
import { asJson, FORMAT, type Result, trainingData, withDraws } from "../result/result.ts";
import { byVisit } from "../result/visits.ts";
import { canTravel, withCode } from "../spec/model-code.ts";
import { tableFor } from "../spec/model-data.ts";
import { resolveSpec, type Spec } from "../spec/spec.ts";
import { Pool } from "../threads/pool.ts";
import { availableThreads } from "../threads/thread.ts";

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

function runEngine(run: Run, signal?: AbortSignal): Promise<Findings> {
  const { method } = run.session.spec;
  if (method.type === "sketch") return sketch(run, method, signal);
  return method.type === "mcmc" ? sample(run, method) : optimize(run, method);
}

/**
 * Fits the model of `spec` to `data`. One spec, data set and seed always give the same result.
 *
 * @example
 * const result = await fit({ model: { type: "gaussian", columns: ["x", "y"], clusters: [1, 2, 3] } }, rows);
 * @throws InputError for a mistake in the spec or the data, naming the place, the cause and the fix.
 */
export function fit(spec: Spec, data: Data | Values, options: FitOptions = {}): Promise<Result> {
  return fitWith(NO_JOURNAL, spec, data, options);
}

/** As `fit`, going on from the work in `journal` and adding to it. */
export async function fitWith(
  journal: Journal,
  spec: Spec,
  data: Data | Values,
  options: FitOptions,
): Promise<Result> {
  const {
    threads = availableThreads(),
    signal,
    onProgress,
  } = parse(fitOptions, options, "the options of fit");
  signal?.throwIfAborted();
  const checked = resolveSpec(spec);
  const resolved = { ...checked, model: await withCode(checked.model) };
  const table = toTable(tableFor(familyOf(resolved.model.type), data), resolved.read, resolved.model);
  const { source, read } = table.data;

  const session = new Session(resolved, table);
  const pool = new Pool(canTravel(resolved.model) ? threads : 1, signal, session);
  try {
    const { options: model, encoding, clusterLabels } = session.problem;
    const recorded = structuredClone({
      data: source && `sha256:${source.hash}`,
      read: read && Object.keys(read).length > 0 ? read : undefined,
      model: model as typeof resolved.model,
      method: session.spec.method,
      seed: resolved.seed,
    });
    const finished = await journal.open(recorded, table);
    if (finished) return finished;
    const { method, draws, warnings, ...found } = await runEngine(
      {
        session,
        pool,
        journal,
        report: onProgress ?? (() => {}),
      },
      signal,
    );
    const result = {
      format: FORMAT,
      spec: { ...recorded, method: structuredClone(method) },
      ...byVisit(found),
      clusterLabels,
      warnings: [...tableWarnings(table, resolved.model), ...session.problem.warnings, ...warnings],
      encoding: found.encoding ?? encoding,
    };
    attachCode(result.spec.model, codeOf(resolved.model));
    trainingData.set(result, table);
    return await addReadings(withDraws(asJson(result), draws), resolved.model);
  } finally {
    await pool.close();
    session.close();
  }
}
