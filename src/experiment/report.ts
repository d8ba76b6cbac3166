import { range, sum } from "../../core/arrays.ts";
import { plural } from "../../core/errors.ts";
import { clusterScale, colorOf, figure, INK, MUTED } from "../../diagnostics/report/chart.ts";
import { numeral } from "../../diagnostics/report/format.ts";
import {
  type Content,
  folded,
  grid,
  type Html,
  html,
  legend,
  note,
  table,
} from "../../diagnostics/report/html.ts";
import type { Page, Section } from "../../diagnostics/report/page.ts";
import { RANKED_DRAWS } from "../../diagnostics/uniformity.ts";
import type { Row } from "../../tables/input.ts";
import { type ArmSummary, armsOf, figureOf, HEADLINES, overview, shortAxes, withError } from "./digest.ts";
import type { ExperimentSummary } from "./summary.ts";

/** Beyond these, the page points to summary.csv. */
const MOST_CELLS = 24;
const MOST_PARAMETERS = 60;
const MOST_HISTOGRAMS = 24;
/** A longer name would be cut short beside a chart that is a third of the page wide. */
const LONG_NAME = 20;

/** A figure of the summary at its place in a chart: a line of the chart, and a fit, counted from 1. */
interface Dot {
  readonly line: number;
  readonly fit: number;
  readonly row?: Row;
}

/** Figures with two Monte Carlo errors either side, a line per label and a color per fit. */
function dotChart(
  title: string,
  labels: readonly string[],
  all: readonly Dot[],
  fits: number,
  target?: number,
): Content {
  const dots = all.filter(({ row }) => row);
  if (dots.length === 0) return false;
  const marks = range(fits).flatMap((f) => {
    const own = dots.filter(({ fit }) => fit === f + 1);
    const x = (errors: number): number[] =>
      own.map(({ row }) => Number(row?.value) + errors * Number(row?.mcse));
    const shared = { y: own.map(({ line }) => line), dy: 7 * (f - (fits - 1) / 2) };
    const color = own.map(() => f + 1);
    return [
      { type: "ruleY" as const, ...shared, x1: x(-2), x2: x(2), stroke: color, strokeWidth: 1.5 },
      { type: "dot" as const, ...shared, x: x(0), fill: color, r: 3 },
    ];
  });
  // Where every figure is the same and has no error, an axis of no length would draw its bars across the chart.
  const [first] = dots.map(({ row }) => Number(row?.value));
  const flat = dots.every(({ row }) => row?.value === first && !row.mcse);
  return figure({
    title,
    height: labels.length * (12 + 7 * fits),
    x: {
      grid: true,
      nice: true,
      inset: 4,
      ...(flat && { domain: [Math.min(first, 0), Math.max(first, 1)] }),
    },
    y: { categories: labels },
    color: clusterScale(fits),
    marks: [target !== undefined && { type: "ruleX", x: [target], stroke: MUTED }, ...marks],
  });
}

/** The arms of each cell, under the cell's description. */
function byCell(found: ExperimentSummary): [string, ArmSummary[]][] {
  const axes = shortAxes(found);
  const cells = new Map<string, ArmSummary[]>();
  for (const arm of armsOf(found)) {
    const name = arm.cell.map((value, a) => `${axes[a]} ${value}`).join(", ") || "All replicates";
    cells.set(name, [...(cells.get(name) ?? []), arm]);
  }
  return [...cells];
}

function parameterFigures(arms: readonly ArmSummary[], fits: readonly string[]): Content {
  const all = [
    ...new Set(
      arms.flatMap(({ rows }) =>
        rows.filter((row) => row.measure === "bias").map((row) => String(row.quantity)),
      ),
    ),
  ];
  if (all.length === 0)
    return note("No fit had the true number of clusters, so no parameter could be compared.");
  const names = all.slice(0, MOST_PARAMETERS);
  const chart = (title: string, measure: string, target: number): Content => {
    const dots = arms.flatMap((arm) =>
      names.map((name, line) => ({
        line,
        fit: fits.indexOf(arm.fit) + 1,
        row: figureOf(arm, name, measure),
      })),
    );
    return dotChart(title, names, dots, fits.length, target);
  };
  const lines = names.flatMap((name) =>
    arms.flatMap((arm) => {
      const figures = ["bias", "rmse", "coverage", "width"].map((measure) => figureOf(arm, name, measure));
      return figures[0] ? [[name, arm.fit, ...figures.map(withError), String(figures[0].replicates)]] : [];
    }),
  );
  return [
    grid(
      [
        chart("Bias", "bias", 0),
        chart("RMSE", "rmse", 0),
        chart("Coverage of 95% intervals", "coverage", 0.95),
      ].filter(Boolean),
      names.some(({ length }) => length > LONG_NAME) ? 1 : 3,
    ),
    all.length > names.length &&
      note(`These are ${names.length} of ${all.length} parameters. summary.csv has all.`),
    folded(
      "The figures",
      table(["Parameter", "Fit", "Bias", "RMSE", "Coverage", "Width", "Replicates"], lines, 2),
    ),
  ];
}

