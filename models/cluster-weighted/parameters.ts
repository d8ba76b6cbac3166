import type * as z from "zod";
import { dot } from "../../core/dense.ts";
import type { Matrix } from "../../core/matrices.ts";
import { softmax } from "../../core/special.ts";
import { Normal } from "../shared/normal/normal.ts";
import { covarianceMatrix, matrix, numbers, perCluster } from "../shared/options/given-estimates.ts";
import type { TableData } from "../shared/reading/table-data.ts";
import type { PredictedResponses } from "./outputs.ts";

/** In each cluster x is normal, and y | x ~ N(intercepts + slopes · x, residual covariance). */
export interface Regressions {
  /** Of the covariates: clusters × columns. */
  readonly means: Matrix;
  /** Clusters × responses. */
  readonly intercepts: Matrix;
  /** For each cluster, responses × columns. */
  readonly slopes: readonly Matrix[];
  readonly residualCovariances: readonly Matrix[];
}

export function regressionSchemas(columns: number, responses: number, clusters: number): z.ZodRawShape {
  return {
    means: perCluster(numbers(columns), clusters),
    intercepts: perCluster(numbers(responses), clusters),
    slopes: perCluster(matrix(responses, columns), clusters),
    residualCovariances: perCluster(covarianceMatrix(responses), clusters),
  };
}

/** Cluster k as a normal distribution of (x, y), with the blocks Σ, ΣBᵀ and BΣBᵀ + the residual covariance. */
export function jointNormal(
  { means, intercepts, slopes, residualCovariances }: Regressions,
  covariance: Matrix,
  k: number,
): Normal {
  const cross = slopes[k].map((row) => covariance.map((entries) => dot(entries, row)));
  const center = [...means[k], ...slopes[k].map((row, r) => intercepts[k][r] + dot(row, means[k]))];
  return new Normal(center, [
    ...covariance.map((entries, j) => [...entries, ...cross.map((row) => row[j])]),
    ...cross.map((row, r) => [
      ...row,
      ...slopes[k].map((other, s) => dot(row, other) + residualCovariances[k][r][s]),
    ]),
  ]);
}

/** Each response's mean and standard deviation given the covariates alone, the clusters weighted by πₖ φₖ(x). */
export function predictResponses(
  weights: readonly number[],
  clusters: readonly Normal[],
  covariates: number,
  { names, columns, units }: TableData,
): PredictedResponses {
  const responses = names.slice(covariates).map(() => ({ mean: [] as number[], sd: [] as number[] }));
  for (let i = 0; i < units.length; i++) {
    const row = columns.map((column, j) => (j < covariates ? column[i] : Number.NaN));
    const parts = clusters.map((cluster) => cluster.given(row));
    const shares = Float64Array.from(parts, ({ logDensity }, k) => logDensity + Math.log(weights[k]));
    softmax(shares);
    responses.forEach((response, r) => {
      // The responses are the last of the missing cells.
      const a = parts[0].means.length - responses.length + r;
      const mean = dot(
        shares,
        parts.map(({ means }) => means[a]),
      );
      const squares = parts.map(({ means, variances }) => variances[a] + (means[a] - mean) ** 2);
      response.mean.push(mean);
      response.sd.push(Math.sqrt(dot(shares, squares)));
    });
  }
  return { responses: Object.fromEntries(responses.map((response, r) => [names[covariates + r], response])) };
}
