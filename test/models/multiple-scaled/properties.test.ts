import { expect, test } from "vitest";
import { dot } from "../../../core/dense.ts";
import { expectInputError, fit } from "../../support/run.ts";
import { assertClose } from "../../support/statistics.ts";
import { drawRows, FLEXIBLE, FROM_TRUTH, ROTATION } from "../shared/flexible-families.ts";
import { largestFall } from "../shared/likelihood-trace.ts";

test.each([
  ["student-t", 1e-4],
  ["power-exponential", 1e-4],
  ["multiple-scaled-t", 1e-4],
  ["multiple-scaled-laplace", 0.1],
])("%s: shifting, turning and rescaling the data keeps the optimum", async (name, absolute) => {
  const { model } = FLEXIBLE[name];
  const rows = await drawRows(name);
  const moved = rows.map(({ a, b, c, true_cluster }) => {
    const [x, y, z] = ROTATION.map((axis) => 1e-3 * dot(axis, [a, b, c]) + 100);
    return { a: x, b: y, c: z, true_cluster };
  });
  const [first, second] = [
    await fit({ model, method: FROM_TRUTH }, rows),
    await fit({ model, method: FROM_TRUTH }, moved),
  ];
  assertClose(second.criteria.logLik + 3 * rows.length * Math.log(1e-3), first.criteria.logLik, { absolute });
  expect(first.verdict.problems).toEqual([]);
  for (const axes of first.estimates.axes ?? [])
    assertClose(
      axes.map((a) => axes.map((b) => dot(a, b))),
      [
        [1, 0, 0],
        [0, 1, 0],
        [0, 0, 1],
      ],
      { absolute: 1e-12 },
    );
});

test.each([
  ["free", 6, 25],
  ["tied", 2, 21],
  ["shared", 1, 20],
  [4, 1, 19],
])("degrees of freedom that are %s", async (degreesOfFreedom, distinct, df) => {
  const model = { ...FLEXIBLE["multiple-scaled-t"].model, degreesOfFreedom };
  const rows = await drawRows("multiple-scaled-t", 1000);
  const { estimates, criteria } = await fit({ model, method: FROM_TRUTH }, rows);
  expect(new Set(estimates.degreesOfFreedom.flat()).size).toBe(distinct);
  expect(criteria.df).toBe(df);
  expect(largestFall(model, rows)).toBeLessThan(1e-9);
});

test("mistakes are named", async () => {
  const { model, parameters } = FLEXIBLE["multiple-scaled-t"];
  const rows = await drawRows("multiple-scaled-t", 50);
  await expectInputError(fit({ model: { ...model, degreesOfFreedom: "tide" } }, rows), 'Did you mean "tied"');
  await expectInputError(fit({ model: { ...model, clusters: { max: 4 } } }, rows), "Give a list");
  await expectInputError(
    fit(
      { model },
      rows.map((row) => ({ ...row, c: row.a - row.b })),
    ),
    '"c" is a copy or a linear combination',
  );
  const axes = parameters.axes.map((frame) => [frame[0], frame[0], frame[2]]);
  await expectInputError(
    fit({ model, method: { start: { parameters: { ...parameters, axes } } } }, rows),
    "right angles",
  );
});
