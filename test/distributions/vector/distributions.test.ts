import betainc from "@stdlib/math-base-special-betainc";
import { expect, test } from "vitest";
import { StudentCdf } from "../../../core/student-cdf.ts";
import * as exported from "../../../src/index.ts";
import { expectInputError } from "../../support/run.ts";
import { assertClose, zScore } from "../../support/statistics.ts";

const library = { ...exported };
const location = [1, -2];
const elliptical = {
  location,
  scale: [
    [1, 0.4],
    [0.4, 0.8],
  ],
};
const scaled = {
  location,
  axes: [
    [0.6, 0.8],
    [-0.8, 0.6],
  ],
  axisScales: [1.2, 0.4],
};
const skewness = [0.6, -0.3];
const gamma = { shape: [5, 7], rate: [4, 5] };

const PARAMETERS = {
  multivariateT: { ...elliptical, df: 10 },
  powerExponential: { ...elliptical, shape: 0.8 },
  skewT: { ...elliptical, skewness, df: 10 },
  hyperbolicSkewT: { ...elliptical, skewness, df: 20 },
  asymmetricLaplace: { ...elliptical, skewness },
  multipleScaledT: { ...scaled, df: [10, 30] },
  multipleScaledPearson: { ...scaled, ...gamma },
  multipleScaledK: { ...scaled, ...gamma },
  multipleScaledNig: { ...scaled, skewness, gamma: [1.5, 2], delta: [1, 2] },
  multipleScaledLaplace: { ...scaled, skewness },
};

test.each(Object.keys(PARAMETERS))("%s: the density, the draws and the moments agree", (name) => {
  const distribution = library[name](PARAMETERS[name]);
  const [mean, variance] = [distribution.mean(), distribution.variance()];
  // Midpoints of a grid that sinh stretches towards the tails.
  const step = 0.06;
  const nodes = Array.from({ length: 150 }, (_, i) => (i - 74.5) * step).map((t) => [
    0.4 * Math.sinh(t),
    0.4 * Math.cosh(t) * step,
  ]);
  const cells = nodes.flatMap(([u, du]) =>
    nodes.map(([v, dv]) => {
      const x = [location[0] + u, location[1] + v];
      return { x, mass: du * dv * Math.exp(distribution.logDensity(x)) };
    }),
  );
  const integral = (f) => cells.reduce((total, { x, mass }) => total + mass * f(x), 0);
  const draws = distribution.draws(8000, { seed: 1 });
  const checks = [
    [() => 1, 1],
    ...[0, 1].flatMap((j) => [
      [(x) => x[j], mean[j]],
      [(x) => (x[j] - mean[j]) ** 2, variance[j]],
    ]),
  ];
  for (const [f, expected] of checks) {
    assertClose(integral(f), expected, { relative: 0.005 });
    expect(Math.abs(zScore(draws.map(f), expected))).toBeLessThan(4.5);
  }
  const shape = (x) => Math.cos(x[0] - 2 * x[1]);
  expect(Math.abs(zScore(draws.map(shape), integral(shape)))).toBeLessThan(4.5);
});

test("moments that do not exist, lists of values, and mistakes", async () => {
  const cauchy = library.multivariateT({ ...elliptical, df: 1 });
  expect([cauchy.mean()[0], cauchy.variance()[0]]).toEqual([Number.NaN, Infinity]);
  expect(
    cauchy.logDensity([
      [0, 0],
      [1, 1],
    ]),
  ).toBe(cauchy.logDensity([0, 0]) + cauchy.logDensity([1, 1]));
  await expectInputError(() => cauchy.logDensity([0]), "a list of 2 finite numbers");
  await expectInputError(
    () => library.skewT({ ...elliptical, df: 3, skewnes: skewness }),
    'Did you mean "skewness"',
  );
  await expectInputError(
    () =>
      library.multivariateT({
        location,
        scale: [
          [1, 2],
          [2, 1],
        ],
        df: 3,
      }),
    "multivariateT.scale",
    "positive definite",
  );
});

test("Student's distribution function and its slope match the incomplete beta function, and go on where that underflows", () => {
  const cdf = new StudentCdf();
  for (const degrees of [1.5, 4, 7, 30, 285]) {
    cdf.set(degrees);
    for (const t of [-60, -8, -3.1, -2.9, -0.5, 0, 1, 2.9, 3.1, 12]) {
      const rest = degrees / (degrees + t * t);
      const exact = (half) =>
        t < 0 ? Math.log(betainc(rest, half, 0.5) / 2) : Math.log1p(-betainc(rest, half, 0.5) / 2);
      assertClose(
        cdf.log(t / Math.sqrt(degrees + t * t), Math.log(rest)),
        exact(degrees / 2),
        { absolute: 1e-9 },
        `T(${t}; ${degrees})`,
      );
      assertClose(cdf.slope, (exact(degrees / 2 + 1e-4) - exact(degrees / 2 - 1e-4)) / 2e-4, {
        absolute: 1e-7,
      });
    }
  }
  expect(cdf.log(-Math.sqrt(1 - 1e-9), Math.log(1e-9))).toBeCloseTo(
    142.5 * Math.log(1e-9) - Math.log(2 * Math.sqrt(Math.PI * 142.75)),
    3,
  );
});
