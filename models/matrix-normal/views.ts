import { evenlySpaced } from "../../core/arrays.ts";
import type { View } from "../../diagnostics/views.ts";
import { readMatrices } from "../../tables/matrices.ts";
import type { Fitted, ViewRequest } from "../family.ts";
import { correlationViews, timeAxis } from "../shared/plots/plots.ts";
import { columnChecks } from "../shared/plots/views.ts";
import type { Options } from "./options.ts";
import type { MatrixNormalOutputs, MoranRow } from "./outputs.ts";
import type { Encoding, Estimates } from "./parameters.ts";

const MOST_VARIABLES = 12;
const MOST_UNITS = 300;

function moranView(tests: readonly MoranRow[] | undefined): View[] {
  if (!tests?.length) return [];
  const rows = tests.map(({ column, time, I, p }) => [column, String(time), I, p]);
  return [
    {
      type: "table",
      title: "Do neighbors resemble each other?",
      note: "Moran's I of the data. Values clearly above 0, with small p, are a reason for the spatial weights.",
      panels: [{ columns: ["variable", "time", "Moran's I", "p"], rows }],
    },
  ];
}

export function views(
  { options, encoding }: Fitted<Options, Encoding>,
  { means, timeCovariances, variableCovariances }: Estimates,
  { table, cluster, result, replicates }: ViewRequest<MatrixNormalOutputs["result"]>,
): View[] {
  const { cells, units } = readMatrices(options, table, encoding);
  const { rows: variables, columns: times } = encoding;
  const { xLabel, x } = timeAxis(options.time ?? options.column ?? "time", times);
  const panels = variables.slice(0, MOST_VARIABLES).map((name, j) => ({
    xLabel,
    yLabel: name,
    curves: means.map((mean, k) => ({ cluster: k + 1, x, y: mean[j] })),
    units: evenlySpaced(units.length, MOST_UNITS).map((i) => ({
      cluster: cluster?.[i],
      x,
      y: times.map((_, t) => cells[j * times.length + t][i]),
    })),
  }));
  const checked = options.columns ?? [options.value as string];
  return [
    {
      type: "trajectories",
      title: "The clusters over time",
      note: "Bold lines are the clusters' means, and faint lines are units.",
      panels,
    },
    ...correlationViews("Correlations between the variables", variables, variableCovariances),
    ...correlationViews("Correlations between the times", times, timeCovariances, {
      shared: options.sharedTime,
    }),
    ...moranView(result.moran),
    ...columnChecks(
      checked,
      checked.map((name) => table.numbers(name)),
      replicates(),
    ),
  ];
}
