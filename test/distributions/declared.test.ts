import { describe, expect, test } from "vitest";
import { range, sum } from "../../core/arrays.ts";
import * as d from "../../distributions/declared/public.ts";
import { SCALAR_LAWS } from "../../distributions/number/registry.ts";
import { expectInputError } from "../support/run.ts";
import { assertClose, zScore } from "../support/statistics.ts";

/** Points and weights that integrate over the line, bunched at `ends` by the tanh-sinh rule. */
function nodes(lower: number, upper: number) {
  return range(801).flatMap((i) => {
    const t = (i - 400) / 100;
    const [s, ds] = [Math.PI * Math.sinh(t), (Math.PI * Math.cosh(t)) / 100];
    const u = 1 / (1 + Math.exp(-s));
    if (upper < Infinity) return [[lower + (upper - lower) * u, (upper - lower) * u * (1 - u) * ds]];
    return lower > -Infinity
      ? [[lower + Math.exp(s), Math.exp(s) * ds]]
      : [[Math.sinh(s / 2), (Math.cosh(s / 2) * ds) / 2]];
  });
}

const [line, half, counts] = [nodes(-Infinity, Infinity), nodes(0, Infinity), range(400).map((k) => [k, 1])];
const t = d.studentT({ df: 9, location: -1, scale: 2 });
const cauchy = d.cauchy({ location: 1, scale: 2 });
const SCALARS = [
  ["normal", d.normal({ mean: 1, precision: 0.25 }), line],
  ["halfNormal", d.halfNormal({ sd: 2 }), half],
  ["logNormal", d.logNormal({ meanLog: 0.3, sdLog: 0.4 }), half],
  ["studentT", t, line],
  ["cauchy", cauchy, line],
  ["halfCauchy", d.halfCauchy({ scale: 3 }), half],
  ["uniform", d.uniform({ lower: -1, upper: 4 }), nodes(-1, 4)],
  ["weibull", d.weibull({ shape: 1.7, scale: 2 }), half],
  ["orderedLogistic", d.orderedLogistic({ predictor: 0.4, cutpoints: [-1, 0.2, 1.5] }), counts],
  ["exponential", d.exponential({ rate: 0.5 }), half],
  ["gamma", d.gamma({ shape: 0.7, rate: 0.6 }), half],
  ["inverseGamma", d.inverseGamma({ shape: 9, scale: 12 }), half],
  ["beta", d.beta({ alpha: 2, beta: 1.5 }), nodes(0, 1)],
  ["bernoulli", d.bernoulli({ probability: 0.3 }), counts],
  ["binomial", d.binomial({ trials: 7, probability: 0.3 }), counts],
  ["poisson", d.poisson({ rate: 2.5 }), counts],
  ["negativeBinomial", d.negativeBinomial({ mean: 3, shape: 1.5 }), counts],
  ["categorical", d.categorical({ probabilities: [0.2, 0.1, 0.3, 0.4] }), counts],
];

function expectConsistent(distribution, points) {
  const masses = points.map(([x, weight]) => weight * Math.exp(distribution.logDensity(x)));
  const average = (f) => sum(points.map(([x], i) => (masses[i] > 0 ? masses[i] * f(x) : 0)));
  assertClose(
    average(() => 1),
    1,
    { absolute: 1e-6 },
    "total",
  );
  const mean = distribution.mean();
  if (Number.isFinite(mean)) {
    assertClose([mean, distribution.variance()], [average((x) => x), average((x) => (x - mean) ** 2)], {
      absolute: 1e-5,
    });
  }
  const draws = distribution.draws(1500, { seed: 1 });
  const spread = new Set(draws).size > 1;
  for (const f of spread ? [Math.atan, (x) => Math.atan(x - 1) ** 2] : [])
    expect(Math.abs(zScore(draws.map(f), average(f)))).toBeLessThan(4);
}

describe.each(SCALARS)("%s", (name, distribution, points) => {
  test("has a density that totals 1, and agrees with its moments and draws", () =>
    expectConsistent(distribution, points));

  test("stays so when truncated", () => {
    const [lower, upper] = name === "beta" ? [0.2, 0.7] : [0.6, 3];
    expectConsistent(
      distribution.truncated({ lower, upper }),
      points === counts ? counts : nodes(lower, upper),
    );
  });
});

test("flat between two bounds is uniform", () =>
  expectConsistent(d.flat({ lower: -1, upper: 4 }), nodes(-1, 4)));

