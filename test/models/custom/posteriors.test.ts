// Small models whose posteriors have closed forms, or can be summed on a grid.
import { expect, test } from "vitest";
import { mean, range, sum } from "../../../core/arrays.ts";
import { normalCdf } from "../../../core/special.ts";
import * as d from "../../../src/index.ts";
import { expectInputError, fit } from "../../support/run.ts";
import { assertClose } from "../../support/statistics.ts";

const standard = d.normal({ mean: 0, sd: 1 });
const short = { chains: 2, warmup: 200, draws: 800 };
const y = [0.3, -1.1, 0.9, -0.7, -0.4];
const run = (define, method: object = short, data: object = { y }) =>
  fit({ model: d.defineModel(define), method }, data);

function expectMean({ summary }, name: string, expected: number) {
  expect(summary[name].essBulk).toBeGreaterThan(100);
  expect(Math.abs(summary[name].mean - expected) / summary[name].mcseMean, name).toBeLessThan(4);
}

/** The mean under a density that is known up to a constant, by the midpoint rule. */
function meanOf(density, lower: number, upper: number) {
  const points = range(2000).map((i) => lower + ((i + 0.5) * (upper - lower)) / 2000);
  return sum(points.map((x) => x * density(x))) / sum(points.map(density));
}

const located = (prior) => (m, data) =>
  m.observe("y", d.normal({ mean: m.latent("mu", prior), sd: 1 }), data.y);

test("a flat prior is conjugate, and gives the mean of the data under every engine", async () => {
  const result = await run(located(d.flat()));
  expect(result.plan[0].update).toBe("conjugate normal");
  expectMean(result, "mu", mean(y));
  for (const type of ["em", "vb"])
    assertClose((await run(located(d.flat()), { type })).estimates.mu, mean(y), { absolute: 1e-9 });
  const model = d.defineModel(located(d.flat()));
  await expectInputError(() => d.priorPredictive(model, { y }), '"mu" cannot be simulated');
  await expectInputError(
    d.simulate({ model, parameters: {} }, { data: { y }, seed: 1 }),
    '"mu" cannot be simulated',
  );
  expect(await d.simulate(result, { data: { y }, seed: 1 })).toHaveLength(5);
});

test("PSIS-LOO agrees with leaving each observation out", async () => {
  const { criteria } = await run(located(d.flat()));
  const exact = y.map((value) => d.normal({ mean: (sum(y) - value) / 4, variance: 1.25 }).logDensity(value));
  // The deviance has a posterior sd of √2, and is averaged over a few hundred independent draws.
  assertClose(criteria.looic, -2 * sum(exact), { absolute: 0.4 });
  expect(criteria.paretoK).toBeLessThan(0.7);
});

test.each([
  [0, 2],
  [3, 9],
  [-1e-5, 1e-5],
])("a flat prior from %d to %d cuts a joint normal conditional", async (lower, upper) => {
  const result = await run(
    (m) => {
      const sum = m.latent("a", d.flat({ lower, upper })).plus(m.latent("b", standard));
      m.observe("y", d.normal({ mean: sum, sd: 1 }), y);
    },
    { ...short, draws: 2000 },
  );
  expect(result.plan).toEqual([{ unknowns: ["a", "b"], update: "conjugate normal, 2 at a time" }]);
  const a = d
    .normal({ mean: mean(y), variance: 1.2 })
    .truncated({ lower, upper })
    .mean();
  expectMean(result, "a", a);
  expectMean(result, "b", (mean(y) - a) / 1.2);
});

test("flat priors on a log rate and on a rate give their gamma posteriors", async () => {
  const result = await run((m) => {
    m.observe("n", d.poisson({ rate: m.derived("first", m.latent("log", d.flat()).exp()) }), [3, 5]);
    m.observe("k", d.poisson({ rate: m.latent("second", d.flat({ lower: 0 })) }), [3, 5]);
  });
  expectMean(result, "first", 8 / 2);
  expectMean(result, "second", 9 / 2);
});

