import { expect, test } from "vitest";
import { CanonicalNormal } from "../../../distributions/vector/canonical-normal.ts";
import { ClusterParameters } from "../../../models/longitudinal/sampler/cluster-parameters.ts";
import { GammaPrecision } from "../../../priors/gamma.ts";
import { breakMethod } from "../../support/broken.ts";
import { driftOf, MODELS, splitsAndMerges, Z_LIMIT } from "./joint-distribution.ts";

const [everyFamily, , sparse] = Object.values(MODELS);

test.each(Object.keys(MODELS))("sweeps keep the joint distribution of %s", (name) => {
  const { z, name: worst } = driftOf(MODELS[name], 1000);
  expect(z, worst).toBeLessThan(Z_LIMIT);
});

test("splits and merges keep the joint distribution, in three shards", () => {
  const { z, name } = driftOf({ ...sparse, shards: 3 }, 3000, splitsAndMerges);
  expect(z, name).toBeLessThan(Z_LIMIT);
});

test("the test fails when Newton proposals lose their Hastings correction", () => {
  breakMethod(CanonicalNormal.prototype, "logDensity", () => 0);
  expect(driftOf(everyFamily, 1000).z).toBeGreaterThan(Z_LIMIT);
});

test("the test fails when τ's conditional miscounts its residuals", () => {
  breakMethod(GammaPrecision.prototype, "given", (given, prior, count, squares) =>
    given(prior, count - 2, squares),
  );
  expect(driftOf(everyFamily, 400).z).toBeGreaterThan(Z_LIMIT);
});

test("the test fails when a new cluster's prior lacks a constant", () => {
  breakMethod(ClusterParameters.prototype, "logPrior", (logPrior, g) => logPrior(g) + 0.5);
  expect(driftOf(sparse, 3000, splitsAndMerges).z).toBeGreaterThan(Z_LIMIT);
});
