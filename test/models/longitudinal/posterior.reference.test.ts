import { expect, test } from "vitest";
import { withHeap } from "../../../core/simd/heap.ts";
import { longitudinal } from "../../../models/longitudinal/family.ts";
import { Marginals } from "../../../models/longitudinal/prediction/marginals.ts";
import { toTable } from "../../../tables/input.ts";
import { describeWithShared, pbc, reference, sharedRows } from "../../support/data.ts";
import { fit } from "../../support/run.ts";
import { assertClose } from "../../support/statistics.ts";
import { completeVisits, glmm, panel, threshold } from "./models.ts";

/** Means within 4 combined Monte Carlo errors, and sds within 10% where the ESS is 1,000 or more. */
function expectPosterior({ summary, probabilities }, name, order = [1, 2]) {
  const { posterior, membership_probability: membership } = reference(`longitudinal-${name}`);
  const ours = (key) => key.replace(/\[g(\d)\]/, (_, g) => `[${order[g - 1]}]`);
  expect(Object.keys(summary).sort()).toEqual(Object.keys(posterior).map(ours).sort());
  for (const [key, expected] of Object.entries(posterior)) {
    const { mean, sd, mcseMean, essBulk } = summary[ours(key)];
    assertClose(
      mean,
      expected.mean,
      { absolute: 4 * Math.hypot(mcseMean, expected.mcse_mean) },
      `mean of ${key}`,
    );
    if (essBulk >= 1000) assertClose(sd, expected.sd, { relative: 0.1 }, `sd of ${key}`);
  }
  if (membership)
    assertClose(
      probabilities.map((row) => order.map((k) => row[k - 1])),
      membership.by_group,
      { absolute: 0.06 },
    );
}

const orderBy = ({ summary }, stem, sign) =>
  sign * (summary[`${stem}[2]`].mean - summary[`${stem}[1]`].mean) > 0 ? [1, 2] : [2, 1];
const sureOf = ({ probabilities }, k) => probabilities.filter((row) => row[k] > 0.6).length;
const method = { chains: 2, draws: 4000 };

describeWithShared("the longitudinal model", () => {
  test("PBC, one cluster", async () => {
    expectPosterior(await fit({ model: glmm(1), method }, pbc()), "pbc910-glmm-g1");
  });

  test("a simulated panel with a nominal outcome, two clusters", async () => {
    const model = panel(2, { priors: { autoscale: false } });
    const result = await fit({ model, method }, sharedRows("simulated/panel-separated-g2.csv"));
    expectPosterior(result, "panel-separated-g2", orderBy(result, "beta.y_numeric.intercept", 1));
  });

  test("vb's means for that panel lie within one posterior sd", async () => {
    const model = panel(2, { priors: { autoscale: false } });
    const result = await fit(
      { model, method: { type: "vb" } },
      sharedRows("simulated/panel-separated-g2.csv"),
    );
    const order = orderBy(result, "beta.y_numeric.intercept", 1);
    for (const [key, { mean, sd }] of Object.entries(
      reference("longitudinal-panel-separated-g2").posterior,
    )) {
      const ours = result.summary[key.replace(/\[g(\d)\]/, (_, g) => `[${order[g - 1]}]`)];
      assertClose(ours.mean, mean, { absolute: sd }, key);
    }
  });

  test("PBC, two clusters, gives the thesis' 146 and 107 patients", async () => {
    const result = await fit({ model: glmm(2), method: { draws: 1000 } }, pbc());
    assertClose([sureOf(result, 0), sureOf(result, 1)], [146, 107], { absolute: 8 });
  });

  test("PBC, threshold model, one cluster", async () => {
    expectPosterior(await fit({ model: threshold(1), method }, completeVisits(pbc())), "pbc910-threshold-g1");
  });

  test("PBC, threshold model, two clusters", async () => {
    const result = await fit({ model: threshold(2), method }, completeVisits(pbc()));
    expectPosterior(result, "pbc910-threshold-g2", orderBy(result, "sigma.platelet", -1));
    const [large, small] = [sureOf(result, 0), sureOf(result, 1)];
    assertClose([small, large, 260 - small - large], [93, 155, 12], { absolute: 5 });
  });

  test.each([
    ["glmm", glmm(1)],
    ["threshold", threshold(1)],
  ])("densities of ten patients under the %s model", (name, model) => {
    const { models, beta_rows: names, beta_columns: terms } = reference("longitudinal-pbc910-unit-marginals");
    const { parameters, units } = models[name];
    const { beta, sigma, cut, re_sd: sds, re_cor: correlations } = parameters;
    const outcomes = Object.fromEntries(
      names.map((outcome, r) => [
        outcome,
        { beta: Object.fromEntries(terms.map((term, j) => [term, [beta[r][j]]])) },
      ]),
    );
    for (const [r, value] of [sigma].flat().entries()) outcomes[names[r]].sigma = [value];
    Object.assign(outcomes.edema_level, name === "glmm" ? { cuts: [cut] } : { thresholds: cut.slice(1) });
    const estimates = {
      weights: [1],
      outcomes,
      randomCovariance: [correlations.map((row, i) => row.map((r, j) => r * sds[i] * sds[j]))],
    };
    const problem = longitudinal.prepare(longitudinal.schema.parse(model), toTable(pbc()), "mcmc");
    const table = toTable(units.flatMap(({ id }) => pbc().filter((row) => row.id === id)));
    const densities = (nodes) =>
      withHeap((heap) => {
        const out = heap.floats(units.length);
        new Marginals({ ...problem, clusters: 1 }, table, heap, nodes).logJoint(estimates, out);
        return [...out];
      });
    assertClose(
      densities(1),
      units.map((unit) => unit.laplace),
      { absolute: 2e-5 },
      "Laplace",
    );
    assertClose(
      densities(31),
      units.map((unit) => unit.log_density),
      { absolute: 2e-5 },
      "quadrature",
    );
    assertClose(
      densities(undefined),
      units.map((unit) => unit.log_density),
      { absolute: 0.02 },
      "default grid",
    );
  });

  test.each([
    ["panel-separated-g2", 1],
    ["panel-separated-g2", 10],
    ["panel-cross-g2-n1000", 1],
    ["panel-cross-g2-n1000", 10],
  ])("%s has two filled clusters of ten, started from %i", async (name, clusters) => {
    const spec = { model: panel({ max: 10 }), method: { chains: 1, draws: 500, start: { clusters } } };
    const result = await fit(spec, sharedRows(`simulated/${name}.csv`));
    expect(result.clusters).toBe(2);
    expect(result.clusterCount.total).toEqual({ 10: 1 });
  });
});
