import { expect, test } from "vitest";
import { Random } from "../../../core/random.ts";
import { driftOf, Z_LIMIT } from "./joint-distribution.ts";

test.each(["1", "1 + t"])("bounded strides keep the joint distribution of wide effects in %s", (random) => {
  const priors = { beta: { variance: 9 }, randomCovariance: { df: 12, hyperDf: 14, hyperScale: 8 } };
  const spec = { clusters: 2, outcomes: { binary: { family: "binary", random } }, priors };
  const stream = new Random("effects");
  // The effects alone move, by many bounded steps, so that a small error in their ratio adds up.
  const { z, name } = driftOf(spec, 6000, (_, { parts: [part] }) => {
    for (let step = 0; step < 20; step++) part.unitEffects[0].draw(stream, 1, true);
  });
  expect(z, name).toBeLessThan(Z_LIMIT);
});
