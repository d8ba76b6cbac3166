import { readFileSync, rmSync } from "node:fs";
import { basename, join } from "node:path";
import { expect, test } from "vitest";
import { readJson } from "../support/data.ts";
import { EXAMPLES } from "../support/examples.ts";
import { latentmix, scratch } from "../support/run.ts";

test.each(EXAMPLES)("the example %s converges, and its saved run predicts, simulates and reports", (name) => {
  const folder = scratch();
  const succeed = (...args) => {
    const { status, stdout, stderr } = latentmix(folder, ...args, "--json");
    expect(status, `${args[0]}: ${stderr}`).toBe(0);
    return JSON.parse(stdout);
  };
  const result = succeed("example", name, "--strict");
  const data = join(name, basename(readJson(join("examples", name, "spec.json")).data));
  expect(succeed("predict", name, "--data", data).units.length).toBeGreaterThanOrEqual(result.units.length);
  expect(succeed("simulate", name).length).toBeGreaterThan(0);

  const report = join(folder, name, "report.html");
  const first = readFileSync(report, "utf8");
  rmSync(report);
  succeed("report", name);
  expect(readFileSync(report, "utf8") === first, "the report is the same from the saved run").toBe(true);
});
