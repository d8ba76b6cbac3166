import { InputError } from "../../core/errors.ts";
import { familyOf } from "../../models/registry.ts";
import { Table, type TableData } from "../../tables/table.ts";
import type { Result } from "../result/result.ts";
import { mendedSpec } from "../spec/mended.ts";
import type { Spec } from "../spec/spec.ts";
import { fit } from "../verbs/fit.ts";
import { matchClusters } from "./matching.ts";
import { intervalsOf, nameOf, sharedScalars, valueIn } from "./parameters.ts";
import { type Cell, canonical, seedOf } from "./plan.ts";
import { rankFindings } from "./ranks.ts";
import { type Sample, sampleOf } from "./source.ts";

/** One number that a fit gave, beside the truth where that is known. */
export interface Finding {
  readonly quantity: string;
  readonly truth?: number;
  readonly estimate: number;
  /** The central 95% interval. */
  readonly lower?: number;
  readonly upper?: number;
  /** In a calibration: how many of the ranked draws lie below the truth. */
  readonly rank?: number;
}

export type Status = "ok" | "unconverged" | "failed";

/** What became of one fit to one data set. */
export interface Attempt {
  readonly status: Status;
  readonly problem?: string;
  readonly structure?: string;
  readonly findings: readonly Finding[];
  readonly seconds: number;
}

/** One replicate of a cell: an attempt for each of its fits. */
export interface Replicate {
  /** From 0. */
  readonly index: number;
  readonly seed: number;
  readonly attempts: readonly Attempt[];
}

/** Whether two models name their parameters alike, so that estimates can be set beside the truth. */
function comparable(source: Cell["source"]["model"], { model }: Result["spec"]): boolean {
  return ["type", "columns"].every(
    (key) => !source?.[key] || canonical(source[key]) === canonical(model[key]),
  );
}

function studyFindings(result: Result, { source }: Cell, sample: Sample): Finding[] {
  const matching = matchClusters(result, sample);
  const findings: Finding[] = [{ quantity: "clusters", truth: sample.clusters, estimate: result.clusters }];
  if (matching)
    findings.push(
      { quantity: "ari", estimate: matching.ari },
      { quantity: "errorRate", estimate: matching.errorRate },
    );
  for (const [name, estimate] of Object.entries(result.criteria))
    findings.push({ quantity: `criteria.${name}`, estimate });
  const matched = result.clusters === sample.clusters && (matching || result.clusters === 1);
  if (!matched || !comparable(source.model, result.spec)) return findings;

  const family = familyOf(result.spec.model.type);
  const scalars = sharedScalars(sample.parameters, result.estimates, result.clusters, family);
  const read = (estimates: unknown): number[] =>
    scalars.map((scalar) => valueIn(estimates, scalar, matching?.order));
  const intervals = scalars.length > 0 ? intervalsOf(result, family, read) : [];
  read(result.estimates).forEach((estimate, s) => {
    const [lower, upper] = intervals[s] ?? [];
    findings.push({ quantity: nameOf(scalars[s].path), truth: scalars[s].truth, estimate, lower, upper });
  });
  return findings;
}

/** A fit, then up to `mend` more, each of the model that the last one's checks propose. The first comes first. */
async function fitAndMend(
  { spec, mend = 0 }: Cell["fits"][number],
  seed: number,
  table: Table,
  signal?: AbortSignal,
): Promise<Result[]> {
  const results: Result[] = [];
  const asked = spec.method?.checks ?? false;
  for (let next: Spec | undefined = spec; next; ) {
    const mayMend: boolean = results.length < mend;
    const method = { ...next.method, checks: asked || mayMend } as Spec["method"];
    const result: Result = await fit({ ...next, method, seed }, table, { threads: 1, signal });
    results.push(result);
    next = mayMend ? mendedSpec(result, { method: { ...spec.method } }) : undefined;
  }
  return results;
}

/** Whether the first fit had any finding, and how often it was mended. */
function checkFindings([first, ...mended]: readonly Result[], mend = 0): Finding[] {
  return [
    ...(first.checks ? [{ quantity: "anyFinding", estimate: Number(!first.checks.ok) }] : []),
    ...(mend > 0 ? [{ quantity: "mendings", estimate: mended.length }] : []),
  ];
}

/** Runs one replicate. Whatever goes wrong in it is part of its result. */
async function runReplicate(
  cell: Cell,
  index: number,
  file?: Table,
  signal?: AbortSignal,
): Promise<Replicate> {
  const seed = seedOf(cell, index);
  const attempts: Attempt[] = [];
  let sample: Sample | undefined;
  for (const planned of cell.fits) {
    const started = performance.now();
    const seconds = (): number => Math.round(1000 * (performance.now() - started)) / 1e6;
    try {
      sample ??= await sampleOf(cell, seed, file);
      const results = await fitAndMend(planned, seed, sample.table, signal);
      const result = results[results.length - 1];
      const findings = cell.calibrating
        ? rankFindings(result, familyOf(result.spec.model.type), sample)
        : [...studyFindings(result, cell, sample), ...checkFindings(results, planned.mend)];
      const { verdict, structure } = result;
      const problem = verdict.problems.join(" ") || undefined;
      attempts.push({
        status: verdict.ok ? "ok" : "unconverged",
        problem,
        structure,
        findings,
        seconds: seconds(),
      });
    } catch (error) {
      signal?.throwIfAborted();
      // It is a fact of this machine, and not of the replicate.
      if (error instanceof Error && error.name === "MemoryError") throw error;
      const problem = error instanceof InputError ? error.message : String(error);
      attempts.push({ status: "failed", problem, findings: [], seconds: seconds() });
    }
  }
  return { index, seed, attempts };
}

export interface Batch {
  readonly cell: Cell;
  readonly indices: readonly number[];
  readonly file?: TableData;
  /** Given only on the calling thread. Other threads are simply stopped. */
  readonly signal?: AbortSignal;
}

/** The task that a pool hands to a thread. */
export async function runBatch({ cell, indices, file, signal }: Batch): Promise<Replicate[]> {
  const table = file && new Table(file);
  const replicates: Replicate[] = [];
  for (const index of indices) replicates.push(await runReplicate(cell, index, table, signal));
  return replicates;
}
