import { mean, range, variance } from "../../core/arrays.ts";
import type { Summary } from "../../diagnostics/summary.ts";
import type { Contrast } from "../../models/family.ts";
import { familyOf } from "../../models/registry.ts";
import { fittedOf, type Result } from "./result.ts";

/** Every parameter that differs by cluster, with its spread between clusters in posterior standard deviations. */
function summaryContrasts(summary: Summary, clusters: number): Contrast[] {
  const stems = Object.keys(summary).flatMap((name) =>
    name.endsWith("[1]") && name !== "weight[1]" ? [name.slice(0, -3)] : [],
  );
  return stems.flatMap((name) => {
    const marginals = range(clusters).map((k) => summary[`${name}[${k + 1}]`]);
    if (marginals.some((marginal) => !marginal)) return [];
    const values = marginals.map((marginal) => marginal.mean);
    const strength = Math.sqrt(variance(values) / mean(marginals.map(({ sd }) => sd * sd)));
    return strength > 0
      ? [{ name, values, intervals: marginals.map(({ q025, q975 }) => [q025, q975]), strength }]
      : [];
  });
}

/** What sets the clusters apart, the clearest difference first. */
export function contrastsOf(result: Result): Contrast[] {
  if (!(result.clusters > 1)) return [];
  const contrasts = result.summary
    ? summaryContrasts(result.summary, result.clusters)
    : (familyOf(result.spec.model.type).contrasts?.(fittedOf(result), result.estimates) ?? []);
  return contrasts.sort((a, b) => b.strength - a.strength);
}
