import { expect, test } from "vitest";
import { range } from "../../../core/arrays.ts";
import { dot } from "../../../core/dense.ts";
import { simulate } from "../../../src/index.ts";
import { expectAscent, expectWholeFamily, standardized } from "../../support/mixtures.ts";
import { expectInputError, fit } from "../../support/run.ts";
import { assertClose } from "../../support/statistics.ts";

const columns = range(8).map((j) => `x${j}`);
const model = { type: "sparse-factor", columns, clusters: 2, factors: 2 };
const blocks = (cut) => range(8).map((j) => (j < cut ? [1.5, 0] : [0, 1]));
const noise = columns.map(() => 0.5);
const parameters = {
  weights: [0.6, 0.4],
  means: [0, 3].map((level) => columns.map((_, j) => level * (-1) ** j)),
  loadings: [blocks(4), blocks(3)],
  noise: [noise, noise],
};
const rows = standardized(await simulate({ model, parameters, units: 400, seed: 1 }), columns);
const method = { start: { labels: "true_cluster" } };
const SPARSE = [
  { sparsity: "lasso", penalty: 0.1 },
  { sparsity: "elastic-net", penalty: 0.3, alpha: 0.8 },
];

test.each([{}, ...SPARSE].flatMap((settings) => [1, 2].map((clusters) => ({ ...settings, clusters }))))(
  "the penalized likelihood never falls: %o",
  (settings) => expectAscent({ ...model, ...settings }, rows),
);

test.each([{}, ...SPARSE])(
  "reports the likelihood without the penalty, and predicts, simulates and restarts: %o",
  (settings) => expectWholeFamily({ ...model, ...settings }, rows),
);

test.each(["lasso", "elastic-net"])("%s with no penalty reaches the plain likelihood", async (sparsity) => {
  const plain = await fit({ model, method }, rows);
  expect(plain.criteria.df).toBe(1 + 2 * (8 + 15 + 8));
  assertClose(
    (await fit({ model: { ...model, sparsity, penalty: 0 }, method }, rows)).criteria.logLik,
    plain.criteria.logLik,
    { absolute: 1e-3 },
  );
});

test.each(SPARSE)("$sparsity gives zeros only where the truth has them, in any units", async (settings) => {
  const { estimates, criteria } = await fit({ model: { ...model, ...settings }, method }, rows);
  expect(estimates.zeroShare).toBeGreaterThan(0);
  const stronger = await fit(
    { model: { ...model, ...settings, penalty: 2 * settings.penalty }, method },
    rows,
  );
  expect(stronger.estimates.zeroShare).toBeGreaterThan(estimates.zeroShare);
  // The first factor is that of the first column. Each column's loading on its own factor stays.
  for (const [k, loadings] of estimates.loadings.entries()) {
    const first = Math.abs(loadings[0][0]) > Math.abs(loadings[0][1]) ? 0 : 1;
    for (const [j, row] of loadings.entries()) expect(row[j < 4 - k ? first : 1 - first]).not.toBe(0);
  }
  expect(criteria.df).toBe(63 - 32 * estimates.zeroShare);
  const rescaled = await fit(
    { model: { ...model, ...settings }, method },
    rows.map((row) => ({ ...row, x0: 1000 * row.x0 })),
  );
  assertClose(rescaled.criteria.logLik + 400 * Math.log(1000), criteria.logLik, { absolute: 0.01 });
});

test("the elastic net's loadings have orthogonal columns", async () => {
  const { estimates } = await fit(
    { model: { ...model, sparsity: "elastic-net", penalty: 0.02 }, method },
    rows,
  );
  for (const loadings of estimates.loadings)
    assertClose(
      dot(
        loadings.map(([a]) => a),
        loadings.map(([, b]) => b),
      ),
      0,
      { absolute: 1e-5 },
    );
});

test("mistakes are named", async () => {
  await expectInputError(fit({ model: { ...model, factors: 8 } }, rows), "model.factors");
  await expectInputError(fit({ model: { ...model, penalty: 1 } }, rows), '"sparsity"');
});
