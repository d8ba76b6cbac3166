// Seventeen classic BUGS examples, from their descriptions in the shared folder. `d` is the library: the sources, or the build.
const mean = (values) => values.reduce((a, b) => a + b) / values.length;
const centered = (values) => values.map((value) => value - mean(values));
const column = (values) => values.map((value) => [value]);

export function bugs(d) {
  const normal = (mean, sd) => d.normal({ mean, sd });
  /** An sd whose precision is Gamma(0.001, 0.001). */
  const vague = (m, name, { shape = 0.001, ...options } = {}) =>
    m.derived(name, m.latent(`precision_${name}`, d.gamma({ shape, rate: shape }), options).pow(-0.5));
  const binomial = (trials, logit) => d.binomial({ trials, probability: logit.logistic() });
  const linear = (m, sd, columns) =>
    Object.entries(columns)
      .map(([name, x]) => m.latent(name, normal(0, sd)).times(x))
      .reduce((a, b) => a.plus(b));

  const definitions = {
    rats(m, { N, x, Y }) {
      const [[alphaC, alpha], [betaC, beta]] = ["alpha", "beta"].map((name) => {
        const center = m.latent(`${name}_c`, normal(0, 100));
        const precision = m.latent(`tau_${name}`, d.gamma({ shape: 0.001, rate: 0.001 }));
        return [center, m.latent(name, d.normal({ mean: center, precision }), { size: [N, 1] })];
      });
      m.derived("alpha0", alphaC.minus(betaC.times(mean(x))));
      m.observe("Y", normal(alpha.plus(beta.times(centered(x))), vague(m, "sigma")), Y);
    },
    pump(m, { N, t, x }) {
      const shape = m.latent("alpha", d.exponential({ rate: 1 }));
      const rate = m.latent("beta", d.gamma({ shape: 0.1, rate: 1 }));
      m.observe(
        "x",
        d.poisson({ rate: m.latent("theta", d.gamma({ shape, rate }), { size: N }).times(t) }),
        x,
      );
    },
    seeds(m, { N, n, r, x1, x2 }) {
      const fixed = linear(m, 1000, {
        alpha0: 1,
        alpha1: x1,
        alpha2: x2,
        alpha12: x1.map((value, i) => value * x2[i]),
      });
      m.observe("r", binomial(n, fixed.plus(m.latent("b", normal(0, vague(m, "sigma")), { size: N }))), r);
    },
    surgical(m, { N, n, r }) {
      m.observe(
        "r",
        binomial(n, m.latent("b", normal(m.latent("mu", normal(0, 1000)), vague(m, "sigma")), { size: N })),
        r,
      );
    },
    salm(m, { doses, plates, x, y }) {
      const fixed = linear(m, 100, {
        alpha_star: 1,
        beta: column(centered(x.map((dose) => Math.log(dose + 10)))),
      });
      const lambda = m.latent("lambda", normal(0, vague(m, "sigma")), { size: [doses, plates] });
      m.observe(
        "y",
        d.poisson({
          rate: fixed
            .plus(linear(m, 1e5, { gamma: column(centered(x)) }))
            .plus(lambda)
            .exp(),
        }),
        y,
      );
    },
    dyes(m, { BATCHES, y }) {
      const [within, between] = ["sigma_within", "sigma_between"].map((name) => vague(m, name));
      m.observe(
        "y",
        normal(
          m.latent("mu", normal(m.latent("theta", normal(0, 1e5)), between), { size: [BATCHES, 1] }),
          within,
        ),
        y,
      );
      m.derived(
        "f_between",
        between.pow(2).dividedBy(between.pow(2).plus(m.derived("sigma2_within", within.pow(2)))),
      );
    },
    epil(m, { N, T, Age, Base, Trt, V4, y }) {
      const base = Base.map((count) => Math.log(count / 4));
      const fixed = linear(m, 100, {
        alpha0: 1,
        alpha_Base: column(base),
        alpha_Trt: column(Trt),
        alpha_BT: column(base.map((value, j) => value * Trt[j])),
        alpha_Age: column(Age.map(Math.log)),
        alpha_V4: V4,
      });
      const patient = m.latent("b1", normal(0, vague(m, "sigma_b1")), { size: [N, 1] });
      const visit = m.latent("b", normal(0, vague(m, "sigma_b")), { size: [N, T] });
      m.observe("y", d.poisson({ rate: fixed.plus(patient).plus(visit).exp() }), y);
    },
    blocker(m, { Num: size, nc, nt, rc, rt }) {
      const mu = m.latent("mu", normal(0, Math.sqrt(1e5)), { size });
      const delta = m.latent("delta", normal(m.latent("d", normal(0, 1000)), vague(m, "sigma")), { size });
      m.observe("rc", binomial(nc, mu), rc);
      m.observe("rt", binomial(nt, mu.plus(delta)), rt);
    },
    oxford(m, { K: size, n0, n1, r0, r1, year }) {
      const mu = m.latent("mu", normal(0, 1000), { size });
      const trend = linear(m, 1000, {
        alpha: 1,
        beta1: year,
        beta2: year.map((value) => value * value - 22),
      });
      const own = m
        .latent("sigma", d.uniform({ lower: 0, upper: 3 }))
        .times(m.latent("b", normal(0, 1), { size, role: "latent" }));
      m.observe("r0", binomial(n0, mu), r0);
      m.observe("r1", binomial(n1, mu.plus(trend).plus(own)), r1);
    },
    lsat(m, { N, T, culm, response }) {
      const answers = Array.from({ length: N }, (_, j) => response[culm.findIndex((last) => j < last)]);
      const alpha = m.latent("alpha", normal(0, 100), { size: T });
      const ability = m
        .latent("beta", d.halfNormal({ sd: 100 }))
        .times(m.latent("theta", normal(0, 1), { size: [N, 1], role: "latent" }));
      m.observe("r", d.bernoulli({ probability: ability.minus(alpha).logistic() }), answers);
    },
    mice(m, { M, group, is_censored, last_t, t }) {
      const beta = m.latent("beta", normal(0, 100), { size: M });
      const shape = m.latent("r", d.gamma({ shape: 1, rate: 1e-4 }));
      const upper = last_t.map((time, i) => (is_censored[i] ? time : null));
      const law = d.weibull({ shape, scale: beta.dividedBy(shape).negated().exp().at(group) });
      m.observe(
        "t",
        law.censored({ upper }),
        t.map((time, i) => time ?? last_t[i]),
      );
    },
    leuk(m, { fail, obs_t, t, Z }) {
      const h = m.latent(
        "h",
        d.gamma({ shape: t.slice(1).map((end, j) => 1e-4 * (end - t[j])), rate: 0.001 }),
      );
      const risks = t
        .slice(1)
        .flatMap((end, j) =>
          obs_t.flatMap((time, i) =>
            time >= t[j] ? [{ interval: j + 1, z: Z[i], events: time < end ? fail[i] : 0 }] : [],
          ),
        );
      const [interval, z, events] = ["interval", "z", "events"].map((key) => risks.map((risk) => risk[key]));
      m.observe("dN", d.poisson({ rate: linear(m, 1000, { beta: z }).exp().times(h.at(interval)) }), events);
    },
    dugongs(m, { x, Y }) {
      const [alpha, beta] = ["alpha", "beta"].map((name) => m.latent(name, normal(0, 1000)));
      const gamma = m.latent("gamma", d.uniform({ lower: 0.5, upper: 1 }));
      m.observe("Y", normal(alpha.minus(beta.times(gamma.pow(x))), vague(m, "sigma")), Y);
    },
    orange(m, { K, x, Y }) {
      const mu = m.latent("mu", normal(0, 100), { size: 3 });
      const theta = m.latent("theta", normal(mu, vague(m, "sigma", { size: 3 })), { size: [K, 3] });
      const [top, ratio, rate] = [1, 2, 3].map((k) => theta.exp().transposed().slice(k, k).transposed());
      m.observe(
        "Y",
        normal(
          top.dividedBy(ratio.minus(1).times(rate.times(x).negated().exp()).plus(1)),
          vague(m, "sigmaC"),
        ),
        Y,
      );
    },
    eyes(m, { N, y }) {
      const lambda = m.latent("lambda", normal(0, 1000).ordered(), { size: 2 });
      const probabilities = m.latent("P", d.dirichlet({ concentration: [4, 4] }));
      const z = m.latent("z", d.categorical({ probabilities }), { size: N });
      m.observe("y", normal(lambda.at(z), vague(m, "sigma", { shape: 0.01 })), y);
    },
    birats(m, { N, R, x, Y }) {
      const mean = m.latent("mu_beta", normal(0, Math.sqrt(1e5)), { size: 2 });
      const precision = m.latent("Omega", d.wishart({ df: 2, rate: R }));
      const beta = m.latent("beta", d.multivariateNormal({ mean, precision }), { size: N });
      m.derived(
        "r",
        precision
          .at(1, 2)
          .negated()
          .dividedBy(precision.at(1, 1).times(precision.at(2, 2)).sqrt()),
      );
      m.observe("Y", normal(beta.dot([x.map(() => 1), x]), vague(m, "sigma")), Y);
    },
    jaw(m, { age, R, Y }) {
      const mean = linear(m, Math.sqrt(1000), { beta0: 1, beta1: centered(age) });
      m.observe(
        "Y",
        d.multivariateNormal({ mean, precision: m.latent("Omega", d.wishart({ df: 4, rate: R })) }),
        Y,
      );
    },
  };
  return Object.fromEntries(
    Object.entries(definitions).map(([name, define]) => [name, d.defineModel(define)]),
  );
}
