import { describe, expect, test } from "vitest";
import { mean, range, variance } from "../../../core/arrays.ts";
import { Random } from "../../../core/random.ts";
import { kaplanMeier } from "../../../diagnostics/survival.ts";
import { eventCurvesOf } from "../../../models/longitudinal/events/curves.ts";
import { longitudinal } from "../../../models/longitudinal/family.ts";
import { describeResult } from "../../../src/cli/screen.ts";
import { simulate } from "../../../src/index.ts";
import { illustrate } from "../../../src/result/illustrations.ts";
import { toTable } from "../../../tables/input.ts";
import { expectInputError, fit, fitAndCheck } from "../../support/run.ts";

const event = (more = {}) => ({ family: "event", time: "exit", status: "status", ...more });
const modelOf = (outcomes, more = {}) => ({
  type: "longitudinal",
  unit: "id",
  clusters: 1,
  outcomes,
  ...more,
});
const firstRows = (rows) => rows.filter((row, n) => row.id !== rows[n - 1]?.id);
const kinds = ({ checks }) => checks.findings.map(({ kind }) => kind);
const vb = { type: "vb", starts: 1 };

function expectShare(units, holds, p) {
  const share = units.filter(holds).length / units.length;
  expect(Math.abs(share - p)).toBeLessThan(4 * Math.sqrt((p * (1 - p)) / units.length));
}

/** Two clusters that a marker tells apart, with a death. */
function joint(death, parameters, more = {}) {
  const y = { family: "normal", common: "time" };
  return {
    model: modelOf({ y, death: event(death) }, { time: "time", clusters: 2, ...more }),
    parameters: {
      weights: [0.5, 0.5],
      outcomes: { y: { beta: { intercept: [0, 4], time: 1 }, sigma: 0.5 }, death: parameters },
      randomCovariance: [[0.25]],
    },
    design: { visits: 3, followUp: 3, covariates: { x: "binary" } },
    units: 300,
    seed: 1,
  };
}
const PLAIN = joint({ common: "x" }, { beta: { intercept: [-2, -1], x: 0.7 }, shape: 1.5 });

