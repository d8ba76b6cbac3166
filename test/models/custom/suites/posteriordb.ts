// The 45 posteriors of posteriordb, from their descriptions in the shared folder. `d` is the library: the sources, or the build.
const mean = (values) => values.reduce((a, b) => a + b) / values.length;
const less = (values, center = mean(values)) => values.map((value) => value - center);
const scaled = (values, times = 1) => {
  const sd = Math.sqrt(less(values).reduce((total, value) => total + value * value, 0) / (values.length - 1));
  return less(values).map((value) => value / (times * sd));
};
const log = (values) => values.map(Math.log);
const product = (a, b) => a.map((value, i) => value * b[i]);
const crossed = (a, b) => [a, b, product(a, b)];
const levels = (values) => [2, 3, 4].map((level) => values.map((value) => Number(value === level)));
const area = (t) => log(product(t.diam1, t.diam2));
const volume = (t) => log(product(product(t.diam1, t.diam2), t.canopy_height));
const shape = (t) => t.diam1.map((value, i) => Math.log(value / t.diam2[i]));

/** The response, then the predictors. */
const REGRESSIONS = {
  "earnings-earn_height": (t) => [t.earn, t.height],
  "earnings-log10earn_height": (t) => [t.earn.map(Math.log10), t.height],
  "earnings-logearn_height": (t) => [log(t.earn), t.height],
  "earnings-logearn_height_male": (t) => [log(t.earn), t.height, t.male],
  "earnings-logearn_interaction": (t) => [log(t.earn), ...crossed(t.height, t.male)],
  "earnings-logearn_interaction_z": (t) => [log(t.earn), ...crossed(scaled(t.height), t.male)],
  "earnings-logearn_logheight_male": (t) => [log(t.earn), log(t.height), t.male],
  "kidiq-kidscore_momhs": (t) => [t.kid_score, t.mom_hs],
  "kidiq-kidscore_momiq": (t) => [t.kid_score, t.mom_iq],
  "kidiq-kidscore_momhsiq": (t) => [t.kid_score, t.mom_hs, t.mom_iq],
  "kidiq-kidscore_interaction": (t) => [t.kid_score, ...crossed(t.mom_hs, t.mom_iq)],
  "kidiq_with_mom_work-kidscore_interaction_c": (t) => [
    t.kid_score,
    ...crossed(less(t.mom_hs), less(t.mom_iq)),
  ],
  "kidiq_with_mom_work-kidscore_interaction_c2": (t) => [
    t.kid_score,
    ...crossed(less(t.mom_hs, 0.5), less(t.mom_iq, 100)),
  ],
  "kidiq_with_mom_work-kidscore_interaction_z": (t) => [
    t.kid_score,
    ...crossed(scaled(t.mom_hs, 2), scaled(t.mom_iq, 2)),
  ],
  "kidiq_with_mom_work-kidscore_mom_work": (t) => [t.kid_score, ...levels(t.mom_work)],
  "mesquite-mesquite": (t) => [
    t.weight,
    t.diam1,
    t.diam2,
    t.canopy_height,
    t.total_height,
    t.density,
    t.group,
  ],
  "mesquite-logmesquite": (t) => [
    ...[t.weight, t.diam1, t.diam2, t.canopy_height, t.total_height, t.density].map(log),
    t.group,
  ],
  "mesquite-logmesquite_logvolume": (t) => [log(t.weight), volume(t)],
  "mesquite-logmesquite_logva": (t) => [log(t.weight), volume(t), area(t), t.group],
  "mesquite-logmesquite_logvas": (t) => [
    log(t.weight),
    volume(t),
    area(t),
    shape(t),
    log(t.total_height),
    log(t.density),
    t.group,
  ],
  "mesquite-logmesquite_logvash": (t) => [
    log(t.weight),
    volume(t),
    area(t),
    shape(t),
    log(t.total_height),
    t.group,
  ],
  ...Object.fromEntries(
    [1972, 1976, 1980, 1984, 1988, 1992, 1996, 2000].map((year) => [
      `nes${year}-nes`,
      (t) => [t.partyid7, t.real_ideo, t.race_adj, ...levels(t.age_discrete), t.educ1, t.gender, t.income],
    ]),
  ),
};

/** One step of the classical Runge–Kutta rule, for a vector of expressions. */
function rungeKutta(slope, state, step) {
  const first = slope(state);
  const second = slope(state.plus(first.times(step / 2)));
  const third = slope(state.plus(second.times(step / 2)));
  const fourth = slope(state.plus(third.times(step)));
  return state.plus(
    first
      .plus(second.plus(third).times(2))
      .plus(fourth)
      .times(step / 6),
  );
}

