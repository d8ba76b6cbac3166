import { describe, expect, test } from "vitest";
import { predict, simulate } from "../../../src/index.ts";
import { fit } from "../../support/run.ts";
import { assertClose } from "../../support/statistics.ts";

/** For each law: its options, two clusters' intercepts, and its further parameters. */
const LAWS = {
  "negative-binomial": [{ family: "negative-binomial" }, [1, 3.5], { shape: 4 }],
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
    ["mcmc", { type: "mcmc", chains: 1, warmup: 150, draws: 200 }],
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
