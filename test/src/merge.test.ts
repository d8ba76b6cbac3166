import { describe, expect, test } from "vitest";
import { range, sum } from "../../core/arrays.ts";
import { Random } from "../../core/random.ts";
import { logSumExp, normalCdf } from "../../core/special.ts";
import { adjustedRandIndex } from "../../diagnostics/agreement.ts";
import { MeanShift } from "../../models/shared/after-fit/mean-shift.ts";
import { linkage, stableCount } from "../../models/shared/after-fit/merging.ts";
import { merge, predict, simulate } from "../../src/index.ts";
import { geometryOf, logJointOf } from "../../src/result/geometry.ts";
import { faithful } from "../support/data.ts";
import { diagonal } from "../support/mixtures.ts";
import { expectInputError, fit } from "../support/run.ts";
import { assertClose } from "../support/statistics.ts";

const geyser = { type: "gaussian", columns: ["eruptions", "waiting"], clusters: 3, structure: "EEE" };
const sizesOf = ({ clusters, cluster }) =>
  range(clusters).map((k) => cluster.filter((c) => c === k + 1).length);

/** A result that holds exactly these parameters. */
async function given(parameters, columns = ["x", "y"]) {
  const model = { type: "gaussian", columns, clusters: parameters.weights.length, structure: "VVV" };
  const rows = await simulate({ model, parameters, units: 300, seed: 1 });
  return fit({ model, method: { start: { parameters }, maxIterations: 0, tolerance: 0 } }, rows);
}

const tilted = (sign) => [
  [0.325, sign * 0.225 * Math.sqrt(3)],
  [sign * 0.225 * Math.sqrt(3), 0.775],
];
const [wide, tall] = [diagonal([1, 0.1]), diagonal([0.1, 1])];
/** Six components in four groups, two of them crosses (Baudry and others 2010). */
const CROSSES = {
  weights: [0.2, 0.2, 0.2, 0.2, 0.1, 0.1],
  means: [
    [0, 0],
    [8, 5],
    [1, 5],
    [1, 5],
    [8, 0],
    [8, 0],
  ],
  covariances: [tilted(1), tilted(-1), wide, tall, wide, tall],
};

describe("Old Faithful in three components", () => {
  test.each(["modes", "stable", "entropy", "demp"])(
    "%s leaves two clusters, in any units",
    async (method) => {
      for (const unit of [1, 1e-4]) {
        const rows = faithful().map((row) => ({
          eruptions: row.eruptions * unit,
          waiting: row.waiting * unit ** 2,
        }));
        const { merged, clusters } = await fit({ model: { ...geyser, merge: method } }, rows);
        expect(clusters).toBe(3);
        expect(sizesOf(merged)).toEqual([175, 97]);
        assertClose(
          merged.probabilities.map(sum),
          rows.map(() => 1),
          { absolute: 1e-12 },
        );
      }
    },
  );

  test("has the known modes and entropies, from a saved fit too", async () => {
    const saved = JSON.parse(JSON.stringify(await fit({ model: geyser }, faithful())));
    const { modes, map } = await merge(saved, "modes");
    for (const [k, mode] of modes.entries()) {
      const known = map[k] === 1 ? [4.45, 80.8] : [2.04, 54.5];
      assertClose(mode[0], known[0], { absolute: 0.01 });
      assertClose(mode[1], known[1], { absolute: 0.1 });
    }
    const drops = (await merge(saved, "entropy")).path.map(({ value }) => value);
    assertClose(sum(drops), 42.7, { absolute: 0.05 });
    assertClose(drops[1], 0.48, { absolute: 0.005 });
    expect((await merge(saved, { method: "entropy", clusters: 1 })).map).toEqual([1, 1, 1]);
  });

  test("predicts the merged clusters", async () => {
    const result = await fit({ model: { ...geyser, merge: "modes" } }, faithful());
    expect((await predict(result, faithful())).merged.cluster).toEqual(result.merged.cluster);
  });

  test("two clusters that are apart stay so, though joining them removes all the entropy", async () => {
    const { merged } = await fit({ model: { ...geyser, clusters: 2, merge: "entropy" } }, faithful());
    expect(merged.clusters).toBe(2);
  });

  test("a case weight of 2 counts as a repeated row", async () => {
    const rows = faithful().map((row, i) => ({ ...row, copies: 1 + (i % 2) }));
    const weighted = await fit({ model: { ...geyser, caseWeights: "copies", merge: "entropy" } }, rows);
    const repeated = await fit({ model: { ...geyser, merge: "entropy" } }, [
      ...rows,
      ...rows.filter((row) => row.copies > 1),
    ]);
    assertClose(weighted.merged.path[0].value, repeated.merged.path[0].value, { relative: 1e-3 });
    await expectInputError(merge(structuredClone(weighted), "entropy"), "case weights", "third argument");
  });

  test("a mistaken method is refused before the fit, and too many clusters cost only a warning", async () => {
    await expectInputError(
      fit({ model: { ...geyser, merge: "mode" } }, faithful()),
      "model.merge",
      '"modes"',
    );
    const result = await fit({ model: { ...geyser, merge: { clusters: 5 } } }, faithful());
    expect(result.merged).toBeUndefined();
    expect(result.warnings.join()).toMatch("only 3 components");
  });
});

