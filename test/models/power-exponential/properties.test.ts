import { expect, test } from "vitest";
import { Random } from "../../../core/random.ts";
import { simulate } from "../../../src/index.ts";
import { fit } from "../../support/run.ts";
import { assertClose } from "../../support/statistics.ts";
import { drawRows, FLEXIBLE, FROM_TRUTH } from "../shared/flexible-families.ts";
import { largestFall } from "../shared/likelihood-trace.ts";

const { model, parameters } = FLEXIBLE["power-exponential"];

test("the likelihood never falls under any of the 16 structures", async () => {
  expect(largestFall({ ...model, structure: undefined }, await drawRows("power-exponential"))).toBeLessThan(
    1e-9,
  );
});

test("shapes of 1 give the Gaussian mixture", async () => {
  const rows = await drawRows("power-exponential");
  const { weights, locations: means, scales: covariances } = parameters;
  const at = async (given, start) =>
    (await fit({ model: given, method: { start: { parameters: start }, maxIterations: 0 } }, rows)).criteria
      .logLik;
  const normal = await at({ ...model, type: "gaussian", structure: "VVV" }, { weights, means, covariances });
  assertClose(await at(model, { ...parameters, shapes: [1, 1] }), normal, { absolute: 1e-9 });
});

test("uniform data take the shape to its bound, with a warning", async () => {
  const random = new Random("uniform");
  const rows = Array.from({ length: 200 }, () => ({ x: random.uniform() }));
  const result = await fit({ model: { type: "power-exponential", columns: ["x"], clusters: 1 } }, rows);
  expect(result.selection.map(({ structure }) => structure)).toEqual(["EIIE", "VIIE", "EIIV", "VIIV"].sort());
  expect(result.estimates.shapes).toEqual([200]);
  expect(result.warnings.join()).toMatch("at its bound of 200");
  assertClose(result.criteria.logLik, 0, { absolute: 3 });
});

test("a cusp at the center does not stop the climb", async () => {
  const peaked = {
    ...parameters,
    shapes: [0.25, 0.4],
    scales: parameters.scales.map((scale, k) =>
      scale.map((row) => row.map((value) => value * [1e-4, 1e-2][k])),
    ),
  };
  const rows = await simulate({ model, parameters: peaked, units: 600, seed: 2 });
  const result = await fit({ model, method: FROM_TRUTH }, rows);
  const truth = await fit({ model, method: { start: { parameters: peaked }, maxIterations: 0 } }, rows);
  expect(result.criteria.logLik).toBeGreaterThan(truth.criteria.logLik);
  assertClose(result.estimates.shapes, peaked.shapes, { relative: 0.25 });
});
