import type { HeatMapView, TablePanel, TrajectoryPanel, View } from "../views.ts";
import { type Chart, figure } from "./chart.ts";
import type { ClusterKey } from "./clusters.ts";
import { clusterCharts, isSplit, overlayChart } from "./course-charts.ts";
import { numeral, whole } from "./format.ts";
import { type Content, grid, html, note, table } from "./html.ts";
import type { Section } from "./page.ts";
import { checkChart, distanceChart, heatMapChart, pathChart, scatterChart } from "./view-charts.ts";

const LINKS: Readonly<Record<View["type"], string | undefined>> = {
  trajectories: "Trajectories",
  scatter: "Scatter",
  heatmap: "Heat maps",
  distances: "Outliers",
  paths: "Paths",
  check: "Checks",
  table: undefined,
};

const CLUSTER_HEIGHT = 170;

/** Brown below zero and purple above, from ColorBrewer: safe for color-blind readers, and no cluster's colors. */
const [BELOW, MIDDLE, ABOVE] = ["#a6500a", "#f7f6f9", "#542788"];

function heatMaps({ panels, label }: HeatMapView, key: ClusterKey): Content {
  const values = panels
    .flatMap((panel) => panel.values.flatMap((row) => Array.from(row)))
    .filter(Number.isFinite);
  const low = values.reduce((a, b) => Math.min(a, b), Infinity);
  const high = values.reduce((a, b) => Math.max(a, b), -Infinity);
  const largest = Math.max(-low, high);
  const [domain, range] =
    low < 0 && high > 0
      ? [
          [-largest, 0, largest],
          [BELOW, MIDDLE, ABOVE],
        ]
      : [[low, high], low < 0 ? [BELOW, MIDDLE] : [MIDDLE, ABOVE]];
  const blank = domain[range.indexOf(MIDDLE)];
  const reach = Math.max(...domain.map((end) => Math.abs(end - blank)));
  const dark = (value: number): boolean => Math.abs(value - blank) > 0.55 * reach;
  const color = { type: "linear", domain, range, interpolate: "rgb", unknown: "white" };
  const figures = panels.map((panel) => {
    const chart = heatMapChart(panel, color, largest, dark);
    if (!panel.cluster) return figure(chart);
    const name = key.names[panel.cluster - 1];
    return figure({ ...chart, title: chart.title ?? name }, key.swatch(panel.cluster, chart.title));
  });
  const ramp = html`<i class="ramp" style="background:linear-gradient(90deg,${range.join()})"></i>`;
  const ends = html`<span>${numeral(domain[0], largest)}${ramp}${numeral(domain.at(-1), largest)}</span>`;
  return [
    html`<p class="legend">${label && html`<span>${label}</span>`}${ends}</p>`,
    grid(figures, panels[0].columns.length > 5 ? 2 : 3),
  ];
}

function tableOf({ title, columns, rows }: TablePanel): Content {
  const counts = columns.map((_, j) =>
    rows.every((row) => typeof row[j] !== "number" || Number.isInteger(row[j])),
  );
  const cell = (value: string | number, j: number): string =>
    typeof value === "string" ? value : counts[j] ? whole(value) : numeral(value);
  const left = columns.findIndex((_, j) => rows.some((row) => typeof row[j] === "number"));
  const cells = rows.map((row) => row.map(cell));
  return [title && html`<h3>${title}</h3>`, table(columns, cells, left < 0 ? columns.length : left)];
}

/** A row of charts for each outcome, with one chart for each cluster. */
function byCluster(panels: readonly TrajectoryPanel[], key: ClusterKey): Content {
  const rows = panels.filter(isSplit).map((panel) => {
    const figures = clusterCharts(panel, key.scale).map((chart, k) => {
      const cluster = panel.curves[k].cluster as number;
      const title = `${panel.title ?? panel.yLabel}, ${key.names[cluster - 1].replace(/^./, (first) => first.toLowerCase())}`;
      return figure({ ...chart, title, height: CLUSTER_HEIGHT }, key.swatch(cluster, title));
    });
    return grid(figures, 4);
  });
  return [
    rows.length > 0 && [html`<h3>Each ${key.noun} on its own</h3>`, rows],
    panels.some(({ units }) => units) &&
      note("The axes follow the bulk of the data, so extreme values run off them."),
  ];
}

function panelsOf(view: View, key: ClusterKey): Content {
  const colored = <Panel>(
    panels: readonly Panel[],
    chart: (panel: Panel, color: ClusterKey["scale"]) => Chart,
    most?: number,
  ): Content => [
    key.legend,
    grid(
      panels.map((panel) => figure(chart(panel, key.scale))),
      most,
    ),
  ];
  switch (view.type) {
    case "trajectories":
      return [colored(view.panels, overlayChart), !view.checking && byCluster(view.panels, key)];
    case "scatter":
      return colored(view.panels, (panel, color) => scatterChart(panel, color, view.checking));
    case "distances":
      return colored(view.panels, distanceChart, 2);
    case "paths":
      return colored(view.panels, pathChart, 2);
    case "heatmap":
      return heatMaps(view, key);
    case "check":
      return grid(
        view.panels.map((panel) => figure(checkChart(panel))),
        4,
      );
    case "table":
      return view.panels.map(tableOf);
  }
}

function linkOf(view: View): string | undefined {
  if (view.type === "trajectories" && view.panels[0].categories) return "Profiles";
  return LINKS[view.checking ? "check" : view.type];
}

/** A section for each view that has something to show. The first of each kind gets a link. */
export function viewSections(views: readonly View[], key: ClusterKey): Section[] {
  return views
    .filter(({ panels }) => panels.length > 0)
    .map((view, index, all) => ({
      title: view.title,
      link: all.findIndex((other) => linkOf(other) === linkOf(view)) === index ? linkOf(view) : undefined,
      content: [note(view.note), panelsOf(view, key)],
    }));
}
