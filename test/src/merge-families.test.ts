import { expect, test } from "vitest";
import { range } from "../../core/arrays.ts";
import { Random } from "../../core/random.ts";
import { logSumExp } from "../../core/special.ts";
import { MeanShift } from "../../models/shared/after-fit/mean-shift.ts";
import { logJointOf } from "../../src/result/geometry.ts";
import { illustrate } from "../../src/result/illustrations.ts";
import { IRIS } from "../models/gaussian/data-sets.ts";
import { faithful, iris } from "../support/data.ts";
import { fit } from "../support/run.ts";
import { assertClose } from "../support/statistics.ts";

test("a mixture of three t distributions has the known two modes", () => {
  const [weights, centers, correlations] = [
    [0.5, 0.3, 0.2],
    [
      [0, 0],
      [1, 1],
      [5, 0],
    ],
    [0, 0.5, 0],
  ];
  const logJoint = (points) =>
    points.map((point) =>
      correlations.map((r, k) => {
        const [a, b] = [point[0] - centers[k][0], point[1] - centers[k][1]];
        return (
          Math.log(weights[k] / Math.sqrt(1 - r * r)) -
          3 * Math.log1p((a * a - 2 * r * a * b + b * b) / (1 - r * r) / 4)
        );
      }),
    );
  const shift = new MeanShift(
    {
      weights,
      centers,
      scales: correlations.map((r) => [
        [1, r],
        [r, 1],
      ]),
    },
    logJoint,
  );
  const modes = range(3).map((k) => shift.modeFrom(k, new Random(k)));
  assertClose(
    modes,
    [
      [0.180718, 0.180121],
      [0.180718, 0.180121],
      [4.992873, 0.001708],
    ],
    { absolute: 1e-6 },
  );
});

test.each([
  { type: "multiple-scaled-t" },
  { type: "multiple-scaled-laplace" },
  { type: "power-exponential", structure: "VVVV" },
  { type: "skew-t-factor", factors: 1 },
])("each component of $type climbs to a peak of the fitted density", async (settings) => {
  const columns = ["eruptions", "waiting"];
  const model = { ...settings, columns, clusters: 3, merge: "modes", project: "gmmdr" };
  const result = await fit({ model, method: { starts: 3, maxIterations: 60 } }, faithful());
  const height = (x) => logSumExp(logJointOf(result, columns)([x])[0]);
  for (const [x, y] of result.merged.modes) {
    const around = range(24).map((turn) =>
      height([x + 0.003 * Math.cos((turn * Math.PI) / 12), y + 0.03 * Math.sin((turn * Math.PI) / 12)]),
    );
    expect(Math.max(...around)).toBeLessThan(height([x, y]) + 1e-6);
  }
  expect(result.merged.clusters).toBeGreaterThan(1);
  expect(result.projection.coordinates).toHaveLength(272);
});

test("the report draws wide data in a projection", async () => {
  const rows = iris().map((row, i) => ({ ...row, extra: Math.sin(i) }));
  const result = await fit(
    { model: { type: "gaussian", columns: [...IRIS, "extra"], clusters: 3, structure: "EEE" } },
    rows,
  );
  expect(illustrate(result).views[0].title).toBe("The clusters in their clearest view");
});
