// What must mean the same in every family.
import { determinant, Matrix, solve } from "ml-matrix";
import { expect, test } from "vitest";
import { mean } from "../../../core/arrays.ts";
import { Random } from "../../../core/random.ts";
import { familyOf } from "../../../models/registry.ts";
import { predict, simulate } from "../../../src/index.ts";
import { viewsOf } from "../../../src/result/illustrations.ts";
import { fittedOf } from "../../../src/result/result.ts";
import { expectInputError, fit } from "../../support/run.ts";
import { assertClose } from "../../support/statistics.ts";
import { drawRows, FLEXIBLE } from "./flexible-families.ts";

const columns = ["a", "b", "c"];
const method = { starts: 2, maxIterations: 20 };

/** Each cluster's mean and covariance. */
function momentsOf(result) {
  const { means, covariances } = result.estimates;
  const family = familyOf(result.spec.model.type);
  return (
    family.densities?.(fittedOf(result), result.estimates) ??
    means.map((center, k) => ({ center, scale: covariances[k] }))
  );
}

test.each([
  { type: "gaussian", clusters: 2, structure: "VVV" },
  { type: "subspace", clusters: 2, dimensions: 1 },
  { type: "sparse-factor", clusters: 2, factors: 1 },
  { type: "chimeral", prototypes: 2, blends: 0 },
  { type: "factor-hybrid", prototypes: 2, blends: 0, structure: "VVV" },
  { type: "nested", primary: 2, secondary: 1, dimensions: [1, 1] },
  { type: "cluster-weighted", columns: ["a", "b"], responses: ["c"], clusters: 2, structure: "V-VVV" },
])("$type imputes a missing cell by its conditional mean", async (model) => {
  const gaps = { 4: { b: null }, 8: { a: null, c: null } };
  const rows = (await drawRows("student-t", 150)).map((row, i) => ({ ...row, ...gaps[i] }));
  const result = await fit({ model: { columns, ...model }, method }, rows);
  const expected = (i, j) => {
    const seen = [0, 1, 2].filter((other) => rows[i][columns[other]] !== null);
    return momentsOf(result).reduce((total, { center, scale }, k) => {
      const covariance = new Matrix(scale);
      const gap = Matrix.columnVector(seen.map((other) => rows[i][columns[other]] - center[other]));
      const shift = covariance.selection([j], seen).mmul(solve(covariance.selection(seen, seen), gap));
      return total + result.probabilities[i][k] * (center[j] + shift.get(0, 0));
    }, 0);
  };
  expect(result.imputations.map(({ unit, column }) => unit + column)).toEqual(["5b", "9a", "9c"]);
  assertClose(
    result.imputations.map(({ value }) => value),
    [expected(4, 1), expected(8, 0), expected(8, 2)],
    { absolute: 1e-8 },
  );
  const [first] = (await predict(result, rows)).imputations;
  assertClose(first.value, expected(4, 1), { absolute: 1e-8 });
});

test.each([
  { type: "matrix-normal", columns },
  { type: "panel-hmm", columns, structure: "VVA" },
  { type: "mixed-matrix", outcomes: Object.fromEntries(columns.map((name) => [name, { family: "normal" }])) },
])("$type gives a numeric time as a number", async (model) => {
  const rows = (await drawRows("student-t", 120)).map((row, i) => ({
    ...row,
    id: Math.floor(i / 3),
    month: 6 * (i % 3),
    ...(i === 4 && { b: null }),
  }));
  const result = await fit({ model: { ...model, unit: "id", time: "month", clusters: 1 } }, rows);
  expect(result.imputations).toMatchObject([{ unit: "1", time: 6 }]);
});

test.each(["gaussian", "student-t"])("%s has no predictive check of weighted rows", async (type) => {
  const rows = (await drawRows("student-t", 80)).map((row, i) => ({ ...row, times: 1 + (i % 3) }));
  const checks = async (caseWeights) => {
    const model = { type, columns, clusters: 2, structure: "VVV", caseWeights };
    return viewsOf(await fit({ model, method }, rows)).filter((view) => view.type === "check");
  };
  expect(await checks(undefined)).toHaveLength(1);
  expect(await checks("times")).toHaveLength(0);
});

test("a family without a design refuses one", async () => {
  await expectInputError(
    simulate({ ...FLEXIBLE["student-t"], design: { visits: 3 } }),
    'In design: unknown key "visits"',
  );
});

