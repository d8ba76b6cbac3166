// The prior and the likelihood of the longitudinal model, written out again without the sampler's kernels.

import { CholeskyDecomposition, inverse, Matrix } from "ml-matrix";
import { range } from "../../../core/arrays.ts";
import { Random } from "../../../core/random.ts";
import { withHeap } from "../../../core/simd/heap.ts";
import { logGamma } from "../../../core/special.ts";
import { Team } from "../../../core/team.ts";
import { preparePanel } from "../../../models/longitudinal/data.ts";
import { schema } from "../../../models/longitudinal/options.ts";
import { LongitudinalSampler } from "../../../models/longitudinal/sampler/model.ts";
import { Gibbs } from "../../../samplers/mcmc.ts";
import { toTable } from "../../../tables/input.ts";
import { largestDrift } from "../../support/statistics.ts";

const UNITS = 7;

/** Units with one to four visits in shuffled rows, some missing outcomes, and one unit with none. */
function design() {
  const random = new Random("design");
  const rows = range(UNITS).flatMap((id) =>
    range(1 + (id % 4)).map((visit) => {
      const level = (count, shift) =>
        id === 4 || (id + 2 * visit + shift) % 7 === 0 ? null : (id + visit) % count;
      const outcomes = {
        normal: level(5, 0),
        count: level(4, 1),
        binary: level(2, 2),
        grade: level(4, 3),
        kind: level(3, 4),
        score: id === 4 ? null : (3 * id + visit) % 8,
      };
      return { id, t: random.normal(), x: Math.sin(id), exposure: 0.3 * random.normal(), ...outcomes };
    }),
  );
  return toTable(random.shuffle(rows));
}

const small = { beta: { variance: 0.6 }, randomCovariance: { df: 12, hyperDf: 14, hyperScale: 0.25 } };

export const MODELS = {
  "every family, with the thesis' form of priors": {
    clusters: 2,
    outcomes: {
      normal: { family: "normal", common: "x", perCluster: "t", random: "1 + t" },
      count: { family: "poisson", common: "x", perCluster: "t", offset: "exposure", random: "1 + t" },
      binary: { family: "binary", common: "1 + x", perCluster: "t" },
      grade: { family: "ordinal", common: "x", perCluster: "t" },
      kind: { family: "nominal", common: "t" },
    },
    priors: { ...small, autoscale: false, precision: { shape: 3, rate: 2 } },
  },
  "probit links, membership covariates, shared sigma and a covariance per cluster": {
    clusters: 2,
    membership: "x",
    vary: ["randomCovariance"],
    outcomes: {
      normal: { family: "normal", common: "x", perCluster: "t" },
      binary: { family: "binary", link: "probit", perCluster: "t", offset: "exposure" },
      grade: { family: "ordinal", link: "probit", perCluster: "t", random: "1 + t" },
      count: { family: "ordinal", perCluster: "t" },
      kind: { family: "nominal", perCluster: "t", randomPerLevel: true },
    },
    priors: { ...small, autoscale: false, precision: { shape: 3, rate: 2 }, thresholds: { scale: 0.7 } },
  },
  "a sparse mixture with split–merge moves and the default form of priors": {
    clusters: { max: 3 },
    outcomes: {
      normal: { family: "normal", common: "x", perCluster: "t" },
      grade: { family: "ordinal", random: "0" },
      binary: { family: "binary" },
    },
    priors: {
      ...small,
      precision: { shape: 6, rate: { shape: 8, rate: 2 } },
      weights: { concentration: { shape: 2, rate: 6 } },
    },
  },
};

/** Scales long enough for their thresholds to move by their gaps. */
export const LONG_SCALES = {
  clusters: 2,
  outcomes: {
    score: { family: "ordinal", link: "probit", perCluster: "t", common: "x" },
    mark: { family: "ordinal", response: "score", perCluster: "t" },
  },
  priors: { ...small, autoscale: false, thresholds: { scale: 0.7 } },
};