describe("simulation", () => {
  test("competing causes follow their hazards, a Weibull and a piecewise one", async () => {
    const b = event({ event: "b", baseline: "piecewise", knots: [1] });
    const rows = await simulate({
      model: modelOf({ a: event({ event: "a" }), b }),
      parameters: {
        outcomes: { a: { beta: { intercept: -1 }, shape: 2 }, b: { beta: { intercept: -1, period2: 1 } } },
      },
      design: { followUp: 1.5 },
      units: 4000,
      seed: 1,
    });
    expect(rows).toHaveLength(4000);
    expectShare(rows, ({ exit }) => exit > 0.5, Math.exp(-0.75 / Math.E));
    expectShare(rows, ({ status }) => status === "censored", Math.exp(-3.25 / Math.E - 0.5));
    const density = (t) => ((2 * t) / Math.E) * Math.exp(-(t * t + t) / Math.E);
    const early = mean(range(1000).map((n) => density((n + 0.5) / 1000)));
    expectShare(rows, ({ status, exit }) => status === "a" && exit < 1, early);
  });

  test("late entry selects the cluster that survives, and a time is written back to its column", async () => {
    const data = range(3000).map((id) => ({ id, age: 2 }));
    const spec = (intercept) => ({
      model: modelOf({ death: event({ time: "age + days / 365", entry: "age" }) }, { clusters: 2 }),
      parameters: { weights: [0.5, 0.5], outcomes: { death: { beta: { intercept }, shape: 1 } } },
      seed: 1,
    });
    const rows = await simulate(spec([0, Math.log(0.5)]), { data });
    expectShare(rows, (row) => row.true_cluster === 1, 1 / (1 + Math.E));
    const frail = rows.filter((row) => row.true_cluster === 1);
    expectShare(frail, ({ days }) => days > 365, 1 / Math.E);
    await expectInputError(simulate(spec([5, 5]), { data }), 'Unit "0" had an event before its entry');
  });

  test("no visit follows the exit, and no unit is lost", async () => {
    const rows = await simulate(joint({}, { beta: { intercept: [0, 1] }, shape: 1 }));
    expect(firstRows(rows)).toHaveLength(300);
    expect(rows.filter(({ time, exit }) => time > exit)).toEqual([]);
    expect(rows.some(({ time }) => time === null)).toBe(true);
    expect(rows.every(({ time, y }) => (time === null) === (y === null))).toBe(true);
  });

  test("from data, a censored unit keeps its end, and one with an event gets a later one of the others'", async () => {
    const data = range(400).map((id) => ({
      id,
      exit: 1 + (id % 4),
      status: id % 4 === 1 ? "dead" : "alive",
    }));
    const model = modelOf({ death: event({ event: "dead" }) });
    const parameters = { outcomes: { death: { beta: { intercept: -30 }, shape: 1 } } };
    const rows = await simulate({ model, parameters, seed: 1 }, { data });
    expect(rows.every(({ status }) => status === "alive")).toBe(true);
    expect(rows.every(({ exit }, id) => (id % 4 === 1 ? exit > 2 : exit === data[id].exit))).toBe(true);
    expectShare(
      rows.filter((_, id) => id % 4 === 1),
      ({ exit }) => exit === 3,
      0.5,
    );
  });

  test("a calibration draws the weights under late entry by their log odds, and needs knots", () => {
    const draw = (death, seed) => {
      const model = modelOf({ death: event(death) }, { clusters: 2, priors: { autoscale: false } });
      const options = longitudinal.schema.parse(model);
      const request = { random: new Random(seed), units: 3, unitsAsked: true };
      const { encode, prior } = longitudinal.simulation;
      return prior({ options, encoding: encode(options, request), clusters: 2 }, request);
    };
    const logOdds = range(200)
      .map((seed) => draw({ entry: "entry" }, seed).weights)
      .map(([a, b]) => Math.log(a / b));
    expect(Math.abs(variance(logOdds) / 8 - 1)).toBeLessThan(4 * Math.sqrt(2 / 200));
    expect(() => draw({ baseline: "piecewise" }, 1)).toThrow('Give "knots"');
  });
});

test("the curves agree with Aalen–Johansen on data with a frailty, a covariate and late entry", async () => {
  const shared = { entry: "entry", common: "x" };
  const a = event({ ...shared, event: 1, random: "1" });
  const model = modelOf({ a, b: event({ ...shared, event: 2 }) });
  const outcomes = {
    a: { beta: { intercept: -1, x: 1 }, shape: 2 },
    b: { beta: { intercept: -1, x: -0.5 }, shape: 0.7 },
  };
  const parameters = { outcomes, randomCovariance: [[2]] };
  const data = range(6000).map((id) => ({ id, entry: 0.8, x: (id % 100) / 50 - 1 }));
  const rows = await simulate({ model, parameters, design: { followUp: 2 }, seed: 1 }, { data });
  const table = toTable(rows);
  const { options, encoding } = longitudinal.prepare(longitudinal.schema.parse(model), table, "vb");
  const estimates = longitudinal.checkEstimates({ options, encoding }, parameters, "parameters");
  const { eventCurves } = eventCurvesOf({ options, encoding, clusters: 1 }, [estimates, estimates], table);
  const steps = kaplanMeier({ times: table.numbers("exit"), causes: table.numbers("status") }, 2);
  for (const [c, { kind, time, clusters }] of [eventCurves.a, eventCurves.b].entries()) {
    expect([kind, time[0]]).toEqual(["incidence", 0.8]);
    for (const t of [10, 25, 40]) {
      const p = steps.findLast((step) => step.time <= time[t]).incidence[c];
      expect(Math.abs(clusters[0].mean[t] - p)).toBeLessThan(4 * Math.sqrt((p * (1 - p)) / 6000));
    }
  }
});

