import { describe, expect, test } from "vitest";
import { range } from "../../../core/arrays.ts";
import { predict, simulate } from "../../../src/index.ts";
import { expectInputError, fit } from "../../support/run.ts";
import { assertClose } from "../../support/statistics.ts";

/** For each law: its options, two clusters' intercepts, and its further parameters. */
const LAWS = {
  "negative-binomial": [{ family: "negative-binomial" }, [1, 3.5], { shape: 4 }],
  "a zero-inflated Poisson": [{ family: "poisson", zeroInflated: true }, [1.5, 3], { zero: 0.2 }],
  binomial: [{ family: "binomial", trials: 12 }, [-1.5, 1], {}],
  "student-t": [{ family: "student-t" }, [0, 3], { sigma: 0.5, df: 4 }],
  gamma: [{ family: "gamma" }, [0, 2.5], { shape: 5 }],
  beta: [{ family: "beta" }, [-1.5, 1], { precision: 15 }],
  "a censored normal": [{ family: "normal", censored: { lower: 0, upper: 3.5 } }, [0, 3], { sigma: 0.5 }],
};

describe.each(Object.keys(LAWS))("an outcome that is %s", (name) => {
  const [outcome, intercept, further] = LAWS[name];
  const model = {
    type: "longitudinal",
    unit: "id",
    time: "time",
    clusters: 2,
    vary: [],
    outcomes: { y: { ...outcome, common: "time" } },
  };
  const parameters = {
    weights: [0.65, 0.35],
    outcomes: { y: { beta: { intercept, time: 0.5 }, ...further } },
    randomCovariance: [[0.04]],
  };
  const data = async () => {
    const rows = await simulate({ model, parameters, design: { visits: 6 } }, { units: 120, seed: 1 });
    return rows.map((row, i) => (i % 23 === 5 ? { ...row, y: null } : row));
  };

  test.each([
    ["mcmc", { type: "mcmc", chains: 1, warmup: 400, draws: 200 }],
    ["vb", { type: "vb", starts: 2 }],
  ])("is simulated, recovered by %s with an inferred count, and forecast", async (_, method) => {
    const rows = await data();
    const result = await fit({ model: { ...model, clusters: { max: 3 } }, method }, rows);
    expect(result.clusters).toBe(2);
    const truth = [
      ...intercept.map((value, k) => [`beta.y.intercept[${k + 1}]`, value]),
      ["beta.y.time", 0.5],
      ...Object.entries(further).map(([key, value]) => [`${key}.y`, value]),
    ];
    for (const [key, value] of truth)
      assertClose(result.summary[key].mean, value, { absolute: 4 * result.summary[key].sd }, key);

    const { forecasts } = await predict(result, rows, { draws: 40 });
    const complete = await simulate({ model, parameters, design: { visits: 6 } }, { units: 120, seed: 1 });
    const covered = forecasts.filter(
      ({ row, lower, upper }) => lower <= complete[row - 1].y && complete[row - 1].y <= upper,
    );
    expect(forecasts).toHaveLength(32);
    // 32 intervals of 95% miss more than 6 once in 1,000 tries.
    expect(covered.length).toBeGreaterThanOrEqual(26);
  });
});

const table = (y, more = {}) => ({ id: y.map((_, i) => i >> 1), y, ...more });
const fitOne = (outcome, data) =>
  fit(
    {
      model: { type: "longitudinal", unit: "id", clusters: 1, outcomes: { y: { random: "0", ...outcome } } },
      method: { type: "vb" },
    },
    data,
  );

test.each([
  [{ family: "negative-binomial" }, [1, -2, 3, 4], /row 2, column "y": -2 is negative.*Correct it/],
  [{ family: "beta" }, [0.2, 0.4, 1, 0.3], /row 3, column "y": 1 is at the edge.*"censored"/],
  [{ family: "beta" }, [0, 0.4, 0.9, 0.3], /row 1, column "y": 0 is at the edge/],
  [{ family: "beta" }, [20, 40, 90, 30], /row 1, column "y": 20 is no share.*divide/],
  [
    { family: "binomial", trials: "n" },
    [1, 2, 3, 6],
    /row 4, column "y": 6 is more successes than the 5 trials/,
  ],
  [{ family: "binomial", trials: "gaps" }, [1, 2, 3, 4], /row 2, column "y": 2 has no number of trials/],
  [{ family: "binomial", trials: "n / 2" }, [1, 2, 1, 0], /row 1, column "n": 2.5 is no number of trials/],
  [{ family: "binomial" }, [1, 2, 3, 4], /model.outcomes.y: a binomial outcome needs "trials"/],
  [{ family: "gamma" }, [1, 2, 0, 4], /row 3, column "y": 0 is not above 0/],
  [
    { family: "normal", censored: { lower: 5, upper: 1 } },
    [1, 2, 3, 4],
    /model.outcomes.y: the lower bound 5 is not below/,
  ],
  [
    { family: "normal", censored: { lower: "gaps", upper: 6 } },
    [1, 2, 3, 4],
    /row 4, column "gaps": the lower bound 7/,
  ],
  [{ family: "poisson", censored: { upper: 3 } }, [1, 2, 3, 4], /only continuous outcomes/],
  [{ family: "gamma", zeroInflated: true }, [1, 2, 3, 4], /only counts/],
  [{ family: "negbin" }, [1, 2, 3, 4], /is written "negative-binomial"/],
  [{ family: "Gaussian" }, [1, 2, 3, 4], /is written "normal"/],
  [{ family: "tobit" }, [1, 2, 3, 4], /"censored"/],
  [{ family: "zip" }, [1, 2, 3, 4], /"zeroInflated": true/],
  [{ family: "logit" }, [1, 2, 3, 4], /"binary"/],
])("%j on %j is refused with the place and the fix", async (outcome, y, message) => {
  await expectInputError(fitOne(outcome, table(y, { n: [5, 5, 5, 5], gaps: [5, null, 5, 7] })), message);
});

test.each(["y", "log(y)", "1 / y"])("limits in cells are censored values of %s", async (response) => {
  const values = range(60).map((i) => Math.exp(1.2 * Math.sin(i * i)));
  const cells = values.map((y) => (y < 0.5 ? "< 0.5" : y > 3 ? "≥3" : y));
  const [lower, upper] = { y: [0.5, 3], "log(y)": ["log(0.5)", "log(3)"], "1 / y": ["1 / 3", 2] }[response];
  const written = await fitOne({ family: "normal", response }, table(cells));
  const declared = await fitOne({ family: "normal", response, censored: { lower, upper } }, table(values));
  assertClose(written.criteria.logLik, declared.criteria.logLik, { absolute: 1e-9 });
  expect(written.warnings.join()).toMatch(/censored in "y": \d+ cells written with < or >/);
  expect(declared.warnings.join()).toMatch(/values beyond the bounds/);
  const drawn = (await simulate(written, { data: table(cells), seed: 1 })).map((row) => row.y);
  if (response !== "1 / y")
    assertClose([Math.min(...drawn), Math.max(...drawn)], [0.5, 3], { absolute: 1e-12 });
});
