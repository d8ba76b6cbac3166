import { expect, test } from "vitest";
import { range } from "../../../core/arrays.ts";
import { predict, simulate } from "../../../src/index.ts";
import { readRows } from "../../support/data.ts";
import { expectInputError, fit } from "../../support/run.ts";
import { assertClose } from "../../support/statistics.ts";

const ROWS = readRows("examples/matrix-hmm/matrices.csv");
const MODEL = {
  type: "matrix-hmm",
  unit: "unit",
  time: "time",
  row: "row",
  column: "col",
  value: "value",
  clusters: 3,
  structure: "VVV-VV",
};
const fitted = (model = {}, rows = ROWS, method = {}) =>
  fit({ model: { ...MODEL, ...model }, method: { starts: 6, ...method } }, rows);

test.each([
  ["normal", "EVE-VE"],
  ["t", "VEV-EV"],
  ["contaminated", "VVE-VI"],
])("the likelihood never falls (%s, %s)", async (tails, structure) => {
  let before = -Infinity;
  for (const maxIterations of [1, 2, 3, 4, 5, 6, 12]) {
    const { logLik } = (
      await fitted({ tails, structure }, ROWS.slice(0, 1200), { start: { labels: "state" }, maxIterations })
    ).criteria;
    expect(logLik).toBeGreaterThan(before);
    before = logLik;
  }
});

test("reversed and rescaled lines move the optimum as the algebra says, and predict repeats the fit", async () => {
  const result = await fitted();
  assertClose(result.criteria.logLik, -3838.1908, { absolute: 0.001 });
  const moved = await fitted(
    {},
    ROWS.toReversed().map((row) => ({ ...row, value: 1e7 + 1000 * row.value })),
  );
  assertClose(moved.criteria.logLik, result.criteria.logLik - ROWS.length * Math.log(1000), {
    absolute: 0.001,
  });
  assertClose(moved.estimates.transitions, result.estimates.transitions, { absolute: 0.001 });
  expect([result.units.length, result.cluster, result.probabilities]).toEqual([80, undefined, undefined]);
  const { visits } = await predict(
    result,
    ROWS.filter(({ unit }) => unit === 2),
  );
  assertClose(
    visits.map((visit) => visit.probabilities),
    result.visits.slice(5, 10).map((visit) => visit.probabilities),
    { absolute: 1e-12 },
  );
});

test.each([
  ["t", { degreesOfFreedom: [5, 5] }],
  ["contaminated", { typicalShares: [0.8, 0.8], inflations: [9, 9] }],
])("a fit recovers what was simulated, from series of unequal length (%s)", async (tails, own) => {
  const parameters = {
    initial: [0.7, 0.3],
    transitions: [
      [0.9, 0.1],
      [0.4, 0.6],
    ],
    means: [
      [
        [0, 1],
        [2, 3],
      ],
      [
        [6, 6],
        [-4, 0],
      ],
    ],
    rowCovariances: range(2).map(() => [
      [2, 1],
      [1, 1],
    ]),
    columnCovariances: range(2).map(() => [
      [1, -1],
      [-1, 2],
    ]),
    ...own,
  };
  const model = { tails, clusters: 2, structure: "EEE-EE" };
  const rows = (await simulate({ model: { ...MODEL, ...model }, parameters, units: 1000, seed: 1 })).filter(
    ({ unit, time }) => time <= 1 + (unit % 5),
  );
  const { estimates } = await fitted(model, rows, { start: { labels: "true_cluster" } });
  for (const key of Object.keys(parameters))
    assertClose(
      estimates[key],
      parameters[key],
      { absolute: key === "means" ? 0.25 : 0.04, relative: key in own ? 0.3 : 0.1 },
      key,
    );
});

test.each([
  ["too few units", ROWS.slice(0, 24), /too few units/],
  [
    "a constant row",
    ROWS.map((line) => (line.row === 2 ? { ...line, value: 1 } : line)),
    /row "2" is constant/,
  ],
  [
    "a constant column",
    ROWS.map((line) => (line.col === 1 ? { ...line, value: 1 } : line)),
    /column "1" is constant/,
  ],
  ["an incomplete matrix", ROWS.toSpliced(7, 1), /unit "1" at time "2" is incomplete/],
])("%s is named", (_, rows, message) => expectInputError(fitted({}, rows), message));
