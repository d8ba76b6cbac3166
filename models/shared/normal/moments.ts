// The means and covariances of normal components: as estimates, as a user writes them, and in a draw.

import type * as z from "zod";
import { range } from "../../../core/arrays.ts";
import type { Matrix } from "../../../core/matrices.ts";
import type { Stem } from "../mixture/layout.ts";
import { covarianceStems, readCovariance } from "../mixture/layout.ts";
import { covarianceMatrix, numbers, perCluster } from "../options/given-estimates.ts";

export interface NormalMoments {
  /** Clusters × columns. */
  readonly means: Matrix;
  readonly covariances: readonly Matrix[];
}

export function momentSchemas(
  size: number,
  clusters: number,
): { means: z.ZodType<number[][]>; covariances: z.ZodType<number[][][]> } {
  return {
    means: perCluster(numbers(size), clusters),
    covariances: perCluster(covarianceMatrix(size), clusters),
  };
}

/** Means, standard deviations and any correlations. `varies` says whether the covariances differ by cluster. */
export function momentStems(columns: readonly string[], varies = true, correlated = true): Stem[] {
  return [
    ...columns.map((name) => ({ name: `mean.${name}`, varies: true })),
    ...covarianceStems("", columns, varies, correlated),
  ];
}

/** From the values of `momentStems`. */
export function readMoments(
  read: (stem: string) => number[],
  columns: readonly string[],
  clusters: number,
): NormalMoments {
  return {
    means: range(clusters).map((k) => columns.map((name) => read(`mean.${name}`)[k])),
    covariances: range(clusters).map((k) => readCovariance(read, "", columns, k)),
  };
}
