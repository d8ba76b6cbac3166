import * as z from "zod";
import { range } from "../../core/arrays.ts";
import { InputError } from "../../core/errors.ts";
import { options as optionsOf, parse } from "../../core/schema.ts";
import { familyOf } from "../../models/registry.ts";
import type { Data, Row } from "../../tables/input.ts";
import type { Values } from "../../tables/values.ts";
import { designOf, type Plan } from "../experiment/plan.ts";
import type { Replicate } from "../experiment/replicate.ts";
import { type Rows, rowsOf } from "../experiment/rows.ts";
import { runWork, type Study, studyOf, workWithSeed } from "../experiment/run.ts";
import type { ExperimentSummary } from "../experiment/summary.ts";
import { tableFor } from "../spec/model-data.ts";
import { seedSchema } from "../spec/spec.ts";
import { type FitOptions, fitOptions } from "./fit.ts";

export interface ExperimentOptions extends FitOptions {
  /** What `source.data` stands for: the data to fit, or the covariates to simulate at. */
  readonly data?: Data | Values;
  /** Runs just the replicate that has this `seed` in the results. */
  readonly only?: number;
}

/** The summary, with the rows of `results.csv`, `problems.csv` and `timings.csv`. */
export type ExperimentResult = ExperimentSummary & Rows;

const experimentOptions = optionsOf({
  ...fitOptions.shape,
  data: z.custom<Data | Values>().optional(),
  only: seedSchema.optional(),
});

/** Runs a study and keeps all that it finds in memory. */
export async function runInMemory(
  study: Study,
  { only, ...options }: ExperimentOptions,
): Promise<ExperimentResult> {
  const work =
    only === undefined ? study.cells.map(() => range(study.plan.replicates)) : workWithSeed(study, only);
  const found = study.cells.map((): Replicate[] => []);
  await runWork(study, work, options, (cell, replicates) => found[cell].push(...replicates));

  const { Tally } = await import("../experiment/summary.ts");
  const tally = new Tally(study);
  for (const [cell, replicates] of found.entries())
    for (const replicate of replicates.sort((a, b) => a.index - b.index)) tally.add(cell, replicate);
  const rows = (table: keyof Rows): Row[] =>
    found.flatMap((replicates, cell) =>
      replicates.flatMap((replicate) => rowsOf(study, cell, replicate, table)),
    );
  return {
    ...tally.finish(),
    results: rows("results"),
    problems: rows("problems"),
    timings: rows("timings"),
  };
}

/**
 * Runs a simulation study or a calibration. Under one major version of Node, a plan gives the same results on any threads.
 * To keep them in a folder, and go on after a stop, call `runPlan` from "latentmix/node".
 *
 * @example
 * const { summary } = await experiment({ source: { model, parameters, units: 200 }, replicates: 100, seed: 1 });
 * @throws InputError for a mistake in the plan. A fit that fails is recorded in the results instead.
 */
export async function experiment(plan: Plan, options: ExperimentOptions = {}): Promise<ExperimentResult> {
  const { data, ...rest } = parse(experimentOptions, options, "the options of experiment");
  const design = designOf(plan);
  const paths = new Set(design.cells.map(({ source }) => source.data));
  if (paths.size > 1 || (!data && !paths.has(undefined))) {
    throw new InputError(
      'In source.data: experiment reads no files. Pass one table as the option data, or call runPlan from "latentmix/node".',
    );
  }
  const table = data && tableFor(familyOf(design.cells[0].fits[0].spec.model.type), data);
  return runInMemory(
    await studyOf(
      design,
      design.cells.map(() => table),
    ),
    rest,
  );
}
