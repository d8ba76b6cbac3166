import { determinant, inverse, Matrix } from "ml-matrix";
import { describe, expect, test } from "vitest";
import { mean, range, sum, variance } from "../../../core/arrays.ts";
import { Random } from "../../../core/random.ts";
import { withHeap } from "../../../core/simd/heap.ts";
import { logGamma } from "../../../core/special.ts";
import { familyOf } from "../../../models/registry.ts";
import { Concentration } from "../../../models/robust-matrix/concentration.ts";
import { fitOf, readSample } from "../../../models/robust-matrix/data.ts";
import { predict, simulate } from "../../../src/index.ts";
import { toTable } from "../../../tables/input.ts";
import { expectInputError, fit } from "../../support/run.ts";
import { assertClose } from "../../support/statistics.ts";
import { CELLS, fitCells, kronecker, kroneckerError, linesOf, matricesOf } from "./support.ts";

const factors = {
  mean: range(3).map((i) => range(4).map((j) => i - j)),
  rowLoadings: [[1.5], [1], [-1.2]],
  rowNoise: [1, 0.7, 1.3],
  columnLoadings: [[1], [0.8], [-0.9], [1.1]],
  columnNoise: [0.5, 0.6, 0.7, 0.8],
  degreesOfFreedom: 5,
};
const factorModel = { ...CELLS, type: "matrix-factor", ranks: [1, 1] };
const draw = (units, seed) => simulate({ model: factorModel, parameters: factors, units, seed });
const rows = await draw(80, 1);
const matrices = matricesOf(rows);
const D = 12;
const tight = { method: { tolerance: 1e-10 } };
const MODELS = [
  { type: "matrix-pca", ranks: [2, 2] },
  { type: "matrix-pca", ranks: [2, 2], tails: "normal" },
  { type: "matrix-pca", ranks: [2, 2], tails: "wishart-t" },
  { type: "matrix-ppca", ranks: [1, 2] },
  { type: "matrix-factor", ranks: [1, 1] },
  { type: "matrix-factor", ranks: [1, 1], tails: "normal" },
];
const MMCD = { type: "mmcd", subsets: 100 };
const named = (models) => models.map((model) => [`${model.type} ${model.tails ?? ""}`, model]);

/** The log density by the textbook formula, on the vectorized data where there is one. */
function logDensity(x, { mean: center, rowCovariance, columnCovariance, degreesOfFreedom: nu }, tails) {
  const error = new Matrix(x).sub(new Matrix(center));
  const covariance = kronecker(rowCovariance, columnCovariance);
  const cells = Matrix.columnVector(error.to1DArray());
  const delta = cells.transpose().mmul(inverse(covariance)).mmul(cells).get(0, 0);
  const size = cells.rows;
  const volume = -Math.log(determinant(covariance)) / 2 - (size / 2) * Math.log(Math.PI);
  if (tails === "normal") return volume - (size * Math.LN2 + delta) / 2;
  if (tails !== "wishart-t")
    return (
      volume +
      logGamma((nu + size) / 2) -
      logGamma(nu / 2) -
      (size / 2) * Math.log(nu) -
      ((nu + size) / 2) * Math.log1p(delta / nu)
    );
  const [p, q] = [error.rows, error.columns];
  const spread = inverse(rowCovariance).mmul(error).mmul(inverse(columnCovariance)).mmul(error.transpose());
  const gammas = sum(
    range(p).map((i) => logGamma((nu + p + q - 1 - i) / 2) - logGamma((nu + p - 1 - i) / 2)),
  );
  return volume + gammas - ((nu + p + q - 1) / 2) * Math.log(determinant(spread.add(Matrix.eye(p))));
}

describe.each(named(MODELS))("%s", (_, model) => {
  test("the log-likelihood never falls, and is that of the vectorized data", async () => {
    const result = await fitCells(model, rows, tight);
    assertClose(
      result.criteria.logLik,
      sum(matrices.map((x) => logDensity(x, result.estimates, model.tails))),
      { absolute: 1e-7 },
    );
    if (model.tails === "normal") assertClose(sum(result.distances), 80 * D, { relative: 1e-6 });
    else if (!model.tails) assertClose(mean(result.unitWeights), 1, { absolute: 1e-6 });
    let before = -Infinity;
    for (const maxIterations of range(10)) {
      const { logLik } = (await fitCells(model, rows, { method: { maxIterations, starts: 1 } })).criteria;
      expect(logLik).toBeGreaterThan(before - 1e-8);
      before = logLik;
    }
    const restarted = await fitCells(model, rows, {
      method: { start: { parameters: result.estimates }, maxIterations: 0 },
    });
    assertClose(restarted.criteria.logLik, result.criteria.logLik, { absolute: 1e-8 });
  });

  test("transposing swaps the two covariances", async () => {
    const upright = await fitCells(model, rows, tight);
    const turned = await fitCells(
      { ...model, row: "column", column: "row", ranks: model.ranks.toReversed() },
      rows,
      tight,
    );
    assertClose(turned.criteria.logLik, upright.criteria.logLik, { absolute: 1e-7 });
    expect(
      kroneckerError(turned.estimates, upright.estimates.columnCovariance, upright.estimates.rowCovariance),
    ).toBeLessThan(1e-4);
  });

  test("a fit to simulated data recovers the fit that they came from", async () => {
    const first = await fitCells(model, rows);
    const second = await fitCells(model, await simulate(first, { units: 3000 }), { method: { starts: 1 } });
    const { rowCovariance, columnCovariance, degreesOfFreedom = 1 } = first.estimates;
    expect(kroneckerError(second.estimates, rowCovariance, columnCovariance)).toBeLessThan(0.15);
    assertClose(second.estimates.degreesOfFreedom ?? 1, degreesOfFreedom, { relative: 0.12 });
    assertClose(second.outliers.length / 3000, 0.025, { absolute: 0.012 });
  });
});

