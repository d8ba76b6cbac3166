import { plural } from "../../core/errors.ts";
import { percent } from "../../diagnostics/report/format.ts";
import {
  better,
  type Criterion,
  classificationLines,
  criterionColumn,
  criterionOf,
  linesOf,
  PREDICTIVE_COLUMNS,
  rankRows,
  type SelectionRow,
  SIZE_COLUMNS,
  type TextColumn,
} from "../../diagnostics/selection.ts";
import type { Result } from "../result/result.ts";
import { columns } from "./text.ts";

const MOST_STRUCTURES = 4;
const MOST_COUNTS = 8;
/** With more clusters than this, what has an entry for each is too wide, and is left to the report. */
const MOST_LISTED = 6;
const USUAL: readonly Criterion[] = ["logLik", "parameters", "aic", "bic", "sabic"];

function inferredCount({ clusterCount, spec }: Result): string | undefined {
  if (!clusterCount) return undefined;
  const likely = Object.entries(clusterCount.filled).filter(([, p]) => p >= 0.005);
  const { max, prior, rate } = spec.model.clusters as { max: number; prior?: string; rate?: number };
  const under = prior ? ` (prior: ${rate ? `Poisson(${rate})` : prior} on 1 to ${max})` : "";
  return `Number of clusters${under}: ${likely.map(([count, p]) => `${count} (${percent(p)})`).join(", ")}`;
}

/** The best candidate of each count; or where there is one count, its best structures. The chosen one is among them. */
function shownRows(ranked: readonly SelectionRow[], chosen: SelectionRow): SelectionRow[] {
  const byCount = ranked.some(({ clusters }) => clusters !== chosen.clusters);
  const leads = (row: SelectionRow, rank: number): boolean =>
    byCount ? ranked.find(({ clusters }) => clusters === row.clusters) === row : rank < MOST_STRUCTURES;
  const leading = ranked.filter(leads).slice(0, MOST_COUNTS);
  return [...new Set([...leading, chosen])].sort((a, b) => a.clusters - b.clusters);
}

function candidates({ selection = [], spec }: Result): string {
  const select = criterionOf(spec.method);
  const { ranked, chosen } = rankRows(selection, select);
  const rows = shownRows(ranked, chosen);
  const names = rows.map((row) => {
    const { structure = "", clusters, problem } = row;
    const name =
      structure && !spec.model.clusters ? structure : `${structure} ${plural(clusters, "cluster")}`;
    return `${name.trim()}${row === chosen ? " *" : ""}${problem ? " ?" : ""}`;
  });
  const table = (wanted: readonly TextColumn[]): string =>
    columns(linesOf(rows, wanted).map((line, r) => [names[r - 1] ?? "", ...line]));
  const narrow = rows.map((row) => row.sizes?.length ?? 0).every((count) => count <= MOST_LISTED);
  const doubts = rows.some(({ problem }) => problem) ? "; ? is in doubt" : "";
  return [
    `Best of ${selection.length} candidates by ${select} (${better(select)} is better, as the arrows show; * is chosen${doubts})`,
    table([...new Set([...USUAL, select])].filter((name) => name !== "waic").map(criterionColumn)),
    table(PREDICTIVE_COLUMNS),
    table(narrow ? SIZE_COLUMNS : SIZE_COLUMNS.slice(0, 1)),
  ]
    .filter(Boolean)
    .join("\n");
}

function measures({ clusters, criteria }: Result): string | undefined {
  const names: Criterion[] = [...USUAL, "waic", "looic", "evidence"];
  if (clusters > 1) names.push("entropy");
  const lines = linesOf([{ clusters, criteria }], names.map(criterionColumn));
  if (lines.length === 0) return undefined;
  const { highParetoK } = criteria;
  const doubt = highParetoK ? `; Pareto k is over 0.7 for ${plural(highParetoK, "unit")}` : "";
  return `Measures of fit (arrows show which way is better${doubt})\n${columns(lines, 0)}`;
}

/** For two clusters, the mean probabilities beside the sizes say it all. */
function classificationTable({ classification, clusters, visits }: Result): string | undefined {
  if (!classification || clusters === 2 || clusters > MOST_LISTED) return undefined;
  const lines = classificationLines(classification, visits ? "state" : "cluster");
  return `Mean probabilities (a diagonal near 1 is better)\n${columns(lines)}`;
}

/** How well the fit classifies, and how it and its rivals measure up. */
export function describeSelection(result: Result): string {
  const compared = (result.selection?.length ?? 0) > 1;
  return [
    classificationTable(result),
    inferredCount(result),
    compared ? candidates(result) : measures(result),
  ]
    .filter(Boolean)
    .join("\n\n");
}
