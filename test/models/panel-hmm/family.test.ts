import { readFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { expect, test } from "vitest";
import { mean } from "../../../core/arrays.ts";
import { experiment, predict, simulate } from "../../../src/index.ts";
import { readJson, readRows } from "../../support/data.ts";
import { expectInputError, fit, latentmix, scratch } from "../../support/run.ts";
import { assertClose } from "../../support/statistics.ts";

const ROWS = readRows("examples/panel-hmm/visits.csv");
const { model: MODEL } = readJson("examples/panel-hmm/spec.json");
const FROM_TRUTH = { start: { labels: "state" } };
const fitted = (model = {}, rows = ROWS, method = FROM_TRUTH) =>
  fit({ model: { ...MODEL, ...model }, method }, rows);

test.each([
  ["EVA", "sv_slope"],
  ["EVI", "st"],
  ["VEI", "mar"],
])("the likelihood never falls (%s, %s)", async (structure, missingness) => {
  let before = -Infinity;
  for (const maxIterations of [1, 2, 3, 4, 8]) {
    const { logLik } = (await fitted({ structure, missingness }, ROWS, { ...FROM_TRUTH, maxIterations }))
      .criteria;
    expect(logLik).toBeGreaterThan(before);
    before = logLik;
  }
});

test("with one time it is the Gaussian mixture, imputations included", async () => {
  const rows = ROWS.filter(({ time }) => time === 1);
  const hidden = await fitted({ missingness: "mar", dropout: undefined }, rows);
  const plain = await fit(
    {
      model: { type: "gaussian", columns: MODEL.columns, clusters: 2, structure: "VVV" },
      method: FROM_TRUTH,
    },
    rows,
  );
  assertClose([hidden.criteria.logLik, hidden.criteria.bic], [plain.criteria.logLik, plain.criteria.bic], {
    absolute: 1e-4,
  });
  assertClose(
    hidden.imputations.map(({ value }) => value),
    plain.imputations.map(({ value }) => value),
    { absolute: 0.01 },
  );
});

test("reversed lines, other units and other times move the optimum as the algebra says", async () => {
  const result = await fitted();
  assertClose(result.criteria.logLik, -4645.6925, { absolute: 0.001 });
  const rows = ROWS.toReversed().map((row) => ({
    ...row,
    x2: row.x2 && 1e6 + 50 * row.x2,
    time: 1990 + 10 * row.time,
  }));
  const moved = await fitted({}, rows, { starts: 4 });
  assertClose(
    moved.criteria.logLik,
    result.criteria.logLik - rows.filter(({ x2 }) => x2).length * Math.log(50),
    { absolute: 0.001 },
  );
  assertClose(moved.estimates.missingSlope, result.estimates.missingSlope / 10, { relative: 0.001 });
  expect(result.visits[1]).toEqual({
    unit: "1",
    time: 2,
    state: 3,
    probabilities: [0, 0, 1],
    outlier: false,
    viterbi: 3,
  });
  const { visits } = await predict(
    result,
    ROWS.filter(({ unit }) => unit === 4),
  );
  assertClose(
    visits.map((visit) => visit.probabilities),
    result.visits.slice(15, 20).map((visit) => visit.probabilities),
    { absolute: 1e-9 },
  );
});

test("simulated data drop out and go missing as often as the fitted data", async () => {
  const rows = await simulate(await fitted(), { units: 3000 });
  const shares = (lines) => [
    mean(lines.map(({ dropped }) => dropped)),
    ...MODEL.columns.map((name) => mean(lines.map((line) => Number(line[name] === null)))),
  ];
  assertClose(shares(rows), shares(ROWS), { absolute: 0.03 });
});

test("the sampler is calibrated", async () => {
  const plan = { ...readJson("examples/calibration/panel-hmm.json"), replicates: 40 };
  const fits = { gibbs: { method: { chains: 1, warmup: 50, draws: 99, thin: 4 } } };
  const { verdict, counts } = await experiment({ ...plan, fits }, { threads: 1 });
  expect([verdict.problems, counts[0].failed]).toEqual([[], 0]);
});

test("the command samples, and saves a line per visit and a report", () => {
  const spec = {
    data: resolve("examples/panel-hmm/visits.csv"),
    model: { ...MODEL, missingness: "mar" },
    method: { type: "mcmc", chains: 2, warmup: 100, draws: 100 },
    seed: 1,
  };
  const folder = scratch({ "spec.json": spec });
  expect(latentmix(folder, "fit", "spec.json", "--out", "run", "--threads", "1").stdout).toMatch(
    "150 units in 2 hidden states",
  );
  const read = (name: string) => readFileSync(join(folder, "run", name), "utf8");
  expect(read("clusters.csv")).toMatch(/^unit,time,state,probability1,probability2,probability3\n1,1,/);
  expect(read("report.html")).toMatch("The states over time");
  assertClose(JSON.parse(read("result.json")).summary["mean.x2[1]"].mean, 6.4, { absolute: 0.3 });
});

test.each([
  [ROWS.slice(0, 5), /too few units/],
  [ROWS.map((row) => ({ ...row, x3: row.x3 && 2 })), /"x3"/],
  [[...ROWS, ROWS[0]], /two lines for time "1"/],
  [ROWS.with(2, { ...ROWS[0], time: 3 }), /Unit "1" is back at time "3"/],
  [ROWS.with(0, { ...ROWS[1], time: 1 }), /its first visit/],
  [ROWS.with(1, { ...ROWS[1], x1: 3 }), /yet the line has values/],
  [ROWS.with(1, { ...ROWS[1], dropped: 2 }), /"2" is no flag/],
])("bad data are named: %#", (rows, message) => expectInputError(fitted({}, rows, {}), message));