test.each(named([...MODELS, MMCD]))(
  "%s follows reversed and rescaled data, and predict repeats the fit",
  async (_, model) => {
    const result = await fitCells(model, rows, tight);
    for (const scale of [1e-8, 1e8]) {
      const moved = await fitCells(
        model,
        rows.map((row) => ({ ...row, value: scale * (row.value + 1e4) })).reverse(),
        tight,
      );
      const counted = result.subset?.length ?? 80;
      assertClose(moved.criteria.logLik + counted * D * Math.log(scale), result.criteria.logLik, {
        absolute: 1e-5,
      });
      assertClose(moved.distances.toReversed(), result.distances, { relative: 1e-4 });
    }
    const again = await predict(JSON.parse(JSON.stringify(result)), rows.slice(0, 2 * D));
    assertClose(again.distances, result.distances.slice(0, 2), { relative: 1e-12 });
    expect(again.scores ?? again.shapley.cells).toEqual((result.scores ?? result.shapley.cells).slice(0, 2));
    const views = familyOf(model.type).views(
      { options: result.spec.model, encoding: result.encoding },
      result.estimates,
      { ...result, result },
    );
    expect(views.slice(0, 2).map(({ type }) => type)).toEqual(["distances", "heatmap"]);
  },
);

test("one column gives the vector methods", async () => {
  const first = rows.filter(({ column }) => column === 1);
  const vectors = new Matrix(matrices.map((x) => x.map(([value]) => value)));
  const centered = vectors.clone().center("column");
  const covariance = centered.transpose().mmul(centered).div(80);
  const pca = await fitCells({ type: "matrix-pca", ranks: [3, 1], tails: "normal" }, first);
  assertClose(pca.estimates.rowCovariance, covariance.to2DArray(), { absolute: 1e-9 });
  assertClose(
    pca.reconstructions.map((x) => x.flat()),
    vectors.to2DArray(),
    { absolute: 1e-9 },
  );
  const ppca = await fitCells({ type: "matrix-ppca", ranks: [1, 1], tails: "normal" }, first);
  assertClose(ppca.estimates.rowNoise[0], mean(pca.estimates.rowEigenvalues.slice(1)), { relative: 1e-9 });
  const [student, wishart] = await Promise.all(
    ["t", "wishart-t"].map((tails) => fitCells({ type: "matrix-pca", ranks: [1, 1], tails }, first)),
  );
  assertClose(wishart.criteria.logLik, student.criteria.logLik, { absolute: 1e-5 });
});

test("standard errors are the spread of the estimates over data sets", async () => {
  const fits = [];
  for (const seed of range(40))
    fits.push(await fit({ model: factorModel, method: { starts: 1 } }, await draw(400, seed)));
  const entries = ({ rowLoadings, rowNoise, columnLoadings, columnNoise, mean: center, degreesOfFreedom }) =>
    [rowLoadings, rowNoise.slice(1), columnLoadings, columnNoise, center[0], degreesOfFreedom].flat(2);
  const estimates = fits.map((one) => entries({ ...one.estimates, ...one.estimates.identified }));
  estimates[0].forEach((_, e) => {
    const ratio =
      Math.sqrt(variance(estimates.map((all) => all[e]))) /
      mean(fits.map((one) => entries(one.estimates.standardErrors)[e]));
    expect(Math.abs(Math.log(ratio))).toBeLessThan(4 / Math.sqrt(2 * 39));
  });
});