const twoNormals = {
  normal: { family: "normal", common: "x", perCluster: "t", random: "1 + t" },
  count: { family: "normal", perCluster: "t", offset: "exposure" },
};
const normalPriors = { ...small, autoscale: false, precision: { shape: 3, rate: 2 } };

/** Models whose effects and labels can be summed out. */
export const NORMAL_MODELS = {
  "shared variances": { clusters: 2, vary: [], outcomes: twoNormals, priors: normalPriors },
  "variances by cluster, in two shards": {
    clusters: 3,
    shards: 2,
    vary: ["sigma", "randomCovariance"],
    outcomes: twoNormals,
    priors: normalPriors,
  },
  "membership covariates": { clusters: 2, membership: "x", outcomes: twoNormals, priors: normalPriors },
};

/** The move with the effects and labels summed out, which sweeps take only after a warm-up that chose it. */
export function marginalMoves(gibbs, model) {
  const move = model.blocks.find(({ name }) => name === "marginal").conditional();
  move.state.decision[0] = 1;
  move.draw(gibbs);
}

const further = {
  ...small,
  precision: { shape: 6, rate: { shape: 8, rate: 2 } },
  shape: { shape: 6, rate: 12 },
  df: { shape: 4, rate: 16 },
  betaPrecision: { shape: 8, rate: 28 },
  zero: { alpha: 2, beta: 5 },
  skew: { alpha: 4, beta: 2 },
};
const positive = "normal + 1";
const share = "(normal + 1) / 7";

/** Every law with further parameters or columns, and both wrappers. */
export const LAW_MODELS = {
  "counts, each cluster with its own parameters": {
    clusters: 2,
    vary: ["shape", "zero"],
    outcomes: {
      count: { family: "negative-binomial", perCluster: "t", offset: "exposure", random: "1 + t" },
      grade: { family: "poisson", zeroInflated: true, common: "x" },
      normal: { family: "negative-binomial", zeroInflated: true },
      kind: { family: "binomial", trials: "id + 3", perCluster: "t" },
      binary: { family: "binomial", trials: 4, zeroInflated: true, random: "0" },
    },
    priors: { ...further, autoscale: false },
  },
  "continuous laws, with sigma and precision by cluster and the rest shared": {
    clusters: 2,
    vary: ["sigma", "precision"],
    outcomes: {
      normal: { family: "student-t", common: "x", perCluster: "t", random: "1 + t" },
      grade: { family: "skew-t", perCluster: "t" },
      amount: { family: "gamma", response: positive, perCluster: "t", offset: "exposure" },
      share: { family: "beta", response: share, perCluster: "t" },
      count: { family: "normal", censored: { lower: "x - 1.5", upper: 0.8 }, perCluster: "t" },
    },
    priors: { ...further, autoscale: false },
  },
  "censored laws in a sparse mixture": {
    clusters: { max: 3 },
    vary: ["sigma", "df", "shape"],
    outcomes: {
      normal: { family: "student-t", censored: { upper: 3 }, perCluster: "t" },
      amount: { family: "gamma", response: positive, censored: { lower: 1.5, upper: 4.5 }, random: "0" },
      share: { family: "beta", response: share, censored: { lower: 0.2 }, random: "0" },
    },
    priors: { ...further, weights: { concentration: { shape: 2, rate: 6 } } },
  },
};

const factorOf = (matrix) =>
  new CholeskyDecomposition(matrix.add(matrix.transpose()).div(2)).lowerTriangularMatrix;
export const normals = (random, covariance) =>
  factorOf(covariance.clone()).mmul(Matrix.columnVector(range(covariance.rows).map(() => random.normal())));
const fixedOr = (random, prior) =>
  typeof prior === "number" ? prior : random.gamma(prior.shape) / prior.rate;
const logisticNoise = (random) => Math.log(1 / random.uniform() - 1);

export function wishart(random, df, scale) {
  const noise = Matrix.rand(scale.rows, df, { random: () => random.normal() });
  const spread = factorOf(scale).mmul(noise);
  return spread.mmul(spread.transpose());
}

