import { join } from "node:path";
import { expect, test } from "vitest";
import { readJson } from "../support/data.ts";
import { assertClose } from "../support/statistics.ts";
import { follow } from "./reader.ts";

test("the tutorial works, and says what its fits show", async () => {
  const { folder, printed } = await follow("docs/guides/tutorial.md");
  const { summary } = readJson(join(folder, "liver/result.json"));
  assertClose(summary["beta.bilirubin.years[2]"].mean, 0.3, { absolute: 0.05 });
  expect(readJson(join(folder, "pbc-thesis/mended.json")).model.outcomes.platelet.family).toBe(
    "negative-binomial",
  );
  expect(readJson(join(folder, "liver/result.json")).checks.model).toBeUndefined();
  expect(printed.join("")).toMatch(/A17 +2 [\s\S]*Visit by visit[\s\S]*Forecasts[\s\S]*platelet/);
  const { worsening, platelet } = JSON.parse(printed.find((text) => text.includes('"worsening"')));
  expect(worsening).toBeGreaterThan(0.9);
  expect(platelet.lower < platelet.mean && platelet.mean < platelet.upper).toBe(true);
  const deaths = Array.from(printed.at(-1).matchAll(/A17 +[\d.]+ +death +5 +([\d.]+)/g), ([, p]) =>
    Number(p),
  );
  assertClose([deaths[0], deaths[2]], [1 / 3, 2 / 3], { absolute: 0.05 });
});