/** The first few cells are open, and the rest folded. */
function perCell(
  cells: readonly [string, ArmSummary[]][],
  content: (arms: ArmSummary[]) => Content,
): Content {
  if (cells.length === 1) return content(cells[0][1]);
  return [
    cells
      .slice(0, MOST_CELLS)
      .map(([name, arms], c) =>
        c < 2 ? html`<h3>${name}</h3>${content(arms)}` : folded(name, content(arms)),
      ),
    cells.length > MOST_CELLS &&
      note(`These are ${MOST_CELLS} of ${cells.length} cells. summary.csv has all.`),
  ];
}

function studySections(found: ExperimentSummary): (Section | false)[] {
  const cells = byCell(found);
  const fits = [...new Set(found.counts.map(({ fit }) => String(fit)))];
  const key = legend(
    fits,
    fits.map((_, f) => colorOf(f + 1)),
  );
  const charts = HEADLINES.map(({ title, quantity, measure }) => {
    const dots = cells.flatMap(([, arms], line) =>
      arms.map((arm) => ({ line, fit: fits.indexOf(arm.fit) + 1, row: figureOf(arm, quantity, measure) })),
    );
    return dotChart(
      title,
      cells.map(([name, [{ cell }]]) => cell.join(", ") || name),
      dots,
      fits.length,
    );
  }).filter(Boolean);
  return [
    charts.length > 0 && {
      title: "How well the clusters were found",
      link: "Clusters",
      content: [
        note("A line for each cell of the grid. Bars reach two Monte Carlo errors either side."),
        key,
        grid(charts),
      ],
    },
    found.summary.some(({ measure }) => measure === "bias") && {
      title: "How well the parameters were estimated",
      link: "Parameters",
      content: [
        note(
          "From the replicates that had the true number of clusters, with the clusters matched to the truth.",
        ),
        key,
        perCell(cells, (arms) => parameterFigures(arms, fits)),
      ],
    },
  ];
}

/** The band is where a bar of uniform ranks lies 99 times in 100, by the normal approximation. */
function rankHistogram({ quantity, bins, pValue }: ArmSummary["ranks"][number]): Html {
  const expected = sum(bins) / bins.length;
  const margin = 2.576 * Math.sqrt(expected * (1 - 1 / bins.length));
  const end = RANKED_DRAWS + 1;
  const edges = (shift: number): number[] => bins.map((_, bin) => ((bin + shift) * end) / bins.length);
  return figure({
    title: `${quantity}, p = ${numeral(pValue, undefined, 2)}`,
    height: 90,
    marks: [
      {
        type: "rect",
        x1: [0],
        x2: [end],
        y1: [Math.max(expected - margin, 0)],
        y2: [expected + margin],
        fill: MUTED,
        fillOpacity: 0.18,
      },
      {
        type: "rect",
        x1: edges(0),
        x2: edges(1),
        y1: 0,
        y2: bins,
        fill: colorOf(1),
        fillOpacity: 0.75,
        inset: 0.5,
      },
      { type: "ruleY", y: [expected], stroke: INK, strokeOpacity: 0.5 },
    ],
  });
}

function rankSection(found: ExperimentSummary): Section {
  const plots = (arms: readonly ArmSummary[]): Content =>
    arms.map(({ fit, ranks }) => [
      arms.length > 1 && html`<h3>${fit}</h3>`,
      grid(
        ranks
          .toSorted((a, b) => a.pValue - b.pValue)
          .slice(0, MOST_HISTOGRAMS)
          .map(rankHistogram),
      ),
      ranks.length > MOST_HISTOGRAMS &&
        note(`These are the ${MOST_HISTOGRAMS} least even of ${ranks.length}. summary.json has all.`),
    ]);
  const reading =
    `The rank of the truth among ${RANKED_DRAWS} posterior draws, the least even quantity first. Under a right sampler the ` +
    "bars are level, and about 1 in 100 leaves the band. A slope means bias, a ∪ a posterior that is too narrow, and " +
    "a ∩ one that is too wide. In a name, (1) is the smallest value over the clusters.";
  return { title: "Ranks", link: "Ranks", content: [note(reading), perCell(byCell(found), plots)] };
}

export function experimentPage(found: ExperimentSummary): Page {
  const { plan, verdict, counts } = found;
  const calibrating = plan.type === "calibration";
  const { header, lines, left } = overview(found);
  const good = calibrating ? "No quantity's ranks depart from uniform." : "Every fit ran and converged.";
  const fits = plural(sum(counts.map(({ replicates }) => Number(replicates))), "fit");
  return {
    title: calibrating ? `The calibration ${verdict.ok ? "passed" : "did not pass"}` : `A study of ${fits}`,
    facts: [
      String(plan.source.model?.type ?? plan.source.data),
      plural(plan.replicates, "replicate"),
      `seed ${plan.seed}`,
    ],
    lead: verdict.ok
      ? html`<div class="banner good">${good}</div>`
      : verdict.problems.map((problem) => html`<div class="banner bad">${problem}</div>`),
    sections: [
      {
        title: "Overview",
        link: "Overview",
        content: [
          !calibrating && note("After ± is the Monte Carlo standard error."),
          table(header, lines, left),
        ],
      },
      ...(calibrating ? [rankSection(found)] : studySections(found)),
      {
        title: "The plan",
        link: "Plan",
        content: folded("As it was run", html`<pre>${JSON.stringify(plan, null, 2)}</pre>`),
      },
    ],
  };
}
