import { expect, test } from "vitest";
import { range } from "../../../core/arrays.ts";
import { Random } from "../../../core/random.ts";
import { ClusterKey } from "../../../diagnostics/report/clusters.ts";
import { clusterCharts, overlayChart } from "../../../diagnostics/report/course-charts.ts";
import { html } from "../../../diagnostics/report/html.ts";
import { viewSections } from "../../../diagnostics/report/view-sections.ts";
import { chartsIn } from "../../support/reports.ts";

const time = range(11);

/** Two clusters of 50 units. Cluster k is seen until `last[k - 1]`. */
function panelOf(course, value, last = [10, 10]) {
  return {
    title: "score",
    xLabel: "t",
    yLabel: "points",
    curves: [1, 2].map((k) => ({
      cluster: k,
      x: time,
      y: time.map((t) => course(k, t)),
      seen: [0, last[k - 1]],
    })),
    units: range(100).map((i) => {
      const cluster = 1 + (i % 2);
      const x = time.filter((t) => t <= last[cluster - 1]);
      return { cluster, x, y: x.map((t) => value(course(cluster, t), i)) };
    }),
    points: { x: [1, 1], y: [course(1, 1), course(2, 1)], cluster: [1, 2] },
  };
}

test("each cluster gets a chart beside the overlay, with its own units and means, on shared axes", () => {
  const panels = [panelOf((k, t) => k * t, Number)];
  const [{ content }] = viewSections([{ type: "trajectories", title: "", panels }], new ClusterKey(2));
  const [overlay, ...own] = chartsIn(html`${content}`.markup);
  expect([overlay, ...own].map(({ title }) => title)).toEqual([
    "score",
    "score, cluster 1",
    "score, cluster 2",
  ]);
  expect(overlay.marks.find(({ type }) => type === "dot").y).toEqual([1, 2]);
  expect([own[0].x, own[0].y]).toEqual([own[1].x, own[1].y]);
  for (const [k, { marks }] of own.entries()) {
    expect(new Set(marks[0].stroke)).toEqual(new Set([k + 1]));
    expect(marks.find(({ type }) => type === "dot").y).toEqual([k + 1]);
  }
});

test("a few huge counts do not stretch the axis", () => {
  const random = new Random(1);
  const panel = panelOf(
    (k) => 3 * k,
    (mean, i) => (i === 0 ? 100 : Math.floor(mean * random.gamma(1))),
  );
  expect(overlayChart(panel, {}).y.domain).toEqual([3, 6]);
  expect(clusterCharts(panel, {})[0].y.domain[1]).toBeLessThan(30);
});

test("a course that runs on past its cluster's visits is dashed there, and does not stretch the axis", () => {
  const panel = panelOf((k, t) => 100 - (k === 1 ? t : 3 * t * t), Number, [10, 5]);
  const { y, marks } = overlayChart(panel, {});
  expect(y.domain).toEqual([25, 100]);
  const ends = marks.filter(({ type, stroke }) => type === "line" && stroke !== "white");
  expect(ends.map(({ x, strokeDasharray }) => [x.at(-1), Boolean(strokeDasharray)])).toEqual([
    [10, true],
    [10, false],
    [5, false],
  ]);
});
