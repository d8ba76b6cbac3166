import { range } from "../../core/arrays.ts";
import { Assignment } from "../../core/assignment.ts";
import { InputError, quote } from "../../core/errors.ts";
import { adjustedRandIndex } from "../../diagnostics/agreement.ts";
import { TRUE_CLUSTER } from "../../models/shared/mixture/simulation.ts";
import type { Result } from "../result/result.ts";
import type { Sample } from "./source.ts";

export interface Matching {
  readonly ari: number;
  /** The share of units outside the cluster that is matched to their true one. */
  readonly errorRate: number;
  /** For each true cluster, the fitted one that stands for it. Both count from 0. */
  readonly order: readonly number[];
}

/** The one-to-one matching of two partitions, numbered from 0, that agrees on the most units. */
export function matchPartitions(truth: readonly number[], found: readonly number[], size: number): Matching {
  const assignment = new Assignment(size);
  const { gain } = assignment;
  for (const [i, k] of truth.entries()) gain[k * size + found[i]]++;
  const order = Array.from(assignment.solve());
  const agreed = order.reduce((total, item, k) => total + gain[k * size + item], 0);
  return { ari: adjustedRandIndex(truth, found), errorRate: (truth.length - agreed) / truth.length, order };
}

/** What a result classifies, which is units or visits: each one's key, its cluster, and the key of every row. */
function classified(result: Result, { table }: Sample): [readonly string[], readonly number[], string[]] {
  const { unit, time } = result.spec.model;
  const ids =
    typeof unit === "string" ? (table.text(unit) as string[]) : range(table.rows).map((i) => `${i + 1}`);
  const { visits } = result;
  if (!visits) return [result.units, result.cluster ?? [], ids];
  const keyOf = (id: string, when: unknown): string =>
    `${Number.isNaN(Number(when)) ? when : Number(when)}\n${id}`;
  return [
    visits.map((visit) => keyOf(visit.unit, visit.time)),
    visits.map((visit) => visit.state),
    table.text(String(time)).map((when, row) => keyOf(ids[row], when)),
  ];
}

/** Matches the clusters of a result to the true ones. Undefined where either has none. */
export function matchClusters(result: Result, sample: Sample): Matching | undefined {
  const { table, labels, clusters = 1 } = sample;
  if (labels === undefined) return undefined;
  const [keys, cluster, keyOfRow] = classified(result, sample);
  const text = table.text(labels);
  const levels =
    labels === TRUE_CLUSTER && sample.parameters
      ? range(clusters).map((k) => `${k + 1}`)
      : [...new Set(text)];
  const truthOf = new Map<string, number>();
  keyOfRow.forEach((key, row) => {
    const k = levels.indexOf(text[row]);
    if ((truthOf.get(key) ?? k) !== k) {
      throw new InputError(
        `In ${table.place(row, labels)}: ${quote(String(text[row]))} differs from the unit's true cluster on ` +
          "an earlier line. Give each unit one.",
      );
    }
    truthOf.set(key, k);
  });
  const known = range(cluster.length).filter((i) => (truthOf.get(keys[i]) ?? -1) >= 0);
  if (known.length === 0) return undefined;
  return matchPartitions(
    known.map((i) => truthOf.get(keys[i]) as number),
    known.map((i) => cluster[i] - 1),
    Math.max(clusters, result.clusters, ...new Set(cluster)),
  );
}
