import { describe, expect, test } from "vitest";
import { mean, range, variance } from "../../../core/arrays.ts";
import { Random } from "../../../core/random.ts";
import { adjustedRandIndex } from "../../../diagnostics/agreement.ts";
import { BoundedRate } from "../../../priors/covariance/bounded-rate.ts";
import { drawGammaAbove, gammaAbove } from "../../../priors/truncated-gamma.ts";
import { WishartPrecision } from "../../../priors/wishart.ts";
import { fit } from "../../support/run.ts";
import { assertClose } from "../../support/statistics.ts";

const random = new Random("ties");
const rows = range(240).map((line) => {
  const unit = line >> 2;
  const value = (center) => (unit % 3 === 0 ? 0 : Math.round(10 * (center + random.normal())) / 10);
  return { unit, time: line % 4, a: value(5), b: value(3) };
});
const model = { type: "matrix-normal", unit: "unit", time: "time", columns: ["a", "b"], clusters: 2 };
const agree = (draws, expected) =>
  assertClose(mean(draws), expected, { absolute: 4 * Math.sqrt(variance(draws) / draws.length) });

describe.each([
  { type: "mcmc", chains: 1, warmup: 200, draws: 100 },
  { type: "vb", starts: 2 },
])("under $type", (method) => {
  test.each(["unstructured", "ar1"])(
    "a cluster of zeros keeps a spread, and is named (%s)",
    async (timeCovariance) => {
      const { cluster, estimates, warnings } = await fit(
        { model: { ...model, timeCovariance }, method },
        rows,
      );
      expect(
        adjustedRandIndex(
          cluster,
          range(60).map((unit) => Number(unit % 3 === 0)),
        ),
      ).toBe(1);
      expect(estimates.variableCovariances[cluster[0] - 1][0][0]).toBeGreaterThan(1e-7);
      expect(warnings).toContainEqual(
        expect.stringContaining(`cluster ${cluster[0]}, "a" is always 0 for 20 of 20 units`),
      );
    },
  );
});

test.each([
  [0.7, 3],
  [9, 6],
  [9, 14],
  [9, 2000],
])("draws of Gamma(%d, 1) above %d have its mean", (shape, least) => {
  const random = new Random("tail");
  agree(
    range(4000).map(() => drawGammaAbove(random, shape, least)),
    gammaAbove(shape, least).mean,
  );
});

test("a bounded rate's draws and expectation are those of the Wishart draws that keep to the floors", () => {
  const random = new Random("floors");
  const prior = { df: 3, rate: Float64Array.of(1, 0, 0, 2) };
  const total = Float64Array.of(2, 1, 1, 3);
  const floors = [3, 1.5];
  const kernel = new WishartPrecision(2).given(prior, 6, total);
  const kept = range(20000).flatMap(() => {
    kernel.draw({ random });
    const [a, b, , d] = kernel.value;
    return a - (b * b) / d >= floors[0] && d >= floors[1] ? [kernel.value.slice()] : [];
  });
  const rate = new BoundedRate(prior, floors);
  assertClose(rate.leastMultiple(total, 0, 2), 3 / (2 - 1 / 3), { relative: 1e-12 });
  assertClose(rate.leastMultiple(total, 1, 2), 1.5 / 3, { relative: 1e-12 });
  const expected = new Float64Array(4);
  rate.expect(6, total, expected);
  const drawn = range(4000).map(() => {
    const out = new Float64Array(4);
    rate.draw(random, 6, total, out);
    return out;
  });
  for (const draws of [kept, drawn])
    for (const entry of [0, 1, 3])
      agree(
        draws.map((draw) => draw[entry]),
        expected[entry],
      );
});
