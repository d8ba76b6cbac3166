import { expect, test } from "vitest";
import { mean, range, sum } from "../../../core/arrays.ts";
import { Random } from "../../../core/random.ts";
import { logistic, logSumExp } from "../../../core/special.ts";
import * as d from "../../../src/verbs/custom.ts";
import { expectInputError, fit } from "../../support/run.ts";
import { assertClose } from "../../support/statistics.ts";

const fitBy = (type, define, method = {}) =>
  fit({ model: d.defineModel(define), method: { type, ...method } }, {});
const normal = (mean, sd) => d.normal({ mean, sd });
const random = new Random(1);
const x = range(60).map((i) => i / 15 - 2);
const classes = x.map((value) => Number(random.uniform() < logistic(1.5 * value)));
const mixed = classes.map((k) => 20 * k + random.normal());

test("vb is exact where the posterior is normal on the free scale, with a chain of 300 unknowns", async () => {
  const y = range(300).map((t) => Math.sin(t / 20) + 0.3 * random.normal());
  const walk = (law, read) => (m) => {
    const states = [read(m.latent("s0", law(0, 1)))];
    for (const t of range(299)) states.push(read(m.latent(`s${t + 1}`, law(states[t], 0.1))));
    m.observe("y", normal(states, 0.3), y);
  };
  const result = await fitBy(
    "vb",
    walk(
      (meanLog, sdLog) => d.logNormal({ meanLog, sdLog }),
      (state) => state.log(),
    ),
    { starts: 1 },
  );
  const covariance = y.map((_, s) => y.map((_, t) => 1 + 0.01 * Math.min(s, t) + (s === t ? 0.09 : 0)));
  const evidence = d.multivariateNormal({ mean: y.map(() => 0), covariance }).logDensity(y);
  assertClose(result.criteria.elbo, evidence, { absolute: 1e-4 });
  expect([result.criteria.paretoK, result.warnings]).toEqual([0, []]);
});

test("vb reports means, not medians", async () => {
  const result = await fitBy("vb", (m) =>
    m.observe("y", normal(m.latent("a", d.logNormal({ meanLog: 0, sdLog: 1 })).log(), 1), 2),
  );
  // log a is N(1, ½). The mean of 2,000 antithetic pairs has a relative error of 0.0078.
  assertClose(result.estimates.a, Math.exp(1.25), { relative: 4 * 0.0078 });
});

test("Pareto k is 0 for closed forms that are exact, and a warning names mcmc where they are far off", async () => {
  const exact = await fitBy("vb", (m) => {
    const pair = m.latent(
      "pair",
      d.normalWishart({
        mean: [0, 0],
        weight: 1,
        df: 3,
        rate: [
          [1, 0.2],
          [0.2, 1],
        ],
      }),
    );
    m.observe("v", d.multivariateNormal(pair), [
      [1, 2],
      [0, -1],
      [3, 1],
    ]);
    m.observe("n", d.poisson({ rate: m.latent("rate", d.gamma({ shape: 2, rate: 1 })) }), [1, 4]);
    m.observe(
      "e",
      d.normal({ mean: 0, variance: m.latent("s", d.inverseGamma({ shape: 2, scale: 1 })) }),
      [1, 4],
    );
    m.observe("b", d.bernoulli({ probability: m.latent("p", d.beta({ alpha: 2, beta: 1 })) }), [1, 0, 0]);
    m.observe(
      "c",
      d.categorical({ probabilities: m.latent("w", d.dirichlet({ concentration: [1, 2, 3] })) }),
      [1, 3],
    );
    m.observe("y", normal(m.latent("mu", normal(0, 3)), 1), [1, 2]);
  });
  expect([exact.criteria.paretoK, exact.warnings]).toEqual([0, []]);
  const funnel = await fitBy("vb", (m) => {
    const sd = m.latent("sd", d.logNormal({ meanLog: 0, sdLog: 3 }));
    m.observe(
      "y",
      normal(m.latent("b", normal(0, sd), { size: 30 }), 100),
      range(30).map(() => 0),
    );
  });
  expect(funnel.criteria.paretoK).toBeGreaterThan(0.7);
  expect(funnel.warnings.join()).toMatch(/Pareto k.*"mcmc"/);
});

