import { ARROWS } from "../../diagnostics/selection.ts";
import { compare } from "../verbs/compare.ts";
import { openRun } from "./open-run.ts";
import { columns, warn } from "./text.ts";

export async function compareCommand(
  runs: readonly string[],
  { json }: { readonly json?: boolean },
): Promise<void> {
  const { ranking } = await compare(await Promise.all(runs.map((run) => openRun(run))));
  warn(ranking.flatMap(({ index, problem }) => (problem ? [`${runs[index]}: ${problem}`] : [])));
  if (json) {
    console.log(JSON.stringify({ ranking }));
    return;
  }
  const rows = ranking.map(({ index, type, structure = "", clusters, criteria, deltaBic, weight }) => [
    runs[index],
    type,
    structure,
    String(clusters),
    String(criteria.parameters ?? criteria.df),
    ...[criteria.logLik, criteria.bic, deltaBic].map((value) => value?.toFixed(1) ?? ""),
    weight.toFixed(3),
  ]);
  console.log(
    columns(
      [["run", "model", "structure", "clusters", "df", "logLik ↑", "BIC ↓", "above best", "weight"], ...rows],
      3,
    ),
  );
  console.log(`\n${ARROWS}`);
}
