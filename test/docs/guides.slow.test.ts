import { existsSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { readJson } from "../support/data.ts";
import { assertClose } from "../support/statistics.ts";
import { follow, INTERPRETERS } from "./reader.ts";

test("the guide to a trajectory study works, and says what its fits show", async () => {
  const { folder } = await follow("docs/guides/trajectories.md");
  const draft = readJson(join(folder, "draft/result.json"));
  const [one, two, three] = draft.selection.map(({ criteria }) => criteria.evidence);
  expect(draft.clusters).toBe(2);
  assertClose([two - one, two - three], [24, 7], { absolute: 1 });
  const { summary, checks } = readJson(join(folder, "final/result.json"));
  expect(checks.findings).toEqual([]);
  assertClose(summary["weight[2]"].mean, 1 / 4, { absolute: 0.05 });
  for (const file of ["table.html", "counts.csv", "estimates.csv", "courses.csv"])
    expect(existsSync(join(folder, file)), file).toBe(true);
});

test("R and Python run a fit, and get its results back", async () => {
  const { printed } = await follow("docs/guides/r-and-python.md", INTERPRETERS);
  const [r, python] = printed;
  expect(r).toMatch(/175 +97/);
  assertClose(Number(r.match(/\[1\] ([\d.]+)\s*$/)[1]), 80, { absolute: 0.5 });
  expect(python).toMatch(/1 +175\n2 +97/);
});
