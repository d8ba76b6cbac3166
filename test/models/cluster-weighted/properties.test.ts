import { Matrix, solve } from "ml-matrix";
import { expect, test } from "vitest";
import { mean } from "../../../core/arrays.ts";
import { dot } from "../../../core/dense.ts";
import { predict, simulate } from "../../../src/index.ts";
import { expectInputError, fit } from "../../support/run.ts";
import { assertClose, zScore } from "../../support/statistics.ts";
import { drawRows, FLEXIBLE, FROM_TRUTH } from "../shared/flexible-families.ts";
import { largestFall } from "../shared/likelihood-trace.ts";

const NAMES = ["cluster-weighted", "cluster-weighted-factor"];
const { model } = FLEXIBLE["cluster-weighted"];

test.each(NAMES)("%s: the likelihood never falls under any structure", async (name) => {
  expect(
    largestFall({ ...FLEXIBLE[name].model, structure: undefined }, await drawRows(name, 100), 12),
  ).toBeLessThan(1e-9);
});

test.each(NAMES)("%s: one cluster gives ordinary least squares", async (name) => {
  const rows = await drawRows(name, 100);
  const result = await fit({ model: { ...FLEXIBLE[name].model, clusters: 1 } }, rows);
  const design = rows.map(({ a, b, c }) => [1, a, b, c]);
  const expected = solve(new Matrix(design), new Matrix(rows.map(({ y, z }) => [y, z])))
    .transpose()
    .to2DArray();
  const { intercepts, slopes } = result.estimates;
  assertClose(
    slopes[0].map((row, r) => [intercepts[0][r], ...row]),
    expected,
    { absolute: 1e-9 },
  );
  const { responses } = await predict(result, rows);
  assertClose(
    responses.z.mean,
    design.map((row) => dot(row, expected[1])),
    { absolute: 1e-8 },
  );
});

test.each(NAMES)("%s: adding a linear function of x to y changes the slopes alone", async (name) => {
  const rows = await drawRows(name);
  const spec = { model: FLEXIBLE[name].model, method: FROM_TRUTH };
  const first = await fit(spec, rows);
  const second = await fit(
    spec,
    rows.map((row) => ({ ...row, y: row.y + 3 * row.b + 1000 })),
  );
  assertClose(second.criteria.logLik, first.criteria.logLik, { absolute: 1e-5 });
  assertClose(second.estimates.slopes[0][0][1], first.estimates.slopes[0][0][1] + 3, { absolute: 1e-6 });
});

test("VVV-VVV is the Gaussian mixture of all the variables, missing cells included", async () => {
  const rows = (await drawRows("cluster-weighted")).map((row, i) =>
    i % 9 === 0 ? { ...row, [i % 2 ? "a" : "y"]: null } : row,
  );
  const joint = { type: "gaussian", columns: ["a", "b", "c", "y", "z"], clusters: 2, structure: "VVV" };
  const [first, second] = [
    await fit({ model, method: FROM_TRUTH }, rows),
    await fit({ model: joint, method: FROM_TRUTH }, rows),
  ];
  assertClose(first.criteria.bic, second.criteria.bic, { absolute: 1e-5 });
});

test("predicted responses are calibrated, and do not look at the responses", async () => {
  const { parameters } = FLEXIBLE["cluster-weighted"];
  // Clusters that overlap in x, so that the prediction has to mix them.
  const overlapping = {
    ...parameters,
    means: [
      [0, 0, 0],
      [1, 0, 1],
    ],
  };
  const rows = await simulate({ model, parameters: overlapping, units: 3000, seed: 3 });
  const result = await fit({ model, method: { start: { parameters: overlapping }, maxIterations: 0 } }, rows);
  const blind = await predict(
    result,
    rows.map(({ a, b, c }) => ({ a, b, c })),
  );
  expect((await predict(result, rows)).responses).toEqual(blind.responses);
  const errors = rows.map(({ y }, i) => (y - blind.responses.y.mean[i]) / blind.responses.y.sd[i]);
  expect(Math.abs(zScore(errors))).toBeLessThan(4);
  expect(
    Math.abs(
      zScore(
        errors.map((error) => error * error),
        1,
      ),
    ),
  ).toBeLessThan(4);
  expect(mean(blind.probabilities.map(([first]) => first))).toBeCloseTo(0.6, 1);
});

test("in one dimension only a code's first letter counts, and mistakes are named", async () => {
  const rows = await drawRows("cluster-weighted", 100);
  const single = { ...model, responses: ["y"] };
  const { selection } = await fit(
    { model: { ...single, structure: ["VVI-VVE", "VEV-VVE", "E-EII"] }, method: FROM_TRUTH },
    rows,
  );
  expect(selection.map(({ structure }) => structure)).toEqual(["VII-VVE", "EII-EII"]);
  await expectInputError(fit({ model: { ...model, structure: "VVV" } }, rows), "model.structure", "a hyphen");
  await expectInputError(
    fit({ model: { ...model, responses: ["a"] } }, rows),
    "model.responses",
    "List it once",
  );
});