const LABELS = { rows: columns, columns: ["0", "6", "12", "18"] };
const CENTERS = [
  [1, 2, 3, 4],
  [10, 20, 30, 40],
  [-5, -10, -15, -20],
];
const noise = new Random("conventions");
/** 120 matrices of 3 variables at 4 times, with a line per time; and with a line per cell, as 30 series of 4. */
const lines = Array.from({ length: 480 }, (_, i) => ({
  id: Math.floor(i / 4),
  month: 6 * (i % 4),
  ...Object.fromEntries(
    columns.map((name, j) => [name, CENTERS[j][i % 4] + (1 + (i % 4) / 2) * noise.normal()]),
  ),
}));
const cells = lines.flatMap((line) =>
  columns.map((name) => ({ ...line, series: line.id >> 2, visit: line.id % 4, name, value: line[name] })),
);
const byLine = { unit: "id", time: "month", columns: columns };
const byCell = { unit: "series", time: "visit", row: "name", column: "month", value: "value" };
const outcomes = { a: { family: "normal" }, b: { family: "normal" }, c: { family: "normal" } };
const MATRIX_NORMAL = { type: "matrix-normal", ...byLine, clusters: 1 };
const MIXED_MATRIX = { type: "mixed-matrix", unit: "id", time: "month", outcomes, clusters: 1 };
const LOW_RANK = ["matrix-pca", "matrix-ppca", "matrix-factor"].map((type) => ({
  type,
  ...byLine,
  ranks: [1, 1],
}));

test.each([
  { model: MATRIX_NORMAL },
  { model: MATRIX_NORMAL, method: { type: "vb" } },
  { model: MATRIX_NORMAL, method: { type: "mcmc", chains: 1, warmup: 50, draws: 100 } },
  { model: MIXED_MATRIX },
  { model: { type: "matrix-hmm", ...byCell, clusters: 1, structure: "VVV-VV" }, data: cells },
  { model: { type: "mmcd", ...byLine, subsets: 20 } },
  ...LOW_RANK.map((model) => ({ model })),
])(
  "$model.type lays a mean out as its labels, variables by times (%#)",
  async ({ data = lines, ...spec }) => {
    const { labels, estimates } = await fit(spec, data);
    expect(labels).toEqual(LABELS);
    // Four standard errors of the most variable cell.
    assertClose(estimates.mean ?? estimates.means[0], CENTERS, { absolute: (4 * 2.5) / Math.sqrt(120) });
  },
);

test("matrix-normal takes means and their prior centers as variables by times", async () => {
  const parameters = {
    weights: [1],
    means: [CENTERS],
    timeCovariances: [Matrix.eye(4).to2DArray()],
    variableCovariances: [Matrix.eye(3, 3, 1e-12).to2DArray()],
  };
  const drawn = await simulate({ model: MATRIX_NORMAL, parameters, units: 1, seed: 1 });
  assertClose(
    columns.map((name) => drawn.map((line) => line[name])),
    CENTERS,
    { absolute: 1e-4 },
  );
  const priors = { mean: { center: CENTERS, variance: 1e-10 } };
  const { estimates } = await fit({ model: { ...MATRIX_NORMAL, priors }, method: { type: "vb" } }, lines);
  assertClose(estimates.means, [CENTERS], { absolute: 1e-4 });
});

test("each family scales its time covariance as its page says", async () => {
  const overTime = async (model) => new Matrix((await fit({ model }, lines)).estimates.timeCovariances[0]);
  assertClose(mean((await overTime(MATRIX_NORMAL)).diag()), 1, { absolute: 1e-10 });
  assertClose(determinant(await overTime(MIXED_MATRIX)), 1, { absolute: 1e-10 });
});

test.each(LOW_RANK)('$type takes "free" degrees of freedom, which is the default', async (model) => {
  expect(await fit({ model: { ...model, degreesOfFreedom: "free" }, method }, lines)).toEqual(
    await fit({ model, method }, lines),
  );
});

test("standard errors stand in the estimates, which still serve as parameters", async () => {
  const model = { type: "matrix-factor", unit: "id", time: "t", columns, ranks: [1, 1], tails: "normal" };
  const parameters = {
    mean: Matrix.zeros(3, 3).to2DArray(),
    rowLoadings: [[1], [2], [1]],
    rowNoise: [1, 1, 1],
    columnLoadings: [[1], [1], [2]],
    columnNoise: [1, 1, 1],
  };
  const factors = await fit({ model }, await simulate({ model, parameters, units: 200, seed: 1 }));
  const glm = await fit(
    { model: { type: "sketched-glm", family: "normal", response: "b", predictors: "a" } },
    lines,
  );
  for (const result of [factors, glm]) {
    expect(result.estimates.standardErrors).toBeDefined();
    expect(result.standardErrors).toBeUndefined();
  }
  expect(await simulate({ model, parameters: factors.estimates, units: 2, seed: 1 })).toHaveLength(6);
});

test("hyperbolic-regression names its lists by cluster in the plural", async () => {
  const model = { type: "hyperbolic-regression", response: "b", predictors: "a", clusters: 2 };
  const { estimates } = await fit({ model, method }, lines);
  for (const key of ["weights", "variances", "concentrations", "indices"])
    expect(estimates[key]).toHaveLength(2);
});
