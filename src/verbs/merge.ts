import type * as z from "zod";
import { decreasingOrder, range, sum } from "../../core/arrays.ts";
import { InputError, plural, quote } from "../../core/errors.ts";
import { Random } from "../../core/random.ts";
import { parse } from "../../core/schema.ts";
import { withHeap } from "../../core/simd/heap.ts";
import { familyOf } from "../../models/registry.ts";
import { MeanShift, marginalSpreads } from "../../models/shared/after-fit/mean-shift.ts";
import {
  entropyPath,
  groupsAfter,
  type Join,
  linkage,
  mergedMemberships,
  overlapPath,
  type SoftPartition,
  stableCount,
  sumOverRows,
} from "../../models/shared/after-fit/merging.ts";
import {
  type MergeSettings,
  type mergeOption,
  mergeSettings,
} from "../../models/shared/options/after-fit.ts";
import { readCaseWeights } from "../../models/shared/reading/table-data.ts";
import { type Data, toTable } from "../../tables/input.ts";
import type { Table } from "../../tables/table.ts";
import { Classifier } from "../fitting/scoring.ts";
import { geometryOf, logJointOf } from "../result/geometry.ts";
import { asJson, fittedOf, type Memberships, type Result, trainingData } from "../result/result.ts";
import { tableUnderFit } from "../spec/model-data.ts";

/** The name of a method, or the method with its settings. docs/reference/merge.md describes them. */
export type MergeOptions = z.input<typeof mergeOption>;

/** A fit's components joined into clusters. Both count from 1. */
export interface Merged extends Pick<Memberships, "cluster" | "probabilities"> {
  readonly method: MergeSettings["method"];
  readonly clusters: number;
  /** The cluster of each component. */
  readonly map: readonly number[];
  /** The mode that each component climbs to, under "modes" and "stable". */
  readonly modes?: readonly (readonly number[])[];
  /** Every join down to one cluster, made or not: the clusters it leaves, the two groups, and its measure. */
  readonly path: readonly { clusters: number; joined: readonly (readonly number[])[]; value: number }[];
}

const THRESHOLDS = { modes: 0.01, stable: 0.01, entropy: 0.05, demp: 0.1 };
/** Groups with less entropy between them than this for each of their units are apart, however little there is in all. */
const LEAST_ENTROPY = 0.01;
const OVERLAP_DRAWS = 40_000;

/** Memberships of rows drawn from the fit, equally many from each component and weighted back. */
function simulatedPartition(result: Result): SoftPartition | undefined {
  const { simulation, scorer } = familyOf(result.spec.model.type);
  const geometry = geometryOf(result);
  if (!geometry || !simulation || !scorer) return undefined;
  const { clusters, estimates } = result;
  const random = new Random(result.spec.seed, "overlap");
  const units = Math.ceil(OVERLAP_DRAWS / clusters);
  const rows = range(clusters).flatMap((k) => {
    const weights = range(clusters).map((other) => Number(other === k));
    return simulation.draw(fittedOf(result), { ...estimates, weights }, { random, units, unitsAsked: true });
  });
  return withHeap((heap) => {
    const scoring = scorer(fittedOf(result), toTable(rows), { heap, random, predict: {} });
    const { probabilities } = new Classifier(scoring, clusters, heap).score(estimates);
    return {
      columns: range(clusters).map((k) => probabilities.slice(k * rows.length, (k + 1) * rows.length)),
      weights: Float64Array.from(rows, (_, i) => geometry.weights[Math.floor(i / units)]),
    };
  });
}

function fittedPartition(result: Result, table: Table | undefined): SoftPartition {
  const { caseWeights } = result.spec.model;
  const columns = range(result.clusters).map((k) => Float64Array.from(result.probabilities, (row) => row[k]));
  if (typeof caseWeights !== "string") return { columns };
  if (table?.rows === result.units.length) return { columns, weights: readCaseWeights(table, caseWeights) };
  throw new InputError(
    "This fit has case weights, so merging needs the data that were fitted. Pass them as the third argument.",
  );
}

interface Joins {
  readonly path: readonly Join[];
  /** Whether a join is to be made, if those before it were. */
  accepts(join: Join, step: number): boolean;
  readonly modes?: number[][];
}

function joinsOf(
  result: Result,
  { method, threshold = THRESHOLDS[method] }: MergeSettings,
  table?: Table,
): Joins {
  if (method === "demp") {
    const path = overlapPath(simulatedPartition(result) ?? fittedPartition(result, table));
    return { path, accepts: ({ value }) => value > threshold };
  }
  if (method === "entropy") {
    const partition = fittedPartition(result, table);
    const path = entropyPath(partition);
    const least = threshold * sum(path.map(({ value }) => value));
    const accepts = ({ first, second, value }: Join): boolean =>
      value >= least && value > LEAST_ENTROPY * sumOverRows(partition, first, second, (a, b) => a + b);
    return { path, accepts };
  }
  const geometry = geometryOf(result);
  if (!geometry) {
    throw new InputError(
      `In merge: ${quote(method)} climbs a density of a table's columns, which a ${quote(result.spec.model.type)} model lacks. Use "entropy" or "demp".`,
    );
  }
  const shift = new MeanShift(geometry, logJointOf(result, geometry.columns));
  const modes = range(result.clusters).map((k) =>
    shift.modeFrom(k, new Random(result.spec.seed, "nudge", k)),
  );
  const spreads = marginalSpreads(geometry);
  const points = modes.map((mode) => mode.map((value, j) => value / spreads[j]));
  const path = linkage(points, method === "modes" ? "single" : "complete");
  if (method === "modes") return { path, modes, accepts: ({ value }) => value < threshold };
  const joins = result.clusters - stableCount(path, threshold);
  return { path, modes, accepts: (_, step) => step < joins };
}

/**
 * Joins the components of a fit into clusters, numbered by decreasing size. `data` are needed only for a
 * saved fit that has case weights.
 *
 * @example
 * const { clusters, cluster } = await merge(result, "modes");
 */
export async function merge(result: Result, options: MergeOptions = {}, data?: Data): Promise<Merged> {
  const { clusters: count } = fittedOf(result);
  const settings = parse(mergeSettings, typeof options === "string" ? { method: options } : options, "merge");
  if (!result.probabilities)
    throw new InputError(`A ${quote(result.spec.model.type)} model has no clusters of units to merge.`);
  if ((settings.clusters ?? 0) > count)
    throw new InputError(
      `In merge.clusters: the fit has only ${plural(count, "component")}. Ask for at most ${count}.`,
    );
  const { path, accepts, modes } = joinsOf(
    result,
    settings,
    data ? tableUnderFit(result, data) : trainingData.get(result),
  );
  const refused = settings.clusters
    ? count - settings.clusters
    : path.findIndex((join, step) => !accepts(join, step));
  const groups = groupsAfter(count, refused < 0 ? path : path.slice(0, refused));
  const weights =
    (result.estimates.weights as number[] | undefined) ??
    range(count).map((k) => sum(result.probabilities.map((row) => row[k])));
  const order = decreasingOrder(groups.map((group) => sum(group.map((k) => weights[k]))));
  const map = range(count).map((k) => 1 + order.findIndex((g) => groups[g].includes(k)));
  const steps = path.map(({ first, second, value }, step) => ({
    clusters: count - step - 1,
    joined: [first, second].map((group) => group.map((k) => k + 1)),
    value,
  }));
  return asJson(
    { method: settings.method, ...mergedMemberships(map, result.probabilities), modes, path: steps },
    "merged",
  );
}