export function posteriordb(d) {
  const normal = (mean, sd) => d.normal({ mean, sd });
  const regression = (name, columns) => (m, data) => {
    const [y, ...x] = columns(data);
    const beta = m.latent("beta", d.flat(), { size: x.length + 1 });
    const sigma = m.latent(
      "sigma",
      name.startsWith("kidiq-") ? d.halfCauchy({ scale: 2.5 }) : d.flat({ lower: 0 }),
    );
    m.observe("y", normal(m.columns(1, ...x).dot(beta), sigma), y);
  };
  const blr = (m, { D, X, y }) => {
    const beta = m.latent("beta", normal(0, 10), { size: D });
    m.observe("y", normal(m.array(X).dot(beta), m.latent("sigma", d.halfNormal({ sd: 10 }))), y);
  };
  const states = (m, alpha, size) => {
    const transitions = alpha.map((concentration, j) =>
      m.latent(`theta${j + 1}`, d.dirichlet({ concentration })),
    );
    return m.latent("z", d.markovChain({ initial: [0.5, 0.5], transitions }), { size });
  };
  const kernel = (m, x) => {
    const rho = m.latent("rho", d.gamma({ shape: 25, rate: 4 }));
    const alpha = m.latent("alpha", d.halfNormal({ sd: 2 }));
    return rho
      .pow(-2)
      .times(x.map((a) => x.map((b) => -((a - b) ** 2) / 2)))
      .exp()
      .times(alpha.pow(2));
  };
  const identity = (x) => x.map((_, i) => x.map((_, j) => Number(i === j)));
  const student = (location, scale) => d.studentT({ df: 3, location, scale });

  const definitions = {
    ...Object.fromEntries(
      Object.entries(REGRESSIONS).map(([name, columns]) => [name, regression(name, columns)]),
    ),
    "sblrc-blr": blr,
    "sblri-blr": blr,
    "kilpisjarvi_mod-kilpisjarvi"(m, { x, y, pmualpha, psalpha, pmubeta, psbeta }) {
      const alpha = m.latent("alpha", normal(pmualpha, psalpha));
      const beta = m.latent("beta", normal(pmubeta, psbeta));
      m.observe("y", normal(alpha.plus(beta.times(x)), m.latent("sigma", d.flat({ lower: 0 }))), y);
    },
    "eight_schools-eight_schools_noncentered"(m, { J, y, sigma }) {
      const mu = m.latent("mu", normal(0, 5));
      const tau = m.latent("tau", d.halfCauchy({ scale: 5 }));
      const theta = m.derived(
        "theta",
        mu.plus(tau.times(m.latent("eta", normal(0, 1), { size: J, role: "latent" }))),
      );
      m.observe("y", normal(theta, sigma), y);
    },
    "arK-arK"(m, { K, y }) {
      const alpha = m.latent("alpha", normal(0, 10));
      const beta = m.latent("beta", normal(0, 10), { size: K });
      const lags = y.slice(K).map((_, t) => y.slice(t, t + K).reverse());
      m.observe(
        "y",
        normal(m.array(lags).dot(beta).plus(alpha), m.latent("sigma", d.halfCauchy({ scale: 2.5 }))),
        y.slice(K),
      );
    },
    "arma-arma11"(m, { y }) {
      const mu = m.latent("mu", normal(0, 10));
      const [phi, theta] = ["phi", "theta"].map((name) => m.latent(name, normal(0, 2)));
      const means = [mu.plus(phi.times(mu))];
      for (const [t, last] of y.slice(0, -1).entries())
        means.push(mu.plus(phi.times(last)).minus(theta.times(means[t].minus(last))));
      m.observe("y", normal(means, m.latent("sigma", d.halfCauchy({ scale: 2.5 }))), y);
    },
    "garch-garch11"(m, { y, sigma1 }) {
      const mu = m.latent("mu", d.flat());
      const alpha0 = m.latent("alpha0", d.flat({ lower: 0 }));
      const alpha1 = m.latent("alpha1", d.beta({ alpha: 1, beta: 2 }));
      const beta1 = m.latent("beta1", d.uniform({ lower: 0, upper: alpha1.negated().plus(1) }), {
        role: "parameter",
      });
      const variance = [m.array(sigma1 ** 2)];
      for (const [t, last] of y.slice(0, -1).entries())
        variance.push(alpha0.plus(alpha1.times(mu.minus(last).pow(2))).plus(beta1.times(variance[t])));
      m.observe("y", d.normal({ mean: mu, variance }), y);
    },
    "low_dim_gauss_mix-low_dim_gauss_mix"(m, { N, y }) {
      const mu = m.latent("mu", normal(0, 2).ordered(), { size: 2 });
      const sigma = m.latent("sigma", d.halfNormal({ sd: 2 }), { size: 2 });
      const theta = m.latent("theta", d.beta({ alpha: 5, beta: 5 }));
      const z = m.latent("z", d.categorical({ probabilities: [theta, m.array(1).minus(theta)] }), {
        size: N,
      });
      m.observe("y", normal(mu.at(z), sigma.at(z)), y);
    },
    "hmm_example-hmm_example"(m, { N, y }) {
      const z = states(
        m,
        [
          [1, 1],
          [1, 1],
        ],
        N,
      );
      m.observe(
        "y",
        normal(m.latent("mu", normal([3, 10], 1).truncated({ lower: 0 }).ordered()).at(z), 1),
        y,
      );
    },
    "bball_drive_event_0-hmm_drive_0"(m, { N, u, v, alpha }) {
      const z = states(m, alpha, N);
      const rate = (name) => m.latent(name, normal([0, 3], 1).truncated({ lower: 0 }).ordered()).at(z);
      m.observe("u", d.exponential({ rate: rate("phi") }), u);
      m.observe("v", d.exponential({ rate: rate("lambda") }), v);
    },
    "bball_drive_event_1-hmm_drive_1"(m, { N, u, v, alpha, tau, rho }) {
      const z = states(m, alpha, N);
      const level = (name) => m.latent(name, normal([0, 3], 1).ordered()).at(z);
      m.observe("u", normal(level("phi"), tau), u);
      m.observe("v", normal(level("lambda"), rho), v);
    },
    "gp_pois_regr-gp_regr"(m, { x, y }) {
      const covariance = kernel(m, x).plus(m.latent("sigma", d.halfNormal({ sd: 1 })).times(identity(x)));
      m.observe("y", d.multivariateNormal({ mean: x.map(() => 0), covariance }), y);
    },
    "gp_pois_regr-gp_pois_regr"(m, { N, x, k }) {
      const root = kernel(m, x)
        .plus(m.array(identity(x)).times(1e-10))
        .cholesky();
      const f = m.derived("f", root.dot(m.latent("z", normal(0, 1), { size: N, role: "latent" })));
      m.observe("k", d.poisson({ rate: f.exp() }), k);
    },
    "mcycle_gp-accel_gp"(m, data) {
      const course = (part, intercept) => {
        const sd = m.latent(`sdgp${part}_1`, student(0, 36).truncated({ lower: 0 }));
        const length = m.latent(`lscale${part}_1`, d.inverseGamma({ shape: 1.124909, scale: 0.0177 }));
        const frequencies = data[`slambda${part}_1`].flat();
        const decay = length
          .pow(2)
          .times(frequencies.map((lambda) => -(lambda ** 2) / 4))
          .exp();
        const weights = decay.times(sd.times(length.times(Math.sqrt(2 * Math.PI)).sqrt()));
        const z = m.latent(`zgp${part}_1`, normal(0, 1), { size: frequencies.length, role: "latent" });
        return m
          .array(data[`Xgp${part}_1`])
          .dot(weights.times(z))
          .plus(m.latent(`Intercept${part}`, intercept));
      };
      m.observe("Y", normal(course("", student(-13, 36)), course("_sigma", student(0, 10)).exp()), data.Y);
    },
    "hudson_lynx_hare-lotka_volterra"(m, { y_init, y }) {
      const theta = m.latent(
        "theta",
        normal([1, 0.05, 1, 0.05], [0.5, 0.05, 0.5, 0.05]).truncated({ lower: 0 }),
      );
      const sdLog = m.latent("sigma", d.logNormal({ meanLog: -1, sdLog: 1 }), { size: 2 });
      const first = m.latent("z_init", d.logNormal({ meanLog: Math.log(10), sdLog: 1 }), { size: 2 });
      // The equations for the logs, in four steps a year.
      const slope = (logs) =>
        theta
          .at([1, 3])
          .minus(theta.at([2, 4]).times(logs.at([2, 1]).exp()))
          .times([1, -1]);
      const meanLog = [first.log()];
      for (const year of y.keys())
        meanLog.push([1, 2, 3, 4].reduce((logs) => rungeKutta(slope, logs, 1 / 4), meanLog[year]));
      m.observe("y", d.logNormal({ meanLog, sdLog }), [y_init, ...y]);
    },
    "one_comp_mm_elim_abs-one_comp_mm_elim_abs"(m, { D, V, times, C_hat }) {
      const [uptake, half, most, sdLog] = ["k_a", "K_m", "V_m", "sigma"].map((name) =>
        m.latent(name, d.halfCauchy({ scale: 1 })),
      );
      // The dose comes in exactly, and leaves by the midpoint rule on the log scale, which stays positive.
      const [parts, step] = [5, times[0] / 5];
      const rate = (level) => most.times(-step / V).dividedBy(half.plus(level));
      const course = [m.array(0)];
      for (let i = 0; i < parts * times.length; i++) {
        const [before, middle, after] = [0, 0.5, 1].map((share) =>
          uptake
            .times(-(i + share) * step)
            .exp()
            .times(D / V),
        );
        const level = course[i].plus(before.minus(middle));
        const left = level.times(rate(level.times(rate(level).times(0.5).exp())).exp());
        course.push(left.plus(middle.minus(after)));
      }
      m.observe(
        "C_hat",
        d.logNormal({ meanLog: times.map((_, n) => course[(n + 1) * parts].log()), sdLog }),
        C_hat,
      );
    },
  };
  return Object.fromEntries(
    Object.entries(definitions).map(([name, define]) => [name, d.defineModel(define)]),
  );
}
