// What `relate` returns, and its figures as tables for the terminal, a page and a CSV file.
import { range } from "../../core/arrays.ts";
import { plural } from "../../core/errors.ts";
import type { Cell } from "../../tables/table.ts";
import { clusterScale, colorOf, figure } from "../report/chart.ts";
import { overlayChart } from "../report/course-charts.ts";
import { numeral, whole } from "../report/format.ts";
import { grid, html, legend, note, table } from "../report/html.ts";
import type { Page } from "../report/page.ts";
import type { Curve } from "../views.ts";
import type { Estimate, WaldTest } from "./estimate.ts";
import type { RelatedOutcome, SurvivalEstimate } from "./outcomes.ts";
import type { RelatedPredictor } from "./predictors.ts";

export interface Relation {
  readonly clusters: number;
  /** The expected number of the fit's units in each cluster. */
  readonly sizes: readonly number[];
  readonly entropy: number;
  /** How the doubt in the fit entered the standard errors. With "none", a warning says why it could not. */
  readonly fitUncertainty: "draws" | "information" | "none";
  readonly outcomes: Readonly<Record<string, RelatedOutcome>>;
  readonly predictors: Readonly<Record<string, RelatedPredictor>>;
  readonly warnings: readonly string[];
}

export interface RelationTable {
  readonly title: string;
  readonly header: readonly string[];
  readonly rows: readonly (readonly string[])[];
}

function interval(
  { estimate, se, lower, upper }: Estimate,
  show = (value: number) => numeral(value, se, 2),
): string {
  return `${show(estimate)} (${show(lower)}, ${show(upper)})`;
}

function percentages(share: Estimate | undefined): string {
  return share ? interval(share, (value) => (100 * value).toFixed(1)).replace(" ", "% ") : "";
}

function oddsRatio(log: Estimate): string {
  if (Math.max(-log.lower, log.upper) > 25) return "out of range";
  return interval(log, (value) => numeral(Math.exp(value), Math.exp(value) * Math.min(10 * log.se, 1)));
}

function pValue(test: WaldTest | undefined): string {
  if (!test) return "";
  return test.p < 0.001 ? "<0.001" : test.p.toFixed(3);
}

function outcomeRows(name: string, outcome: RelatedOutcome): string[][] {
  const ends = [whole(outcome.units), pValue(outcome.test)];
  if (outcome.type === "shares") {
    const levels = outcome.levels.map((level) => [
      `  ${level}`,
      ...outcome.byCluster.map((shares) => percentages(shares[level])),
      "",
      "",
    ]);
    return [[name, ...outcome.byCluster.map(() => ""), ...ends], ...levels];
  }
  const means = outcome.byCluster.map((mean) => interval(mean));
  if (outcome.type === "mean") return [[name, ...means, ...ends]];
  const times = outcome.byCluster[0].curve.map(({ time }) => time);
  const marks = new Set(
    [1, 2, 3].map((third) => times.findLast((time) => time <= (outcome.horizon * third) / 3)),
  );
  const survival = [...marks]
    .filter((time) => time !== undefined)
    .map((time) => [
      `  no event by ${numeral(time)}`,
      ...outcome.byCluster.map(({ curve }) => percentages(curve.find((point) => point.time === time))),
      "",
      "",
    ]);
  return [
    [name, ...means.map(() => ""), ...ends],
    [`  mean time up to ${numeral(outcome.horizon)}`, ...means, "", ""],
    ...survival,
  ];
}

export function relationTables({ clusters, outcomes, predictors }: Relation): RelationTable[] {
  const names = range(clusters).map((k) => `cluster ${k + 1}`);
  return [
    {
      title: "Outcomes by cluster (mean or share, and 95% interval)",
      header: ["", ...names, "units", "p"],
      rows: Object.entries(outcomes).flatMap(([name, outcome]) => outcomeRows(name, outcome)),
    },
    {
      title: "Predictors of the cluster (odds ratio against cluster 1, and 95% interval)",
      header: ["", ...names.slice(1), "units", "p"],
      rows: Object.entries(predictors).map(([term, { byCluster, units, test }]) => [
        term,
        ...byCluster.slice(1).map(oddsRatio),
        whole(units),
        pValue(test),
      ]),
    },
  ].filter(({ rows }) => rows.length > 0);
}

