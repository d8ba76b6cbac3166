import { expect, test } from "vitest";
import { range } from "../../core/arrays.ts";
import { Random } from "../../core/random.ts";
import { hasOwnCorrelations } from "../../models/shared/mixture/degeneracy.ts";
import { STRUCTURES } from "../../priors/covariance/structures.ts";
import { fit } from "../support/run.ts";

function cloud(count: number, center = 0) {
  const random = new Random("cloud", center);
  return range(count).map(() => ({ x: center + random.normal(), y: random.normal() }));
}
const line = range(5).map((i) => ({ x: i / 2 - 1, y: i / 2 - 1 + 1e-4 * (i % 2) }));
const model = (clusters, type = "gaussian") => ({ type, columns: ["x", "y"], structure: "VVV", clusters });

test("the structures that fit correlations to each cluster", () => {
  expect(STRUCTURES.filter((code) => hasOwnCorrelations(code)).sort()).toEqual([
    "EEV",
    "EVE",
    "EVV",
    "VEV",
    "VVE",
    "VVV",
  ]);
});

test.each(["gaussian", "student-t"])(
  "a %s cluster on a few rows in a line is called degenerate",
  async (type) => {
    const flat = [
      [0.5, 0.5],
      [0.5, 0.5 + 1e-8],
    ];
    const round = [
      [1, 0],
      [0, 1],
    ];
    const own =
      type === "gaussian"
        ? {
            means: [
              [0, 0],
              [0, 0],
            ],
            covariances: [round, flat],
          }
        : {
            locations: [
              [0, 0],
              [0, 0],
            ],
            scales: [round, flat],
            degreesOfFreedom: [50, 50],
          };
    const method = { type: "em", start: { parameters: { weights: [0.9, 0.1], ...own } } };
    const { verdict } = await fit({ model: model(2, type), method }, [...cloud(60), ...line]);
    expect(verdict.problems.join()).toMatch("degenerate, because a cluster of 5 rows is nearly singular");
  },
);

test("a sound start beats a degenerate one that climbs higher", async () => {
  const results = await Promise.all(range(6).map((i) => fit({ model: model(2) }, cloud(40, i))));
  const overtaken = results.filter(({ warnings }) =>
    /nearly singular|too small for its own/.test(warnings.join()),
  );
  expect(overtaken.length).toBeGreaterThan(0);
  for (const { verdict } of overtaken) expect(verdict.problems.join()).not.toMatch("degenerate");
});

test("a small cluster that stands apart is kept", async () => {
  const result = await fit({ model: model([1, 2]) }, [...cloud(60), ...cloud(5, 12)]);
  expect(result.verdict.ok).toBe(true);
  expect(result.cluster).toEqual(range(65).map((i) => (i < 60 ? 1 : 2)));
});