describe("mmcd", () => {
  test("C-steps never raise the objective", () => {
    const sample = readSample({ ...CELLS, ...MMCD }, toTable(rows), () => 0);
    withHeap((heap) => {
      const steps = new Concentration(fitOf(heap, sample), 45);
      steps.fit.reset({ ...sample.rough, center: Float64Array.from(matrices[0].flat()) });
      const objectives = range(12).map(() => steps.step());
      expect(objectives.filter((value, s) => value > objectives[s - 1] + 1e-12)).toEqual([]);
      expect(objectives[11]).toBeLessThan(objectives[0] - 0.1);
    });
  });

  test("with every unit it is the maximum likelihood", async () => {
    const { estimates } = await fitCells({ type: "matrix-pca", ranks: [1, 1], tails: "normal" }, rows, tight);
    const all = await fitCells({ ...MMCD, subsetSize: 80 }, rows);
    expect(kroneckerError(all.estimates, estimates.rowCovariance, estimates.columnCovariance)).toBeLessThan(
      1e-6,
    );
  });

  test("X → AXB + C keeps the distances", async () => {
    const random = new Random("affine");
    const [a, b, c] = [
      [3, 3],
      [4, 4],
      [3, 4],
    ].map((shape) => Matrix.rand(...shape, { random: () => random.normal() }));
    const result = await fitCells(MMCD, rows);
    const moved = linesOf(matrices.map((x) => a.mmul(new Matrix(x)).mmul(b).add(c).to2DArray()));
    assertClose((await fitCells({ ...MMCD, subset: result.subset }, moved)).distances, result.distances, {
      relative: 1e-6,
    });
  });

  test("Shapley values sum to the distance, and equal an enumeration of the coalitions", async () => {
    const small = rows.filter(({ row, column }) => row <= 2 && column <= 3);
    const { estimates, shapley, distances } = await fitCells(MMCD, small);
    const precision = inverse(kronecker(estimates.rowCovariance, estimates.columnCovariance));
    const errors = new Matrix(matricesOf(small)[0]).sub(new Matrix(estimates.mean)).to1DArray();
    const worth = (coalition) => {
      const kept = Matrix.columnVector(errors.map((error, c) => ((coalition >> c) & 1) * error));
      return kept.transpose().mmul(precision).mmul(kept).get(0, 0);
    };
    const share = (members) => Math.exp(logGamma(members + 1) + logGamma(6 - members) - logGamma(7));
    const enumerated = range(6).map((c) => {
      const without = range(64).filter((coalition) => !((coalition >> c) & 1));
      return sum(
        without.map(
          (s) => share(sum(range(6).map((bit) => (s >> bit) & 1))) * (worth(s | (1 << c)) - worth(s)),
        ),
      );
    });
    assertClose(shapley.cells[0].flat(), enumerated, { absolute: 1e-10 });
    for (const side of [shapley.rows, shapley.columns])
      assertClose(
        side.map((all) => sum(all)),
        distances,
        { relative: 1e-10 },
      );
  });

  test.each([80, 700])("of %i units, four in ten may be arbitrarily far out", async (units) => {
    const spoiled = (await draw(units, 2)).map((row) =>
      row.unit <= 0.4 * units ? { ...row, value: row.value + 1e9 * row.column } : row,
    );
    const { outliers, subset } = await fitCells({ type: "mmcd" }, spoiled);
    expect(outliers.slice(0, 0.4 * units)).toEqual(range(0.4 * units).map((n) => String(n + 1)));
    expect(Number(subset[0])).toBeGreaterThan(0.4 * units);
  });
});

test.each(named([MODELS[0], MODELS[3], MODELS[4], MMCD]))(
  "%s names the cause of bad input",
  async (_, model) => {
    const constant = (side) => rows.map((row) => (row[side] === 2 ? { ...row, value: 7 } : row));
    await expectInputError(fitCells(model, rows.slice(0, 3 * D)), "too few units: 3", "at least 4");
    await expectInputError(fitCells(model, constant("row")), 'row "2" is constant');
    await expectInputError(fitCells(model, constant("column")), 'column "2" is constant');
    await expectInputError(
      fitCells(model, rows.toSpliced(D + 1, 1)),
      'unit "2" is incomplete',
      'row "1", column "2"',
    );
  },
);

test("options that the data rule out are named", async () => {
  const copied = linesOf(matrices.map(([first, second]) => [first, second, first]));
  await expectInputError(fitCells(MODELS[0], copied), 'row "3"', "combination");
  await expectInputError(fitCells(MMCD, copied), 'row "3"', "combination");
  await expectInputError(
    fitCells({ ...factorModel, ranks: [2, 1] }, rows),
    "rank 2 is too high for 3 rows",
    "at most 1",
  );
  await expectInputError(fitCells({ ...MMCD, subsetSize: 81 }, rows), "from 4 to 80");
  await expectInputError(fitCells({ ...MODELS[1], degreesOfFreedom: 4 }, rows), "normal tails have none");
});

test("a line per unit and time is read, and simulated, as variables × times", async () => {
  const wide = matrices.flatMap((x, n) =>
    range(4).map((t) => ({ id: n + 1, t, a: x[0][t], b: x[1][t], c: x[2][t] })),
  );
  const result = await fit(
    { model: { ...MODELS[0], unit: "id", time: "t", columns: ["a", "b", "c"] } },
    wide,
  );
  expect(result.distances).toEqual((await fitCells(MODELS[0], rows)).distances);
  expect(Object.keys((await simulate(result))[0])).toEqual(["id", "t", "a", "b", "c"]);
});
