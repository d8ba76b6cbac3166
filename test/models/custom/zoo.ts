// Small models that between them reach every update of the planner. Each lists the plan that it should get.
import * as d from "../../../src/verbs/custom.ts";

const x = [-1, -0.4, 0.1, 0.5, 0.9, 1.4];
const group = [1, 1, 2, 2, 3, 3];
const y = [0.3, -1.2, 2.1, 1.4, 0.2, 3];
const counts = [0, 2, 1, 4, 0, 3];
const pairs = y.map((value, i) => [value, x[i] * 2]);
const I = [
  [1, 0],
  [0, 1],
];
const A = [
  [2, 0.5],
  [0.5, 1],
];
const standard = d.normal({ mean: 0, sd: 1 });
const precision = d.gamma({ shape: 3, rate: 2 });

export const CONJUGATE = {
  "a centered hierarchy": [
    {
      "mu, theta, slope": "conjugate normal, 5 at a time",
      tau: "conjugate gamma",
      variance: "conjugate inverse gamma",
      rate: "conjugate gamma",
      "tau, theta": "interweaving, non-centered",
    },
    (m) => {
      const mu = m.latent("mu", standard);
      const rate = m.latent("rate", d.exponential({ rate: 1 }));
      const tau = m.latent("tau", d.gamma({ shape: 4, rate }));
      const theta = m.latent("theta", d.normal({ mean: mu, precision: tau }), { size: 3 });
      const variance = m.latent("variance", d.inverseGamma({ shape: 3, scale: rate.times(2) }));
      const mean = theta.at(group).plus(m.latent("slope", standard).times(x));
      m.observe("y", d.normal({ mean, sd: variance.sqrt().times([1, 1, 2, 2, 1, 1]) }), y);
    },
  ],
  "a factor model": [
    { loadings: "conjugate normal", scores: "conjugate normal", tau: "conjugate gamma" },
    (m) => {
      const loadings = m.latent("loadings", d.normal({ mean: 1, sd: 1 }), { size: 2 });
      const scores = m.latent("scores", standard, { size: [6, 1] });
      m.observe(
        "y",
        d.normal({
          mean: scores.times(loadings).plus(0.5),
          precision: m.latent("tau", precision, { size: 2 }),
        }),
        pairs,
      );
    },
  ],
  "counts and waits": [
    { rate: "conjugate gamma", p: "conjugate beta", z: "enumeration" },
    (m) => {
      const rate = m.latent("rate", precision, { size: 2 });
      const p = m.latent("p", d.beta({ alpha: 2, beta: 3 }));
      m.observe("side", d.categorical({ probabilities: [m.array(1).minus(p), p] }), [1, 2, 2]);
      const own = rate.at(m.latent("z", d.bernoulli({ probability: p }), { size: 6 }).plus(1));
      m.observe("y", d.poisson({ rate: own.times(group) }), counts);
      m.observe("wait", d.exponential({ rate: own }), group);
      m.observe("hits", d.binomial({ trials: 5, probability: p }), [1, 4]);
    },
  ],
  "a normal–Wishart mixture": [
    {
      w: "conjugate Dirichlet",
      "c.precision, c.mean": "conjugate normal–Wishart",
      z: "enumeration",
      center: "conjugate normal, 2 at a time",
    },
    (m) => {
      const w = m.latent("w", d.dirichlet({ concentration: [1, 2] }));
      const mean = m.latent("center", d.multivariateNormal({ mean: [0, 1], covariance: A }));
      const c = m.latent("c", d.normalWishart({ mean, weight: 0.7, df: 4, rate: A }), { size: 2 });
      const z = m.latent("z", d.categorical({ probabilities: w }), { size: 6 });
      m.observe("y", d.multivariateNormal({ mean: c.mean.at(z), precision: c.precision.at(z) }), pairs);
    },
  ],
  "matrices with a missing cell": [
    {
      shared: "conjugate Wishart",
      U: "conjugate Wishart",
      V: "conjugate Wishart",
      s: "conjugate gamma",
      "M, y": "conjugate normal, 7 at a time",
    },
    (m) => {
      const U = m.latent("U", d.wishart({ df: 5, rate: m.latent("shared", d.wishart({ df: 5, scale: I })) }));
      const V = m.latent(
        "V",
        d.wishart({
          df: 6,
          rate: [
            [4, 1, 0],
            [1, 4, 0],
            [0, 0, 3],
          ],
        }),
      );
      const mean = m.latent("M", standard, { size: [2, 3] });
      const rowPrecision = U.times(m.latent("s", precision));
      m.observe("y", d.matrixNormal({ mean, rowPrecision, columnPrecision: V }), [
        [x.slice(3), [1, null, 0]],
        [y.slice(3), y.slice(0, 3)],
      ]);
    },
  ],
  "hidden Markov chains": [
    {
      first: "conjugate Dirichlet",
      P: "conjugate Dirichlet",
      mu: "conjugate normal",
      z: "forward filtering, backward sampling",
    },
    (m) => {
      const initial = m.latent("first", d.dirichlet({ concentration: [1, 1] }));
      const transitions = m.latent(
        "P",
        d.dirichlet({
          concentration: [
            [3, 1],
            [1, 2],
          ],
        }),
      );
      const z = m.latent("z", d.markovChain({ initial, transitions }), { size: [2, 6] });
      m.observe("y", d.normal({ mean: m.latent("mu", d.normal({ mean: [0, 2], sd: 1 })).at(z), sd: 0.8 }), [
        y,
        x,
      ]);
    },
  ],
  "two labels for each value": [
    { table: "conjugate normal", a: "enumeration", b: "enumeration", tau: "conjugate gamma" },
    (m) => {
      const a = m.latent("a", d.categorical({ probabilities: [0.3, 0.7] }), { size: 3 });
      const b = m.latent(
        "b",
        d.categorical({
          probabilities: m
            .array([
              [0.9, 0.1],
              [0.4, 0.6],
            ])
            .at(a.at(group)),
        }),
      );
      const table = m.latent("table", d.normal({ mean: 0, sd: 2 }), { size: [2, 2] });
      const tau = m.latent("tau", d.gamma({ shape: m.array([2, 5]).at(a), rate: 2 }));
      m.observe("y", d.normal({ mean: table.at(a.at(group), b), precision: tau.at(group) }), y);
    },
  ],
};

