// Short of collapsing, a cluster can still buy likelihood by hugging a few rows. These rules tell such a peak.

import { range, sum } from "../../../core/arrays.ts";
import { chiSquareQuantile } from "../../../core/chi-square.ts";
import { invert, quadraticForm } from "../../../core/dense.ts";
import { plural } from "../../../core/errors.ts";
import type { Matrix } from "../../../core/matrices.ts";
import type { ComponentDensity } from "../../family.ts";

/**
 * In multiples of the rows below which a covariance is singular. With fewer than `thin`, its least eigenvalue is under a
 * tenth of the true one (Marchenko and Pastur). With fewer than `few`, a search can find rows that lie flat by chance.
 */
const ROWS = { thin: 2, few: 5 };
/** A variance given the other columns that is below this share of the clusters' average is nearly zero. */
const FLAT = 1e-3;
/** A cluster stands apart if its center lies outside this much of every other cluster. */
const APART = 0.9999;

type Ellipsoid = Pick<ComponentDensity, "center" | "scale">;

export function normalEllipsoids({
  means,
  covariances,
}: {
  means: Matrix;
  covariances: readonly Matrix[];
}): Ellipsoid[] {
  return means.map((center, k) => ({ center, scale: covariances[k] }));
}

/** Whether a code such as "VVE", or a part of one such as "EEE-VVV", fits correlations to each cluster's own rows. */
export function hasOwnCorrelations(structure = ""): boolean {
  return /(^|-)[EV](V[EV]|EV)/.test(structure);
}

/**
 * Why a cluster is spurious, if one is. A small cluster that stands apart is a group however poorly its covariance
 * is known, so it is spurious only if it is also nearly singular.
 */
export function spuriousCluster(
  sizes: readonly number[],
  columns: number,
  ownCorrelations: boolean,
  ellipsoids: () => readonly Ellipsoid[],
  [members, group] = ["row", "cluster"],
): string | undefined {
  const fewest = ownCorrelations ? columns + 1 : 2;
  const small = range(sizes.length).filter((k) => sizes[k] < ROWS.few * fewest);
  if (sizes.length === 1 || small.length === 0) return undefined;
  const all = ellipsoids();
  const precisions = all.map(({ scale }) => Float64Array.from(scale.flat()));
  if (!precisions.every((matrix) => invert(matrix, matrix, columns))) return `a ${group} is nearly singular`;
  const residual = (k: number, j: number): number => 1 / precisions[k][j * columns + j];
  const usual = range(columns).map((j) => sum(sizes.map((size, k) => size * residual(k, j))) / sum(sizes));
  const reach = chiSquareQuantile(APART, columns);
  for (const k of small) {
    const flat = usual.some((variance, j) => residual(k, j) < FLAT * variance);
    const thin = sizes[k] < ROWS.thin * fewest;
    const apart = all.every(({ center }, other) => {
      const gap = center.map((value, j) => value - all[k].center[j]);
      return other === k || quadraticForm(precisions[other], gap, columns) > reach;
    });
    const subject = `a ${group} of ${plural(Math.round(sizes[k]), members)}`;
    if (flat && (thin || !apart)) return `${subject} is nearly singular`;
    if (thin && ownCorrelations && !apart)
      return `${subject} overlaps another, and is too small for its own covariance in ${plural(columns, "column")}`;
  }
  return undefined;
}
