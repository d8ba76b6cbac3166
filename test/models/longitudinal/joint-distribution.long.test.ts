import { expect, onTestFinished, test, vi } from "vitest";
import { range } from "../../../core/arrays.ts";
import { CanonicalNormal } from "../../../distributions/vector/canonical-normal.ts";
import { ClusterParameters } from "../../../models/longitudinal/sampler/cluster-parameters.ts";
import { GapTarget } from "../../../models/longitudinal/sampler/gaps.ts";
import { UnitFactors } from "../../../models/longitudinal/sampler/unit-factors.ts";
import { GammaPrecision } from "../../../priors/gamma.ts";
import { breakMethod } from "../../support/broken.ts";
import { assertClose } from "../../support/statistics.ts";
import {
  driftOf,
  LONG_SCALES,
  MODELS,
  marginalMoves,
  NORMAL_MODELS,
  splitsAndMerges,
  Z_LIMIT,
} from "./joint-distribution.ts";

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

const thresholdMoves = (gibbs, { blocks }) => {
  for (const { name, conditional } of range(6).flatMap(() => blocks))
    if (name.startsWith("thresholds")) conditional().draw(gibbs);
};

test.each([
  ["sweeps", undefined],
  ["moves of the gaps", thresholdMoves],
])("%s keep the joint distribution of long ordinal scales", (_, steps) => {
  const { z, name } = driftOf(LONG_SCALES, 600, steps);
  expect(z, name).toBeLessThan(Z_LIMIT);
});

test("the test fails when the gaps lose their Jacobian", () => {
  const { evaluate } = GapTarget.prototype;
  const spy = vi.spyOn(GapTarget.prototype, "evaluate").mockImplementation(function (step, local) {
    const logDensity = evaluate.call(this, step, local);
    return this.roots.reduce((total, root) => (root > 0 ? total - 2 * Math.log(root) : total), logDensity);
  });
  onTestFinished(() => spy.mockRestore());
  expect(driftOf(LONG_SCALES, 600, thresholdMoves).z).toBeGreaterThan(Z_LIMIT);
});

test.each(Object.keys(NORMAL_MODELS))("the marginal move keeps the joint distribution under %s", (name) => {
  const { z, name: worst } = driftOf(NORMAL_MODELS[name], 1000, marginalMoves);
  expect(z, worst).toBeLessThan(Z_LIMIT);
});

test.each(Object.keys(NORMAL_MODELS))("the marginal density has its gradient under %s", (name) => {
  driftOf(NORMAL_MODELS[name], 3, (_, model) => {
    const { density } = model.blocks.find(({ name }) => name === "marginal").conditional();
    const [position, gradient, unused] = range(3).map(() => new Float64Array(density.size));
    model.unknowns.membership?.update();
    density.begin(position);
    density.evaluate(position, gradient);
    for (const [j, value] of position.entries()) {
      const at = (shift) => density.evaluate(position.with(j, value + shift), unused);
      assertClose(gradient[j], (at(1e-5) - at(-1e-5)) / 2e-5, { absolute: 1e-5, relative: 1e-5 });
    }
  });
});

test("the test fails when the marginal density leaves out the effects' determinant", () => {
  breakMethod(UnitFactors.prototype, "writeLogScales", (_, out) => out.fill(0));
  expect(driftOf(NORMAL_MODELS["shared variances"], 400, marginalMoves).z).toBeGreaterThan(Z_LIMIT);
});
