import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { range } from "../../core/arrays.ts";
import { Random } from "../../core/random.ts";
import { describeResult } from "../../src/cli/screen.ts";
import { save } from "../../src/node.ts";
import { viewsOf } from "../../src/result/illustrations.ts";
import { mendedSpec } from "../../src/spec/mended.ts";
import { readJson } from "../support/data.ts";
import { fitAndCheck as fit, latentmix, scratch } from "../support/run.ts";

const random = new Random("shown");
const skewed = range(300).map(() => ({ x: Math.exp(random.normal()), y: random.normal() }));
const model = { type: "gaussian", columns: ["x", "y"], clusters: 2, structure: "VVV" };
const headerOf = (run) => /<header>.*<\/header>/s.exec(readFileSync(join(run, "report.html"), "utf8"))[0];

test("a finding stands beside the verdict, and mended.json fits from anywhere", () => {
  const csv = `x,y\n${skewed.map(({ x, y }) => `${x},${y}`).join("\n")}\n`;
  const method = { maxIterations: 900, start: { labels: skewed.map(({ x }) => Number(x > 2)) } };
  const spec = { data: "a.csv", model, method, seed: 7 };
  const folder = scratch({
    "a.csv": csv,
    "spec.json": spec,
    "off.json": { ...spec, method: { checks: false } },
  });
  const run = join(folder, "my run");
  const first = latentmix(folder, "fit", "spec.json", "--out", "my run", "--strict");
  expect(first.status).toBe(0);
  expect(first.stdout).toMatch(
    /Verdict: converged.*\n.*only of the computation\.\nModel: in doubt, with 1 finding\n {2}- One/,
  );
  expect(first.stdout).toContain("latentmix fit 'my run/mended.json'");
  expect(headerOf(run)).toMatch(/Model: in doubt.*One population/s);
  expect(headerOf(run)).not.toMatch(/banner good|✓/);
  const mended = join(run, "mended.json");
  expect(readJson(mended).method).toEqual({ type: "em", maxIterations: 900 });

  const second = latentmix(scratch(), "fit", mended);
  expect(second.stdout).toMatch(/in 1 cluster.*seed 7.*Model: these checks found nothing/s);
  const own = latentmix(folder, "fit", mended, "--out", "my run", "--force");
  expect([own.status, existsSync(mended)]).toEqual([2, true]);

  const json = latentmix(folder, "fit", "spec.json", "--out", "my run", "--resume", "--json");
  expect(json.stderr).toContain(JSON.parse(json.stdout).checks.findings[0].text);

  expect(latentmix(folder, "fit", "off.json", "--out", "my run", "--force").stdout).toContain(
    "Model: not checked",
  );
  expect(headerOf(run)).toContain("Model: not checked");
  expect(existsSync(mended)).toBe(false);
}, 30_000);

test("a run saved from code has a mended spec without data, and a method that cannot fit it is left out", async () => {
  const result = await fit({ model, method: { type: "vb", starts: 2 } }, skewed);
  const folder = scratch();
  await save(result, folder);
  expect(readJson(join(folder, "mended.json"))).toEqual({
    model: result.checks.model,
    method: { type: "vb", starts: 2 },
    seed: 1,
  });
  const other = { type: "multiple-scaled-laplace", columns: ["x", "y"], clusters: [1, 2] };
  expect(mendedSpec({ ...result, checks: { ...result.checks, model: other } })).toEqual({
    model: other,
    seed: 1,
  });
  expect(describeResult({ ...result, checks: undefined })).toContain("Model: not checked");
});

test("predictive checks that keep the unit show a missing random slope, and pass once it is there", async () => {
  const draw = new Random("slopes");
  const rows = range(700).flatMap((id) => {
    const [level, slope] = [draw.normal(), 0.6 * draw.normal()];
    return range(6).map((t) => ({ id, t, y: level + slope * t + 0.5 * draw.normal() }));
  });
  const checked = async (effects) => {
    const outcomes = { y: { family: "normal", perCluster: "t", random: effects } };
    const panel = { type: "longitudinal", unit: "id", time: "t", clusters: 1, outcomes };
    const result = await fit({ model: panel, method: { type: "vb", checks: false } }, rows);
    const [overTime, residuals] = viewsOf(result).filter(({ checking }) => checking);
    expect(overTime.note).toContain("sample of 500 units");
    expect(residuals.panels.map(({ xLabel }) => xLabel)).toEqual(["normal quantile", "fitted value", "t"]);
    const {
      curves: [{ y, lower, upper }],
      points,
    } = overTime.panels[1];
    // A band of 90% is about 3.3 standard errors wide.
    return Math.max(...y.map((middle, t) => Math.abs(points.y[t] - middle) / ((upper[t] - lower[t]) / 3.3)));
  };
  expect(await checked("1")).toBeGreaterThan(8);
  expect(await checked("t")).toBeLessThan(4);
});
