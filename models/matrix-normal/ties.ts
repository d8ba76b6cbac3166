// What keeps a cluster of equal values from collapsing, and what is said when there is one.
import { range, withoutMissing } from "../../core/arrays.ts";
import { plural, quote } from "../../core/errors.ts";
import { leastSpread } from "../../distributions/outcome/resolution.ts";
import type { Matrices } from "../../tables/matrices.ts";
import type { MatrixData } from "./data.ts";
import type { Estimates } from "./parameters.ts";

/** The least variances that the priors' scales may stand for, on each side, and the largest autocorrelation. */
export interface Floors {
  readonly time?: readonly number[];
  readonly variables?: readonly number[];
  readonly autocorrelation?: number;
}

/** Beyond this, an autoregression's precision loses its digits. */
const LEAST_INNOVATION = 1e-10;

function cellsOf({ cells, labels }: Matrices, j: number): readonly Float64Array[] {
  return cells.slice(j * labels.columns.length, (j + 1) * labels.columns.length);
}

/** The least sd that each variable can show. */
export function leastSpreads(data: Matrices, variances: readonly number[]): number[] {
  return variances.map((variance, j) => {
    const values = Float64Array.from(cellsOf(data, j).flatMap((cell) => [...withoutMissing(cell)]));
    return leastSpread(values, Math.sqrt(variance));
  });
}

/** A variance is a product of the two sides', so these share the floor. */
export function floorsOf({ options, labels, variances, leastSpreads }: MatrixData): Floors {
  if (options.priors?.autoscale === false) return {};
  const share = Math.min(...leastSpreads.map((least, j) => least / Math.sqrt(variances[j])));
  const ofTime = options.timeCovariance === "ar1" ? 1 : share;
  return {
    time: labels.columns.map(() => ofTime),
    variables: leastSpreads.map((least) => (least * least) / ofTime),
    autocorrelation: Math.sqrt(1 - Math.max(share * share, LEAST_INNOVATION)),
  };
}

/** Names the variables that never change in most of a cluster's units. `labels` count from 1. */
export function tieWarnings(data: MatrixData, estimates: Estimates, labels: readonly number[]): string[] {
  return estimates.variableCovariances.flatMap((covariance, k) => {
    const units = range(labels.length).filter((i) => labels[i] === k + 1);
    return data.labels.rows.flatMap((name, j) => {
      const series = units.map((i) => withoutMissing(Float64Array.from(cellsOf(data, j), (cell) => cell[i])));
      const constant = series.filter((values) => values.every((value) => value === values[0]));
      const tight = covariance[j][j] < data.leastSpreads[j] ** 2;
      if (2 * constant.length <= units.length || !(tight || data.labels.columns.length > 1)) return [];
      const [first] = constant[0];
      const level = constant.every(([value]) => value === first) ? `is always ${first}` : "never changes";
      return (
        `In cluster ${k + 1}, ${quote(name)} ${level} for ${constant.length} of ${plural(units.length, "unit")}. ` +
        "Its spread there may be set by the prior and the resolution of the data, which sways the criteria, and equal " +
        "values can make a cluster where there is no group. Fit the other units apart, or leave the variable out."
      );
    });
  });
}