/** One value of a further parameter from its prior, before that is cut to the parameter's range. */
function drawFurther(random, name, priors, rate) {
  const gamma = (prior) => random.gamma(prior.shape) / prior.rate;
  if (name === "sigma") return gamma({ shape: priors.precision.shape, rate });
  if (name === "zero" || name === "skew") return random.beta(priors[name].alpha, priors[name].beta);
  return name === "df"
    ? 1 / gamma(priors.df)
    : gamma(name === "shape" ? priors.shape : priors.betaPrecision) ** -2;
}

/** All of an outcome's free parameters and the rate of τ's prior, again and again until all are in their ranges. */
function drawAllFurther(random, { parameters }, { priors, options }) {
  const { all, precisionPrior } = parameters;
  do {
    if (precisionPrior) precisionPrior.rate[0] = fixedOr(random, priors.precision.rate);
    for (const { parameter, values } of all) {
      const { name } = parameter.declared;
      values.set(values.map(() => drawFurther(random, name, priors, precisionPrior?.rate[0])));
      if (!options.vary.includes(name)) values.fill(values[0]);
    }
  } while (all.some(({ parameter, values }) => values.some((value) => parameter.within(value) !== value)));
}

function drawOutcome(random, { outcome, residual, further }, { priors, options }) {
  if (further) drawAllFurther(random, further, { priors, options });
  const { shape, data, parameters, precisions } = outcome;
  const { thresholds, perCluster, coefficients, intercept } = shape;
  const cuts = data.encoding.family === "ordinal" && data.encoding.link === "logit";
  const sigmaVaries = options.vary.includes("sigma");
  if (residual) residual.prior.rate[0] = fixedOr(random, priors.precision.rate);
  const free = range(coefficients).filter((j) => !(cuts && j === intercept));
  const precision = Matrix.from1DArray(coefficients, coefficients, [...data.coefficientPrecision]);
  parameters.forEach((vector, g) => {
    if (residual)
      precisions[g] =
        g > 0 && !sigmaVaries ? precisions[0] : random.gamma(priors.precision.shape) / residual.prior.rate[0];
    const beta = free.length > 0 ? normals(random, inverse(precision.selection(free, free))).to1DArray() : [];
    free.forEach((j, index) => {
      const tied = residual && !priors.autoscale && (j < perCluster || !sigmaVaries);
      vector[thresholds + j] = beta[index] / Math.sqrt(tied ? precisions[g] : 1);
    });
    const bounds = cuts
      ? range(thresholds + 1).map(() => priors.cuts.scale * logisticNoise(random))
      : [0, ...range(thresholds).map(() => priors.thresholds.scale * Math.abs(logisticNoise(random)))];
    bounds.sort((a, b) => a - b);
    vector.set(bounds.slice(1).map((bound) => bound - bounds[0]));
    if (cuts) vector[thresholds + intercept] = -bounds[0];
    for (const j of range(vector.length)) if (!outcome.varies(j)) vector[j] = parameters[0][j];
  });
}

function drawLabels(random, { state, mixture, units }, { priors, membership }) {
  let logOdds = (_i, k) => state["weights.logs"][k];
  if (membership) {
    const gamma = state["membership.coefficients"];
    gamma.set(gamma.map(() => Math.sqrt(priors.membership.variance) * random.normal()));
    logOdds = (i, k) => gamma[2 * k] + gamma[2 * k + 1] * membership.columns[1][i];
  } else {
    state["weights.concentration"][0] = fixedOr(random, priors.weights.concentration);
    const logs = range(mixture.count).map(() => random.logGamma(state["weights.concentration"][0]));
    const top = Math.max(...logs);
    const logTotal = top + Math.log(logs.reduce((total, log) => total + Math.exp(log - top), 0));
    state["weights.logs"].set(logs.map((log) => log - logTotal));
  }
  for (const { labels, from } of units.shards.all)
    labels.values.set(
      labels.values.map((_, i) =>
        gumbelMax(
          random,
          range(mixture.count).map((k) => logOdds(from + i, k)),
        ),
      ),
    );
}

