import { readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { expect, test, vi } from "vitest";
import { mean, range, sum } from "../../core/arrays.ts";
import { Random } from "../../core/random.ts";
import { gaussian } from "../../models/gaussian/family.ts";
import { load, save } from "../../src/node.ts";
import { viewsOf } from "../../src/result/illustrations.ts";
import { faithful, pbc, readJson } from "../support/data.ts";
import { HOSTILE } from "../support/reports.ts";
import { fit, latentmix, scratch } from "../support/run.ts";

const model = { type: "gaussian", columns: ["eruptions", "waiting"], clusters: 2, structure: "VVV" };
const reportIn = (folder) => readFileSync(join(folder, "report.html"), "utf8");
const viewOf = (result, type) => viewsOf(result).find((view) => view.type === type);

/** The share of a check's dots that miss their bars. */
const misses = ({ panels }) =>
  mean(
    panels.flatMap(({ observed, lower, upper }) =>
      Array.from(observed, (y, i) => Number(y < lower[i] || y > upper[i])),
    ),
  );

test("a fit writes its report, and the command makes the same one from the run folder alone", async () => {
  const data = readFileSync("examples/faithful/faithful.csv", "utf8").replace("waiting", HOSTILE);
  const spec = { data: "data.csv", model: { ...model, columns: ["eruptions", HOSTILE] }, seed: 1 };
  const folder = scratch({ "data.csv": data, "spec.json": spec });
  const run = join(folder, "run");
  expect(latentmix(folder, "fit", "spec.json", "--out", "run", "--threads", "1").status).toBe(0);
  const first = reportIn(run);
  expect(first).toContain("The clusters in the data");
  expect(first).not.toContain(HOSTILE);

  for (const name of ["data.csv", "spec.json", "run/report.html"]) rmSync(join(folder, name));
  expect(JSON.parse(latentmix(folder, "report", "run", "--json").stdout)).toEqual({
    file: "run/report.html",
  });
  expect(reportIn(run)).toBe(first);
  await save(await load(run), join(folder, "copy"));
  expect(reportIn(join(folder, "copy"))).toBe(first);

  writeFileSync(join(run, "views.json"), "{");
  expect(latentmix(folder, "report", "run").status).toBe(0);
  expect(reportIn(run)).toMatch(/272 units in 2 clusters.*views.json is missing or damaged/s);
  expect(latentmix(folder, "report", "run", "--out", "run/result.json").status).toBe(2);
});

test("a view that fails is reported, and the fit is saved", async () => {
  const result = await fit({ model }, faithful());
  const broken = vi.spyOn(gaussian, "views").mockImplementation(() => {
    throw new Error("no ink");
  });
  const folder = scratch();
  await save(result, folder).finally(() => broken.mockRestore());
  expect(reportIn(folder)).toContain("could not be made: no ink");
  expect(readJson(join(folder, "result.json")).clusters).toBe(2);
});

test("a custom model's report is made again without running its module", () => {
  const module = `import { defineModel, normal } from "${pathToFileURL("dist/index.js")}";
export default defineModel((m, { y }) => m.observe("y", normal({ mean: m.latent("mu", normal({ mean: 0, sd: 5 })), sd: 1 }), y));`;
  const spec = {
    data: "y.csv",
    model: { type: "custom", module: "./model.mjs" },
    method: { type: "mcmc", warmup: 50, draws: 50 },
  };
  const folder = scratch({ "model.mjs": module, "y.csv": "y\n1\n2\n4\n", "spec.json": { ...spec, seed: 1 } });
  expect(latentmix(folder, "fit", "spec.json", "--out", "run", "--threads", "1")).toMatchObject({
    status: 0,
  });
  const first = reportIn(join(folder, "run"));
  expect(first).toContain("The posterior of 1 parameter");
  writeFileSync(join(folder, "model.mjs"), "process.exit(9);");
  expect(latentmix(folder, "report", "run", "--out", "report.html").status).toBe(0);
  expect(reportIn(folder)).toBe(first);
});

test("the densities of a single column add up to 1", async () => {
  const result = await fit({ model: { ...model, columns: ["waiting"], structure: "VII" } }, faithful());
  const areas = viewOf(result, "scatter").panels[0].curves.map(({ x, y }) => (x[1] - x[0]) * sum(y));
  expect(sum(areas)).toBeCloseTo(1, 2);
});

test("an ellipse lies where its cluster's squared Mahalanobis distance is the 90% point", async () => {
  const result = await fit({ model }, faithful());
  for (const { cluster, x, y } of viewOf(result, "scatter").panels[0].curves) {
    const [[a, b], [, c]] = result.estimates.covariances[cluster - 1];
    for (const i of range(x.length)) {
      const [dx, dy] = [x[i], y[i]].map((value, j) => value - result.estimates.means[cluster - 1][j]);
      expect((c * dx * dx - 2 * b * dx * dy + a * dy * dy) / (a * c - b * b)).toBeCloseTo(4.60517, 4);
    }
  }
});

test("predictive checks pass a true model, even on rounded or many rows, and fail a false one", async () => {
  const random = new Random(1);
  const columns = ["a", "b", "c", "d", "e", "f"];
  const data = Object.fromEntries(
    columns.map((name) => [name, range(5000).map(() => Math.round(4 * random.normal()) / 10)]),
  );
  const right = await fit({ model: { ...model, columns, clusters: 1 } }, data);
  // One in ten of about 70 dots should miss: 0.1 ± 0.036.
  expect(misses(viewOf(right, "check"))).toBeLessThan(0.22);
  expect(
    misses(viewOf(await fit({ model: { ...model, clusters: 1 } }, faithful()), "check")),
  ).toBeGreaterThan(0.5);
});

test("a longitudinal fit shows every outcome over its data, and checks it", async () => {
  const outcomes = {
    bilirubin: { family: "normal", response: "log(bilirubin)", perCluster: "years" },
    root: { family: "normal", response: "sqrt(platelet) + years", perCluster: "years" },
    hepatomegaly: { family: "binary" },
    edema_level: { family: "nominal" },
  };
  const panel = { type: "longitudinal", unit: "id", time: "years", clusters: 2, outcomes };
  const rows = pbc().slice(0, 300);
  const result = await fit(
    { model: panel, method: { type: "mcmc", chains: 1, warmup: 60, draws: 40 } },
    rows,
  );
  const [{ panels }, checks] = viewsOf(result);
  expect(panels.map(({ title }) => title)).toEqual([
    "bilirubin",
    "root",
    "hepatomegaly",
    "edema_level.0",
    "edema_level.1",
    "edema_level.2",
  ]);
  expect(panels[0].units.map(({ cluster }) => cluster)).toEqual(result.cluster);
  expect(panels[0].units[0].y).toEqual(
    rows.filter(({ id }) => id === rows[0].id).map((row) => Math.log(row.bilirubin)),
  );
  expect(panels[0].curves[1].y).toEqual(result.estimates.profiles.outcomes.bilirubin[1].mean);
  // A cluster's overall mean is a weighted mean of its observed means by period.
  const own = panels[0].units.filter(({ cluster }) => cluster === 1).flatMap(({ y }) => y);
  const means = panels[0].points.y.filter((_, i) => panels[0].points.cluster[i] === 1);
  expect(Math.min(...means)).toBeLessThanOrEqual(mean(own));
  expect(Math.max(...means)).toBeGreaterThanOrEqual(mean(own));
  expect(panels[2].curves[0].seen).toEqual([0, expect.closeTo(2.2, 0)]);
  const shares = panels.slice(3).map(({ points }) => points.y[0]);
  expect(shares[0] + shares[1] + shares[2]).toBeCloseTo(1, 12);
  expect(checks.panels.map(({ xLabel }) => xLabel)).toEqual([
    "log(bilirubin)",
    expect.stringContaining("sqrt"),
    "hepatomegaly",
    "edema_level",
  ]);
  expect(misses(checks)).toBeLessThan(0.5);
});
