// The report's predictive checks: the data beside data sets simulated from the fit.

import { range, withoutMissing } from "../../../core/arrays.ts";
import { sampleOf } from "../../../diagnostics/report/thinning.ts";
import type { CheckPanel, Numbers, View } from "../../../diagnostics/views.ts";
import type { Row } from "../../../tables/input.ts";
import type { ViewRequest } from "../../family.ts";
import type { TableOptions } from "../reading/table-data.ts";

export const MOST_CHECKS = 8;
const MOST_CHECKED_VALUES = 20_000;
const MOST_BINS = 16;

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

/** `columnChecks` for a plain table. Weighted rows are no sample of the fitted distribution, and get none. */
export function rowChecks(
  { caseWeights }: TableOptions,
  names: readonly string[],
  columns: readonly Numbers[],
  { replicates }: ViewRequest,
): View[] {
  return caseWeights === undefined ? columnChecks(names, columns, replicates()) : [];
}
