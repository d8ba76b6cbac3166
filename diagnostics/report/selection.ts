import { plural } from "../../core/errors.ts";
import { type Chart, figure, INK } from "./chart.ts";
import type { ClusterKey } from "./clusters.ts";
import { numeral, whole } from "./format.ts";
import { type Content, grid, html, note, table } from "./html.ts";
import type { Section } from "./page.ts";

/** Each criterion's name in print. */
const NAMES = {
  logLik: "Log-likelihood",
  df: "Parameters",
  bic: "BIC",
  icl: "ICL",
  deviance: "Deviance",
  dic: "DIC",
  waic: "WAIC",
  elbo: "ELBO",
  evidence: "Evidence",
};

export type Criterion = keyof typeof NAMES;
export type Criteria = { readonly [Name in Criterion]?: number };

export interface Candidate {
  readonly structure?: string;
  readonly clusters: number;
  readonly criteria: Criteria;
  readonly problem?: string;
}

const HIGHER_IS_BETTER: readonly Criterion[] = ["logLik", "elbo", "evidence"];

const better = (criterion: Criterion): string => (HIGHER_IS_BETTER.includes(criterion) ? "higher" : "lower");

function presentIn(all: readonly Criteria[]): Criterion[] {
  return (Object.keys(NAMES) as Criterion[]).filter((name) =>
    all.some((criteria) => criteria[name] !== undefined),
  );
}

const heading = (name: Criterion): string =>
  name === "df" ? NAMES.df : `${NAMES[name]} ${better(name) === "higher" ? "↑" : "↓"}`;
const cell = (name: Criterion, criteria: Criteria): string =>
  Number.isInteger(criteria[name]) && name === "df" ? whole(criteria.df) : numeral(criteria[name], 10);

/** A gap in a criterion that is barely worth a mention. */
const CLOSE = 2;
const ARROWS = "An arrow shows which way is better.";

/** The measures of fit of one model. */
export function criteriaTable(criteria: Criteria): Content {
  const names = presentIn([criteria]);
  const row = names.map((name) => cell(name, criteria));
  return (
    names.length > 0 && [html`<h3>Measures of fit</h3>`, note(ARROWS), table(names.map(heading), [row], 0)]
  );
}

function selectionChart(
  scored: readonly Candidate[],
  chosen: Candidate,
  select: Criterion,
  noun: string,
): Chart {
  const counts = [...new Set(scored.map(({ clusters }) => clusters))].sort((a, b) => a - b);
  const byCount = counts.length > 1;
  const categories = byCount ? counts.map(String) : scored.map(({ structure = "" }) => structure);
  const place = (rows: readonly Candidate[]): object => ({
    x: rows.map((row) => (byCount ? counts.indexOf(row.clusters) : scored.indexOf(row))),
    y: rows.map(({ criteria }) => criteria[select]),
  });
  const inOrder = scored.toSorted((a, b) => a.clusters - b.clusters);
  const own = inOrder.filter(({ structure }) => structure === chosen.structure);
  const structures = inOrder.map(({ structure = "" }) => structure);
  const label = ["chosen", chosen.structure].filter(Boolean).join(": ");
  return {
    height: 240,
    x: { categories, label: byCount ? `${noun}s` : "structure" },
    y: { label: `${NAMES[select]} (${better(select)} is better)`, inset: 24 },
    marks: [
      byCount && { type: "line", ...place(inOrder), z: structures, stroke: "#cbd2d9", strokeWidth: 1 },
      { type: "dot", ...place(inOrder), r: 2.5, fill: "#9aa5b1", title: structures },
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
  candidates: readonly Candidate[],
  select: Criterion,
  key: ClusterKey,
): Section {
  const sign = better(select) === "lower" ? 1 : -1;
  const loss = ({ criteria }: Candidate): number => sign * (criteria[select] ?? sign * Number.MAX_VALUE);
  const sorted = candidates.toSorted((a, b) => loss(a) - loss(b));
  const scored = sorted.filter(({ criteria }) => criteria[select] !== undefined);
  const names = presentIn(candidates.map(({ criteria }) => criteria));
  const doubts = candidates.some(({ problem }) => problem);
  const rows = sorted.map((row) => [
    [row.structure, plural(row.clusters, key.noun)].filter(Boolean).join(", "),
    ...names.map((name) =>
      name === select ? html`<b>${cell(name, row.criteria)}</b>` : cell(name, row.criteria),
    ),
    row === scored[0] ? "best" : scored.includes(row) ? numeral(loss(row) - loss(scored[0]), 10) : "–",
    ...(doubts ? [row.problem && html`<span class="remark">${row.problem}</span>`] : []),
  ]);
  const close = scored.length > 1 && loss(scored[1]) - loss(scored[0]) < CLOSE;
  const doubt = close
    ? ` The next best is less than ${CLOSE} behind, so the data hardly choose between them.`
    : "";
  return {
    title: "Which model fits best?",
    link: "Selection",
    content: [
      note(
        `${candidates.length} candidates were compared by ${NAMES[select]}, where ${better(select)} is better.${doubt} ${ARROWS}`,
      ),
      scored.length > 1 && grid([figure(selectionChart(scored, scored[0], select, key.noun))]),
      table(["Candidate", ...names.map(heading), "Behind by", ...(doubts ? [""] : [])], rows),
    ],
  };
}
