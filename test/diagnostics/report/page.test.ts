import { parseHTML } from "linkedom";
import { expect, test } from "vitest";
import { range } from "../../../core/arrays.ts";
import { colorOf } from "../../../diagnostics/report/chart.ts";
import { numeral, rounded } from "../../../diagnostics/report/format.ts";
import { sampleOf, thinned } from "../../../diagnostics/report/thinning.ts";
import { chartsIn, everyPart, everyView, HOSTILE, reportOf } from "../../support/reports.ts";

const texts = (page, selector) =>
  [...parseHTML(page).document.querySelectorAll(selector)].map((node) => node.textContent);
const plain = {
  spec: { model: { type: "custom" }, method: { type: "em" }, seed: 3 },
  verdict: { ok: true, problems: [] },
  warnings: [],
};

test("a report leads with the answer, and a user's text never becomes markup", async () => {
  const page = await reportOf(everyPart(90, 6, HOSTILE), everyView(90, HOSTILE), [
    { name: HOSTILE, values: [1, 2, 3] },
  ]);
  expect(page).not.toContain(HOSTILE);
  expect(texts(page, "h1")).toEqual(["90 units in 3 clusters"]);
  expect(texts(page, "header")[0]).toMatch(
    /30 units.*differ most clearly in <\/script><b>.*Not to be trusted/s,
  );
  expect(texts(page, "nav a").join()).toBe(
    "Selection,Differences,Trajectories,Scatter,Heat maps,Outliers,Paths,Memberships,How many,Checks,Estimates,Convergence,Repeat",
  );
  expect(page).toMatch(/WAIC, where lower is better.*Seed 1, latentmix 1\.2\.3/s);
  expect(texts(page, "h3").find((text) => text.includes("R-hat"))).toContain(`${HOSTILE}[1]`);
  expect(JSON.parse(texts(page, "pre")[0]).model.columns).toEqual([HOSTILE]);
});

test("the table of candidates comes first and holds no prose, which is folded under it", async () => {
  const fit = everyPart(9, 3, "x");
  fit.selection[2].problem = "Mixing is slow.";
  const page = await reportOf(fit);
  expect(texts(page, "#section-1 .table")[0]).toMatch(/4 clusters in.doubt/);
  expect(texts(page, "table").join()).not.toContain("Mixing is slow.");
  expect(texts(page, "#section-1 details:not([open]) li")).toEqual(["4 clusters. Mixing is slow."]);
});

test("a gross outlier runs off a scatter plot, which says so, but not off a plot of residuals", async () => {
  const x = [...range(99), 1e6];
  const view = {
    type: "scatter",
    title: "",
    panels: [{ xLabel: "a", yLabel: "b", points: { x, y: range(100) } }],
  };
  const [data, residuals] = chartsIn(await reportOf(plain, [view, { ...view, checking: true }]));
  expect(data.x).toMatchObject({ label: "a (1 point off the chart)", domain: [0, expect.closeTo(140, -1)] });
  expect([data.y.domain, residuals.x.domain]).toEqual([undefined, undefined]);
});

test("a cluster has one color in every chart", async () => {
  const charts = chartsIn(await reportOf(everyPart(90, 6, "x"), everyView(90, "x")));
  const scales = charts.map(({ color }) => color).filter((color) => color?.type === "categorical");
  expect(scales.length).toBeGreaterThan(4);
  for (const { domain, range: colors } of scales) expect(colors).toEqual(domain.map(colorOf));
  expect(new Set(range(12).map((k) => colorOf(k + 1))).size).toBe(12);
});

test("27,000 units and 2,000 parameters together stay under 5 MB, with every parameter and outlier", async () => {
  const page = await reportOf(everyPart(27_000, 2000, "x"), everyView(27_000, "odd one"));
  expect(Buffer.byteLength(page)).toBeLessThan(5e6);
  expect(page).toContain("beta666[2]");
  expect(page).toContain("Only a sample is shown.");
  expect(chartsIn(page).some(({ marks }) => marks.some(({ text }) => text?.includes("odd one")))).toBe(true);
});

test("results without clusters, or with visits, get the parts that apply", async () => {
  const { summary, draws } = everyPart(10, 4, "theta");
  const custom = await reportOf({ ...plain, summary, draws });
  expect(texts(custom, "h1, nav a").join()).toBe(
    "The posterior of 4 parameters,Posterior,Estimates,Convergence,Repeat",
  );

  const robust = await reportOf({
    ...plain,
    units: ["a", "b"],
    outliers: ["b"],
    estimates: { mean: [[1, 2.5]] },
  });
  expect(texts(robust, "h1")).toEqual(["1 outlier among 2 units"]);
  expect(texts(robust, "td").map((text) => text.trim())).toEqual(["mean[1]", "1.00", "2.50"]);

  const visits = range(3).map((time) => ({ unit: "a", time, state: 2, probabilities: [0.25, 0.75] }));
  const hidden = await reportOf({ ...plain, units: ["a"], clusters: 2, visits });
  expect(texts(hidden, "h1")).toEqual(["2 hidden states in 1 unit"]);
  expect(texts(hidden, ".cards")[0]).toMatch(/State 2.*3 visits/s);
});

test("thinning keeps flagged points, drops missing ones, and sees every cluster of periodic data", () => {
  const x = Float64Array.from(range(60_000), (i) => (i === 0 ? Number.NaN : i));
  const points = { x, y: x, cluster: x.map((_, i) => 1 + (i % 2)), flagged: [0, 12_345] };
  const [{ points: kept }] = thinned({
    type: "scatter",
    title: "",
    panels: [{ xLabel: "", yLabel: "", points }],
  }).panels;
  expect(kept.x.length).toBeLessThan(3100);
  expect(kept.flagged.map((i) => kept.x[i])).toEqual([12_345]);
  expect(kept.x).not.toContain(null);
  expect(kept.cluster.filter((k) => k === 1).length / kept.x.length).toBeCloseTo(0.5, 1);
  expect(new Set(sampleOf(11, 10)).size).toBe(10);
});

test("rounding follows the spread of the values, not their size", () => {
  expect(rounded([1e9 + 0.123456, 1e9 + 1.5])).toEqual([1e9 + 0.1235, 1e9 + 1.5]);
  expect(rounded([...range(99).map((i) => i / 100), 1e4])[37]).toBe(0.37);
  expect(rounded([1.23456e-9, 3e-9])[0]).toBeCloseTo(1.2346e-9, 14);
  expect([numeral(-1234.5678, 0.01, 2), numeral(-0.001, 1), numeral(1.234e-9), numeral(null)]).toEqual([
    "−1234.568",
    "0.00",
    "1.23e-9",
    "–",
  ]);
});