describe("a fit", () => {
  test("has hazard ratios and curves, shows them, and gets no finding when it is right", async () => {
    const result = await fitAndCheck({ model: PLAIN.model, method: vb }, await simulate(PLAIN));
    const [contrast, x] = result.estimates.hazardRatios;
    expect([contrast.cluster, x.term]).toEqual([2, "x"]);
    expect(Math.abs(Math.abs(contrast.logRatio) - 1)).toBeLessThan(4 * contrast.logSd);
    expect(Math.abs(x.logRatio - 0.7)).toBeLessThan(4 * x.logSd);
    expect(describeResult(result)).toMatch(/Hazard ratios\n.*\n.*death +cluster 2 against 1/);
    expect(kinds(result)).toEqual([]);
    const { views, failure } = illustrate(result);
    expect(failure).toBeUndefined();
    expect(views.map(({ title }) => title)).toContain("Does the model reproduce the data?");
    const [{ curves, observed }] = views.find(({ title }) => title === "Time to each event").panels;
    for (const k of [0, 1]) {
      const step = observed[k].x.findLastIndex((time) => time <= curves[k].x[20]);
      expect(Math.abs(observed[k].y[step] - curves[k].y[20])).toBeLessThan(4 * Math.sqrt(0.25 / 150));
    }
    expect(firstRows(await simulate(result, { units: 20 }))).toHaveLength(20);
  });

  test("of an event alone has a report, and a term without events is a finding", async () => {
    const rows = firstRows(await simulate(PLAIN)).map((row, n) => ({
      ...row,
      rare: Number(row.status === 0 && n < 40),
    }));
    const model = modelOf(
      { death: event({ perCluster: "x", common: "rare" }) },
      { clusters: 1, time: "time" },
    );
    const result = await fitAndCheck({ model, method: vb }, rows);
    expect(kinds(result)).toEqual(["separation"]);
    expect(result.estimates.hazardRatios.map(({ term }) => term)).toEqual(["x", "rare"]);
    expect(illustrate(result).views.map(({ title }) => title)).toEqual([
      "Time to each event",
      "Hazard ratios",
    ]);
  });

  test("with a frailty checks the markers by replicates that keep the dropout", async () => {
    const spec = joint({ random: "1", entry: "entry" }, { beta: { intercept: [0, 0.5] }, shape: 1 });
    spec.parameters.randomCovariance = [
      [1, 0.9],
      [0.9, 1],
    ];
    const result = await fit({ model: spec.model, method: vb }, await simulate(spec));
    const { views } = illustrate(result);
    const [{ observed, lower, upper }] = views.find(({ type }) => type === "check").panels;
    const misses = observed.filter((share, bin) => share < lower[bin] || share > upper[bin]);
    expect(misses.length).toBeLessThan(observed.length / 3);
  });
});

describe("the checks", () => {
  test("find a hazard that falls and rises, and mend it", async () => {
    const beta = { intercept: [0, 0.5], period2: -3, period3: 0.5 };
    const rows = await simulate(joint({ baseline: "piecewise", knots: [0.4, 2.4] }, { beta }));
    const { checks } = await fitAndCheck({ model: joint({}, {}).model, method: vb }, rows);
    expect(checks.findings).toMatchObject([{ kind: "baseline", outcome: "death" }]);
    expect(checks.model.outcomes.death.baseline).toBe("piecewise");
    expect(kinds(await fitAndCheck({ model: { ...checks.model, clusters: 2 }, method: vb }, rows))).toEqual(
      [],
    );
  });

  test("find hazards that cross", async () => {
    const rows = await simulate(
      joint({}, { beta: { intercept: [-1, -2] }, shape: [0.8, 3] }, { vary: ["shape"] }),
    );
    const result = await fitAndCheck({ model: joint({}, {}).model, method: vb }, rows);
    expect(kinds(result)).toEqual(["shared-baseline"]);
    expect(result.checks.model.vary).toContain("shape");
  });
});
