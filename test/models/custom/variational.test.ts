import { expect, test } from "vitest";
import { mean, range, sum } from "../../../core/arrays.ts";
import { logGamma, logSumExp } from "../../../core/special.ts";
import * as d from "../../../src/verbs/custom.ts";
import { faithful } from "../../support/data.ts";
import { fit } from "../../support/run.ts";
import { assertClose } from "../../support/statistics.ts";

const x = [-1, -0.4, 0.1, 0.5, 0.9, 1.4];
const y = [0.3, -1.2, 2.1, 1.4, 3.2, 3];
const fitBy = (type, define, data = {}, method = {}) =>
  fit({ model: d.defineModel(define), method: { type, ...method } }, data);
const matrix = (size, entry) => range(size).map((i) => range(size).map((j) => entry(i, j)));

test("the ELBO of a normal regression is its exact evidence", async () => {
  const result = await fitBy("vb", (m) => {
    const a = m.latent("a", d.normal({ mean: 1, sd: 2 }));
    const b = m.latent("b", d.normal({ mean: a, sd: 3 }));
    m.observe("y", d.normal({ mean: b.times(x).plus(a), sd: 0.7 }), y);
  });
  const covariance = matrix(
    6,
    (i, j) => 4 * (1 + x[i]) * (1 + x[j]) + 9 * x[i] * x[j] + (i === j ? 0.49 : 0),
  );
  const evidence = d.multivariateNormal({ mean: x.map((value) => 1 + value), covariance }).logDensity(y);
  assertClose(result.criteria.elbo, evidence, { absolute: 1e-10 });
});

// With one unknown, evidence = prior × likelihood / posterior at any point.
test.each([
  [
    "gamma",
    d.gamma({ shape: 2, rate: 3 }),
    (rate) => d.poisson({ rate }),
    [1, 0, 4],
    d.gamma({ shape: 7, rate: 6 }),
    0.8,
  ],
  [
    "inverse gamma",
    d.inverseGamma({ shape: 2, scale: 3 }),
    (variance) => d.normal({ mean: 1, variance }),
    [0, 3],
    d.inverseGamma({ shape: 3, scale: 5.5 }),
    2,
  ],
  [
    "beta",
    d.beta({ alpha: 2, beta: 3 }),
    (probability) => d.binomial({ trials: 5, probability }),
    [1, 2],
    d.beta({ alpha: 5, beta: 10 }),
    0.4,
  ],
  [
    "Dirichlet",
    d.dirichlet({ concentration: [0.5, 2] }),
    (probabilities) => d.categorical({ probabilities }),
    [1, 2, 2],
    d.dirichlet({ concentration: [1.5, 4] }),
    [0.3, 0.7],
  ],
  [
    "Wishart",
    d.wishart({
      df: 3,
      rate: [
        [2, 0],
        [0, 1],
      ],
    }),
    (precision) => d.multivariateNormal({ mean: [0, 0], precision }),
    [[1, 2]],
    d.wishart({
      df: 4,
      rate: [
        [3, 2],
        [2, 5],
      ],
    }),
    [
      [1, 0.2],
      [0.2, 1],
    ],
  ],
])(
  "one %s unknown gets its exact posterior and evidence",
  async (_, prior, likelihood, values, posterior, point) => {
    const result = await fitBy("vb", (m) => m.observe("y", likelihood(m.latent("u", prior)), values));
    const evidence =
      prior.logDensity(point) + likelihood(point).logDensity(values) - posterior.logDensity(point);
    assertClose(result.criteria.elbo, evidence, { absolute: 1e-10 });
    assertClose(result.estimates.u, posterior.mean(), { absolute: 1e-12 });
    const [first] = Object.values(result.summary);
    assertClose(first.mean, [posterior.mean()].flat(2)[0], { absolute: (4 * first.sd) / Math.sqrt(2000) });
  },
);

const [center, scale] = [
  [3, 70],
  [
    [1, 5],
    [5, 100],
  ],
];
const builtIn = {
  type: "gaussian",
  columns: ["eruptions", "waiting"],
  clusters: 2,
  structure: "VVV",
  priors: { weights: { concentration: 1.5 }, mean: { center, weight: 0.1 }, covariance: { df: 4, scale } },
};
const declared = d.defineModel((m, data) => {
  const weight = m.latent("weight", d.dirichlet({ concentration: [1.5, 1.5] }));
  const own = m.latent("own", d.normalWishart({ mean: center, weight: 0.1, df: 4, rate: scale }), {
    size: 2,
  });
  const z = m.latent("z", d.categorical({ probabilities: weight }), { size: data.waiting.length });
  m.observe(
    "y",
    d.multivariateNormal({ mean: own.mean.at(z), precision: own.precision.at(z) }),
    m.columns(data.eruptions, data.waiting),
  );
  const [p11, p12, p22] = [
    [1, 1],
    [1, 2],
    [2, 2],
  ].map((cell) => own.precision.at([1, 2], ...cell));
  m.derived("sd", p22.dividedBy(p11.times(p22).minus(p12.pow(2))).sqrt());
});
const both = (method, rows) => Promise.all([declared, builtIn].map((model) => fit({ model, method }, rows)));

