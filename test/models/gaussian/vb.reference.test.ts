import { expect, test } from "vitest";
import { adjustedRandIndex } from "../../../diagnostics/agreement.ts";
import { STRUCTURES } from "../../../priors/covariance/structures.ts";
import { describeWithShared, faithful, iris, reference, sharedRows } from "../../support/data.ts";
import { fit } from "../../support/run.ts";
import { assertClose } from "../../support/statistics.ts";
import { BENCHMARKS, IRIS } from "./data-sets.ts";

const priorsOf = ({ alpha0, beta0, m0, nu0, Psi0 }) => ({
  weights: { concentration: alpha0 },
  mean: { center: m0, weight: beta0 },
  covariance: { df: nu0, scale: Psi0 },
});

function expectCriteria({ criteria }, expected, absolute) {
  const { elbo, loglikAtPosteriorMean, pD, dic, orientationPenalty = 0 } = expected;
  const found = [criteria.elbo, criteria.logLik, criteria.df, criteria.dic, criteria.evidence];
  assertClose(found, [elbo, loglikAtPosteriorMean, pD, dic, elbo + orientationPenalty], { absolute });
}

describeWithShared("VB for Gaussian mixtures", () => {
  const expected = reference("vb-vvv");
  const onFaithful = (clusters, method) => {
    const model = {
      type: "gaussian",
      columns: ["eruptions", "waiting"],
      clusters,
      structure: "VVV",
      priors: priorsOf(expected.prior),
    };
    return fit({ model, method: { type: "vb", ...method } }, faithful());
  };

  test("with one component the ELBO is the exact evidence", async () => {
    const result = await onFaithful(1, {});
    assertClose(result.criteria.elbo, expected.oneComponent.closedFormLogMarginal, { absolute: 1e-6 });
    expectCriteria(result, expected.oneComponent.fit, 1e-6);
  });

  test("two components, after one iteration and at the end", async () => {
    const start = { labels: faithful().map((row) => (row.eruptions < 3 ? 1 : 2)) };
    expectCriteria(
      await onFaithful(2, { start, tolerance: 0, maxIterations: 1 }),
      expected.twoComponents.afterOneIteration,
      1e-6,
    );
    expectCriteria(await onFaithful(2, { start }), expected.twoComponents.converged, 1e-5);
  });

  test("elimination takes ten components to three", async () => {
    const { prior, converged } = expected.elimination;
    const model = {
      type: "gaussian",
      columns: ["x1", "x2"],
      clusters: 10,
      structure: "VVV",
      priors: priorsOf(prior),
    };
    const result = await fit(
      { model, method: { type: "vb", start: { labels: "start10" } } },
      sharedRows("simulated/vb-vii.csv"),
    );
    expect(result.clusters).toBe(3);
    expectCriteria(result, converged, 1e-4);
  });

  test.each(STRUCTURES)("iris from the species under %s", async (structure) => {
    const method = { type: "vb", tolerance: 1e-11, start: { labels: "Species" } };
    const result = await fit(
      { model: { type: "gaussian", columns: IRIS, clusters: 3, structure }, method },
      iris(),
    );
    expectCriteria(result, expected.irisAllStructures.converged[structure], 1e-3);
  });

  test.each([
    ["simulated/vb-vii.csv", () => ["x1", "x2"], "VII", 3, -1021.5],
    ["debian/iris.csv", () => IRIS, "VEV", 2, -299.1],
    ["debian/faithful.csv", () => ["eruptions", "waiting"], "VVE", 2, -1168.4],
    ["debian/crabs.csv", BENCHMARKS.crabs.columns, "EVV", 4, -1434.4],
  ])("the downward path on %s", async (file, columns, structure, clusters, evidence) => {
    const rows = sharedRows(file);
    const result = await fit(
      { model: { type: "gaussian", columns: columns(rows), clusters: { max: 7 } }, method: { type: "vb" } },
      rows,
    );
    expect([result.structure, result.clusters]).toEqual([structure, clusters]);
    assertClose(result.criteria.evidence, evidence, { absolute: 0.5 });
    if (clusters === 4)
      expect(adjustedRandIndex(result.cluster, rows.map(BENCHMARKS.crabs.truth))).toBeGreaterThan(0.75);
  });
});