export function gumbelMax(random, logOdds) {
  const noisy = logOdds.map((value) => value - Math.log(random.exponential()));
  return noisy.indexOf(Math.max(...noisy));
}

function predictors({ stacked, outcome: { parameters, firstEffect }, shape, effects, grouping }) {
  return Array.from(stacked.unit, (i, row) => {
    const beta = parameters[grouping.labels[i]].subarray(shape.thresholds);
    const fixed = stacked.fixed.reduce((total, x, j) => total + x[row] * beta[j], stacked.offset[row]);
    return stacked.random.reduce(
      (total, z, j) => total + z[row] * effects.columns[firstEffect + j][i],
      fixed,
    );
  });
}

/** A value of a law of numbers. `named` has its further parameters and columns. */
function drawNumber(random, family, eta, named) {
  const { sigma: precision, df, shape, zero = 0, trials, lower = -Infinity, upper = Infinity } = named;
  const [rate, share] = [Math.exp(eta), 1 / (1 + Math.exp(-eta))];
  const draws = {
    normal: () => eta + random.normal() / Math.sqrt(precision),
    "student-t": () => eta + random.normal() / Math.sqrt((precision * random.gamma(df / 2)) / (df / 2)),
    "skew-t"() {
      const meanDistance =
        (Math.sqrt(df / Math.PI) * Math.exp(logGamma((df - 1) / 2) - logGamma(df / 2))) /
        Math.sqrt(precision);
      const side = named.skew - Number(random.uniform() > named.skew);
      return eta + 2 * Math.abs(draws["student-t"]() - eta) * side - 2 * (2 * named.skew - 1) * meanDistance;
    },
    poisson: () => random.poisson(rate),
    "negative-binomial": () => random.poisson((rate * random.gamma(shape)) / shape),
    binomial: () => range(trials).filter(() => random.uniform() < share).length,
    gamma: () => (rate * random.gamma(shape)) / shape,
    beta: () =>
      Math.min(
        Math.max(random.beta(named.precision * share, named.precision * (1 - share)), 1e-300),
        1 - 1e-16,
      ),
  };
  return zero > 0 && random.uniform() < zero ? 0 : Math.min(Math.max(draws[family](), lower), upper);
}

function drawResponses(random, rows) {
  const { outcome } = rows;
  const { family, link } = outcome.data.encoding;
  const { predictors: levels, thresholds } = outcome.shape;
  const eta = predictors(rows);
  const { y } = rows.byUnit;
  for (let row = 0; row < eta.length; row += levels) {
    const g = rows.grouping.labels[rows.stacked.unit[row]];
    if (!outcome.law.categories) {
      const named = Object.fromEntries([
        ...outcome.law.parameters.map(({ name }, j) => [name, outcome.further[j][g]]),
        ...outcome.law.columns.map(({ name }, j) => [name, rows.byUnit.columns[j][row]]),
      ]);
      y[row] = drawNumber(random, family, eta[row], named);
      for (const [j, derive] of (outcome.law.derived ?? []).entries())
        rows.byUnit.columns[outcome.law.columns.length + j][row] = derive(y[row]);
    } else if (family === "nominal") {
      const chosen = gumbelMax(random, [0, ...eta.slice(row, row + levels)]);
      for (const level of range(levels)) y[row + level] = Number(chosen === level + 1);
    } else {
      const latent = eta[row] + (link === "probit" ? random.normal() : logisticNoise(random));
      y[row] = [0, ...outcome.parameters[g].subarray(0, thresholds)].filter((bound) => latent > bound).length;
    }
  }
}

