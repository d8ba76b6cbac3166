import { range } from "../../core/arrays.ts";
import { Random } from "../../core/random.ts";
import { fitPage } from "../../diagnostics/report/fit-page.ts";
import { thinned } from "../../diagnostics/report/thinning.ts";
import { summarize } from "../../diagnostics/summary.ts";
import { ellipse } from "../../models/shared/plots/plots.ts";
import { pageText } from "../../src/node/page.ts";
import { drawsFrom } from "./draws.ts";

export const HOSTILE = "</script><b>";

/** The charts in a page, as the browser will read them. */
export const chartsIn = (page: string) =>
  [...page.matchAll(/<script type="application\/json">(.*?)<\/script>/g)].map(([, json]) => JSON.parse(json));

/** A view of every kind, for `count` units in three clusters, with `name` wherever a user's text can stand. */
export function everyView(count: number, name: string) {
  const random = new Random("views");
  const cluster = range(count).map((i) => 1 + (i % 3));
  const units = range(count).map((i) => (i === 7 ? name : `u${i}`));
  const [x, y] = [2, -1].map((slope) => Float64Array.from(cluster, (k) => slope * k + random.normal()));
  const time = range(6);
  const axes = { xLabel: name, yLabel: "y" };
  const curves = [1, 2, 3].map((k) => ({
    cluster: k,
    x: time,
    y: time.map((t) => k * t),
    lower: time.map((t) => k * t - 1),
    upper: time.map((t) => k * t + 1),
  }));
  const lines = cluster.map((k) => ({ cluster: k, x: time, y: time.map((t) => k * t + random.normal()) }));
  const bell = range(30).map((j) =>
    range(30).map((i) => Math.exp(-((i - 14.5) ** 2 + (j - 14.5) ** 2) / 47)),
  );
  const rows = [name, "albumin", "a rather long name of a variable"];
  const matrix = (k) => rows.map((_, i) => time.map((t) => (i + t === 7 ? Number.NaN : k * i - t / 2)));
  const distances = range(count).map((i) => (i === 7 ? 30 : 2 * random.gamma(2)));
  const section = (type, ...panels) => ({ type, title: `${type} of ${name}`, note: name, panels });
  return [
    section("trajectories", { ...axes, title: name, curves, units: lines }),
    section(
      "scatter",
      {
        ...axes,
        points: { x, y, cluster, flagged: [7] },
        curves: [
          {
            cluster: 1,
            ...ellipse(
              [2, -1],
              [
                [1, 0],
                [0, 1],
              ],
            ),
          },
        ],
      },
      { ...axes, points: { x, y }, densities: [{ cluster: 2, x: [1, 7], y: [-5, 1], values: bell }] },
    ),
    section(
      "heatmap",
      ...[1, 2, 3].map((k) => ({
        cluster: k,
        rows,
        columns: time.map(String),
        values: matrix(k),
        columnLabel: "visit",
      })),
    ),
    section("distances", { label: name, units, values: distances, cluster, cutoff: 13 }),
    section("paths", {
      timeLabel: name,
      unit: units.flatMap((unit) => time.map(() => unit)),
      time: units.flatMap(() => time),
      state: cluster.flatMap((k) => time.map((t) => Math.min(3, k + Number(t > 6 * random.uniform() + 2)))),
      flagged: [3],
    }),
    section("check", {
      ...axes,
      x: [name, "other"],
      observed: [0.3, 0.7],
      lower: [0.2, 0.6],
      upper: [0.4, 0.8],
    }),
    section("table", { title: name, columns: [name, "value"], rows: [[name, 1.5]] }),
  ];
}

/** A result with every part that a report can show. */
export function everyPart(count: number, parameters: number, name: string) {
  const random = new Random("result");
  const series = range(parameters).map((j) => [
    `${j < 3 ? name : `beta${Math.floor(j / 3)}`}[${1 + (j % 3)}]`,
    (_, noise) => noise(j === 0 ? 0.95 : 0).map((x) => x + (j % 3)),
  ]);
  const draws = drawsFrom(Object.fromEntries(series), { length: 200 });
  const cluster = range(count).map((i) => 1 + (i % 3));
  return {
    spec: { model: { type: "gaussian", columns: [name] }, method: { type: "mcmc", select: "waic" }, seed: 1 },
    units: range(count).map((i) => (i === 7 ? name : `u${i}`)),
    clusters: 3,
    cluster,
    probabilities: cluster.map((k, i) => {
      const doubt = i === 7 ? 0.3 : 0.25 * random.uniform() ** 4;
      return [1, 2, 3].map((j) => (j === k ? 1 - 2 * doubt : doubt));
    }),
    clusterLabels: [name],
    clusterCount: { total: { 3: 0.5, 4: 0.3, 5: 0.2 }, filled: { 3: 0.8, 4: 0.2 } },
    countMixing: { changes: 0.1, rhat: 1.004, essBulk: 512 },
    selection: [2, 3, 4].map((clusters) => ({
      clusters,
      criteria: clusters === 4 ? {} : { waic: 100 - clusters },
      problem: clusters === 4 ? name : undefined,
    })),
    outliers: [name],
    summary: summarize(draws),
    acceptance: { [name]: 0.4 },
    verdict: { ok: false, problems: [name] },
    warnings: [name],
    draws,
  };
}

export function reportOf(fit, views = [], differences = []) {
  return pageText(fitPage(fit, { differences, views: views.map(thinned) }, { latentmix: "1.2.3" }));
}
