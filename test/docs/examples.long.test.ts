import { readdirSync, readFileSync, rmSync } from "node:fs";
import { join, resolve } from "node:path";
import { expect, test } from "vitest";
import { readJson } from "../support/data.ts";
import { EXAMPLES, exampleOf, shortened } from "../support/examples.ts";
import { builtLibrary, latentmix, scratch } from "../support/run.ts";

test.each(EXAMPLES)("the example %s goes through fit, save, load, predict and report", async (name) => {
  const { fit, predict } = await builtLibrary();
  const { load, readTable, save } = await import(/* @vite-ignore */ resolve("dist/node.js"));
  const { spec, path } = exampleOf(name);
  const data = path.endsWith(".json") ? readJson(path) : await readTable(path);
  const folder = scratch();

  const result = await fit(shortened(spec), data, { threads: 1 });
  await save(result, folder);
  const loaded = await load(folder);
  expect(JSON.stringify(loaded)).toBe(JSON.stringify(result));
  expect(loaded.draws?.names).toEqual(result.draws?.names);
  expect(loaded.draws?.values).toEqual(result.draws?.values);

  const prediction = await predict(result, data);
  const options = spec.model.module ? { model: spec.model } : {};
  expect(JSON.stringify(await predict(loaded, data, options))).toBe(JSON.stringify(prediction));
  expect(prediction.units).toHaveLength(result.observations ?? result.units.length);

  const report = join(folder, "report.html");
  const saved = readFileSync(report, "utf8");
  expect(saved).not.toContain("could not be made");
  rmSync(report);
  expect(latentmix(folder, "report", ".").stderr).toBe("");
  expect(readFileSync(report, "utf8") === saved, "the report is the same from the saved run").toBe(true);
});

const withKey = (key: string) =>
  readdirSync("examples", { recursive: true })
    .map((name) => join("examples", name))
    .filter((path) => path.endsWith(".json") && key in readJson(path));

test.each(withKey("source"))("the plan %s is accepted", (path) => {
  const { stdout, stderr } = latentmix(scratch(), "experiment", resolve(path), "--status", "--json");
  expect(stderr).toBe("");
  expect(JSON.parse(stdout).replicates).toBeGreaterThanOrEqual(readJson(path).replicates);
});

test.each(withKey("parameters"))("the design %s simulates", async (path) => {
  const { simulate } = await builtLibrary();
  const rows = await simulate(readJson(path), { units: 50 });
  expect(new Set(rows.map((row) => row.true_cluster))).toEqual(new Set([1, 2]));
});
