import { quantile } from "../../core/arrays.ts";
import type { Family } from "../../models/family.ts";
import { fittedOf, type Result } from "../result/result.ts";
import { parameterSets } from "../verbs/predict.ts";

type Step = string | number;

/** One number among the parameters. */
export interface Scalar {
  readonly path: readonly Step[];
  /** The steps of the path that count clusters. */
  readonly clusterSteps: readonly number[];
  readonly truth: number;
}

const INTERVAL_DRAWS = 1000;

/** "outcomes.y.beta.t[2]", "means[1,3]": positions count from 1. `show` writes each. */
export function nameOf(
  path: readonly Step[],
  show = (position: number, _step: number): string => `${position + 1}`,
): string {
  const steps = path.map((step, s) => (typeof step === "number" ? `[${show(step, s)}]` : `.${step}`));
  return steps.join("").replaceAll("][", ",").slice(1);
}

function isSymmetric(rows: readonly unknown[]): boolean {
  const matrix = rows as readonly (readonly unknown[])[];
  return (
    rows.every((row) => Array.isArray(row) && row.length === rows.length && typeof row[0] === "number") &&
    matrix.every((row, i) =>
      row.every(
        (value, j) => Math.abs(Number(value) - Number(matrix[j][i])) <= 1e-8 * Math.abs(Number(value)),
      ),
    )
  );
}

/**
 * The numbers that the true parameters and a fit's estimates both have, under the same keys and in lists of
 * equal length. Of a covariance matrix, one triangle.
 */
export function sharedScalars(
  truth: unknown,
  estimates: unknown,
  clusters: number,
  family: Family,
): Scalar[] {
  const declared = Object.entries(family.simulation?.clusterAxes ?? {});
  const axesAt = (path: readonly Step[]): number | undefined =>
    declared.find(([pattern]) => {
      const keys = pattern.split(".");
      return keys.length === path.length && keys.every((key, s) => key === "*" || key === path[s]);
    })?.[1];
  const scalars: Scalar[] = [];
  const visit = (
    own: unknown,
    other: unknown,
    path: Step[],
    clusterSteps: number[],
    pending: number,
    most = Infinity,
  ): void => {
    if (typeof own === "number" && typeof other === "number")
      scalars.push({ path, clusterSteps, truth: own });
    else if (Array.isArray(own)) {
      if (!Array.isArray(other) || other.length !== own.length) return;
      const counts = pending > 0 && own.length === clusters;
      const key = String(path.findLast((step) => typeof step === "string"));
      const triangle = !counts && /covariance|scale/i.test(key) && isSymmetric(own);
      const steps = counts ? [...clusterSteps, path.length] : clusterSteps;
      for (let i = 0; i < Math.min(own.length, most); i++)
        visit(own[i], other[i], [...path, i], steps, counts ? pending - 1 : 0, triangle ? i + 1 : Infinity);
    } else if (typeof own === "object" && own !== null && typeof other === "object" && other !== null) {
      for (const [key, value] of Object.entries(own))
        visit(
          value,
          (other as Record<string, unknown>)[key],
          [...path, key],
          clusterSteps,
          axesAt([...path, key]) ?? pending,
        );
    }
  };
  visit(truth, estimates, [], [], 1);
  return scalars;
}

/** A scalar's value in `estimates`, where true cluster k is cluster `order[k]`. */
export function valueIn(
  estimates: unknown,
  { path, clusterSteps }: Scalar,
  order?: readonly number[],
): number {
  let value = estimates;
  for (let s = 0; s < path.length; s++)
    value = (value as Record<Step, unknown>)?.[
      order && clusterSteps.includes(s) ? order[path[s] as number] : path[s]
    ];
  return value as number;
}

/**
 * VB keeps no draws, only each quantity's quantiles. They carry over to the scalars that depend on one
 * quantity alone, as a variance does on its standard deviation.
 */
function summaryIntervals(
  result: Result,
  family: Family,
  read: (estimates: unknown) => number[],
): number[][] {
  const marginals = Object.values(result.summary ?? {});
  const center = Float64Array.from(marginals, ({ mean }) => mean);
  const at = (quantity: number, value: number): number[] =>
    read(family.sampling?.estimates(fittedOf(result), center.with(quantity, value)));
  const ends = marginals.map(({ q025, q975 }, j) => [at(j, q025), at(j, q975)]);
  return (ends[0]?.[0] ?? []).map((_, s) => {
    const moved = ends.filter(([low, high]) => low[s] !== high[s]);
    return moved.length === 1 ? moved[0].map((end) => end[s]).sort((a, b) => a - b) : [];
  });
}

/** The central 95% interval of each number that `read` takes from estimates; an empty list where it has none. */
export function intervalsOf(
  result: Result,
  family: Family,
  read: (estimates: unknown) => number[],
): number[][] {
  if (!family.sampling) return [];
  if (!result.draws) return summaryIntervals(result, family, read);
  const draws = parameterSets(result, INTERVAL_DRAWS).map(read);
  return draws[0].map((_, s) => {
    const sorted = Float64Array.from(draws, (draw) => draw[s]).sort();
    const [lower, upper] = [quantile(sorted, 0.025), quantile(sorted, 0.975)];
    return upper - lower > 1e-9 * Math.abs(upper) ? [lower, upper] : [];
  });
}
