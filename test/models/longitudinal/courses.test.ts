import { beforeAll, expect, test } from "vitest";
import { range } from "../../../core/arrays.ts";
import { Random } from "../../../core/random.ts";
import { columnsOf } from "../../../src/export/tables.ts";
import { predict } from "../../../src/index.ts";
import { fit } from "../../support/run.ts";

const random = new Random(3);
const truth = (t, arm) => 20 + 6 * t - t * t + (arm === "B" ? 2 * t : 0);
const rows = range(40).flatMap((id) =>
  range(7).map((t) => {
    const arm = id % 2 ? "B" : "A";
    const trials = 5 + random.integer(20);
    return {
      id,
      t,
      t2: t * t,
      arm,
      armTime: arm === "B" ? t : 0,
      period: t < 3 ? "early" : "late",
      y: truth(t, arm) + 0.3 * random.normal(),
      x: Math.exp(0.3 * t + 0.5 * random.normal()),
      trials,
      successes: random.binomial(trials, 0.3),
      score: Math.min(6 + t + 0.5 * random.normal(), 10),
      ceiling: t < 2 || (t === 6 && id === 0) ? null : 10,
    };
  }),
);
const fitted = (outcomes, method: object = { chains: 1, warmup: 100, draws: 200 }) =>
  fit({ model: { type: "longitudinal", unit: "id", time: "t", clusters: 1, outcomes }, method }, rows);
const near = (values, expected, tolerance) => {
  expect(values).toHaveLength(expected.length);
  for (const [i, value] of values.entries()) expect(Math.abs(value - expected[i])).toBeLessThan(tolerance);
};
const means = (list, outcome = "y") => list.filter((row) => row.outcome === outcome).map(({ mean }) => mean);
let result: Awaited<ReturnType<typeof fit>>;

beforeAll(async () => {
  result = await fitted({
    y: { family: "normal", perCluster: "t + t2 + arm + armTime" },
    x: { family: "normal", response: "log(x)", perCluster: "t" },
  });
});

test("courses follow stored columns, and are exported as they are", () => {
  const { time, outcomes, followed } = result.estimates.profiles;
  expect(followed).toEqual(["t2", "armTime"]);
  near(
    outcomes.y[0].mean,
    time.map((t) => truth(t, "A") + t),
    0.2,
  );
  const table = Object.fromEntries(columnsOf(result, "courses"));
  expect(Object.keys(table)).toEqual(["outcome", "cluster", "time", "mean", "lower", "upper"]);
  expect(table.mean).toEqual([...outcomes.y[0].mean, ...outcomes.x[0].mean]);
});

test("a forecast from the first visit alone follows them", async () => {
  const { forecasts, warnings } = await predict(result, [rows[0], rows[7]], { times: [6] });
  near(means(forecasts), [20, 32], 0.3);
  expect(warnings).toEqual([]);
});

test("a fit that recorded no rules learns them from the rows given", async () => {
  const old = {
    ...result,
    draws: result.draws,
    encoding: { ...(result.encoding as object), timeRules: undefined },
  };
  const { forecasts, warnings } = await predict(old, rows.slice(7, 10), { times: [6] });
  near(means(forecasts), [32], 0.3);
  expect(warnings.join()).toContain('"t2", "armTime" moved with it');
});

test("courses by arm move the stored product too", async () => {
  const { courses } = await predict(result, rows, {
    at: [{ arm: "A" }, { arm: "B" }],
    times: [0, 6],
    draws: 50,
  });
  near(means(courses), [20, 20, 20, 32], 0.3);
  expect(courses[4]).toMatchObject({ arm: "B", outcome: "y", cluster: 1, time: 0 });
  expect(courses.every(({ mean, lower, upper }) => lower < mean && mean < upper)).toBe(true);
});

test.each([
  [{ arm: "C" }, /option at.*"C"/],
  [{ amr: "A" }, /reads "amr".*"arm"/],
  [{ t2: 4 }, /"t2" follows "t"/],
  [{ t: 4 }, /option times/],
])("the setting %j is refused", async (setting, message) => {
  await expect(predict(result, rows, { at: [setting] })).rejects.toThrow(message);
});

test("a log response is undone as a median", async () => {
  const options = { at: [{}], times: [5], draws: 100 };
  const [logs, original] = await Promise.all(
    ["response", "original"].map((scale) => predict(result, rows.slice(0, 3), { ...options, scale })),
  );
  for (const key of ["courses", "forecasts"]) {
    const [log, back] = [logs, original].map((own) => own[key].find(({ outcome }) => outcome === "x"));
    expect(back).toMatchObject({ scale: "x", lower: Math.exp(log.lower), upper: Math.exp(log.upper) });
    expect(back.mean).toBeUndefined();
    near([Math.log(back.median)], [1.5], 0.15);
  }
});

test("shares, bounds with gaps, and a period that ends with the data", async () => {
  const other = await fitted(
    {
      successes: { family: "binomial", trials: "trials", perCluster: "period" },
      score: { family: "normal", censored: { upper: "ceiling" }, perCluster: "t" },
    },
    { type: "vb" },
  );
  const { time, outcomes } = other.estimates.profiles;
  expect(time).toEqual(range(7));
  near(
    outcomes.successes[0].mean,
    time.map(() => 0.3),
    0.04,
  );
  near([outcomes.score[0].mean[0], outcomes.score[0].mean[6]], [6, 10], 0.2);
  expect(Math.max(...outcomes.score[0].upper)).toBeLessThanOrEqual(10);
  const { forecasts, warnings } = await predict(other, rows.slice(0, 2), { times: [4, 9], draws: 10 });
  expect(forecasts.map(({ outcome, time }) => `${outcome} ${time}`)).toEqual([
    "successes 4",
    "score 4",
    "score 9",
  ]);
  expect(warnings).toHaveLength(2);
  expect(warnings[0]).toMatch(/no forecast of "successes" at t = 9: "period"/);
});