test("laplace agrees with its moments and draws on both sides of its peak", () => {
  const laplace = d.laplace({ location: 1, scale: 2 });
  expectConsistent(
    laplace,
    half.flatMap(([x, weight]) => [
      [1 - x, weight],
      [1 + x, weight],
    ]),
  );
  expectConsistent(laplace.truncated({ lower: -1, upper: 4 }), [...nodes(-1, 1), ...nodes(1, 4)]);
});

test("a censored law puts the mass beyond each limit on the limit", () => {
  const inside = nodes(1, 3).filter(([x]) => x > 1 && x < 3);
  expectConsistent(d.weibull({ shape: 1.7, scale: 2 }).censored({ lower: 1, upper: 3 }), [
    [1, 1],
    ...inside,
    [3, 1],
  ]);
  const poisson = d.poisson({ rate: 2 }).censored({ lower: 1, upper: 4 });
  expectConsistent(poisson, counts);
  assertClose(poisson.logDensity(1), Math.log(3) - 2, { absolute: 1e-12 });
});

test("multinomial has its closed form, and its draws their moments", () => {
  const law = d.multinomial({ trials: 4, probabilities: [0.2, 0.3, 0.5, 0] });
  assertClose(law.logDensity([1, 1, 2, 0]), Math.log(12 * 0.2 * 0.3 * 0.25), { absolute: 1e-12 });
  expect(law.logDensity([1, 1, 1, 0])).toBe(-Infinity);
  const draws = law.draws(2000, { seed: 1 });
  expect(draws.every((draw) => sum(draw) === 4)).toBe(true);
  for (const [k, mean] of law.mean().entries())
    expect(
      Math.abs(
        zScore(
          draws.map((draw) => (draw[k] - mean) ** 2),
          law.variance()[k],
        ),
      ),
    ).toBeLessThan(4);
});

test("lkj is uniform at shape 1, and gives every correlation the variance 1/(2 shape + d − 1)", () => {
  const matrix = [
    [1, 0.5, 0],
    [0.5, 1, 0],
    [0, 0, 1],
  ];
  // The correlation matrices of size 3 fill a volume of π²/2, and their determinant averages 3/8.
  const volume = Math.PI ** 2 / 2;
  assertClose(
    [1, 2].map((shape) => d.lkj({ dimension: 3, shape }).logDensity(matrix)),
    [-Math.log(volume), Math.log(0.75 / ((3 / 8) * volume))],
    { absolute: 1e-12 },
  );
  const law = d.lkj({ dimension: 4, shape: 1.5 });
  const draws = law.draws(2000, { seed: 1 });
  expect(law.variance()[3][2]).toBe(1 / 6);
  for (const [i, j] of [
    [0, 1],
    [1, 2],
    [3, 2],
  ])
    expect(
      Math.abs(
        zScore(
          draws.map((draw) => draw[i][j] ** 2),
          1 / 6,
        ),
      ),
    ).toBeLessThan(4);
});

test.each([
  ["weibull", 1.3, [1.7, 2]],
  ["laplace", -0.4, [1, 2]],
  ["factor", 0, [0.3]],
  ...[1, 2, 4].map((k) => ["orderedLogistic", k, [0.4, -1, 0.2, 1.5]]),
])("the gradient of %s at %d is the slope of its log density", (name, value, parameters) => {
  const law = SCALAR_LAWS[name];
  const point = [value, ...parameters];
  const moved = (i, step) => {
    const [x, ...p] = point.with(i, point[i] + step);
    return law.constant(p) + law.kernel(x, p);
  };
  const found = new Float64Array(point.length);
  law.gradient(value, parameters, found);
  for (let i = law.discrete ? 1 : 0; i < point.length; i++)
    assertClose(found[i], (moved(i, 1e-6) - moved(i, -1e-6)) / 2e-6, { absolute: 1e-7 });
});

test("a truncation far out in a tail keeps its accuracy", () => {
  expectConsistent(d.normal({ mean: 0, sd: 1 }).truncated({ lower: 40 }), nodes(40, 42));
  expectConsistent(d.poisson({ rate: 1 }).truncated({ lower: 30 }), counts);
});

test("moments that do not exist are not finite", () => {
  expect([
    cauchy.mean(),
    cauchy.truncated({ lower: 0 }).mean(),
    d.halfCauchy({ scale: 1 }).variance(),
  ]).toEqual([Number.NaN, Infinity, Infinity]);
});

