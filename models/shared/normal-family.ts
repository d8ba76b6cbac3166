import * as z from "zod";
import { range } from "../../core/arrays.ts";
import { cholesky, dot, logDeterminant, solveLower } from "../../core/dense.ts";
import { InputError, listOf, plural } from "../../core/errors.ts";
import type { Matrix } from "../../core/matrices.ts";
import { LOG_2PI } from "../../core/special.ts";
import type { Workspace } from "../family.ts";
import type { Components } from "./mixture-model.ts";
import { normalSampler } from "./simulation.ts";
import {
  type ComponentDensity,
  type MixtureData,
  type Plan,
  type TableFamily,
  type TableMixture,
  type TableMixtureOptions,
  tableFamily,
} from "./table-family.ts";

/** The schema of a setting that is one value, or a list to choose from. */
export function oneOrList<Value extends z.ZodNumber>(value: Value) {
  return z.union([value, z.array(value).min(1)], {
    error: "give a number, or a list of numbers to choose from.",
  });
}

export function valuesOf<Value>(setting: Value | readonly Value[]): Value[] {
  return [...new Set([setting].flat() as Value[])];
}

/** A normal distribution. Missing cells are integrated out. */
export function normalDensity(center: readonly number[], scale: Matrix): ComponentDensity {
  const marginal = (kept: readonly number[]): ComponentDensity["logDensity"] => {
    const size = kept.length;
    const factor = Float64Array.from(kept.flatMap((a) => kept.map((b) => scale[a][b])));
    cholesky(factor, factor, size);
    const constant = logDeterminant(factor, size) + size * LOG_2PI;
    const deviation = new Float64Array(size);
    return (row) => {
      for (let a = 0; a < size; a++) deviation[a] = row[kept[a]] - center[kept[a]];
      solveLower(factor, deviation, size);
      return -(constant + dot(deviation, deviation)) / 2;
    };
  };
  const all = range(center.length);
  const complete = marginal(all);
  const noise = normalSampler(scale);
  return {
    center,
    scale,
    logDensity(row) {
      const value = complete(row);
      return Number.isNaN(value) ? marginal(all.filter((j) => !Number.isNaN(row[j])))(row) : value;
    },
    draw: (random) => noise(random).map((value, j) => center[j] + value),
  };
}

/** One model of a grid. Its `structure` is its name in `selection`. */
export interface Variant<Parameters> {
  readonly clusters: number;
  readonly structure: string;
  components(workspace: Workspace): Components<Parameters>;
}

/** The plan of a family whose candidates differ in more than a code and a count. */
export function variantPlan<Parameters>(
  all: readonly Variant<Parameters>[],
  { units, clusterLabels = [] }: MixtureData,
): Plan<never, Parameters> {
  const variants = all.filter(({ clusters }) => clusters >= clusterLabels.length);
  if (variants.length === 0)
    throw new InputError(
      `In the model: the known labels name ${clusterLabels.length} clusters (${listOf(clusterLabels)}). Ask for at least that many.`,
    );
  const most = Math.max(...variants.map(({ clusters }) => clusters));
  if (most > units.length)
    throw new InputError(
      `In the model: ${most} clusters are more than the ${plural(units.length, "row")} in the data. Ask for fewer.`,
    );
  return {
    candidates: variants.map(({ clusters, structure }) => ({ clusters, structure, inferred: false })),
    components: ({ clusters, structure }, workspace) =>
      (
        variants.find(
          (variant) => variant.clusters === clusters && variant.structure === structure,
        ) as Variant<Parameters>
      ).components(workspace),
  };
}

/** The family of some `TiedNormals`, whose E-step integrates missing cells out. */
export function normalFamily<Options extends TableMixtureOptions, Parameters, Written>(
  mixture: TableMixture<Options, Parameters, Written>,
): TableFamily<Options, Parameters, Written> {
  return tableFamily({ takesMissingCells: true, ...mixture });
}
