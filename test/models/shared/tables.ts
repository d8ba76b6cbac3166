import { mean, variance } from "../../../core/arrays.ts";
import { adjustedRandIndex } from "../../../diagnostics/agreement.ts";
import { sharedRows } from "../../support/data.ts";

/** A shared table whose `truth` column holds the classes, with all other columns or `only` those as its variables. */
export function classed(path: string, truth: string, { standardize = false, only = undefined } = {}) {
  const rows = sharedRows(path);
  const columns = only ?? Object.keys(rows[0]).filter((name) => name !== truth);
  for (const name of standardize ? columns : []) {
    const values = rows.map((row) => row[name]);
    const [center, sd] = [mean(values), Math.sqrt(variance(values))];
    for (const row of rows) row[name] = (row[name] - center) / sd;
  }
  const labels = rows.map((row) => row[truth]);
  return {
    rows,
    columns,
    labels,
    fromTruth: { start: { labels } },
    agreement: ({ cluster }) => adjustedRandIndex(cluster, labels),
  };
}

export const transpose = (matrix) => matrix[0].map((_, j) => matrix.map((row) => row[j]));
