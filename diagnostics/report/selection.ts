import { plural } from "../../core/errors.ts";
import type { Classification } from "../classification.ts";
import {
  ARROWS,
  better,
  CRITERION_NAMES,
  type Criteria,
  type Criterion,
  classificationLines,
  criterionColumn,
  linesOf,
  merit,
  PREDICTIVE_COLUMNS,
  rankRows,
  type SelectionRow,
  SIZE_COLUMNS,
  type TextColumn,
} from "../selection.ts";
import { type Chart, figure, INK } from "./chart.ts";
import type { ClusterKey } from "./clusters.ts";
import { numeral } from "./format.ts";
import { type Content, folded, grid, html, MOST_ROWS_UNSCROLLED, note, table } from "./html.ts";
import type { Section } from "./page.ts";

/** The criteria of the main table. The others stand beside the figures that they go with. */
const MAIN: readonly Criterion[] = [
  "logLik",
  "parameters",
  "aic",
  "bic",
  "sabic",
  "icl",
  "deviance",
  "dic",
  "elbo",
  "evidence",
];
/** A gap in a criterion that is barely worth a mention. */
const CLOSE = 2;
const LONGEST_TICK = 18;

/** The measures of fit of one model. */
export function criteriaTable(criteria: Criteria): Content {
  const columns = [...MAIN.map(criterionColumn), ...PREDICTIVE_COLUMNS, ...SIZE_COLUMNS];
  const [header, row] = linesOf([{ clusters: 1, criteria }], columns);
  return header && [html`<h3>Measures of fit</h3>`, note(ARROWS), table(header, [row], 0)];
}

export function classificationTable(
  classification: Pick<Classification, "table">,
  { noun }: ClusterKey,
): Content {
  const [header, ...rows] = classificationLines(classification, noun);
  return [
    html`<h3>Classification table</h3>`,
    note(
      `Each row has the mean probabilities of those whose likeliest ${noun} it is. A diagonal near 1 is better.`,
    ),
    table(header, rows),
  ];
}

function selectionChart(
  scored: readonly SelectionRow[],
  chosen: SelectionRow,
  select: Criterion,
  noun: string,
): Chart {
  const counts = [...new Set(scored.map(({ clusters }) => clusters))].sort((a, b) => a - b);
  const byCount = counts.length > 1;
  const categories = byCount ? counts.map(String) : scored.map(({ structure = "" }) => structure);
  const place = (rows: readonly SelectionRow[]): object => ({
    x: rows.map((row) => (byCount ? counts.indexOf(row.clusters) : scored.indexOf(row))),
    y: rows.map(({ criteria }) => criteria[select]),
  });
  const inOrder = scored.toSorted((a, b) => a.clusters - b.clusters);
  const own = inOrder.filter(({ structure }) => structure === chosen.structure);
  const structures = inOrder.map(({ structure = "" }) => structure);
  const label = ["chosen", chosen.structure].filter(Boolean).join(": ");
  // Among many structures the worst would flatten the rest. `scored` comes best first.
  const leading = byCount ? [...own, ...scored.slice(0, Math.ceil(scored.length / 2))] : scored;
  const values = leading.map(({ criteria }) => criteria[select] as number);
  const domain = [Math.min(...values), Math.max(...values)];
  return {
    height: 190,
    x: { categories, label: byCount ? `${noun}s` : "structure" },
    y: { label: `${CRITERION_NAMES[select]} (${better(select)} is better)`, domain, inset: 24 },
    marks: [
      byCount && {
        type: "line",
        ...place(inOrder),
        z: structures,
        stroke: "#cbd2d9",
        strokeWidth: 1,
        clip: true,
      },
      { type: "dot", ...place(inOrder), r: 2.5, fill: "#9aa5b1", title: structures, clip: true },
      { type: "line", ...place(own), stroke: INK, strokeWidth: 2 },
      { type: "dot", ...place([chosen]), r: 5, fill: INK, stroke: "white" },
      {
        type: "text",
        ...place([chosen]),
        text: [label],
        dy: better(select) === "lower" ? 15 : -15,
        fill: INK,
      },
    ],
  };
}

/** The candidates that were compared by `select`, the best first. */
export function selectionSection(
  candidates: readonly SelectionRow[],
  select: Criterion,
  key: ClusterKey,
): Section {
  const { ranked, chosen } = rankRows(candidates, select);
  const scored = ranked.filter(({ criteria }) => criteria[select] !== undefined);
  const behind = ({ criteria }: SelectionRow): number =>
    merit(chosen.criteria, select) - merit(criteria, select);
  const nameOf = ({ structure, clusters }: SelectionRow): string =>
    [structure, plural(clusters, key.noun)].filter(Boolean).join(", ");
  const names = ranked.map((row) => (row === chosen ? html`<b>${nameOf(row)}</b>` : nameOf(row)));
  const further = (title: string, text: string, columns: readonly TextColumn[]): Content => {
    const [header, ...lines] = linesOf(ranked, columns);
    const rows = lines.map((line, r) => [names[r], ...line]);
    if (!header) return undefined;
    const content = [note(text), table(["Candidate", ...header], rows)];
    return rows.length > MOST_ROWS_UNSCROLLED ? folded(title, content) : [html`<h3>${title}</h3>`, content];
  };
  // The criterion that decides comes first, where a narrow screen shows it.
  const [header = [], ...lines] = linesOf(ranked, [...new Set([select, ...MAIN])].map(criterionColumn));
  const doubts = ranked.filter(({ problem }) => problem);
  const rows = ranked.map((row, r) => [
    [names[r], row.problem && html` <mark>in\u00a0doubt</mark>`],
    ...(lines[r] ?? []),
    row === chosen ? "chosen" : scored.includes(row) ? numeral(behind(row), 10) : "–",
  ]);
  // Within one count the structures are the ticks, and long ones cannot be told apart there.
  const charted =
    scored.length > 1 &&
    (scored.some(({ clusters }) => clusters !== chosen.clusters) ||
      scored.every(({ structure = "" }) => structure.length <= LONGEST_TICK));
  const close = scored.some((row) => row !== chosen && Math.abs(behind(row)) < CLOSE);
  const doubt = close
    ? ` The next best is less than ${CLOSE} behind, so the data hardly choose between them.`
    : "";
  return {
    title: "Which model fits best?",
    link: "Selection",
    content: [
      note(
        `${candidates.length} candidates were compared by ${CRITERION_NAMES[select]}, where ${better(select)} is better.${doubt} ${ARROWS}`,
      ),
      table(["Candidate", ...header, "Behind by"], rows),
      doubts.length > 0 &&
        folded(
          `Why ${plural(doubts.length, "candidate")} ${doubts.length > 1 ? "are" : "is"} in doubt`,
          html`<ul class="note">${doubts.map((row) => html`<li><b>${nameOf(row)}.</b> ${row.problem}`)}</ul>`,
        ),
      charted && grid([figure(selectionChart(scored, chosen, select, key.noun))]),
      further(
        "Prediction of a new unit",
        "A difference of less than two standard errors is no evidence. LOOIC is unreliable where the largest Pareto k is above 0.7.",
        PREDICTIVE_COLUMNS,
      ),
      further(
        "Sizes and certainty",
        `These show how cleanly each fit classifies, and not how many ${key.noun}s there are.`,
        SIZE_COLUMNS,
      ),
    ],
  };
}
