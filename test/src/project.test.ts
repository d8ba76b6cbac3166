import { Matrix } from "ml-matrix";
import { expect, test } from "vitest";
import { range, variance } from "../../core/arrays.ts";
import { dot, multiply } from "../../core/dense.ts";
import { Random } from "../../core/random.ts";
import { climbFrame, elasticNetOf, orthonormalized } from "../../core/stiefel.ts";
import { project, simulate } from "../../src/index.ts";
import { IRIS } from "../models/gaussian/data-sets.ts";
import { iris } from "../support/data.ts";
import { diagonal } from "../support/mixtures.ts";
import { expectInputError, fit } from "../support/run.ts";
import { assertClose } from "../support/statistics.ts";

const model = { type: "gaussian", columns: IRIS, clusters: 3, structure: "VEV" };
const gram = (rows) => new Matrix(rows).transpose().mmul(new Matrix(rows)).to2DArray();

test("at λ = ½ the directions on iris are those of mclust's MclustDR", async () => {
  const { projection } = await fit({ model: { ...model, project: { dimensions: 2 } } }, iris());
  // MclustDR(Mclust(iris[1:4], 3, "VEV", control = emControl(tol = 1e-12)), lambda = 0.5)$basis[, 1:2]
  const basis = [
    [0.1443789, 0.52242922, -0.6203209, -0.56694306],
    [-0.22064859, 0.09841354, -0.29357837, 0.92490038],
  ];
  for (const [j, expected] of basis.entries()) {
    const found = projection.directions.map((row) => row[j]);
    assertClose(Math.abs(dot(found, expected)) / Math.sqrt(dot(found, found)), 1, { absolute: 1e-5 });
    assertClose(variance(projection.coordinates.map((row) => row[j])), 1, { absolute: 1e-9 });
  }
});

test.each(["gmmdr", "rsendv", "csendv"])(
  "%s has orthonormal loadings, whatever the columns' order and units",
  async (method) => {
    const first = await project(await fit({ model }, iris()), { method, dimensions: 2 });
    assertClose(gram(first.loadings), diagonal([1, 1]), { absolute: 1e-8 });
    const rows = iris().map((row) => ({ ...row, "Sepal.Width": 1000 * row["Sepal.Width"] + 5 }));
    const vvv = async (columns, data) =>
      project(
        await fit(
          { model: { ...model, structure: "VVV", columns }, method: { start: { labels: "Species" } } },
          data,
        ),
        { method, dimensions: 2 },
      );
    assertClose((await vvv(IRIS.toReversed(), rows)).coordinates, (await vvv(IRIS, iris())).coordinates, {
      absolute: 1e-3,
    });
  },
);

test("the penalties give exact zeros to columns that are noise", async () => {
  const columns = range(8).map((j) => `x${j}`);
  const noise = diagonal(columns.map(() => 1));
  const means = [
    [0, 0],
    [6, 0],
    [3, 4],
  ].map((mean) => [...mean, 0, 0, 0, 0, 0, 0]);
  const wide = { type: "gaussian", columns, clusters: 3, structure: "EEE" };
  const rows = await simulate({
    model: wide,
    parameters: { weights: [0.3, 0.3, 0.4], means, covariances: [noise, noise, noise] },
    units: 600,
    seed: 1,
  });
  const result = await fit({ model: wide }, rows);
  expect((await project(result)).loadings.flat()).not.toContain(0);
  for (const options of [
    { method: "rsendv", alpha: 0, penalty: 0.1 },
    { method: "csendv", penalty: [0.1, 0.1] },
  ]) {
    const { loadings, keyColumns } = await project(result, options);
    expect(loadings.slice(2).flat()).toEqual(new Array(12).fill(0));
    expect(keyColumns).toEqual(["x0", "x1"]);
  }
});

test("a step on the manifold never lowers the penalized objective, whose penalty is at least the rank", () => {
  const random = new Random("frames");
  for (const share of [0, 0.3, 1]) {
    const root = Matrix.from1DArray(
      7,
      7,
      range(49).map(() => random.normal() / 3),
    );
    const kernel = Float64Array.from(root.mmul(root.transpose()).to1DArray());
    const image = (frame) => {
      const out = frame.slice();
      multiply(kernel, frame, out, 7, 7, 3);
      return out;
    };
    const value = (frame) => dot(frame, image(frame));
    const net = { entries: [share, share, share], rows: 1 - share };
    const frame = orthonormalized(
      Float64Array.from(range(21), () => random.normal()),
      3,
    );
    const trace = range(100).map(() => {
      climbFrame(
        frame,
        { value, gradient: image(frame).map((x) => 2 * x), steps: range(7).map(() => 0.2) },
        net,
      );
      expect(elasticNetOf(frame, net)).toBeGreaterThan(3 - 1e-9);
      return value(frame) - elasticNetOf(frame, net);
    });
    expect(trace).toEqual(trace.toSorted((a, b) => a - b));
    expect(trace[99]).toBeGreaterThan(trace[0] + 0.1);
  }
});

test("a saved fit needs its data, whose missing cells are taken as imputed", async () => {
  const rows = iris().map((row, i) => (i === 3 ? { ...row, "Petal.Width": null } : row));
  const result = await fit({ model: { ...model, project: "gmmdr" } }, rows);
  const saved = JSON.parse(JSON.stringify(result));
  expect(await project(saved, "gmmdr", rows)).toEqual(result.projection);
  await expectInputError(project(saved), "does not hold its data");
  await expectInputError(project(saved, {}, rows.slice(1)), "149 rows");
  await expectInputError(project(result, { dimensions: 5 }), "at most 4");
  await expectInputError(project(result, { penalty: 1 }), '"rsendv"');
});
