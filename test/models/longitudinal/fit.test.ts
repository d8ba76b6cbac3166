import { describe, expect, test } from "vitest";
import { mean, variance } from "../../../core/arrays.ts";
import { Random } from "../../../core/random.ts";
import { adjustedRandIndex } from "../../../diagnostics/agreement.ts";
import { simulate } from "../../../src/index.ts";
import { pbc, readJson, readRows } from "../../support/data.ts";
import { expectInputError, fit } from "../../support/run.ts";
import { assertClose } from "../../support/statistics.ts";
import { panel } from "./models.ts";

const short = { chains: 1, warmup: 200, draws: 300 };
const tiny = { chains: 1, warmup: 5, draws: 10 };
const rows = readRows("examples/panel/panel.csv");
const one = (outcome, more = {}) => ({
  type: "longitudinal",
  unit: "id",
  clusters: 1,
  outcomes: { y: outcome },
  ...more,
});
const covers = ({ mean, sd }, truth) =>
  expect(Math.abs(mean - truth), `${mean} ± ${sd} for ${truth}`).toBeLessThan(4 * sd);

test("shifting and rescaling an outcome and the covariates leaves the clusters, and moves the estimates with them", async () => {
  const { model } = readJson("examples/pbc-thesis/spec.json");
  const method = { chains: 1, warmup: 400, draws: 600 };
  const moved = pbc().map((row) => ({
    ...row,
    bilirubin: 1e6 + 1e3 * Math.log(row.bilirubin),
    age_years: 1e4 - 12 * row.age_years,
    years: 2000 + row.years / 100,
  }));
  const outcomes = { ...model.outcomes, bilirubin: { ...model.outcomes.bilirubin, response: "bilirubin" } };
  const [plain, other] = [
    await fit({ model, method }, pbc()),
    await fit({ model: { ...model, outcomes }, method }, moved),
  ];
  expect(mean(plain.probabilities.map(([p], i) => Math.abs(p - other.probabilities[i][0])))).toBeLessThan(
    0.02,
  );
  for (const [name, factor] of Object.entries({
    "sigma.bilirubin[1]": 1e3,
    "beta.platelet.years[2]": 100,
    "beta.bilirubin.age_years": -1e3 / 12,
  })) {
    const [a, b] = [plain.summary[name], other.summary[name]];
    assertClose(b.mean / factor, a.mean, { absolute: 4 * Math.hypot(a.mcseMean, b.mcseMean / factor) }, name);
  }
});

test("a σ of a twentieth of the outcome's sd is recovered, with random slopes on the user's scale", async () => {
  const model = one({ family: "normal", perCluster: "time", random: "1 + time" });
  const parameters = {
    outcomes: { y: { beta: { intercept: 500, time: 10 }, sigma: 1 } },
    randomCovariance: [
      [400, -30],
      [-30, 25],
    ],
  };
  const data = await simulate({ model, parameters, units: 100, design: { visits: 5 }, seed: 1 });
  assertClose(Math.sqrt(variance(data.map(({ y }) => y))), 20, { relative: 0.25 });
  const { summary } = await fit({ model, method: short }, data);
  assertClose(summary["sigma.y"].mean, 1, { relative: 0.1 });
  const truths = {
    "sigma.y": 1,
    "beta.y.intercept": 500,
    "beta.y.time": 10,
    "re_sd.y.intercept": 20,
    "re_sd.y.time": 5,
    "re_cor.y.intercept~y.time": -0.3,
  };
  for (const [name, truth] of Object.entries(truths)) covers(summary[name], truth);
});

test("an offset is a term with coefficient 1", async () => {
  const random = new Random(1);
  const data = rows
    .map(({ id }) => ({ id, days: 1 + random.integer(300) }))
    .map((row) => ({ ...row, y: random.poisson(0.05 * row.days) }));
  const { summary } = await fit(
    { model: one({ family: "poisson", offset: "log(days)", random: "0" }), method: short },
    data,
  );
  expect(Object.keys(summary)).toEqual(["beta.y.intercept"]);
  covers(summary["beta.y.intercept"], Math.log(0.05));
});

test("a membership slope of 1 is recovered on 500 units", async () => {
  const model = one({ family: "normal" }, { clusters: 2, membership: "x" });
  const parameters = {
    weights: [0.5, 0.5],
    membership: { intercept: [0, 0], x: [0, 1] },
    outcomes: { y: { beta: { intercept: [0, 4] }, sigma: 1 } },
    randomCovariance: [[0.25]],
  };
  const data = await simulate({
    model,
    parameters,
    units: 500,
    design: { covariates: { x: "normal" } },
    seed: 1,
  });
  const { summary, estimates } = await fit({ model, method: short }, data);
  const high = estimates.outcomes.y.beta.intercept[0] > 2 ? 1 : 2;
  // The two clusters' coefficients are half the log odds ratio each way.
  covers(summary[`membership.x[${high}]`], 0.5);
  expect(summary[`membership.x[${high}]`].sd).toBeLessThan(0.08);
});

