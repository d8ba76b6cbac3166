// The screen for a fit with no clusters to compare: its estimates and, for a custom model, how they were updated.
import { plural } from "../../core/errors.ts";
import { numberLists } from "../../diagnostics/report/estimates.ts";
import type { Summary } from "../../diagnostics/summary.ts";
import type { PlanLine } from "../../models/custom/plan.ts";
import type { Result } from "../result/result.ts";
import { brief, columns, printable } from "./text.ts";

const MOST_ROWS = 24;

const restOf = (count: number): string =>
  count > 0 ? `\n  and ${count} more: see them all with --json` : "";

/** A table of marginals. If there are too many, every variable still shows its first elements. */
export function describeMarginals(summary: Summary): string {
  const names = Object.keys(summary);
  const stemOf = (name: string): string => name.split("[")[0];
  const share =
    names.length <= MOST_ROWS
      ? MOST_ROWS
      : Math.max(1, Math.floor(MOST_ROWS / new Set(names.map(stemOf)).size));
  const seen = new Map<string, number>();
  const shown = names.filter((name) => {
    const before = seen.get(stemOf(name)) ?? 0;
    seen.set(stemOf(name), before + 1);
    return before < share;
  });
  const rows = shown.slice(0, MOST_ROWS).map((name) => {
    const { mean, sd, q025, q975 } = summary[name];
    return [printable(name), ...[mean, sd, q025, q975].map((value) => brief(value))];
  });
  return columns([["", "mean", "sd", "2.5%", "97.5%"], ...rows]) + restOf(names.length - rows.length);
}

function describeEstimates(estimates: Result["estimates"]): string {
  const lists = Object.entries(estimates).flatMap(([name, value]) => [...numberLists(value, name)]);
  const rows = lists.map(([name, numbers]) => {
    const rest = numbers.length > 6 ? [`… (${plural(numbers.length, "number")})`] : [];
    return [printable(name), [...numbers.slice(0, 6).map((number) => brief(number)), ...rest].join("  ")];
  });
  return columns(rows.slice(0, MOST_ROWS), 2) + restOf(rows.length - MOST_ROWS);
}

/** The estimates of a mixture with one cluster, which has no differences to show. Undefined for any other result. */
export function describeOneCluster({ clusters, spec, summary, estimates }: Result): string | undefined {
  if (clusters !== 1 || !spec.model.clusters) return undefined;
  return `Estimates\n${summary ? describeMarginals(summary) : describeEstimates(estimates)}`;
}

/** For the result of a custom model; undefined for any other. */
export function describeDeclared(
  result: Result & { readonly plan?: readonly PlanLine[] },
): string | undefined {
  if (!result.plan) return undefined;
  const rows = result.plan.map(({ unknowns, update }) => [printable(unknowns.join(", ")), printable(update)]);
  const found = result.summary ? describeMarginals(result.summary) : describeEstimates(result.estimates);
  return `${found}\n\nUpdates\n${columns(rows.slice(0, MOST_ROWS), 2)}`;
}
