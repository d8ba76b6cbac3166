import { expect, test } from "vitest";
import { ClusterParameters } from "../../../models/longitudinal/sampler/cluster-parameters.ts";
import { breakMethod } from "../../support/broken.ts";
import { driftOf, LAW_MODELS, splitsAndMerges, Z_LIMIT } from "./joint-distribution.ts";

const [, , sparse] = Object.values(LAW_MODELS);

test.each(Object.keys(LAW_MODELS))("sweeps keep the joint distribution of %s", (name) => {
  const { z, name: worst } = driftOf({ ...LAW_MODELS[name], shards: 2 }, 800);
  expect(z, worst).toBeLessThan(Z_LIMIT);
});

test("so do splits and merges of clusters with further parameters", () => {
  const { z, name } = driftOf(sparse, 1200, splitsAndMerges);
  expect(z, name).toBeLessThan(Z_LIMIT);
});

test("the test fails when a new cluster's further parameters are left out of its prior", () => {
  breakMethod(ClusterParameters.prototype, "logPrior", function (logPrior, g) {
    return this.freeOwn().reduce(
      (total, { parameter, values }) => total - parameter.logPrior(parameter.free(values[g])),
      logPrior(g),
    );
  });
  expect(driftOf(sparse, 600, splitsAndMerges).z).toBeGreaterThan(Z_LIMIT);
});