const A = [
  [2, 0.6],
  [0.6, 1],
];
const B = [
  [1, -0.3, 0],
  [-0.3, 2, 0.5],
  [0, 0.5, 1.5],
];
const M = [
  [1, 2, 3],
  [4, 5, 6],
];
const flat = (value) => (Array.isArray(value) ? value.flat() : [...value.mean, ...value.precision.flat()]);

test.each([
  ["dirichlet", d.dirichlet({ concentration: [0.5, 2, 3] })],
  ["multivariateNormal", d.multivariateNormal({ mean: [1, -1], precision: A })],
  ["wishart", d.wishart({ df: 4, scale: A })],
  ["matrixNormal", d.matrixNormal({ mean: M, rowCovariance: A, columnPrecision: B })],
  ["normalWishart", d.normalWishart({ mean: [1, 2], weight: 2, df: 9, rate: A })],
])("the draws of %s have its moments", (_, distribution) => {
  const draws = distribution.draws(2000, { seed: 2 }).map(flat);
  const variances = flat(distribution.variance());
  for (const [j, mean] of flat(distribution.mean()).entries()) {
    expect(
      Math.abs(
        zScore(
          draws.map((draw) => draw[j]),
          mean,
        ),
      ),
    ).toBeLessThan(4);
    expect(
      Math.abs(
        zScore(
          draws.map((draw) => (draw[j] - mean) ** 2),
          variances[j],
        ),
      ),
    ).toBeLessThan(4);
  }
});

test("multivariate densities factor into scalar ones", () => {
  const close = (a, b) => assertClose(a, b, { absolute: 1e-11 });
  const pair = d.multivariateNormal({ mean: [1, -1], covariance: A }).logDensity([2, 0.5]);
  close(pair, d.normal({ mean: [1, -1 + 0.3], variance: [2, 1 - 0.18] }).logDensity([2, 0.5]));
  const sticks = d.beta({ alpha: [0.5, 2], beta: [5, 3] }).logDensity([0.2, 0.3 / 0.8]) - Math.log(0.8);
  close(d.dirichlet({ concentration: [0.5, 2, 3] }).logDensity([0.2, 0.3, 0.5]), sticks);
  // Bartlett: Λ₁₁ and the Schur complement are gamma, and Λ₁₂ given Λ₁₁ is normal.
  const bartlett =
    d.gamma({ shape: [2.5, 2], rate: 1.5 }).logDensity([2, 0.82]) +
    d.normal({ mean: 0, variance: 2 / 3 }).logDensity(0.6);
  close(
    d
      .wishart({
        df: 5,
        rate: [
          [3, 0],
          [0, 3],
        ],
      })
      .logDensity(A),
    bartlett,
  );
  const kronecker = range(6).map((i) =>
    range(6).map((j) => A[Math.floor(i / 3)][Math.floor(j / 3)] * B[i % 3][j % 3]),
  );
  const X = [
    [0, 2.5, 3],
    [5, 4, 8],
  ];
  close(
    d.matrixNormal({ mean: M, rowCovariance: A, columnCovariance: B }).logDensity(X),
    d.multivariateNormal({ mean: M.flat(), covariance: kronecker }).logDensity(X.flat()),
  );
  close(
    d
      .normalWishart({ mean: [1], weight: 2, df: 3, rate: [[4]] })
      .logDensity({ mean: [0], precision: [[0.7]] }),
    d.gamma({ shape: 1.5, rate: 2 }).logDensity(0.7) + d.normal({ mean: 1, precision: 1.4 }).logDensity(0),
  );
});

test("mistakes are named", async () => {
  await expectInputError(() => d.normal({ mean: 0, sdev: 1 }), 'no parameter "sdev"', 'Did you mean "sd"');
  await expectInputError(() => d.normal({ mean: 0, sd: 1, precision: 1 }), "Keep one");
  await expectInputError(() => d.normal(0, 1), "normal({ mean: …, sd: … })");
  await expectInputError(() => d.gamma({ shape: 1 }), 'needs "rate"');
  await expectInputError(() => d.gamma({ shape: 1, rate: [1, -2] }).mean(), "rate[2] is -2");
  await expectInputError(() => d.wishart({ df: 1, scale: A }).mean(), "df must be above 1");
  await expectInputError(() => t.truncated({ lower: 2, upper: 1 }), "lower below upper");
});
