import { expect, test } from "vitest";
import { driftOf, Z_LIMIT } from "./joint-distribution.ts";

test.each(["1", "1 + t"])("bounded strides keep the joint distribution of wide effects in %s", (random) => {
  const priors = { beta: { variance: 9 }, randomCovariance: { df: 12, hyperDf: 14, hyperScale: 8 } };
  const model = { clusters: 2, outcomes: { binary: { family: "binary", random } }, priors };
  const { z, name } = driftOf(model, 3000);
  expect(z, name).toBeLessThan(Z_LIMIT);
});