test.each([1e-6, 1, 1e6])(
  "em finds the maximum likelihood of a one-way model in units of %d",
  async (unit) => {
    const y = [
      [51, 53, 52],
      [57, 55, 59],
      [48, 50, 46],
      [54, 52, 56],
    ].map((row) => row.map((value) => value * unit));
    const means = y.map(mean);
    const within = sum(y.flatMap((row, j) => row.map((value) => (value - means[j]) ** 2))) / 8;
    const total = mean(means.map((value) => (value - mean(means)) ** 2));
    const logLik = -6 * (1 + Math.log(2 * Math.PI)) - 4 * Math.log(within) - 2 * Math.log(3 * total);
    for (const scale of [
      (m, name) => m.derived(name, m.latent(`${name}_`, d.halfCauchy({ scale: 1 }))),
      (m, name) => m.derived(name, m.latent(`${name}_`, d.gamma({ shape: 1, rate: 1 })).pow(-0.5)),
    ]) {
      const result = await fitBy("em", (m) => {
        const effects = m.latent("b", normal(m.latent("mu", d.flat()), scale(m, "between")), {
          size: [4, 1],
        });
        m.observe("y", normal(effects, scale(m, "within")), y);
      });
      assertClose(result.criteria.logLik, logLik, { absolute: 1e-3 });
      assertClose(result.estimates.between, Math.sqrt(total - within / 3), { relative: 0.01 });
      expect(result.warnings).toEqual([]);
    }
  },
);

test("em's logLik sums over labels whose probabilities are a regression, at that regression's peak", async () => {
  const result = await fitBy("em", (m) => {
    const second = m.latent("slope", normal(0, 5)).times(x).logistic();
    const z = m.latent("z", d.categorical({ probabilities: m.columns(second.negated().plus(1), second) }));
    m.observe("y", normal(m.latent("mu", normal(0, 30).ordered(), { size: 2 }).at(z), 1), mixed);
  });
  const { slope, mu } = result.estimates;
  const terms = mixed.map((y, i) =>
    logSumExp(
      [-1, 1].map((sign, k) => Math.log(logistic(sign * slope * x[i])) + normal(mu[k], 1).logDensity(y)),
    ),
  );
  assertClose(result.criteria.logLik, sum(terms), { absolute: 1e-8 });
  assertClose(sum(x.map((value, i) => value * (classes[i] - logistic(slope * value)))), 0, {
    absolute: 1e-3,
  });
});

test("the ELBO of a hidden chain with a transition that is not conjugate is the evidence by quadrature", async () => {
  const result = await fitBy("vb", (m) => {
    const stay = m.latent("logit", normal(0, 1)).logistic();
    const leave = stay.negated().plus(1);
    const transitions = [
      [stay, leave],
      [leave, stay],
    ];
    const z = m.latent("z", d.markovChain({ initial: [0.5, 0.5], transitions }), { size: 60 });
    m.observe("y", normal(m.array([0, 20]).at(z), 1), mixed);
  });
  const stays = classes.slice(1).filter((k, t) => k === classes[t]).length;
  const grid = range(1000).map((i) => i / 100 - 5);
  const path = grid.map(
    (u) => normal(0, 1).logDensity(u) + stays * Math.log(logistic(u)) + (59 - stays) * Math.log(logistic(-u)),
  );
  const emissions = sum(mixed.map((y, t) => normal(20 * classes[t], 1).logDensity(y)));
  assertClose(result.criteria.elbo, logSumExp(path) + Math.log(0.005) + emissions, { absolute: 0.01 });
});

test("em says where the likelihood has no peak, and where it maximizes a bound", async () => {
  const warningsOf = async (predictor, y) =>
    (
      await fitBy("em", (m) => m.observe("y", d.bernoulli({ probability: predictor(m).logistic() }), y))
    ).warnings.join();
  const slope = (m, name) => m.latent(name, normal(0, 1)).times(x);
  expect(await warningsOf((m) => slope(m, "a"), classes)).toBe("");
  expect(
    await warningsOf(
      (m) => slope(m, "a"),
      x.map((value) => Number(value > 0)),
    ),
  ).toContain('no peak in "a"');
  expect(await warningsOf((m) => slope(m, "a").plus(slope(m, "b")), classes)).toContain("no peak");
  const effects = (m) => m.latent("e", normal(0, 2), { size: 60, role: "latent" });
  expect(await warningsOf((m) => slope(m, "a").plus(effects(m)), classes)).toContain("lower bound");
});

test.each(["vb", "em"])("%s names an unknown that it cannot fit", async (type) => {
  const withMean = (unknown) => fitBy(type, (m) => m.observe("y", normal(unknown(m), 1), [1, 2]));
  await expectInputError(
    withMean((m) => m.latent("n", d.poisson({ rate: 2 }))),
    '"n", because it is discrete',
  );
  await expectInputError(
    withMean((m) => m.latent("z", d.bernoulli({ probability: 0.5 })).times(2)),
    "computes with it",
  );
  await expectInputError(
    withMean((m) => m.latent("a", normal(0, 1)).step()),
    "no derivative",
  );
});