export function relationTitle({ sizes, entropy }: Relation): string {
  return `${plural(sizes.length, "cluster")} of about ${sizes.map(whole).join(", ")} units (entropy ${entropy.toFixed(2)})`;
}

export function relationNotes({ fitUncertainty }: Relation): string[] {
  return [
    "The figures are corrected for misclassification. p tests that the clusters do not differ.",
    `The intervals ${fitUncertainty === "none" ? "leave out" : "include"} the doubt in the fit's own parameters.`,
  ];
}

export const RELATION_COLUMNS =
  "quantity name level time cluster estimate se lower upper units statistic df p".split(" ");

/** One row per figure, with the keys `RELATION_COLUMNS`. */
export function relationRows({ outcomes, predictors }: Relation): Record<string, Cell>[] {
  const ofOutcomes = Object.entries(outcomes).flatMap(([name, outcome]) =>
    outcome.byCluster.flatMap((_, k): Record<string, Cell>[] => {
      const shared = { name, cluster: k + 1, units: outcome.units };
      const tested = { ...shared, ...outcome.test };
      if (outcome.type === "mean") return [{ quantity: "mean", ...tested, ...outcome.byCluster[k] }];
      if (outcome.type === "shares")
        return outcome.levels.map((level) => ({
          quantity: "share",
          level,
          ...tested,
          ...outcome.byCluster[k][level],
        }));
      const { curve, ...mean } = outcome.byCluster[k];
      return [
        { quantity: "restricted mean", time: outcome.horizon, ...tested, ...mean },
        ...curve.map((point) => ({ quantity: "survival", ...shared, ...point })),
      ];
    }),
  );
  const ofPredictors = Object.entries(predictors).flatMap(([name, { byCluster, units, test }]) =>
    byCluster.map((own, k) => ({ quantity: "log odds ratio", name, cluster: k + 1, units, ...test, ...own })),
  );
  return [...ofOutcomes, ...ofPredictors];
}

/** A survival curve as a staircase from time 0. */
function staircase({ curve }: SurvivalEstimate, k: number): Curve {
  const heights = (key: keyof Estimate): number[] =>
    [1, 1, ...curve.flatMap((point) => [point[key], point[key]])].slice(0, -1);
  const x = [0, ...curve.flatMap(({ time }) => [time, time])];
  return { cluster: k + 1, x, y: heights("estimate"), lower: heights("lower"), upper: heights("upper") };
}

export function relationPage(relation: Relation, facts: readonly string[]): Page {
  const clusters = range(relation.clusters).map((k) => k + 1);
  const charts = Object.entries(relation.outcomes).flatMap(([title, outcome]) => {
    if (outcome.type !== "survival") return [];
    const panel = {
      title,
      xLabel: "Time",
      yLabel: "Share with no event",
      curves: outcome.byCluster.map(staircase),
    };
    return [figure(overlayChart(panel, clusterScale(relation.clusters)))];
  });
  return {
    title: relationTitle(relation),
    facts,
    lead: [
      relation.warnings.map((warning) => html`<p class="banner">${warning}</p>`),
      note(relationNotes(relation).join(" ")),
    ],
    sections: [
      ...relationTables(relation).map(({ title, header, rows }) => ({ title, content: table(header, rows) })),
      charts.length > 0 && {
        title: "Survival by cluster",
        content: [
          legend(
            clusters.map((k) => `Cluster ${k}`),
            clusters.map(colorOf),
          ),
          grid(charts, 2),
        ],
      },
    ],
  };
}
