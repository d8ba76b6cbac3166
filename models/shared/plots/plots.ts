// Plots of the clusters that several families show in the report.

import { decreasingOrder, range } from "../../../core/arrays.ts";
import type { Matrix } from "../../../core/matrices.ts";
import type { Curve, Numbers, ScatterPanel, View } from "../../../diagnostics/views.ts";
import { columnContrasts } from "../after-fit/contrasts.ts";

/** The squared Mahalanobis distance within which a normal in two dimensions has 90% of its mass. */
const NINE_TENTHS = -2 * Math.log(0.1);
const ELLIPSE_STEPS = 60;
const MOST_PAIRED_COLUMNS = 4;

/** The points at one squared Mahalanobis distance from `center`, under a 2 × 2 covariance. */
export function ellipse(center: Numbers, [[xx, xy], [, yy]]: Matrix, squared = NINE_TENTHS): Curve {
  const angles = range(ELLIPSE_STEPS + 1).map((step) => (2 * Math.PI * step) / ELLIPSE_STEPS);
  const radius = Math.sqrt(squared);
  const [along, across] = [xy / Math.sqrt(xx), Math.sqrt(Math.max(yy - (xy * xy) / xx, 0))];
  return {
    x: angles.map((angle) => center[0] + radius * Math.sqrt(xx) * Math.cos(angle)),
    y: angles.map((angle) => center[1] + radius * (along * Math.cos(angle) + across * Math.sin(angle))),
  };
}

/** The columns of a plain table, and what a mixture says about them. */
export interface MixtureScatter {
  readonly names: readonly string[];
  readonly columns: readonly Numbers[];
  /** Each row's cluster, from 1. */
  readonly cluster?: Numbers;
  /** Positions of the outlying rows. */
  readonly flagged?: Numbers;
  /** Clusters × columns. */
  readonly means: Matrix;
  readonly covariances: readonly Matrix[];
}

/**
 * Scatter plots of the pairs of columns that separate the clusters best. `overlay` says what to draw over
 * columns i and j, and `note` what that is; by default each cluster's 90% ellipse.
 */
export function scatterView(
  mixture: MixtureScatter,
  overlay?: (i: number, j: number) => Pick<ScatterPanel, "curves" | "densities">,
  note = "Each ellipse holds 90% of its cluster under the model.",
): View {
  const { names, columns, cluster, flagged, means, covariances } = mixture;
  const title = "The clusters in the data";
  if (names.length === 1) {
    const points = { x: columns[0], y: range(columns[0].length).map((i) => i + 1), cluster, flagged };
    return { type: "scatter", title, panels: [{ xLabel: names[0], yLabel: "row", points }] };
  }
  const ellipses = (i: number, j: number): { curves: Curve[] } => ({
    curves: means.map((mean, k) => {
      const block = [i, j].map((row) => [covariances[k][row][i], covariances[k][row][j]]);
      return { cluster: k + 1, ...ellipse([mean[i], mean[j]], block) };
    }),
  });
  const strengths = columnContrasts("mean", names, mixture).map(({ strength }) => strength);
  const shown = decreasingOrder(strengths).slice(0, MOST_PAIRED_COLUMNS);
  const pairs = shown.flatMap((j, b) => shown.slice(0, b).map((i) => [Math.min(i, j), Math.max(i, j)]));
  const panels = pairs.map(([i, j]) => ({
    xLabel: names[i],
    yLabel: names[j],
    points: { x: columns[i], y: columns[j], cluster, flagged },
    ...(overlay ?? ellipses)(i, j),
  }));
  const chosen =
    names.length > shown.length ? ` These ${shown.length} columns separate the clusters best.` : "";
  return { type: "scatter", title, note: note + chosen, panels };
}

/** The correlations in each cluster's covariance, or with `shared` in the one that they have. None for one variable. */
export function correlationViews(
  title: string,
  names: readonly string[],
  covariances: readonly Matrix[],
  { shared, note }: { readonly shared?: boolean; readonly note?: string } = {},
): View[] {
  const panels = covariances.slice(0, shared ? 1 : undefined).map((matrix, k) => ({
    ...(shared ? { title: "All clusters" } : { cluster: k + 1 }),
    rows: names,
    columns: names,
    values: matrix.map((row, i) => row.map((value, j) => value / Math.sqrt(matrix[i][i] * matrix[j][j]))),
  }));
  return names.length > 1
    ? [{ type: "heatmap", title, ...(note && { note }), label: "correlation", panels }]
    : [];
}

/** Where to plot some times: at their values, or unless all are numbers, at 1, 2, …. */
export function timeAxis(name: string, times: readonly string[]): { xLabel: string; x: number[] } {
  return times.every((time) => Number.isFinite(Number(time)))
    ? { xLabel: name, x: times.map(Number) }
    : { xLabel: `${name} (${times[0]} to ${times.at(-1)})`, x: times.map((_, t) => t + 1) };
}
