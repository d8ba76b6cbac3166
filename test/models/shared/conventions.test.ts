// What must mean the same in every family.
import { Matrix, solve } from "ml-matrix";
import { expect, test } from "vitest";
import { familyOf } from "../../../models/registry.ts";
import { viewsOf } from "../../../src/illustrations.ts";
import { predict, simulate } from "../../../src/index.ts";
import { fittedOf } from "../../../src/result.ts";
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
