// test/fixtures/format-1/ holds runs of the first release. They are never written again: every release must open them.
import { cpSync, readFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { expect, test } from "vitest";
import { predict, simulate } from "../../../src/index.ts";
import { load, readTable, save } from "../../../src/node.ts";
import { readJson } from "../../support/data.ts";
import { latentmix, scratch } from "../../support/run.ts";
import { assertClose } from "../../support/statistics.ts";

const FOLDER = resolve("test/fixtures/format-1");

test.each(["longitudinal", "gaussian"])(
  "the stored %s run opens, predicts as it did, and can be saved again",
  async (name) => {
    const run = join(FOLDER, name);
    const result = await load(run);
    expect(result).toMatchObject(readJson(join(run, "result.json")));
    const data = await readTable(join(FOLDER, "visits.csv"));
    const { probabilities } = readJson(join(FOLDER, `${name}-prediction.json`));
    // Integrals over random effects may be done differently by a later release.
    assertClose((await predict(result, data)).probabilities, probabilities, {
      absolute: name === "gaussian" ? 1e-9 : 0.02,
    });
    expect(await simulate(result, { data })).toHaveLength(data.rows);
    const copy = join(scratch(), "copy");
    await save(result, copy);
    expect(readFileSync(join(copy, "clusters.csv"), "utf8")).toBe(
      readFileSync(join(run, "clusters.csv"), "utf8"),
    );
    expect((await load(copy)).draws).toEqual(result.draws);
  },
);

test("the command makes the report of a stored run", () => {
  const folder = scratch();
  cpSync(join(FOLDER, "longitudinal"), join(folder, "run"), { recursive: true });
  expect(latentmix(folder, "report", "run")).toMatchObject({ status: 0 });
  expect(readFileSync(join(folder, "run/report.html"), "utf8")).toContain("bilirubin");
});
