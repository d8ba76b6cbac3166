import { range } from "../../core/arrays.ts";
import { dot } from "../../core/dense.ts";
import { InputError } from "../../core/errors.ts";
import type { View } from "../../diagnostics/views.ts";
import { ellipse } from "../../models/shared/plots/plots.ts";
import type { Table } from "../../tables/table.ts";
import { componentMoments, type Projection, projectionOf } from "../verbs/project.ts";
import { geometryOf } from "./geometry.ts";
import type { Result } from "./result.ts";

/** Up to this many columns, their pairs show all there is. Beyond the second number, a projection is slow. */
const NARROW = 4;
const WIDEST = 200;
/** With more rows, a projection of them all would take more memory than the fit. */
const LONGEST = 200_000;

function picture(
  result: Result,
  table: Table,
  { directions, center, coordinates, keyColumns }: Projection,
): View {
  const { centers, scales } = componentMoments(result, table);
  const axes = range(2).map((j) => directions.map((row) => row[j]));
  const curves = centers.map((mean, k) => {
    const middle = axes.map((axis) => dot(axis, mean) - dot(axis, center));
    const spread = axes.map((a) =>
      axes.map((b) =>
        dot(
          a,
          scales[k].map((row) => dot(row, b)),
        ),
      ),
    );
    return { cluster: k + 1, ...ellipse(middle, spread) };
  });
  const [xLabel, yLabel] = range(2).map((j) => `direction ${j + 1} (most of all ${keyColumns[j]})`);
  const [x, y] = range(2).map((j) => coordinates.map((row) => row[j]));
  return {
    type: "scatter",
    title: "The clusters in their clearest view",
    note: "The two combinations of all columns in which the clusters differ most. An ellipse would hold 90% of a normal cluster.",
    panels: [{ xLabel, yLabel, points: { x, y, cluster: result.cluster }, curves }],
  };
}

/** The report's picture of a fit's own projection, or else of wide data in two directions. */
export function projectionViews(result: Result, table: Table): View[] {
  const { projection } = result;
  if (projection && projection.keyColumns.length > 1) return [picture(result, table, projection)];
  const size = geometryOf(result)?.columns.length ?? 0;
  if (size <= (projection ? 1 : NARROW) || size > WIDEST || table.rows > LONGEST) return [];
  try {
    return [picture(result, table, projectionOf(result, { method: "gmmdr", dimensions: 2 }, table))];
  } catch (error) {
    // One cluster, or cells that nothing imputed: there is no such picture, and none was asked for.
    if (error instanceof InputError) return [];
    throw error;
  }
}
