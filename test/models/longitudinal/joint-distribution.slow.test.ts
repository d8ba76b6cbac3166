import { expect, test } from "vitest";
import { driftOf, MODELS, splitsAndMerges, Z_LIMIT } from "./joint-distribution.ts";

const sparse = Object.values(MODELS)[2];

test.each(Object.keys(MODELS))("sweeps keep the joint distribution of %s", (name) => {
  const { z, name: worst } = driftOf(MODELS[name], 20_000);
  expect(z, worst).toBeLessThan(Z_LIMIT);
});

test.each(Object.keys(MODELS))("so they do with the units in three shards: %s", (name) => {
  const { z, name: worst } = driftOf({ ...MODELS[name], shards: 3 }, 1000);
  expect(z, worst).toBeLessThan(Z_LIMIT);
});

test.each([
  ["the default priors", {}],
  [
    "tied priors and a covariance per cluster",
    { vary: ["sigma", "cuts", "randomCovariance"], priors: { ...sparse.priors, autoscale: false } },
  ],
])("splits and merges keep the joint distribution under %s", (_, changes) => {
  const { z, name } = driftOf({ ...sparse, ...changes }, 10_000, splitsAndMerges);
  expect(z, name).toBeLessThan(Z_LIMIT);
});
