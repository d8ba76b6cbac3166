import { expect, test } from "vitest";
import { argmax, range } from "../../../core/arrays.ts";
import { predict } from "../../../src/index.ts";
import { describeWithShared, reference, sharedRows } from "../../support/data.ts";
import { assertClose } from "../../support/statistics.ts";
import { fitCells, kroneckerError } from "./support.ts";

const logLik = { absolute: 1e-3 };
const MONTHS = ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"];
const ids = (from, to) => range(to - from + 1).map((i) => String(from + i));

function weather() {
  const rows = sharedRows("fetched/sonnblick-weather.csv");
  return [rows, { row: [...new Set(rows.map(({ row }) => row))], column: MONTHS }];
}

function expectFit({ criteria, estimates, verdict }, { loglik, nu, U, V }) {
  assertClose(criteria.logLik, loglik, logLik);
  if (nu) assertClose(estimates.degreesOfFreedom, nu, { relative: 1e-3 });
  expect(kroneckerError(estimates, U, V)).toBeLessThan(1e-3);
  expect(verdict.ok).toBe(true);
}

describeWithShared("matrix-pca", () => {
  const rows = sharedRows("simulated/matrix-t-data1.csv");
  const expected = reference("matrix-t-data1");
  const model = { type: "matrix-pca", ranks: [1, 3] };

  test("t tails reach the optimum in at most 10 iterations", async () => {
    const result = await fitCells(model, rows);
    expectFit(result, expected.matrix_t);
    expect(result.iterations).toBeLessThanOrEqual(10);
    assertClose(result.unitWeights, expected.matrix_t.weights, { relative: 1e-3 });
    assertClose(result.estimates.rowEigenvalues, expected.eigen_U.values, { relative: 1e-3 });
    assertClose(result.scores[0][0].map(Math.abs), expected.centred_score_unit1.map(Math.abs), {
      relative: 1e-3,
    });
  });

  test("fixed degrees of freedom, normal tails and the matrix T", async () => {
    assertClose(
      (await fitCells({ ...model, degreesOfFreedom: 5 }, rows)).criteria.logLik,
      -30372.8368,
      logLik,
    );
    expectFit(await fitCells({ ...model, tails: "normal" }, rows), expected.matrix_normal);
    expectFit(await fitCells({ ...model, tails: "wishart-t" }, rows), expected.wishart_matrix_T);
  });

  test("the weather", async () => {
    const [data, order] = weather();
    expectFit(await fitCells({ ...model, order }, data), reference("matrix-t-weather").matrix_t);
  });
});

describeWithShared("matrix-ppca", () => {
  test("the optima, the weights of the planted outliers, scores and reconstructions", async () => {
    const rows = sharedRows("simulated/rbppca-8x6.csv");
    const expected = reference("rbppca-8x6");
    const result = await fitCells({ type: "matrix-ppca", ranks: [2, 2] }, rows);
    expectFit(result, expected.rbppca);
    expect(Math.max(...result.unitWeights.slice(180))).toBeLessThan(0.03);
    expect(Math.min(...result.unitWeights.slice(0, 180))).toBeGreaterThan(0.65);
    expect(result.outliers).toEqual(ids(181, 200));
    for (const { position, Z, reconstruction } of expected.scores) {
      assertClose(result.scores[position - 1], Z, { relative: 1e-3, absolute: 1e-3 });
      assertClose(result.reconstructions[position - 1], reconstruction, { absolute: 1e-3 });
    }
    expectFit(await fitCells({ type: "matrix-ppca", ranks: [2, 2], tails: "normal" }, rows), expected.bppca);
  });
});

describeWithShared("matrix-factor", () => {
  const rows = sharedRows("simulated/tbfa-5x5.csv");
  const expected = reference("tbfa-5x5");

  test("BIC chooses 2 × 2 factors, whose standard errors and scores are right", async () => {
    const result = await fitCells(
      { type: "matrix-factor", ranks: expected.bic.map(({ ku, kv }) => [ku, kv]) },
      rows,
    );
    expect([result.ranks, result.structure, result.criteria.df]).toEqual([[2, 2], "2x2", 53]);
    expectFit(result, expected.tbfa);
    expected.bic.forEach(({ loglik, paper_count }, c) => {
      expect(result.selection[c].criteria.logLik).toBeGreaterThan(loglik - 1e-3);
      expect(result.selection[c].criteria.df).toBe(paper_count - 1);
    });
    const { standardErrors: errors, identified } = result.estimates;
    const arrays = {
      C: errors.rowLoadings,
      R: errors.columnLoadings,
      psiU: errors.rowNoise,
      psiV: errors.columnNoise,
      nu: errors.degreesOfFreedom,
    };
    for (const [name, value] of Object.entries(expected.standard_errors.se)) {
      const [key, ...indices] = name.match(/\w+/g);
      assertClose(
        indices.reduce((array, index) => array[index - 1], arrays[key]),
        value,
        { relative: 0.01 },
        name,
      );
    }
    assertClose(errors.mean, expected.standard_errors.se_M, { relative: 0.01 });
    assertClose(identified.rowLoadings, expected.standard_errors.C, { relative: 0.01 });
    for (const { position, Z } of expected.scores)
      assertClose(result.scores[position - 1], Z, { relative: 0.01 });
    expectFit(await fitCells({ type: "matrix-factor", ranks: [2, 2], tails: "normal" }, rows), expected.bfa);
  });

  test("the Fama–French portfolios, with varimax", async () => {
    const { tbfa, varimax_C, varimax_R } = reference("tbfa-fama-french");
    const result = await fitCells(
      { type: "matrix-factor", ranks: [2, 3] },
      sharedRows("fetched/fama-french-10x10.csv"),
    );
    expectFit(result, tbfa);
    const unordered = (loadings) => loadings.map((row) => row.map(Math.abs).sort((a, b) => a - b));
    assertClose(unordered(result.varimax.rowLoadings), unordered(varimax_C), { absolute: 0.01 });
    assertClose(unordered(result.varimax.columnLoadings), unordered(varimax_R), { absolute: 0.01 });
  });
});

