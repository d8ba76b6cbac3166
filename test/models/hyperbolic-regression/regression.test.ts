import { expect, test } from "vitest";
import { range, sum } from "../../../core/arrays.ts";
import { Random } from "../../../core/random.ts";
import { adjustedRandIndex } from "../../../diagnostics/agreement.ts";
import { Hyperbolic } from "../../../models/hyperbolic-regression/distribution.ts";
import { MeanShift } from "../../../models/shared/after-fit/mean-shift.ts";
import { predict, simulate } from "../../../src/index.ts";
import { illustrate } from "../../../src/result/illustrations.ts";
import { expectAscent } from "../../support/mixtures.ts";
import { expectInputError, fit } from "../../support/run.ts";
import { assertClose, zScore } from "../../support/statistics.ts";

const error = new Hyperbolic({ skewness: 3, variance: 1.5, concentration: 0.5, index: 0.7 });

test("the density integrates to 1, and has the known value, mean and mode", () => {
  const grid = range(20_000).map((i) => -30 + 0.025 * i);
  const masses = grid.map((r) => 0.025 * Math.exp(error.logDensity(r)));
  assertClose(sum(masses), 1, { absolute: 1e-9 });
  assertClose([error.mean, sum(masses.map((mass, i) => mass * grid[i]))], [10.76538, 10.76538], {
    absolute: 1e-5,
  });
  assertClose(error.logDensity(1), -2.57472, { absolute: 1e-6 });
  const shift = new MeanShift({ weights: [1], centers: [[0]], scales: [[[1.5]]] }, (points) =>
    points.map(([r]) => [error.logDensity(r)]),
  );
  assertClose(shift.modeFrom(0, new Random("nudge"))[0], 1.788349, { absolute: 1e-6 });
});

test("draws follow the density", () => {
  const random = new Random("draws");
  const draws = range(40_000).map(() => error.draw(random));
  expect(Math.abs(zScore(draws, error.mean))).toBeLessThan(4);
  for (const cut of [0, 2, 30]) {
    const below = sum(
      range((cut + 30) * 100).map((i) => 0.01 * Math.exp(error.logDensity(-30 + 0.01 * (i + 0.5)))),
    );
    expect(
      Math.abs(
        zScore(
          draws.map((r) => Number(r < cut)),
          below,
        ),
      ),
    ).toBeLessThan(4);
  }
});

const model = { type: "hyperbolic-regression", response: "y", predictors: "x", clusters: 2 };
const parameters = {
  weights: [0.6, 0.4],
  coefficients: [
    [0, 2],
    [25, -1],
  ],
  skewness: [0.8, -0.5],
  variances: [1, 0.5],
  concentrations: [1, 2],
  indices: [-0.5, 1],
};
const covariates = (count) => ({ x: range(count).map((i) => (5 * i) / count) });
const rows = await simulate({ model, parameters, seed: 1 }, { data: covariates(300) });
const method = { starts: 3 };

test("the likelihood never falls", () => expectAscent(model, rows));

test("recovers two lines, in any units, and predicts with or without the response", async () => {
  const result = await fit({ model, method }, rows);
  expect(result.criteria.df).toBe(13);
  assertClose(
    result.estimates.coefficients.map((line) => line[1]),
    [2, -1],
    { absolute: 0.25 },
  );
  expect(
    adjustedRandIndex(
      result.cluster,
      rows.map((row) => row.true_cluster),
    ),
  ).toBeGreaterThan(0.95);
  const rescaled = await fit(
    { model, method },
    rows.map(({ x, y }) => ({ x: 1e6 + x, y: 1e-4 * y })),
  );
  assertClose(rescaled.criteria.logLik + 300 * Math.log(1e-4), result.criteria.logLik, { absolute: 0.01 });
  assertClose((await predict(result, rows)).probabilities, result.probabilities, { absolute: 1e-8 });
  const { probabilities, expectedByCluster } = await predict(result, [{ x: 1 }]);
  assertClose(probabilities[0], result.estimates.weights, { absolute: 1e-12 });
  assertClose(expectedByCluster[0][0], 2.8, { absolute: 0.5 });
  expect(illustrate(result).views).toHaveLength(1);
});

test("combining goes on while BIC improves, or down to a given count", async () => {
  const quick = { starts: 2, tolerance: 1e-2 };
  const result = await fit({ model: { ...model, clusters: 3, combine: true }, method: quick }, rows);
  expect(result.clusters).toBe(2);
  expect(result.criteria.df).toBe(13);
  expect((await fit({ model: { ...model, combine: 1 }, method: quick }, rows)).clusters).toBe(1);
});

test("rows exactly on a line are no fit, and mistakes are named", async () => {
  const line = range(40).map((x) => ({ x, y: 2 * x }));
  await expectInputError(fit({ model: { ...model, clusters: 1 } }, line), "exactly through");
  await expectInputError(fit({ model }, [...rows, { x: 1, y: null }]), "row 301", "missing");
  await expectInputError(
    fit(
      { model: { ...model, predictors: "x + z" } },
      rows.map((row) => ({ ...row, z: 2 * row.x })),
    ),
    '"z"',
  );
});
