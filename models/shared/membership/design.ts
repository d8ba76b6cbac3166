import { InputError } from "../../../core/errors.ts";
import { logSumExp } from "../../../core/special.ts";
import { type Design, learnDesigns } from "../../../tables/formula/design.ts";
import { parseFormula } from "../../../tables/formula/terms.ts";
import type { Table } from "../../../tables/table.ts";
import { type Clusters, isInferred } from "../options/clusters.ts";
import { namedColumns, requireDistinctTerms } from "../reading/collinearity.ts";
import { type Rescaling, rescalingOf, standardize, unscaled } from "../reading/standardize.ts";

/** The covariates of the membership, one row per unit, on the engines' scale. */
export interface MembershipData {
  readonly names: readonly string[];
  readonly columns: readonly Float64Array[];
  readonly rescaling: Rescaling;
  /** Whether the columns are standardized, and the prior of their coefficients follows their correlations. */
  readonly autoscale: boolean;
  readonly caseWeights?: Float64Array;
  /** Set where the regression only stands in for shared weights, and its coefficients are not reported. */
  readonly hidden?: boolean;
}

/** Each term's coefficient in each cluster's log odds. They sum to 0 over the clusters. */
export type MembershipCoefficients = Readonly<Record<string, readonly number[]>>;

export function learnMembership(formula: string, clusters: Clusters | undefined, table: Table): Design {
  if (clusters && isInferred(clusters))
    throw new InputError(
      "Covariates on membership need a fixed number of clusters. Give a number or a list.",
    );
  return learnDesigns([[[], ...parseFormula(formula).terms]], table)[0];
}

/** `raw` has the design's columns, one row per unit. */
export function membershipData(
  design: Design,
  raw: readonly Float64Array[],
  autoscale: boolean,
): MembershipData {
  requireDistinctTerms(namedColumns(design, raw), true);
  const names = design.columns.map(({ name }) => name);
  if (!autoscale) return { names, autoscale, columns: raw, rescaling: unscaled(raw.length) };
  const scaled = standardize(raw, design, true);
  const intercepts = raw.map(() => 0);
  return {
    names,
    autoscale,
    columns: scaled.map(({ column }) => column),
    rescaling: rescalingOf(scaled, intercepts),
  };
}

/** A regression without covariates, for weights that have no conjugate update. */
export function interceptOnly(units: number): MembershipData {
  return {
    names: ["intercept"],
    columns: [new Float64Array(units).fill(1)],
    rescaling: unscaled(1),
    autoscale: false,
    hidden: true,
  };
}

/** Gives the log prior probability of each cluster for a unit. Each call overwrites the last one's array. */
export function logPriorsOf(
  design: Design | undefined,
  columns: readonly Float64Array[],
  clusters: number,
): (
  estimates: { weights: readonly number[]; membership?: MembershipCoefficients },
  unit: number,
) => Float64Array {
  const logs = new Float64Array(clusters);
  return ({ weights, membership }, unit) => {
    for (let k = 0; k < clusters; k++) {
      logs[k] = design && membership ? 0 : Math.log(weights[k]);
      for (let j = 0; design && membership && j < columns.length; j++)
        logs[k] += columns[j][unit] * membership[design.columns[j].name][k];
    }
    const logTotal = logSumExp(logs);
    for (let k = 0; k < clusters; k++) logs[k] -= logTotal;
    return logs;
  };
}
