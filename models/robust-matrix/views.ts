import { decreasingOrder, range } from "../../core/arrays.ts";
import type { Matrix } from "../../core/matrices.ts";
import type { HeatMapPanel, View } from "../../diagnostics/views.ts";
import type { MatrixLabels } from "../../tables/matrices.ts";
import type { Fitted, ViewRequest } from "../family.ts";
import type { Estimates } from "./estimates.ts";
import { type Options, tailsOf } from "./options.ts";
import type { RobustFindings, Shapley } from "./outputs.ts";

const MOST_EXPLAINED = 6;

function shapleyView(
  { cells }: Shapley,
  shown: readonly number[],
  units: readonly string[],
  axes: Omit<HeatMapPanel, "values">,
): View {
  return {
    type: "heatmap",
    title: "What makes the furthest units stand out",
    note: "Each cell's Shapley value: its share of the unit's squared distance. A negative share brings the unit nearer.",
    label: "Shapley value",
    panels: shown.map((n) => ({ ...axes, title: `Unit ${units[n]}`, values: cells[n] })),
  };
}

function loadingView(
  title: string,
  names: readonly string[],
  loadings: Matrix,
  covariance: Matrix,
  rotated: boolean,
): View {
  const columns = loadings[0].map((_, f) => String(f + 1));
  const values = loadings.map((row, i) => row.map((value) => value / Math.sqrt(covariance[i][i])));
  return {
    type: "heatmap",
    title,
    note: `Each loading is divided by its line's standard deviation, which makes it a correlation.${rotated ? " The factors are rotated by varimax." : ""}`,
    label: "correlation",
    panels: [{ title: "", rows: names, columns, values, columnLabel: "component" }],
  };
}

/** The leading score against the next one of each side. */
function scoreViews(scores: readonly Matrix[], flagged: readonly number[]): View[] {
  const others = [
    [0, 1],
    [1, 0],
  ].filter(([a, b]) => scores[0][a]?.[b] !== undefined);
  const panels = others.map(([a, b]) => ({
    xLabel: "score (1, 1)",
    yLabel: `score (${a + 1}, ${b + 1})`,
    points: { x: scores.map((score) => score[0][0]), y: scores.map((score) => score[a][b]), flagged },
  }));
  return panels.length > 0
    ? [{ type: "scatter", title: "The units' scores", note: "Outliers are marked.", panels }]
    : [];
}

export function views(
  { options, encoding }: Fitted<Options, MatrixLabels>,
  estimates: Estimates,
  { units, result }: ViewRequest<RobustFindings>,
): View[] {
  const { distances, cutoff, scores, shapley, varimax } = result;
  const { rowLoadings, columnLoadings } = varimax ?? estimates;
  const flagged = range(units.length).filter((n) => distances[n] > cutoff);
  const label = tailsOf(options) === "wishart-t" ? "Wilks' distance" : "squared Mahalanobis distance";
  const sections: View[] = [
    {
      type: "distances",
      title: "How far out each unit lies",
      note: `Units above the line are flagged. Under the model about ${Number((100 * (1 - options.outlierQuantile)).toPrecision(2))}% of sound units are too.`,
      panels: [{ label, units, values: distances, cutoff }],
    },
  ];
  if (shapley) {
    const shown = decreasingOrder(distances).slice(0, Math.min(Math.max(flagged.length, 1), MOST_EXPLAINED));
    const axes = { ...encoding, rowLabel: options.row, columnLabel: options.column ?? options.time };
    sections.push(shapleyView(shapley, shown, units, axes));
  }
  if (scores && rowLoadings && columnLoadings) {
    sections.push(
      loadingView("Loadings of the rows", encoding.rows, rowLoadings, estimates.rowCovariance, !!varimax),
      loadingView(
        "Loadings of the columns",
        encoding.columns,
        columnLoadings,
        estimates.columnCovariance,
        !!varimax,
      ),
      ...scoreViews(scores, flagged),
    );
  }
  return sections;
}
