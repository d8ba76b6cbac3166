import { expect, test } from "vitest";
import { predict } from "../../../src/index.ts";
import { expectInputError, fit } from "../../support/run.ts";
import { assertClose } from "../../support/statistics.ts";
import { drawRows, FLEXIBLE, FROM_TRUTH } from "../shared/flexible-families.ts";
import { largestFall } from "../shared/likelihood-trace.ts";

const { model, parameters } = FLEXIBLE["skew-t-factor"];
const structure = ["MCrstFA", "MCghstFA", "MCtFA", "MCFA"];

test("the likelihood never falls with noise of each cluster's own, or one tail weight for all", async () => {
  const rows = await drawRows("skew-t-factor", 150);
  expect(largestFall({ ...model, structure, noise: "free", degreesOfFreedom: "shared" }, rows)).toBeLessThan(
    1e-9,
  );
});

test("a change of basis in the factors keeps the likelihood", async () => {
  const rows = await drawRows("skew-t-factor", 100);
  // C = [[1, 2], [0, 3]].
  const times = ([first, second]) => [first + 2 * second, 3 * second];
  const changed = {
    ...parameters,
    loadings: parameters.loadings.map(([first, second]) => [first, (second - 2 * first) / 3]),
    factorLocations: parameters.factorLocations.map(times),
    skewness: parameters.skewness.map(times),
    factorScales: parameters.factorScales.map((scale) => {
      const [first, second] = scale.map(times);
      return [0, 1].map((f) => times([first[f], second[f]]));
    }),
  };
  const at = (given) => fit({ model, method: { start: { parameters: given }, maxIterations: 0 } }, rows);
  const [first, second] = [await at(parameters), await at(changed)];
  assertClose(second.criteria.logLik, first.criteria.logLik, { absolute: 1e-9 });
  assertClose((await predict(first, rows.slice(0, 3))).scores, first.scores.slice(0, 3), { absolute: 1e-12 });
});

test("BIC chooses among the numbers of factors, and counts each model's parameters", async () => {
  const rows = await drawRows("skew-t-factor");
  const method = { ...FROM_TRUTH, maxIterations: 100 };
  const result = await fit(
    { model: { ...model, structure: ["MCtFA", "MCFA"], factors: [1, 2, 3] }, method },
    rows,
  );
  expect(result.structure).toBe("MCtFA/2");
  expect(result.selection.map(({ criteria }) => criteria.df)).toEqual([16, 24, 32, 14, 22, 30]);
  await expectInputError(
    fit({ model: { ...model, factors: 5 } }, rows),
    "model.factors",
    "fewer factors than columns",
  );
});
