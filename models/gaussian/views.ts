import type { View } from "../../diagnostics/views.ts";
import type { Fitted, ViewRequest } from "../family.ts";
import { columnChecks, scatterView } from "../shared/views.ts";
import type { Options } from "./options.ts";
import type { Estimates } from "./parameters.ts";

export function gaussianViews(
  { options }: Fitted<Options>,
  { means, covariances }: Estimates,
  { table, cluster, replicates }: ViewRequest,
): View[] {
  const names = options.columns;
  const columns = names.map((name) => table.numbers(name));
  const rows = names.map((name, j) => [
    name,
    ...means.flatMap((mean, k) => [mean[j], Math.sqrt(covariances[k][j][j])]),
  ]);
  const header = ["Column", ...means.flatMap((_, k) => [`Mean ${k + 1}`, `SD ${k + 1}`])];
  return [
    scatterView({ names, columns, cluster, means, covariances }),
    {
      type: "table",
      title: "Each cluster's means and standard deviations",
      panels: [{ columns: header, rows }],
    },
    // Weighted rows are no sample of the fitted distribution.
    ...(options.caseWeights === undefined ? columnChecks(names, columns, replicates()) : []),
  ];
}
