import fc from "fast-check";
import { expect, test } from "vitest";
import { range, sum } from "../../core/arrays.ts";
import { Random } from "../../core/random.ts";
import { adjustedRandIndex } from "../../diagnostics/agreement.ts";
import { detailsOf } from "../../diagnostics/details.ts";
import { drawsOf } from "../../diagnostics/draws.ts";
import { multivariateScaleReduction } from "../../diagnostics/gelman-rubin.ts";
import { psisLoo } from "../../diagnostics/loo.ts";
import { sortingOrder } from "../../diagnostics/ranks.ts";
import { heidelbergerWelch, spectrumAtZero } from "../../diagnostics/stationarity.ts";
import { summarizeQuantity } from "../../diagnostics/summary.ts";
import { autoregression, drawsFrom } from "../support/draws.ts";
import { assertClose, zScore } from "../support/statistics.ts";

const series = (seed, length, correlation) =>
  Float64Array.from(autoregression(new Random(seed), length, correlation));

test("the radix order sorts any numbers, however close", () => {
  const near = fc.integer({ min: -50, max: 50 }).map((i) => 1 + i * 1e-15);
  fc.assert(
    fc.property(
      fc.array(fc.oneof(near, fc.double({ noNaN: true, min: -1e300, max: 1e300 })), { minLength: 1 }),
      (list) => {
        const order = [...sortingOrder(Float64Array.from(list))];
        expect(order.toSorted((a, b) => a - b)).toEqual(range(list.length));
        expect(order.every((at, i) => i === 0 || list[order[i - 1]] <= list[at])).toBe(true);
      },
    ),
    { seed: 1 },
  );
});

test("ESS and the spectrum give an autoregression's variance of the mean, (1 + ρ)/(1 − ρ) over n", () => {
  const chains = range(30).map((seed) => series(seed, 4000, 0.5));
  const times = chains.map((chain) => 4000 / summarizeQuantity(chain, 4).essBulk);
  const densities = chains.map((chain) => spectrumAtZero(chain).density);
  expect(Math.abs(zScore(times, 3))).toBeLessThan(4);
  expect(Math.abs(zScore(densities, 3))).toBeLessThan(4);
});

test("no diagnostic depends on the units of a quantity", () => {
  const values = series(1, 1002, 0.6);
  const unitless = (draws) => {
    const { essBulk, essTail } = summarizeQuantity(draws, 2);
    const { rhatSplit, psrf, psrfUpper, essMean, chains } = detailsOf(draws, 2);
    return [
      essBulk,
      essTail,
      rhatSplit,
      psrf,
      psrfUpper,
      essMean,
      chains[0].gewekeZ,
      chains[0].heidelbergerWelch.p,
    ];
  };
  for (const [shift, scale] of [
    [1e6, 1],
    [0, 1e-12],
    [0, 1e12],
  ]) {
    assertClose(unitless(values.map((x) => shift + scale * x)), unitless(values), { relative: 1e-6 });
  }
});

test("a gross shift fails the stationarity test", () => {
  const shifted = series(1, 1000, 0).map((x, i) => x + (i < 480 ? 50 : 0));
  expect(heidelbergerWelch(shifted)).toMatchObject({ stationary: false, p: 0 });
});

test("the multivariate factor is the same after mixing the quantities, or adding one that they determine", () => {
  const draws = drawsFrom({ a: (c, noise) => noise().map((x) => x + c / 4), b: (_, noise) => noise(0.8) });
  const [a, b] = [0, 1].map((j) => drawsOf(draws, j));
  const rest = a.map((x, i) => 1 - x - b[i]);
  const expected = multivariateScaleReduction([a, b], 4);
  expect(expected).toBeGreaterThan(1.03);
  assertClose(multivariateScaleReduction([rest, b], 4), expected, { relative: 1e-10 });
  assertClose(multivariateScaleReduction([a.map(() => 1), a, b, rest], 4), expected, { relative: 1e-10 });
});

test("PSIS-LOO finds the closed form for a normal mean", () => {
  const y = series(2, 20, 0);
  const logNormal = (x, mean, variance) =>
    -0.5 * (Math.log(2 * Math.PI * variance) + (x - mean) ** 2 / variance);
  const exact = sum(y.map((x) => logNormal(x, (sum(y) - x) / 19, 1 + 1 / 19)));
  const estimates = range(20).map((seed) => {
    const means = series(100 + seed, 2000, 0).map((z) => sum(y) / 20 + z / Math.sqrt(20));
    return psisLoo([...y].map((x) => means.map((mean) => logNormal(x, mean, 1)))).elpd.estimate;
  });
  expect(Math.abs(zScore(estimates, exact))).toBeLessThan(4);
});

test("Pareto k is absent for even weights, and high for weights that underflow", () => {
  const { paretoK, pointwise } = psisLoo([
    new Float64Array(400).fill(-2),
    series(1, 400, 0).map((z) => 1e4 * z),
  ]);
  expect(paretoK[0]).toBeNull();
  expect(paretoK[1]).toBeGreaterThan(0.7);
  expect(pointwise.elpd[0]).toBeCloseTo(-2, 12);
});

test("the adjusted Rand index ignores names, and has a known value", () => {
  expect(adjustedRandIndex([1, 1, 2, 3], ["b", "b", "a", "c"])).toBe(1);
  expect(adjustedRandIndex([1, 1, 2, 2], [1, 2, 1, 2])).toBeCloseTo(-0.5, 12);
});