function drawEverything(random, model, data) {
  const effects = model.unknowns.covariance;
  const shards = model.units.shards.all;
  const { df, hyperDf, hyperScale } = data.priors.randomCovariance;
  const rate = wishart(random, hyperDf, Matrix.eye(effects.size).mul(hyperScale));
  effects.prior.rate.set(rate.to1DArray());
  const covariances = effects.prior.precisions.map((precision) => {
    const drawn = wishart(random, df, inverse(rate));
    precision.set(drawn.to1DArray());
    return inverse(drawn);
  });
  drawLabels(random, model, data);
  for (const shard of shards) {
    shard.labels.values.forEach((label, i) => {
      const drawn = normals(random, covariances[label] ?? covariances[0]).to1DArray();
      for (const [j, value] of drawn.entries()) shard.effects.columns[j][i] = value;
    });
  }
  model.parts.forEach((part, r) => {
    // The bounds that the data set constrain the joint prior.
    const { further, law } = part.outcome;
    do drawOutcome(random, part, data);
    while (further.some((values, j) => values.some((value) => value > law.parameters[j].range[1])));
    for (const { outcomes } of shards) drawResponses(random, outcomes[r]);
  });
  model.restored();
}

/** Bounded functions of each unknown, and sums that tie the unknowns to the data. */
function statistics(model) {
  const shards = model.units.shards.all;
  const labels = shards.flatMap((shard) => [...shard.labels.values]);
  const found = {
    filled: model.mixture.sizes.filter((size) => size > 0).length,
    together: Number(labels[1] === labels[2]),
  };
  for (const [name, values] of Object.entries(model.state)) {
    if (/centering|stride|shares|marginal|doubt/i.test(name)) continue;
    values.forEach((value, j) => {
      const bounded = Math.atan(/\.(shape|df|precision)$/.test(name) ? Math.log(value) - 1.5 : value);
      found[`${name}[${j}]`] = bounded;
      found[`${name}[${j}]²`] = bounded ** 2;
    });
  }
  model.parts.forEach((_, r) => {
    const eta = shards.flatMap(({ outcomes }) => predictors(outcomes[r]));
    const y = shards.flatMap(({ outcomes }) => [
      ...outcomes[r].byUnit.y.subarray(0, outcomes[r].byUnit.count),
    ]);
    found[`fit${r}`] = eta.reduce(
      (total, value, row) => total + Math.atan(value) * Math.atan(y[row] - 0.5),
      0,
    );
    found[`spread${r}`] = eta.reduce((total, value) => total + Math.atan(value) ** 2, 0);
  });
  return found;
}

/** The largest drift over `replicates`, when `steps` says what the sampler does with each. */
export function driftOf(
  { shards = 1, ...spec },
  replicates,
  steps = (gibbs, _model) => range(3).map(() => gibbs.sweep()),
) {
  const data = preparePanel(schema.parse({ type: "longitudinal", unit: "id", ...spec }), design());
  const random = new Random("joint distribution");
  return withHeap((heap) => {
    const inferred = typeof spec.clusters === "object";
    const model = new LongitudinalSampler(
      { ...data, shards },
      { clusters: spec.clusters.max ?? spec.clusters, inferred },
      { heap, team: new Team() },
    );
    model.start({ labels: Int32Array.from(range(UNITS), (i) => i % 2) }, random);
    for (const { priorShares } of model.parts) priorShares.fill(1);
    // One kind of model takes the second turn of overlapping clusters.
    model.mixture.doubt[0] = Number(spec.membership !== undefined);
    const gibbs = new Gibbs(model, random);
    return largestDrift(replicates, () => {
      drawEverything(random, model, data);
      const before = statistics(model);
      steps(gibbs, model);
      return [before, statistics(model)];
    });
  });
}

/** Split–merge attempts, which sweeps make only now and then, followed by the weights that they integrate out. */
export function splitsAndMerges(gibbs, model) {
  const conditional = (name) => model.blocks.find((block) => block.name === name).conditional();
  for (const _ of range(2)) {
    conditional("splitMerge").attempt(gibbs);
    conditional("splitMerge").refreshEmpty(gibbs.random);
  }
  conditional("weights").draw(gibbs);
}

/** Several hundred means are compared, so the largest |z| of a correct sampler exceeds this once in 300 tries. */
export const Z_LIMIT = 4.5;