test("a censored time adds its exposure, and no event", async () => {
  const result = await run((m) => {
    const rate = m.latent("rate", d.gamma({ shape: 2, rate: 1 }));
    const law = d.weibull({ shape: 2, scale: rate.pow(-0.5) });
    m.observe("t", law.censored({ upper: [null, 2, 3, 1, 1] }), [0.5, 2, 1.5, 1, null]);
    const hazard = m.latent("hazard", d.gamma({ shape: 2, rate: 1 }));
    m.observe("u", d.exponential({ rate: hazard }).censored({ upper: 2 }), [0.5, 2, 2]);
  });
  expectMean(result, "rate", (2 + 2) / (1 + 0.25 + 4 + 2.25 + 1));
  expectMean(result, "hazard", (2 + 1) / (1 + 4.5));
  expect(result.warnings.join()).toContain("not as censored");
});

test("a factor acts as the likelihood that it spells out", async () => {
  const define = (m) => m.factor("own", m.latent("mu", standard).minus(y).pow(2).times(-0.5));
  const result = await run(define);
  expectMean(result, "mu", sum(y) / 6);
  expect(result.units).toHaveLength(5);
  expect((await d.predict(result, { y })).predictive).toEqual({});
  await expectInputError(d.simulate(result, { data: { y } }), 'the factor "own"');
});

test("multinomial counts are conjugate to a Dirichlet, and the ELBO is their evidence", async () => {
  const define = (m) => {
    const probabilities = m.latent("p", d.dirichlet({ concentration: [1, 1, 1] }));
    m.observe("n", d.multinomial({ trials: [6, 10], probabilities }), [
      [1, 2, 3],
      [null, null, null],
    ]);
  };
  const result = await run(define);
  expect(result.plan[0].update).toBe("conjugate Dirichlet");
  expectMean(result, "p[3]", 4 / 9);
  expectMean(result, "n[2,1]", 20 / 9);
  // Under a uniform prior, all 28 ways to split 6 among 3 are equally likely.
  assertClose((await run(define, { type: "vb" })).criteria.elbo, -Math.log(28), { absolute: 1e-9 });
});

test("ordered cutpoints under logistic priors give Dirichlet probabilities", async () => {
  const result = await run((m) => {
    const cutpoints = m.latent("c", d.flat().ordered(), { size: 2 });
    const cumulative = m.derived("p", cutpoints.minus(0.5).logistic());
    m.factor("prior", cumulative.times(cumulative.negated().plus(1)).log());
    m.observe("k", d.orderedLogistic({ predictor: 0.5, cutpoints }), [1, 2, 2, 3, 3, 3]);
  });
  expectMean(result, "p[1]", 2 / 9);
  expectMean(result, "p[2]", 5 / 9);
  expect(result.warnings.join()).toContain('the factor "prior" as data');
});

test("a correlation under an LKJ prior has the posterior found on a grid", async () => {
  const pairs = [
    [1, 0.8],
    [-0.5, -1.2],
    [0.3, -0.2],
  ];
  const result = await run((m) => {
    const covariance = m.latent("R", d.lkj({ dimension: 2, shape: 2 }));
    m.observe("x", d.multivariateNormal({ mean: [0, 0], covariance }), pairs);
    m.derived(
      "square",
      m
        .latent("S", d.lkj({ dimension: 3, shape: 2 }))
        .at(2, 3)
        .pow(2),
    );
  });
  const density = (r) =>
    Math.exp(-sum(pairs.map(([a, b]) => a * a - 2 * r * a * b + b * b)) / (2 * (1 - r * r))) /
    Math.sqrt(1 - r * r);
  expectMean(result, "R[1,2]", meanOf(density, -1, 1));
  expectMean(result, "square", 1 / 6);
  expect(result.verdict.problems).toEqual([]);
});

test("a probit regression with a Laplace prior has the posterior found on a grid", async () => {
  const result = await run((m) => {
    const eta = m.latent("eta", d.laplace({ location: 0, scale: 1 }));
    m.observe("n", d.binomial({ trials: 5, probability: eta.normalCdf() }), 4);
  });
  expectMean(
    result,
    "eta",
    meanOf((x) => Math.exp(-Math.abs(x)) * normalCdf(x) ** 4 * normalCdf(-x), -8, 8),
  );
});