test("unsorted rows, unequal visits and missing outcomes are ordinary, and an empty unit gets the weights", async () => {
  const random = new Random(1);
  const gappy = random.shuffle(
    rows
      .filter(() => random.uniform() < 0.8)
      .map((row) => ({ ...row, y_numeric: random.uniform() < 0.2 ? null : row.y_numeric })),
  );
  const result = await fit({ model: panel(2), method: short }, [{ id: "007", time: 0.5 }, ...gappy]);
  expect(result.units).toEqual(["007", ...new Set(gappy.map(({ id }) => String(id)))]);
  assertClose(result.probabilities[0], result.estimates.weights, { absolute: 0.01 });
  expect(result.estimates.weights[0]).toBeGreaterThan(result.estimates.weights[1]);
  expect(result.warnings.join()).toMatch(/missing at random.*No outcome is observed for 1 unit.*"007"/);
  const truth = result.units.slice(1).map((id) => rows.find((row) => String(row.id) === id).true_group);
  expect(adjustedRandIndex(result.cluster.slice(1), truth)).toBeGreaterThan(0.9);
});

test("a list of counts is compared by WAIC, DIC and deviance", async () => {
  const { clusters, selection, criteria } = await fit(
    { model: panel([1, 2]), method: { ...short, draws: 100 } },
    rows,
  );
  expect(clusters).toBe(2);
  expect(criteria).toEqual(selection[1].criteria);
  for (const key of ["waic", "dic", "deviance"])
    expect(criteria[key]).toBeLessThan(selection[0].criteria[key] - 50);
  // Both corrections estimate the 44 parameters.
  assertClose([criteria.dic - criteria.deviance, criteria.waic - criteria.deviance], [44, 44], {
    relative: 0.3,
  });
});

test("an inferred count opens a second cluster, and Dirichlet(0.001) weights give no NaN", async () => {
  const model = panel({ max: 10 }, { priors: { weights: { concentration: 0.001 } } });
  const { clusters, clusterCount, draws } = await fit(
    { model, method: { ...short, start: { clusters: 1 } } },
    rows,
  );
  expect(clusters).toBe(2);
  expect(clusterCount.filled[2]).toBeGreaterThan(0.9);
  expect(draws.values.every(Number.isFinite)).toBe(true);
});

test("a fit starts from another's estimates", async () => {
  const first = await fit({ model: panel(2), method: short }, rows);
  const second = await fit(
    { model: panel(2), method: { chains: 1, warmup: 0, draws: 20, start: { parameters: first.estimates } } },
    rows,
  );
  expect(adjustedRandIndex(first.cluster, second.cluster)).toBeGreaterThan(0.95);
});

describe("names in the summary", () => {
  const namesOf = async (outcome, more) => {
    const data = rows.map((row) => ({
      ...row,
      y: row.y_ordinal % 3,
      word: ["low", "mid", "top"][row.y_ordinal % 3],
      sex: row.id % 2 ? "f" : "m",
    }));
    return Object.keys(
      (await fit({ model: one({ random: "0", ...outcome }, { clusters: 2, ...more }), method: tiny }, data))
        .summary,
    )
      .slice(0, -2)
      .join(" ");
  };
  test.each([
    [{ family: "poisson", common: "sex" }, {}, "beta.y.intercept[1] beta.y.intercept[2] beta.y.sexm"],
    [
      { family: "poisson", common: "1", perCluster: "time" },
      {},
      "beta.y.time[1] beta.y.time[2] beta.y.intercept",
    ],
    [{ family: "normal", common: "0 + sex" }, { vary: [] }, "sigma.y beta.y.sexf beta.y.sexm"],
    [{ family: "ordinal" }, {}, "cut0.y[1] cut0.y[2] cut1.y[1] cut1.y[2]"],
    [{ family: "ordinal", link: "probit" }, {}, "gamma1.y beta.y.intercept[1] beta.y.intercept[2]"],
    [{ family: "nominal", common: "1" }, {}, "beta.y.level1.intercept beta.y.level2.intercept"],
    [
      { family: "nominal", common: "1", response: "word", levels: ["top", "low", "mid"] },
      {},
      "beta.y.low.intercept beta.y.mid.intercept",
    ],
    [
      { family: "poisson", common: "1", random: "1" },
      { vary: ["randomCovariance"] },
      "beta.y.intercept re_sd.y.intercept[1] re_sd.y.intercept[2]",
    ],
  ])("%j with %j", async (outcome, more, expected) => expect(await namesOf(outcome, more)).toBe(expected));
});

test.each([
  [
    "an ordinal in words without levels",
    one({ family: "ordinal", response: "sex" }),
    /order of the levels.*"levels"/,
  ],
  [
    "a binary outcome with three levels",
    one({ family: "binary", response: "edema_level" }),
    /two levels.*"ordinal"/,
  ],
  ["the log of zero", one({ family: "normal", response: "log(day)" }), /row 1, column "day".*log\(day\)/],
  ["a probit count", one({ family: "poisson", response: "platelet", link: "probit" }), /outcomes\.y.*link/],
  [
    "a membership that changes",
    one({ family: "normal", response: "albumin" }, { clusters: 2, membership: "years" }),
    /"years" changes within unit "2"/,
  ],
  [
    "a flat threshold with no data",
    one(
      { family: "ordinal", link: "probit", response: "edema_level", levels: [0, 1, 2, 3] },
      { priors: { autoscale: false } },
    ),
    /top level, "3"/,
  ],
])("%s is refused", (_, model, message) => expectInputError(fit({ model, method: tiny }, pbc()), message));
