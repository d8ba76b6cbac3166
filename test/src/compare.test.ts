import { join } from "node:path";
import Papa from "papaparse";
import { expect, test } from "vitest";
import { compare } from "../../src/index.ts";
import { drawRows, FROM_TRUTH } from "../models/shared/flexible-families.ts";
import { expectInputError, fit, latentmix, scratch } from "../support/run.ts";

const columns = ["a", "b", "c"];
const specOf = (type, own = {}) => ({
  model: { type, columns, clusters: 2, ...own },
  method: FROM_TRUTH,
  seed: 1,
});
const normal = specOf("gaussian", { structure: "VVV" });
const heavy = specOf("student-t", { structure: "VVV" });

test.each(["student-t", "multiple-scaled-laplace"])("BIC finds that data are %s", async (type) => {
  const rows = await drawRows(type, 600);
  const { ranking, best, fits } = await compare(
    [await fit(normal, rows), heavy, specOf("multiple-scaled-laplace")],
    rows,
    { threads: 1 },
  );
  expect([best.spec.model.type, ranking[0].type, ranking[0].deltaBic, ranking[2].type]).toEqual([
    type,
    type,
    0,
    "gaussian",
  ]);
  expect(ranking[1].deltaBic).toBe(fits[ranking[1].index].criteria.bic - best.criteria.bic);
  expect(ranking[0].weight).toBeGreaterThan(0.99);
});

test("a cluster-weighted model compares with a mixture of the same variables, in any order", async () => {
  const rows = await drawRows("student-t");
  const weighted = specOf("cluster-weighted", {
    columns: ["c", "a"],
    responses: ["b"],
    structure: "VVV-VVV",
  });
  expect((await compare([normal, weighted], rows, { threads: 1 })).ranking[1].deltaBic).toBeLessThan(1e-4);
});

test("likelihoods of different data are refused", async () => {
  const rows = (await drawRows("student-t", 100)).map((row) => ({ ...row, times: 2 }));
  const first = await fit(normal, rows);
  const refused = async (other, data, ...parts) =>
    expectInputError(compare([first, await fit(other, data)]), ...parts);
  await refused(
    specOf("student-t", { columns: ["a", "b"], structure: "VVV" }),
    rows,
    "not of the same data",
    "the same columns",
  );
  await refused(heavy, rows.slice(1), "100 units, the other 99");
  await refused(
    heavy,
    rows.map((row) => ({ ...row, b: row.b / 2 })),
    'the values of "b" differ',
  );
  await refused(specOf("student-t", { caseWeights: "times", structure: "VVV" }), rows, "model.caseWeights");
  await expectInputError(compare([first, { ...first, criteria: {} }]), "has no BIC");
  await expectInputError(compare([first, structuredClone(first)]), "nothing shows");
  await expectInputError(compare([first, heavy]), "specs need data");
});

test("the command ranks runs of one file, and refuses those of two", async () => {
  const [one, two] = [await drawRows("student-t", 200), await drawRows("student-t", 200, 2)].map((rows) =>
    Papa.unparse(rows),
  );
  const folder = scratch({ "one.csv": one, "two.csv": two, "normal.json": normal, "heavy.json": heavy });
  for (const [spec, data, out] of [
    ["normal", "one", "normal"],
    ["heavy", "one", "heavy"],
    ["heavy", "two", "other"],
  ])
    expect(
      latentmix(
        folder,
        "fit",
        `${spec}.json`,
        "--data",
        `${data}.csv`,
        "--out",
        join(folder, out),
        "--threads",
        "1",
      ).status,
    ).toBe(0);
  expect(latentmix(folder, "compare", "normal", "heavy").stdout.split("\n")[1]).toMatch(
    /heavy +student-t +VVV +2 +21/,
  );
  expect(latentmix(folder, "compare", "normal", "other")).toMatchObject({
    status: 2,
    stderr: expect.stringMatching("different files"),
  });
});

test("a regression is of its response alone, also where that is an expression", async () => {
  const rows = await drawRows("student-t", 100);
  const line = {
    model: { type: "hyperbolic-regression", response: "a * 2", predictors: "b + c", clusters: 1 },
    method: { maxIterations: 5 },
  };
  const first = await fit(line, rows);
  await expectInputError(compare([first, await fit(normal, rows)]), "not of the same data");
  await expectInputError(
    compare([
      first,
      await fit(
        line,
        rows.map((row) => ({ ...row, a: row.a + 1 })),
      ),
    ]),
    'the values of "a * 2" differ',
  );
  expect((await compare([first, await fit(line, rows)])).ranking[1].deltaBic).toBe(0);
});