test("a covariance that is factored, multiplied back and inverted keeps its posterior", async () => {
  const result = await run((m) => {
    const variance = m.latent("v", d.inverseGamma({ shape: 3, scale: 2 }));
    const factor = variance
      .times([
        [2, 1],
        [1, 1],
      ])
      .cholesky();
    const precision = factor.dot(factor.transposed()).inverse();
    m.observe("x", d.multivariateNormal({ mean: [0, 0], precision }), [1, 3]);
  });
  // xᵀK⁻¹x = 1 − 6 + 18.
  expectMean(result, "v", (2 + 13 / 2) / (3 + 1 - 1));
});

test("labels may choose a matrix that is then factored", () => {
  const kernel = range(14).map((i) => range(14).map((j) => 0.5 ** Math.abs(i - j)));
  const model = d.defineModel((m) => {
    const variance = m.latent("v", d.gamma({ shape: 2, rate: 2 }), { size: 2 }).at(m.latent("z", halves));
    m.observe("x", d.normal({ mean: 0, sd: variance.times(kernel).cholesky().at(14, 14) }), 1);
  });
  expect(d.planOf(model, {}).at(-1).update).toBe("enumeration");
});

test("NUTS moves bounded flat priors under a Weibull and a factor", async () => {
  const result = await run((m) => {
    const rate = m.latent("rate", d.flat({ lower: 0 }));
    m.observe("t", d.weibull({ shape: 2, scale: rate.pow(-0.5) }), [0.5, 2]);
    m.factor("prior", rate.negated());
    m.update(rate, "nuts");
  });
  expectMean(result, "rate", 3 / 5.25);
});

const halves = d.categorical({ probabilities: [0.5, 0.5] });
const around = (m) => d.normal({ mean: m.latent("mu", standard), sd: 1 });
const shares = (m) => m.latent("p", d.dirichlet({ concentration: [1, 1] }));

test.each([
  [(m) => m.latent("a", d.flat()), "no data depend on it"],
  [
    (m) =>
      m.observe(
        "y",
        d.normal({
          mean: m.latent("a", d.flat(), { size: 2 }).at(m.latent("z", halves, { size: 5 })),
          sd: 1,
        }),
        y,
      ),
    "the labels may leave it with no data",
  ],
  [
    (m) => m.observe("y", d.normal({ mean: m.latent("a", d.flat(), { size: 2 }).sum(), sd: 1 }), [1]),
    "do not determine a",
  ],
  [
    (m) => {
      const design = m.columns(
        y,
        y.map((value) => 0.7 * value + 1),
        1,
      );
      m.observe("y", d.normal({ mean: design.dot(m.latent("b", d.flat(), { size: 3 })), sd: 1 }), y);
    },
    "do not determine b[3]",
  ],
  [(m) => m.observe("y", d.flat(), y), "cannot be observed"],
  [(m) => m.observe("y", around(m).censored({ upper: 0.5 }), y), "y[3] is 0.9"],
  [(m) => m.observe("y", around(m).censored({ lower: 1, upper: 0 }), y), "must be below the upper"],
  [(m) => m.observe("y", around(m).truncated({ lower: -9 }).censored({ upper: 9 }), y), "also be truncated"],
  [(m) => m.latent("a", standard.censored({ upper: 1 })), "cannot be a prior"],
  [
    (m) => m.latent("a", d.normal({ mean: m.observe("y", standard.censored({ upper: 1 }), null), sd: 1 })),
    "Fill it in",
  ],
  [
    (m) => m.observe("n", d.multinomial({ trials: 4, probabilities: shares(m) }), [1, 2]),
    "sum to its 4 trials",
  ],
  [
    (m) => m.observe("n", d.multinomial({ trials: 4, probabilities: shares(m) }), [1, null]),
    "leave all of it missing",
  ],
  [(m) => m.latent("k", d.orderedLogistic({ predictor: 0, cutpoints: [1, 0] })), "must increase"],
  [(m) => m.latent("R", d.lkj({ dimension: 1, shape: 1 })), "from 2 to 100"],
])("a model with no meaning is refused (%#)", (define, message) => expectInputError(run(define), message));
