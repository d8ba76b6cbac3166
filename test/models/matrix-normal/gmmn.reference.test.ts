import { expect, test } from "vitest";
import { range } from "../../../core/arrays.ts";
import { Assignment } from "../../../core/assignment.ts";
import { describeWithShared, readJson, reference, sharedPath, sharedRows } from "../../support/data.ts";
import { fit } from "../../support/run.ts";
import { assertClose } from "../../support/statistics.ts";
import { MODEL } from "./fixtures.ts";

describeWithShared("matrix-normal mixtures with an unknown count", () => {
  test.each(["unstructured", "ar1", "spatial"])("P(k | Y) is the exact one: %s", async (variant) => {
    const { model: described, cases } = reference("gmmn-exact-k");
    const priors = { mean: { center: 0, variance: 2 }, variables: { df: 8, hyperDf: 12, hyperScale: 1 / 4 } };
    const options = {
      unstructured: { priors: { ...priors, time: { df: 8, hyperDf: 12, hyperScale: 1 / 3 } } },
      ar1: { timeCovariance: "ar1", priors },
      spatial: { timeCovariance: "ar1", neighbors: described.edges, priors: { ...priors, spatialMax: 5 } },
    };
    const { clusterCount } = await fit(
      {
        model: { ...MODEL, clusters: { max: 4, rate: 2 }, ...options[variant] },
        method: { draws: 5000, thin: 6 },
      },
      sharedRows("simulated/gmmn-tiny.csv"),
    );
    assertClose(Object.values(clusterCount.total), cases[variant].posteriorK, { absolute: 0.02 });
  });

  const rows = () => sharedRows("simulated/gmmn-table2.csv");
  const model = { ...MODEL, columns: ["v1", "v2", "v3", "v4", "v5"] };

  function expectAccurate({ clusters, cluster }) {
    expect(clusters).toBe(3);
    const truth = rows()
      .filter(({ time }) => time === 1)
      .map((row) => row.truth - 1);
    const match = new Assignment(3);
    for (const i of range(500)) match.gain[3 * (cluster[i] - 1) + truth[i]]++;
    const renumbered = match.solve();
    const errors = truth.filter((k, i) => renumbered[cluster[i] - 1] !== k).length;
    const { errorRateWithTrueParameters } = readJson(sharedPath("data/simulated/gmmn-table2-truth.json"));
    assertClose(errors / 500, errorRateWithTrueParameters, { absolute: 0.02 });
  }

  test.each([1, 3, 6, 10])("at rate %i, chains from 1 and from 10 clusters agree on 3", async (rate) => {
    const from = (clusters: number) =>
      fit(
        {
          model: { ...model, clusters: { max: 10, rate } },
          method: { chains: 2, draws: 1000, start: { clusters } },
        },
        rows(),
      );
    const results = [await from(1), await from(10)];
    for (const result of results) {
      expectAccurate(result);
      expect(result.clusterCount.total[3]).toBeGreaterThan(0.5);
    }
    assertClose(results[0].clusterCount.filled[3], results[1].clusterCount.filled[3], { absolute: 0.02 });
    assertClose(results[0].probabilities, results[1].probabilities, { absolute: 0.05 });
  });

  test("BIC and variational elimination find the same clusters", async () => {
    expectAccurate(await fit({ model: { ...model, clusters: [2, 3, 4] } }, rows()));
    expectAccurate(await fit({ model: { ...model, clusters: { max: 6 } }, method: { type: "vb" } }, rows()));
  });
});