export const OTHERS = {
  "a regression with many rows": [
    { "b, c, sd": "NUTS, 4 at a time", tau: "conjugate gamma", level: "slice" },
    (m) => {
      const mean = m.columns(1, [...x, ...y]).dot(m.latent("b", standard, { size: 2 }));
      const tau = m.latent("tau", precision);
      m.observe("y", d.normal({ mean, precision: tau }), [...y, ...x]);
      m.observe(
        "again",
        d.normal({
          mean: mean.plus(m.latent("c", d.cauchy({ location: 0, scale: 1 })).times([...y, ...y])),
          sd: m.latent("sd", d.halfNormal({ sd: 1 })),
        }),
        [...y, ...x],
      );
      m.observe(
        "many",
        d.poisson({ rate: m.array(20).times(m.latent("level", d.logNormal({ meanLog: 0, sdLog: 0.5 }))) }),
        Array(34).fill(1),
      );
    },
  ],
  "generalized linear models": [
    { "b, u": "Newton–Metropolis, 5 at a time", shape: "slice" },
    (m) => {
      const eta = m.columns(1, x).dot(m.latent("b", d.multivariateNormal({ mean: [0, 0], precision: A })));
      const linear = eta.plus(m.latent("u", d.normal({ mean: 0, sd: 0.5 }), { size: 3 }).at(group));
      m.observe("y", d.poisson({ rate: linear.exp().times(group) }), counts);
      m.observe("yes", d.binomial({ trials: 4, probability: linear.logistic() }), counts);
      m.observe("no", d.bernoulli({ probability: eta.negated().logistic() }), [0, 1, 1, 0, 1, 0]);
      m.observe(
        "spread",
        d.negativeBinomial({ mean: eta.exp(), shape: m.latent("shape", precision) }),
        counts,
      );
    },
  ],
  "orderings, truncations and scales": [
    { sd: "slice", mu: "slice", edge: "slice", "df, b": "NUTS, 2 at a time" },
    (m) => {
      const sd = m.latent("sd", d.logNormal({ meanLog: 0, sdLog: 0.5 }));
      const mu = m.latent("mu", d.normal({ mean: 0, sd }).ordered(), { size: 3 });
      const edge = m.latent("edge", d.uniform({ lower: -1, upper: 1 }));
      m.observe("y", d.normal({ mean: mu.at(group).times(sd), sd }), y);
      m.observe("cut", d.normal({ mean: edge, sd }).truncated({ lower: 0 }), group);
      const df = m.latent("df", d.gamma({ shape: 2, rate: 0.5 }).truncated({ lower: 2 }));
      m.observe("t", d.studentT({ df, location: m.latent("b", standard).times(x), scale: 1 }), y);
    },
  ],
  "shapes that have no conjugate reader": [
    { "w, S": "NUTS, 5 at a time", n: "slice", on: "enumeration", b: "conjugate normal, 2 at a time" },
    (m) => {
      const w = m.latent("w", d.dirichlet({ concentration: [2, 1, 3] }));
      m.observe("y", d.normal({ mean: w.dot([-2, 0, 3]), sd: 1 }), y);
      const on = m.latent("on", d.bernoulli({ probability: 0.4 }), { size: 2 });
      const mean = m.array(A).dot(on.times(m.latent("b", standard, { size: 2 })));
      m.observe(
        "pairs",
        d.multivariateNormal({ mean, covariance: m.latent("S", d.wishart({ df: 5, rate: A })) }),
        pairs,
      );
      m.observe(
        "seen",
        d.binomial({ trials: m.latent("n", d.poisson({ rate: 6 })), probability: 0.5 }),
        [2, 3],
      );
    },
  ],
  "a hierarchy with a link": [
    { sd: "slice", "mu, u, slope": "NUTS, 5 at a time", "sd, u": "interweaving, non-centered" },
    (m) => {
      const sd = m.latent("sd", d.halfNormal({ sd: 1 }));
      const u = m.latent("u", d.normal({ mean: m.latent("mu", standard), sd }), { size: 3 });
      const eta = u.at(group).plus(m.latent("slope", standard).times(x));
      m.observe("hits", d.binomial({ trials: 4, probability: eta.logistic() }), counts);
      m.observe("spread", d.negativeBinomial({ mean: eta.exp(), shape: 3 }), counts);
    },
  ],
  "one number that many rows read": [
    { b: "slice" },
    (m) => {
      const eta = m.latent("b", d.laplace({ location: 0, scale: 1 })).times([...x, ...y]);
      m.observe("hits", d.binomial({ trials: 4, probability: eta.logistic() }), [...counts, ...counts]);
    },
  ],
  "heavy-tailed effects": [
    {
      scale: "slice",
      df: "slice",
      "u, spread": "NUTS, 4 at a time",
      "scale, u": "interweaving, non-centered",
    },
    (m) => {
      const scale = m.latent("scale", d.halfNormal({ sd: 1 }));
      const df = m.latent("df", d.gamma({ shape: 10, rate: 2 }));
      const u = m.latent("u", d.studentT({ df, location: 1, scale }), { size: 3 });
      m.observe("y", d.laplace({ location: u.at(group), scale: m.latent("spread", precision) }), y);
    },
  ],
  "non-centered effects": [
    { z: "conjugate normal", tau: "slice", "tau, z": "interweaving, centered" },
    (m) => {
      const z = m.latent("z", d.normal({ mean: 0.5, sd: 1 }), { size: 3 });
      const scale = m.latent("tau", precision).pow(-0.5);
      m.observe("y", d.normal({ mean: z.times(scale).at(group), sd: 0.5 }), y);
      m.observe("direct", d.normal({ mean: z.at(1), sd: scale }), 1);
    },
  ],
  "correlated effects": [
    {
      mean: "slice",
      P: "conjugate Wishart",
      R: "NUTS",
      "u, v": "conjugate normal, 4 at a time",
      "mean, u": "interweaving, non-centered",
      "P, u": "interweaving, non-centered",
      "R, v": "interweaving, non-centered",
    },
    (m) => {
      const mean = m.latent("mean", d.studentT({ df: 5, location: 0, scale: 1 }));
      const byPrecision = d.multivariateNormal({
        mean: [mean, 0],
        precision: m.latent("P", d.wishart({ df: 5, rate: A })),
      });
      const covariance = m.latent("R", d.lkj({ dimension: 2, shape: 2 }));
      const u = m.latent("u", byPrecision, { size: 3 });
      const v = m.latent("v", d.multivariateNormal({ mean: [0, 0], covariance }), { size: 3 });
      m.observe("y", d.multivariateNormal({ mean: u.plus(v.dot(A)).at(group), precision: I }), pairs);
    },
  ],
  "a correlation matrix and a curve": [
    { "R, rate, size": "NUTS, 5 at a time" },
    (m) => {
      const covariance = m.latent("R", d.lkj({ dimension: 3, shape: 2 }));
      const decay = m.latent("rate", d.beta({ alpha: 2, beta: 2 })).pow([1, 2, 3]);
      const mean = m.latent("size", standard).times(decay);
      m.observe("y", d.multivariateNormal({ mean, covariance }), [y.slice(3), x.slice(3)]);
    },
  ],
  overrides: [
    { mu: "slice", tau: "random walk" },
    (m) => {
      const [mu, tau] = [m.latent("mu", standard), m.latent("tau", precision)];
      m.observe("y", d.normal({ mean: mu, precision: tau }), y);
      m.update(mu, "slice");
      m.update(tau, {
        name: "random walk",
        draw({ values, logDensity, random }) {
          const proposal = [values[0] + random.normal()];
          return logDensity(proposal) - logDensity(values) > -random.exponential() ? proposal : values;
        },
      });
    },
  ],
};
