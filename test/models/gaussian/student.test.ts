import { expect, test } from "vitest";
import { logSumExp } from "../../../core/special.ts";
import { studentPeak } from "../../../distributions/vector/elliptical.ts";
import { multivariateT } from "../../../src/index.ts";
import { fit } from "../../support/run.ts";
import { assertClose } from "../../support/statistics.ts";
import { drawRows, FLEXIBLE, FROM_TRUTH } from "../shared/flexible-families.ts";
import { largestFall } from "../shared/likelihood-trace.ts";

const { model } = FLEXIBLE["student-t"];

test.each([
  ["em", "free"],
  ["em", "shared"],
  ["vb", "free"],
])("under %s with %s tails, the objective never falls in any structure", async (method, degreesOfFreedom) => {
  const rows = await drawRows("student-t", 200);
  expect(largestFall({ ...model, structure: undefined, degreesOfFreedom }, rows, 25, method)).toBeLessThan(
    1e-8,
  );
});

test.each(["em", "vb"])("under %s, very many degrees of freedom give the Gaussian mixture", async (type) => {
  const rows = await drawRows("power-exponential");
  const method = { type, ...FROM_TRUTH };
  const heavy = await fit({ model: { ...model, degreesOfFreedom: 1e6 }, method }, rows);
  const normal = await fit({ model: { ...model, type: "gaussian" }, method }, rows);
  for (const key of Object.keys(normal.criteria))
    assertClose(heavy.criteria[key], normal.criteria[key], { absolute: 0.02 }, key);
});

test("the three engines agree on many rows", async () => {
  const rows = await drawRows("student-t", 1500);
  const { estimates } = await fit({ model, method: FROM_TRUTH }, rows);
  for (const method of [{ type: "vb" }, { type: "mcmc", chains: 2, warmup: 100, draws: 300 }]) {
    const { summary } = await fit({ model, method: { ...method, ...FROM_TRUTH } }, rows);
    const expected = {
      "location.b[2]": estimates.locations[1][1],
      "scale.a[1]": Math.sqrt(estimates.scales[0][0][0]),
      "degreesOfFreedom[1]": estimates.degreesOfFreedom[0],
    };
    for (const [name, value] of Object.entries(expected))
      assertClose(summary[name].mean, value, { absolute: 2 * summary[name].sd }, name);
  }
});

test("the sampler matches a posterior found by quadrature, with case weights", async () => {
  const values = multivariateT({ location: [0.5], scale: [[1]], df: 2 })
    .draws(15, { seed: 4 })
    .flat();
  const rows = values.map((x, i) => ({ x, times: i < 5 ? 2 : 1 }));
  // Λ ~ Gamma(2, 1), μ | Λ ~ N(0, 1/Λ) and ν ~ Gamma(2, 0.1), on an even grid of μ, log Λ and log ν.
  const grid = (low, high, steps) =>
    Array.from({ length: steps }, (_, i) => low + ((i + 0.5) * (high - low)) / steps);
  const points = grid(Math.log(0.5), Math.log(200), 40)
    .map(Math.exp)
    .flatMap((degrees) => {
      const peak = studentPeak(degrees, 1);
      return grid(-4, 3, 40)
        .map(Math.exp)
        .flatMap((precision) =>
          grid(-2, 3, 40).map((center) => {
            const prior =
              2 * Math.log(degrees) -
              degrees / 10 +
              2.5 * Math.log(precision) -
              precision * (1 + center ** 2 / 2);
            const term = ({ x, times }) =>
              times *
              (peak +
                Math.log(precision) / 2 -
                ((degrees + 1) / 2) * Math.log1p((precision * (x - center) ** 2) / degrees));
            const log = rows.reduce((total, row) => total + term(row), prior);
            return { log, degreesOfFreedom: degrees, "location.x": center, "scale.x": precision ** -0.5 };
          }),
        );
    });
  const total = logSumExp(points.map(({ log }) => log));
  const priors = { mean: { center: [0], weight: 1 }, covariance: { df: 4, scale: [[2]] } };
  const single = {
    type: "student-t",
    columns: ["x"],
    clusters: 1,
    structure: "VVV",
    caseWeights: "times",
    priors,
  };
  const { summary } = await fit(
    { model: single, method: { type: "mcmc", chains: 2, warmup: 200, draws: 5000 } },
    rows,
  );
  for (const name of ["degreesOfFreedom", "location.x", "scale.x"]) {
    const expected = points.reduce((sum, point) => sum + Math.exp(point.log - total) * point[name], 0);
    assertClose(summary[name].mean, expected, { absolute: 4 * summary[name].mcseMean }, name);
  }
});

test.each(["mcmc", "vb"])("%s infers two clusters in heavy-tailed data", async (type) => {
  const method = type === "vb" ? { type } : { type, chains: 1, warmup: 200, draws: 200 };
  const result = await fit(
    { model: { ...model, clusters: { max: 6 } }, method },
    await drawRows("student-t"),
  );
  expect(result.clusters).toBe(2);
});
