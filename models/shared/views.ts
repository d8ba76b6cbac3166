// Builders of the views that several families show in the report.

import { decreasingOrder, range, withoutMissing } from "../../core/arrays.ts";
import type { Matrix } from "../../core/matrices.ts";
import { sampleOf } from "../../diagnostics/report/thinning.ts";
import type { CheckPanel, Curve, Numbers, ScatterPanel, View } from "../../diagnostics/views.ts";
import type { Row } from "../../tables/input.ts";
import { columnContrasts } from "./contrasts.ts";

/** The squared Mahalanobis distance within which a normal in two dimensions has 90% of its mass. */
const NINE_TENTHS = -2 * Math.log(0.1);
const ELLIPSE_STEPS = 60;
const MOST_PAIRED_COLUMNS = 4;
export const MOST_CHECKS = 8;
const MOST_CHECKED_VALUES = 20_000;
const MOST_BINS = 16;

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

/** The values that are not missing, among at most `most` that are spread over them all. */
function present(values: Numbers, most: number): Float64Array {
  return withoutMissing(Float64Array.from(sampleOf(values.length, most), (i) => values[i]));
}

/**
 * Equal bins over all but the most extreme values, which join the outer bins. Where the data were rounded, each
 * bin holds equally many of the possible values, or else the rounding would look like misfit.
 */
function binsOf(values: Float64Array): { start: number; width: number; count: number } {
  const sorted = values.toSorted();
  const [low, high] = [0.005, 0.995].map((p) => sorted[Math.round(p * (sorted.length - 1))]);
  const most = Math.min(MOST_BINS, Math.ceil(1.5 * Math.sqrt(sorted.length)));
  const onGrid = (step: number): boolean =>
    sorted.every((x) => Math.abs(x / step - Math.round(x / step)) < 1e-6);
  const step = [1, 0.5, 0.1, 0.01, 0.001].find((size) => high - low >= size && onGrid(size));
  if (!step) return { start: low, width: (high - low) / most || 1, count: most };
  const possible = Math.round((high - low) / step) + 1;
  const steps = Math.ceil(possible / most);
  return { start: low - step / 2, width: steps * step, count: Math.ceil(possible / steps) };
}

/**
 * The distribution of one variable beside that in replicated data. With `levels`, values are positions in it.
 * Where the replicates are smaller than the data, so is the sample that they are compared with.
 */
export function predictiveCheck(
  label: string,
  observed: Numbers,
  replicated: readonly Numbers[],
  levels: readonly string[] = [],
): CheckPanel {
  const most = Math.min(replicated[0].length, MOST_CHECKED_VALUES);
  const { start, width, count } =
    levels.length > 0 ? { start: -0.5, width: 1, count: levels.length } : binsOf(present(observed, most));
  const shares = (all: Numbers): Float64Array => {
    const values = present(all, most);
    const counts = new Float64Array(count);
    for (const value of values)
      counts[Math.max(0, Math.min(count - 1, Math.floor((value - start) / width)))]++;
    return counts.map((inBin) => inBin / values.length);
  };
  const copies = replicated.map(shares);
  const byBin = range(count).map((bin) => Float64Array.from(copies, (copy) => copy[bin]).sort());
  const outside = Math.max(Math.round(0.05 * (copies.length + 1)) - 1, 0);
  return {
    xLabel: label,
    yLabel: "share",
    x: levels.length > 0 ? levels : range(count).map((bin) => start + (bin + 0.5) * width),
    observed: shares(observed),
    lower: byBin.map((sorted) => sorted[outside]),
    upper: byBin.map((sorted) => sorted[sorted.length - 1 - outside]),
  };
}

/** The section that holds the panels of `predictiveCheck`. */
export function checkView(panels: readonly CheckPanel[]): View {
  return {
    type: "check",
    title: "Does the model reproduce the data?",
    note:
      "Dots are the data. Bars span 90% of the data sets simulated from the fit, so about one dot in ten " +
      "should miss its bar. A run of misses shows a feature that the model lacks. The outer bins include the tails.",
    panels,
  };
}

/** Predictive checks of numeric columns, given `ViewRequest.replicates`. None if the family cannot simulate. */
export function columnChecks(
  names: readonly string[],
  columns: readonly Numbers[],
  replicates: readonly (readonly Row[])[],
): View[] {
  if (replicates.length === 0) return [];
  const panels = names.slice(0, MOST_CHECKS).map((name, j) => {
    const copies = replicates.map((rows) => rows.map((row) => Number(row[name] ?? Number.NaN)));
    return predictiveCheck(name, columns[j], copies);
  });
  return [checkView(panels)];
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
