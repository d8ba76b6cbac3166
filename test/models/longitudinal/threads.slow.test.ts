import { expect, test } from "vitest";
import { surveyModel, surveySimulation } from "../../../bench/survey.ts";
import { builtLibrary } from "../../support/run.ts";

/** The survey's first units, with one outcome of each type. */
async function smallSurvey(units, clusters, more = {}) {
  const { fit, simulate } = await builtLibrary();
  const rows = (await simulate(surveySimulation(units))).map((row) => ({
    ...row,
    x: Math.sin(Number(row.id)),
  }));
  const { outcomes, ...model } = surveyModel(clusters);
  const { y1, y3, y5, y7 } = outcomes;
  return (method, threads) =>
    fit({ model: { ...model, outcomes: { y1, y3, y5, y7 }, ...more }, method, seed: 1 }, rows, { threads });
}

const bytesOf = (result) => JSON.stringify([result, result.draws && [...result.draws.values]]);

test.each([
  ["splits and merges", { max: 4 }, {}, { warmup: 30, start: { clusters: 1 } }],
  [
    "pilots, membership and a covariance per cluster",
    2,
    { membership: "x", vary: ["randomCovariance"] },
    { warmup: 80 },
  ],
])("one chain gives the same bytes on one, two and three threads: %s", async (_, clusters, more, method) => {
  const run = await smallSurvey(2100, clusters, more);
  const [one, ...others] = [
    await run({ chains: 1, draws: 10, ...method }, 1),
    await run({ chains: 1, draws: 10, ...method }, 2),
    await run({ chains: 1, draws: 10, ...method }, 3),
  ];
  expect(one.clusters).toBeGreaterThan(1);
  for (const other of others) expect(bytesOf(other) === bytesOf(one)).toBe(true);
});

test("vb's search from several starts gives the same bytes on one thread and on two", async () => {
  const run = await smallSurvey(600, { max: 5 });
  const method = { type: "vb", starts: 4 };
  expect(bytesOf(await run(method, 2)) === bytesOf(await run(method, 1))).toBe(true);
});

test("a large inferred count starts from vb, whose one start gives the same bytes on two threads", async () => {
  const run = await smallSurvey(
    5000,
    { max: 2 },
    { outcomes: { y1: { family: "normal", perCluster: "time" } } },
  );
  const [one, two] = [
    await run({ chains: 1, warmup: 5, draws: 5 }, 1),
    await run({ chains: 1, warmup: 5, draws: 5 }, 2),
  ];
  expect(one.spec.method.start).toEqual({ method: "vb" });
  expect(bytesOf(two) === bytesOf(one)).toBe(true);
});

test("chains of a large panel that take turns on teams give the bytes of one thread", async () => {
  const run = await smallSurvey(8200, 2, { outcomes: { y1: { family: "normal", perCluster: "time" } } });
  const method = { chains: 3, warmup: 80, draws: 10, checks: false };
  const one = bytesOf(await run(method, 1));
  for (const threads of [4, 8]) expect(bytesOf(await run(method, threads)) === one).toBe(true);
});

test("the move with the effects and labels summed out gives the same bytes on one thread and on two", async () => {
  const outcomes = { y1: { family: "normal", perCluster: "time", random: "1 + time" } };
  const run = await smallSurvey(2100, 3, { outcomes });
  const method = { chains: 1, draws: 20, checks: false };
  const [one, two] = [await run(method, 1), await run(method, 2)];
  expect(one.acceptance.marginal).toBeGreaterThan(0);
  expect(bytesOf(two) === bytesOf(one)).toBe(true);
});
