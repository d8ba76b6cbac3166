// Checks on what is read back from a run folder, whose files may have been cut short, edited or mixed up.
import { join } from "node:path";
import { sum } from "../../core/arrays.ts";
import { InputError, quote } from "../../core/errors.ts";
import { isObject } from "../../core/schema.ts";
import { type Draws, drawsOf } from "../../diagnostics/draws.ts";
import { type KeptDraws, keptColumns } from "../fitting/keep.ts";
import { SCORING_DRAWS } from "../fitting/scoring.ts";
import { FORMAT, type Result } from "../result/result.ts";
import { incomplete, readDraws } from "./draws-csv.ts";

const isText = (value: unknown): boolean => typeof value === "string";

function isList(value: unknown, suits: (entry: unknown) => boolean, length?: number): boolean {
  return Array.isArray(value) && value.length === (length ?? value.length) && value.every(suits);
}

/** Whether each key that all families share has its shape. */
function soundKeys(result: Partial<Result>): Record<string, boolean> {
  const { format, spec, units, clusters = 0, cluster, probabilities, visits, summary, verdict } = result;
  const isCluster = (k: unknown): boolean => Number.isInteger(k) && Number(k) >= 1 && Number(k) <= clusters;
  const byVisit = isList(visits, isObject);
  return {
    format: format === FORMAT,
    spec: isText(spec?.model?.type) && isText(spec?.method?.type),
    units: isList(units, isText),
    clusters: isCluster(clusters),
    cluster: byVisit || isList(cluster, isCluster, units?.length),
    probabilities:
      byVisit || isList(probabilities, (row) => isList(row, Number.isFinite, clusters), units?.length),
    estimates: isObject(result.estimates),
    summary:
      summary === undefined
        ? spec?.method?.type !== "mcmc"
        : isObject(summary) && isList(Object.values(summary), isObject),
    criteria: isObject(result.criteria),
    verdict: isList(verdict?.problems, isText),
    warnings: isList(result.warnings, isText),
  };
}

export function checkedResult(value: unknown, path: string): Result {
  const result: Partial<Result> = isObject(value) ? value : {};
  if (typeof result.format === "number" && result.format > FORMAT) {
    throw new InputError(
      `${path} has format ${result.format}, and this version reads up to format ${FORMAT}. Update latentmix.`,
    );
  }
  const [fault] = Object.entries(soundKeys(result)).find(([, sound]) => !sound) ?? [];
  if (!fault) return result as Result;
  throw new InputError(
    `${path} is not the result of a fit, or is damaged: its ${quote(fault)} is missing, or does not suit the rest. ` +
      "Restore it from a copy, or fit again.",
  );
}

/** Whether the draws have the means that the result reports. A file that lacks a whole chain looks sound otherwise. */
function haveMeans(draws: Draws, { summary = {} }: Result): boolean {
  return draws.names.every((name, j) => {
    if (!Object.hasOwn(summary, name)) return true;
    const { mean, sd } = summary[name];
    const values = drawsOf(draws, j);
    return Math.abs(sum(values) / values.length - mean) <= 1e-6 * sd + 1e-9 * Math.abs(mean);
  });
}

/** The draws in a run's folder, if they are all of those that its result was made from. */
export async function savedDraws(result: Result, folder: string): Promise<KeptDraws> {
  const path = join(folder, "draws.csv");
  const draws = await readDraws(path);
  const names = Object.keys(result.summary ?? {});
  const { keep } = result.spec.method as { keep?: string[] };
  const kept = keptColumns(names, Array.isArray(keep) ? keep.map(String) : undefined).length;
  if (draws.names.length < kept || !haveMeans(draws, result)) {
    throw new InputError(
      `${path} is incomplete, or does not hold the draws that result.json summarizes. Restore the run from a copy, or fit again.`,
    );
  }
  if (kept === names.length) return draws;
  const wholePath = join(folder, "predict-draws.csv");
  const whole = await readDraws(wholePath);
  if (whole.length < Math.min(SCORING_DRAWS, draws.chains * draws.length)) throw incomplete(wholePath);
  return { ...draws, whole };
}
