import { beforeAll, expect, test } from "vitest";
import { mean, range } from "../../../core/arrays.ts";
import { classify } from "../../../models/longitudinal/prediction/rules.ts";
import { predict, simulate } from "../../../src/index.ts";
import { pbc, readJson } from "../../support/data.ts";
import { expectInputError, fit } from "../../support/run.ts";
import { assertClose, zScore } from "../../support/statistics.ts";

const { model } = readJson("examples/pbc-thesis/spec.json");
const rows = pbc();
const few = { draws: 40 };
let result: Awaited<ReturnType<typeof fit>>;

beforeAll(async () => {
  const outcomes = {
    ...model.outcomes,
    bilirubin: { ...model.outcomes.bilirubin, perCluster: "bs(years, df = 3)" },
  };
  result = await fit(
    { model: { ...model, outcomes }, method: { chains: 1, warmup: 400, draws: 1000 } },
    rows,
  );
});

test("the fitted units get the sampler's probabilities again, by quadrature", async () => {
  const { units, probabilities, intervals, classified } = await predict(result, rows, { draws: 100 });
  expect(units).toEqual(result.units);
  expect(mean(probabilities.map(([p], i) => Math.abs(p - result.probabilities[i][0])))).toBeLessThan(0.01);
  expect(
    intervals.filter(([[lower, upper]], i) => lower <= probabilities[i][0] && probabilities[i][0] <= upper)
      .length,
  ).toBeGreaterThan(230);
  expect(classified).toEqual(probabilities.map(([p, q]) => (p > 0.6 ? 1 : q > 0.6 ? 2 : null)));
});

test("a unit gets the same answer alone as in a batch, with the fit's knots and levels", async () => {
  const options = { ...few, times: [3] };
  const batch = await predict(result, rows.slice(0, 40), options);
  const alone = await predict(
    result,
    rows.filter(({ id }) => id === 6),
    options,
  );
  expect(alone.probabilities[0]).toEqual(batch.probabilities[batch.units.indexOf("6")]);
  const added = ({ forecasts }) => forecasts.filter(({ unit, row }) => unit === "6" && row === undefined);
  expect(added(alone)).toHaveLength(4);
  expect(added(alone)).toEqual(added(batch));
});

test("visit by visit runs from the first row's probabilities to the whole unit's", async () => {
  const own = rows.filter(({ id }) => id === 2);
  const { byVisit, probabilities } = await predict(result, own.toReversed(), { ...few, byVisit: true });
  expect(byVisit.map(({ time }) => time)).toEqual(own.map(({ years }) => years));
  assertClose(byVisit[0].probabilities, (await predict(result, [own[0]], few)).probabilities[0], {
    absolute: 1e-9,
  });
  assertClose(byVisit.at(-1).probabilities, probabilities[0], { absolute: 1e-6 });
});

test("a unit with no outcomes is kept, with the prior weights", async () => {
  const empty = { ...rows[0], bilirubin: null, platelet: null, hepatomegaly: null, edema_level: null };
  const { probabilities, forecasts } = await predict(result, [empty], { draws: 1000, nodes: 1 });
  assertClose(probabilities[0], result.estimates.weights, { absolute: 1e-9 });
  expect(forecasts.map(({ outcome }) => outcome)).toEqual(Object.keys(model.outcomes));
});

test("an unseen level is an error naming the column and the value", () =>
  expectInputError(predict(result, [{ ...rows[0], sex: "x" }]), 'column "sex"', '"x"'));

test("forecasts of held-out visits are calibrated, and narrowed by the unit's history", async () => {
  const data = await simulate(result, { units: 400, seed: 1 });
  const last = range(data.length).filter(
    (row) => data[row].id !== data[row + 1]?.id && data[row].id === data[row - 1]?.id,
  );
  const hidden = data.map((row, index) =>
    last.includes(index) ? { ...row, bilirubin: null, platelet: null, hepatomegaly: null } : row,
  );
  const { forecasts } = await predict(result, hidden, { draws: 100 });
  const of = (name) =>
    forecasts
      .filter(({ outcome }) => outcome === name)
      .map((forecast) => ({ ...forecast, y: data[forecast.row - 1][name] }));
  const bilirubin = of("bilirubin").map((forecast) => ({ ...forecast, y: Math.log(forecast.y) }));
  for (const cells of [bilirubin, of("platelet")]) {
    expect(cells).toHaveLength(last.length);
    const covered = mean(cells.map(({ y, lower, upper }) => Number(lower <= y && y <= upper)));
    assertClose(covered, 0.95, { absolute: 4 * Math.sqrt((0.95 * 0.05) / cells.length) });
  }
  expect(
    Math.abs(
      zScore(
        of("hepatomegaly").map(({ y, probabilities }) => (y - probabilities[1]) * (probabilities[1] - 0.5)),
      ),
    ),
  ).toBeLessThan(4);
  expect(mean(bilirubin.map(({ lower, upper }) => upper - lower))).toBeLessThan(
    2 * 1.96 * result.summary["re_sd.bilirubin.intercept"].mean * 0.7,
  );
});

test("profiles are the means of data simulated in each cluster", async () => {
  const { time, outcomes } = result.estimates.profiles;
  const design = range(6000).map((id) => ({ ...rows[id % rows.length], id, years: time[10] }));
  const data = await simulate(result, { data: design, seed: 1 });
  for (const k of [0, 1]) {
    for (const name of ["platelet", "hepatomegaly", "edema_level"]) {
      const { mean: expected, lower, upper } = outcomes[name][k];
      expect(
        Math.abs(
          zScore(
            data.filter((row) => row.true_cluster === k + 1).map((row) => row[name]),
            expected[10],
          ),
        ),
        name,
      ).toBeLessThan(4);
      expect(lower[10] < expected[10] && expected[10] < upper[10]).toBe(true);
    }
  }
});

test("the four rules", () => {
  const verdicts = (probabilities, intervals) =>
    ["P1", "P2", "I1", "I2"].map((rule) =>
      classify(probabilities, intervals, { rule, limit: 0.6, margin: 0.2 }),
    );
  expect(
    verdicts(
      [0.2, 0.55, 0.25],
      [
        [0.1, 0.3],
        [0.5, 0.6],
        [0.2, 0.3],
      ],
    ),
  ).toEqual([null, 2, null, 2]);
  expect(
    verdicts(
      [0.7, 0.3],
      [
        [0.4, 0.9],
        [0.1, 0.6],
      ],
    ),
  ).toEqual([1, 1, null, null]);
  expect(
    verdicts(
      [0.7, 0.3],
      [
        [0.65, 0.9],
        [0.1, 0.35],
      ],
    ),
  ).toEqual([1, 1, 1, 1]);
});
