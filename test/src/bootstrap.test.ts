import { expect, test } from "vitest";
import { range } from "../../core/arrays.ts";
import { Random } from "../../core/random.ts";
import { silhouetteOf } from "../../diagnostics/silhouette.ts";
import { faithful, readRows } from "../support/data.ts";
import { builtLibrary, expectInputError, fit } from "../support/run.ts";
import { zScore } from "../support/statistics.ts";

const model = { type: "gaussian", columns: ["x"], structure: "EII", clusters: [1, 2] };
const method = { type: "em", bootstrap: 19, starts: 2, tolerance: 1e-3, checks: false };

test("the bootstrap rejects one cluster for two groups, and not two", async () => {
  const random = new Random("two groups");
  const rows = range(100).map((i) => ({ x: 6 * (i % 2) + random.normal() }));
  const { selection } = await fit({ model: { ...model, clusters: [1, 2, 3] }, method }, rows);
  const statistic = 2 * (selection[1].criteria.logLik - selection[0].criteria.logLik);
  expect(selection[0].bootstrap).toBeUndefined();
  expect(selection[1].bootstrap).toEqual({ statistic, p: 0.05, replicates: 19 });
  expect(selection[2].bootstrap.p).toBeGreaterThan(0.05);
});

test("under one population the p-value is uniform", async () => {
  const values: number[] = [];
  for (const seed of range(40)) {
    const random = new Random("one group", seed);
    const rows = range(40).map(() => ({ x: random.normal() }));
    const { selection } = await fit({ model, method: { ...method, bootstrap: 4 }, seed }, rows);
    values.push(selection[1].bootstrap.p);
  }
  expect(Math.abs(zScore(values, 0.6))).toBeLessThan(3.5);
});

test("the test gives the same bytes on 1 and 2 threads", async () => {
  const { fit } = await builtLibrary();
  const spec = {
    model: { ...model, columns: ["waiting"], clusters: [2, 3] },
    method: { ...method, starts: 4 },
    seed: 1,
  };
  const [one, two] = [
    await fit(spec, faithful(), { threads: 1 }),
    await fit(spec, faithful(), { threads: 2 }),
  ];
  expect(JSON.stringify(two)).toBe(JSON.stringify(one));
});

test("what cannot be tested is refused", async () => {
  const one = { ...model, columns: ["waiting"] };
  await expectInputError(
    fit({ model: { ...one, clusters: [1, 3] }, method }, faithful()),
    "method.bootstrap",
    "a list",
  );
  await expectInputError(
    fit({ model: { ...one, caseWeights: "eruptions" }, method }, faithful()),
    "caseWeights",
  );
});

test("hidden Markov models get the test, and a silhouette that falls past their three states", async () => {
  const hidden = {
    type: "panel-hmm",
    unit: "id",
    time: "t",
    columns: ["x"],
    structure: "EEI",
    clusters: [1, 2, 3, 4],
  };
  const rows = readRows("test/fixtures/checks/hmm-last-state.csv");
  const { selection } = await fit({ model: hidden, method: { ...method, bootstrap: 4, starts: 8 } }, rows);
  const widths = selection.map(({ criteria }) => criteria.silhouette);
  expect(widths[0]).toBeUndefined();
  expect(widths[2]).toBeGreaterThan(widths[3]);
  expect(selection[2].bootstrap).toMatchObject({ p: 0.2, replicates: 4 });
});

test("the silhouette follows its definition, with missing cells and a row alone", () => {
  const x = Float64Array.of(0, 2, 10, Number.NaN);
  expect(silhouetteOf([x])((i) => [0, 0, 1, 1][i])).toBeCloseTo((8 / 10 + 6 / 8 + 0) / 3, 12);
});
