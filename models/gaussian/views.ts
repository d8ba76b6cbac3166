import { range } from "../../core/arrays.ts";
import { Random } from "../../core/random.ts";
import { LOG_2PI } from "../../core/special.ts";
import type { View } from "../../diagnostics/views.ts";
import type { Fitted, ViewRequest } from "../family.ts";
import { scatterView } from "../shared/plots/plots.ts";
import { rowChecks } from "../shared/plots/views.ts";
import { readTableData } from "../shared/reading/table-data.ts";
import type { Options } from "./options.ts";
import type { Estimates } from "./parameters.ts";

const STEPS = 200;

/** Each cluster's share of the density of a single column, over a strip of the data. */
function densityView(
  name: string,
  x: Float64Array,
  cluster: ViewRequest["cluster"],
  estimates: Estimates,
): View {
  const curves = estimates.weights.map((weight, k) => {
    const sd = Math.sqrt(estimates.covariances[k][0][0]);
    const z = range(STEPS).map((step) => (7 * step) / (STEPS - 1) - 3.5);
    return {
      cluster: k + 1,
      x: z.map((score) => estimates.means[k][0] + sd * score),
      y: z.map((score) => (weight / sd) * Math.exp(-(score * score + LOG_2PI) / 2)),
    };
  });
  const peak = Math.max(...curves.map(({ y }) => y[STEPS / 2]));
  const random = new Random("strip");
  const y = x.map(() => -peak * (0.04 + 0.1 * random.uniform()));
  return {
    type: "scatter",
    title: "The clusters in the data",
    note: "Each curve is a cluster's density times its weight. The dots below are the data.",
    panels: [{ xLabel: name, yLabel: "density", points: { x, y, cluster }, curves }],
  };
}

export function gaussianViews(
  { options }: Fitted<Options>,
  estimates: Estimates,
  request: ViewRequest,
): View[] {
  const { table, cluster } = request;
  const { means, covariances } = estimates;
  const names = options.columns;
  const { columns } = readTableData({ columns: names }, table);
  const rows = names.map((name, j) => [
    name,
    ...means.flatMap((mean, k) => [mean[j], Math.sqrt(covariances[k][j][j])]),
  ]);
  const header = ["Column", ...means.flatMap((_, k) => [`Mean ${k + 1}`, `SD ${k + 1}`])];
  return [
    names.length === 1
      ? densityView(names[0], columns[0], cluster, estimates)
      : scatterView({ names, columns, cluster, means, covariances }),
    {
      type: "table",
      title: "Each cluster's means and standard deviations",
      panels: [{ columns: header, rows }],
    },
    ...rowChecks(options, names, columns, request),
  ];
}