test.each([
  ["vb", "elbo"],
  ["em", "bic"],
])("under %s a declared Gaussian mixture is the built-in one", async (type, criterion) => {
  const [ours, theirs] = await both({ type, tolerance: 1e-11, starts: 2 }, faithful());
  assertClose(ours.criteria[criterion], theirs.criteria[criterion], { absolute: 1e-7 });
  assertClose(ours.estimates["own.mean"], theirs.estimates.means, { absolute: 1e-5 });
  assertClose(ours.estimates.weight, theirs.estimates.weights, { absolute: 1e-6 });
  assertClose(ours.probabilities, theirs.probabilities, { absolute: 1e-5 });
});

test("under mcmc a declared Gaussian mixture has the posterior of the built-in one", async () => {
  const [ours, theirs] = await both({ type: "mcmc", warmup: 200, draws: 1000 }, faithful().slice(0, 50));
  expect(ours.verdict.problems).toEqual([]);
  for (const k of [1, 2]) {
    const names = {
      [`weight[${k}]`]: "weight",
      [`own.mean[${k},1]`]: "mean.eruptions",
      [`own.mean[${k},2]`]: "mean.waiting",
      [`sd[${k}]`]: "sd.eruptions",
    };
    for (const [name, stem] of Object.entries(names)) {
      const [a, b] = [ours.summary[name], theirs.summary[`${stem}[${k}]`]];
      assertClose(a.mean, b.mean, { absolute: 4 * Math.hypot(a.mcseMean, b.mcseMean) }, name);
      assertClose(a.sd, b.sd, { relative: 4 * Math.sqrt(1 / a.essTail + 1 / b.essTail) }, name);
    }
  }
  expect(ours.cluster).toEqual(theirs.cluster);
});

test("EM gives the maximum likelihood of a balanced one-way model", async () => {
  const result = await fitBy(
    "em",
    (m) => {
      const [between, within] = ["between", "within"].map((name) =>
        m.latent(name, d.inverseGamma({ shape: 2, scale: 1 })),
      );
      const theta = m.latent(
        "theta",
        d.normal({ mean: m.latent("mu", d.normal({ mean: 0, sd: 1 })), variance: between }),
        { size: 3 },
      );
      m.observe("y", d.normal({ mean: theta.at([1, 1, 2, 2, 3, 3]), variance: within }), y);
    },
    {},
    { tolerance: 1e-13 },
  );
  const means = range(3).map((g) => mean(y.slice(2 * g, 2 * g + 2)));
  const within = sum(y.map((value, i) => (value - means[i >> 1]) ** 2)) / 3;
  const between = mean(means.map((value) => (value - mean(y)) ** 2)) - within / 2;
  const { estimates, criteria, warnings } = result;
  assertClose([estimates.mu, estimates.within, estimates.between], [mean(y), within, between], {
    absolute: 1e-5,
  });
  const covariance = matrix(6, (i, j) => (i >> 1 === j >> 1 ? between : 0) + (i === j ? within : 0));
  assertClose(
    criteria.logLik,
    d.multivariateNormal({ mean: y.map(() => mean(y)), covariance }).logDensity(y),
    { absolute: 1e-9 },
  );
  expect([criteria.df, warnings]).toEqual([3, []]);
});

test("EM's log-likelihood of a hidden Markov model is the sum over all paths", async () => {
  const { estimates, criteria } = await fitBy("em", (m) => {
    const transitions = m.latent("P", d.dirichlet({ concentration: [1, 1] }), { size: 2 });
    const z = m.latent("z", d.markovChain({ initial: [0.5, 0.5], transitions }), { size: 6 });
    m.observe(
      "y",
      d.normal({ mean: m.latent("mu", d.normal({ mean: 0, sd: 3 }), { size: 2 }).at(z), sd: 1 }),
      y,
    );
  });
  const paths = range(64).map((path) => {
    const z = range(6).map((t) => (path >> t) & 1);
    const steps = z.map((k, t) => Math.log(t === 0 ? 0.5 : estimates.P[z[t - 1]][k]));
    return sum(steps) + d.normal({ mean: z.map((k) => estimates.mu[k]), sd: 1 }).logDensity(y);
  });
  assertClose(criteria.logLik, logSumExp(paths), { absolute: 1e-9 });
});

test("a missing observation changes no evidence", async () => {
  const result = await fitBy("vb", (m) =>
    m.observe("y", d.poisson({ rate: m.latent("rate", d.gamma({ shape: 1, rate: 1 })) }), [3, null]),
  );
  assertClose(result.criteria.elbo, logGamma(4) - 4 * Math.LN2 - Math.log(6), { absolute: 1e-12 });
  assertClose(result.estimates["y[2]"], 2, { absolute: 1e-12 });
});