describeWithShared("mmcd", () => {
  const close = { relative: 1e-6, absolute: 1e-6 };

  test.each([
    ["tiny", () => [sharedRows("simulated/mmcd-tiny.csv")]],
    ["small", () => [sharedRows("simulated/mmcd-small.csv")]],
    ["weather", weather],
  ])("the fits to the stored subset of the %s data, and their Shapley values", async (name, read) => {
    const [rows, order] = read();
    const units = [...new Set(rows.map(({ unit }) => String(unit)))];
    const named = (positions) => positions.map((position) => units[position - 1]);
    const { converged, shapley } = reference(`mmcd-${name}`);
    const result = await fitCells({ type: "mmcd", order, subset: named(converged.subset) }, rows);
    assertClose([result.objective, result.cutoff], [converged.objective, converged.cutoff], close);
    for (const [found, { M, U, V }] of [
      [result.estimates.raw, converged.raw],
      [result.estimates, converged.reweighted],
    ])
      assertClose([found.mean, found.rowCovariance, found.columnCovariance], [M, U, V], close);
    assertClose([result.rawDistances, result.distances], [converged.raw.d2, converged.reweighted.d2], close);
    expect([result.reweightedSubset, result.outliers]).toEqual([
      named(converged.reweighted.subset),
      named(converged.outliers),
    ]);
    for (const { position, cell, row, col } of shapley)
      assertClose(
        ["cells", "rows", "columns"].map((key) => result.shapley[key][position - 1]),
        [cell, row, col],
        close,
      );
  });

  test.each([1, 2, 3])("the search on the simulated data, seed %i", async (seed) => {
    const tiny = await fitCells({ type: "mmcd" }, sharedRows("simulated/mmcd-tiny.csv"), { seed });
    assertClose(tiny.objective, -8.119511, { absolute: 1e-6 });
    expect([tiny.subset.length, tiny.outliers]).toEqual([9, ["3", "8", "12", "13", "14"]]);
    const small = await fitCells({ type: "mmcd", subsetSize: 51 }, sharedRows("simulated/mmcd-small.csv"), {
      seed,
    });
    expect(small.objective).toBeLessThanOrEqual(-2.45);
    expect(small.outliers).toEqual(ids(81, 100));
  });

  test.each([1, 2, 3])("the search on the weather, seed %i", async (seed) => {
    const [rows, order] = weather();
    const result = await fitCells({ type: "mmcd", order, subsetSize: 64 }, rows, { seed });
    expect(result.objective).toBeLessThanOrEqual(138.7);
    expect(result.outliers.length).toBeLessThanOrEqual(19);
    expect(result.outliers.map(Number)).toEqual(
      expect.arrayContaining(reference("mmcd-weather")["years_flagged_0.975_by_every_seed"]),
    );
    const top = (year) => {
      const cell = argmax(result.shapley.cells[result.units.indexOf(year)].flat());
      return [order.row[Math.floor(cell / 12)], MONTHS[cell % 12]];
    };
    expect([top("1895"), top("2022")]).toEqual([
      ["P", "Mar"],
      ["SP", "Aug"],
    ]);
  });

  test("a fit to healthy writers flags every patient", async () => {
    const rows = sharedRows("fetched/darwin-handwriting.csv");
    const result = await fitCells(
      { type: "mmcd", subsetSize: 44 },
      rows.filter(({ unit }) => unit >= 90),
    );
    expect(result.objective).toBeLessThanOrEqual(754.5);
    expect(
      (
        await predict(
          result,
          rows.filter(({ unit }) => unit < 90),
        )
      ).outliers,
    ).toEqual(ids(1, 89));
  });

  test("a thousand units", async () => {
    const result = await fitCells({ type: "mmcd" }, sharedRows("simulated/mmcd-timing.csv"));
    expect([result.subset.length, result.outliers.slice(-100)]).toEqual([503, ids(901, 1000)]);
    expect(result.objective).toBeLessThanOrEqual(-83);
    expect(result.outliers.length).toBeLessThanOrEqual(125);
  });
});