test.each([1, 2, 3, 4, 5])(
  "the crosses become four clusters, by modes and by stability (data set %i)",
  async (seed) => {
    const model = { type: "gaussian", columns: ["x", "y"], clusters: 6, structure: "VVV" };
    const all = await simulate({ model, parameters: CROSSES, units: 2000, seed });
    const rows = range(6).flatMap((k) => all.filter((row) => row.true_cluster === k + 1).slice(0, 100));
    const result = await fit({ model }, rows);
    for (const method of ["modes", "stable"]) {
      const { clusters, cluster } = await merge(result, method);
      expect(clusters).toBe(4);
      expect(
        adjustedRandIndex(
          cluster,
          rows.map((row) => [1, 2, 3, 3, 4, 4][row.true_cluster - 1]),
        ),
      ).toBeGreaterThanOrEqual(0.98);
    }
  },
);

describe("mean shift", () => {
  test("never lowers the density, and ends where its gradient is 0", async () => {
    const result = await given({ ...CROSSES, means: CROSSES.means.map((mean) => mean.map((x) => x / 3)) });
    const logJoint = logJointOf(result, ["x", "y"]);
    const height = (x) => logSumExp(logJoint([x])[0]);
    const shift = new MeanShift(geometryOf(result), logJoint);
    const random = new Random("starts");
    for (const _ of range(10)) {
      const x = Float64Array.of(3 * random.normal(), 3 * random.normal());
      for (let before = height(x); shift.step(x, range(6)) > 1e-9; before = height(x))
        expect(height(x)).toBeGreaterThan(before);
      const slope = (j) =>
        (height(x.map((v, i) => v + 1e-4 * (i === j))) - height(x.map((v, i) => v - 1e-4 * (i === j)))) /
        2e-4;
      assertClose([slope(0), slope(1)], [0, 0], { absolute: 1e-5 });
    }
  });

  test("leaves a saddle", async () => {
    const unit = diagonal([1, 1]);
    const result = await given({
      weights: [0.48, 0.48, 0.04],
      means: [
        [-2, 0],
        [2, 0],
        [0, 0],
      ],
      covariances: [unit, unit, unit],
    });
    expect((await merge(result, "modes")).clusters).toBe(2);
  });
});

test("the stable count of four points is that of the widest gap in their tree", () => {
  const tree = linkage(
    [
      [0, 0],
      [0, 0.1],
      [5, 0],
      [4, 0.1],
    ],
    "complete",
  );
  assertClose(
    tree.map(({ value }) => value),
    [0.1, 1.004988, 5.001],
    { absolute: 1e-6 },
  );
  expect(stableCount(tree, 0.01)).toBe(2);
  expect(stableCount(linkage([[1], [1], [1]], "complete"), 0.01)).toBe(1);
});

describe("overlap", () => {
  // A rate from 20,000 draws has a standard error of at most 0.0036, and the sum of two of at most 0.005.
  test.each([1, 3])("of two unit normals %i apart is 2Φ(−Δ/2)", async (gap) => {
    const result = await given({ weights: [0.5, 0.5], means: [[0], [gap]], covariances: [[[1]], [[1]]] }, [
      "x",
    ]);
    assertClose((await merge(result, "demp")).path[0].value, 2 * normalCdf(-gap / 2), { absolute: 0.015 });
  });

  test("is 0.39 within each cross, and under 0.01 elsewhere", async () => {
    const { clusters, path } = await merge(await given(CROSSES), "demp");
    expect(clusters).toBe(4);
    assertClose([path[0].value, path[1].value], [0.39, 0.39], { absolute: 0.02 });
    expect(path[2].value).toBeLessThan(0.01);
  });
});
