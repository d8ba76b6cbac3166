import type * as z from "zod";
import { range } from "../../core/arrays.ts";
import { dot } from "../../core/dense.ts";
import type { Matrix } from "../../core/matrices.ts";
import type { Random } from "../../core/random.ts";
import { LOG_2PI, logSumExp } from "../../core/special.ts";
import { Frame } from "../../priors/flexible/frame.ts";
import type { Extras } from "../family.ts";
import { covarianceMatrix, matrix, numbers, perCluster } from "../shared/given-estimates.ts";
import type { TableData } from "../shared/table-data.ts";
import type { ComponentDensity } from "../shared/table-family.ts";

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

/** Some of the variables: their distribution, and what they say about the responses. */
interface Margin {
  readonly present: readonly number[];
  readonly frame: Frame;
  /** For each response, its covariance with the whitened variables. */
  readonly gains: readonly Float64Array[];
}

/** One cluster as a normal distribution of (x, y), with the blocks Σ, ΣBᵀ and BΣBᵀ + the residual covariance. */
export class JointNormal implements ComponentDensity {
  readonly center: readonly number[];
  readonly scale: Matrix;
  private readonly covariates: number;
  private readonly margins = new Map<string, Margin>();

  constructor(
    { means, intercepts, slopes, residualCovariances }: Regressions,
    covariance: Matrix,
    k: number,
  ) {
    const cross = slopes[k].map((row) => covariance.map((entries) => dot(entries, row)));
    this.covariates = covariance.length;
    this.center = [...means[k], ...slopes[k].map((row, r) => intercepts[k][r] + dot(row, means[k]))];
    this.scale = [
      ...covariance.map((entries, j) => [...entries, ...cross.map((row) => row[j])]),
      ...cross.map((row, r) => [
        ...row,
        ...slopes[k].map((other, s) => dot(row, other) + residualCovariances[k][r][s]),
      ]),
    ];
  }

  logDensity(row: ArrayLike<number>): number {
    return this.given(row).logDensity;
  }

  draw(random: Random): number[] {
    const { frame } = this.marginOf(this.center);
    return frame.place(frame.noise(random));
  }

  /** The log density of the values that are not missing, and the responses' means and variances given those. */
  given(row: ArrayLike<number>): { logDensity: number; means: number[]; variances: number[] } {
    const { center, scale, covariates } = this;
    const { present, frame, gains } = this.marginOf(row);
    const z = frame.whiten(present.map((j) => row[j]));
    return {
      logDensity: -(dot(z, z) + present.length * LOG_2PI) / 2 - frame.logVolume,
      means: gains.map((gain, r) => center[covariates + r] + dot(gain, z)),
      variances: gains.map((gain, r) => scale[covariates + r][covariates + r] - dot(gain, gain)),
    };
  }

  private marginOf(row: ArrayLike<number>): Margin {
    const { center, scale } = this;
    let key = "";
    for (let j = 0; j < row.length; j++) if (Number.isNaN(row[j])) key += `${j},`;
    const known = this.margins.get(key);
    if (known) return known;
    const present = range(row.length).filter((j) => !Number.isNaN(row[j]));
    const pick = (values: readonly number[]): number[] => present.map((j) => values[j]);
    const frame = new Frame(
      pick(center),
      present.map((j) => pick(scale[j])),
    );
    const margin = {
      present,
      frame,
      gains: scale.slice(this.covariates).map((entries) => frame.direction(pick(entries))),
    };
    this.margins.set(key, margin);
    return margin;
  }
}

/** Each response's mean and standard deviation given the covariates alone, the clusters weighted by πₖ φₖ(x). */
export function predictResponses(
  weights: readonly number[],
  clusters: readonly JointNormal[],
  covariates: number,
  { names, columns, units }: TableData,
): Extras {
  const responses = names.slice(covariates).map(() => ({ mean: [] as number[], sd: [] as number[] }));
  for (let i = 0; i < units.length; i++) {
    const row = columns.map((column, j) => (j < covariates ? column[i] : Number.NaN));
    const parts = clusters.map((cluster) => cluster.given(row));
    const logs = parts.map(({ logDensity }, k) => logDensity + Math.log(weights[k]));
    const total = logSumExp(logs);
    const shares = logs.map((log) => Math.exp(log - total));
    responses.forEach((response, r) => {
      const mean = dot(
        shares,
        parts.map(({ means }) => means[r]),
      );
      response.mean.push(mean);
      response.sd.push(
        Math.sqrt(
          dot(
            shares,
            parts.map(({ means, variances }) => variances[r] + (means[r] - mean) ** 2),
          ),
        ),
      );
    });
  }
  return { responses: Object.fromEntries(responses.map((response, r) => [names[covariates + r], response])) };
}
