// The joint distribution of models with events. Their rows depend on the data, so each replicate builds a sampler of its own.
import { inverse, Matrix } from "ml-matrix";
import { expect, test } from "vitest";
import { range } from "../../../core/arrays.ts";
import { InputError } from "../../../core/errors.ts";
import { Random } from "../../../core/random.ts";
import { withHeap } from "../../../core/simd/heap.ts";
import { Team } from "../../../core/team.ts";
import { preparePanel } from "../../../models/longitudinal/data.ts";
import { EntrySurvival } from "../../../models/longitudinal/events/entry-survival.ts";
import { schema } from "../../../models/longitudinal/options.ts";
import { LongitudinalSampler } from "../../../models/longitudinal/sampler/model.ts";
import { Gibbs } from "../../../samplers/mcmc.ts";
import { toTable } from "../../../tables/input.ts";
import { breakMethod } from "../../support/broken.ts";
import { largestDrift } from "../../support/statistics.ts";
import { gumbelMax, normals, wishart, Z_LIMIT } from "./joint-distribution.ts";

const UNITS = 10;
const KNOT = 0.4;
const PRIORS = {
  autoscale: false,
  beta: { variance: 0.3 },
  precision: { shape: 3, rate: 2 },
  hazardShape: { shape: 8, rate: 6 },
  randomCovariance: { df: 7, hyperDf: 14, hyperScale: 0.2 },
  membership: { variance: 1 },
};
const MODELS = {
  "two causes, both baselines and late entry": { late: true, frailty: false, vary: ["sigma", "shape"] },
  "a frailty with late entry, and shared baselines": { late: true, frailty: true, vary: [] },
  "a frailty without late entry": { late: false, frailty: true, vary: ["shape", "randomCovariance"] },
};

/** Parameters in the sampler's order: the marker, then a Weibull and a piecewise cause, each with a common term in x. */
function drawParameters(random, { frailty, vary }) {
  const beta = (scale = 1) => Math.sqrt(PRIORS.beta.variance) * scale * random.normal();
  const each = (varies, draw) => (varies ? [draw(0), draw(1)] : Array(2).fill(draw(0)));
  const { df, hyperDf, hyperScale } = PRIORS.randomCovariance;
  const rate = wishart(random, hyperDf, Matrix.eye(frailty ? 2 : 1).mul(hyperScale));
  const precisions = each(vary.includes("sigma"), () => random.gamma(3) / 2);
  const [ownPeriods, relapseX, deathX] = [vary.includes("shape"), beta(), beta()];
  const periods = each(ownPeriods, () => beta());
  return {
    rate,
    omegas: each(vary.includes("randomCovariance"), () => wishart(random, df, inverse(rate))),
    precisions,
    marker: precisions.map((precision) => [beta(precision ** -0.5)]),
    relapse: each(true, () => [beta(), relapseX]),
    shapes: each(ownPeriods, () => random.gamma(8) / 6),
    death: each(true, (k) => (ownPeriods ? [beta(), periods[k], deathX] : [beta(), deathX, periods[k]])),
    deathTerms: { x: deathX, periods },
    logOdds: each(true, () => random.normal()),
    logWeights: each(true, () => random.logGamma(4)),
  };
}

/** A unit is drawn again and again until it is still at risk at its entry. */
function drawUnit(random, id, truth, { late, frailty }) {
  const [x, entry] = [Math.sin(id), late ? 0.06 * id : 0];
  for (;;) {
    const k = gumbelMax(random, late ? truth.logOdds : truth.logWeights);
    const effects = normals(random, inverse(truth.omegas[k])).to1DArray();
    const eta = truth.relapse[k][0] + truth.relapse[k][1] * x + (frailty ? effects[1] : 0);
    const relapse = (random.exponential() / Math.exp(eta)) ** (1 / truth.shapes[k]);
    const early = random.exponential() / Math.exp(truth.death[k][0] + truth.deathTerms.x * x);
    const death = early < KNOT ? early : KNOT + (early - KNOT) / Math.exp(truth.deathTerms.periods[k]);
    const exit = Math.min(relapse, death, entry + 1);
    if (exit <= entry) continue;
    const cause = exit === relapse ? "relapse" : exit === death ? "death" : "none";
    const y = truth.marker[k][0] + effects[0] + random.normal() / Math.sqrt(truth.precisions[k]);
    return { k, effects, row: { id, x, entry, exit, cause, y } };
  }
}

function modelOf({ late, frailty, vary }) {
  const event = {
    family: "event",
    time: "exit",
    status: "cause",
    common: "x",
    ...(late && { entry: "entry" }),
  };
  const outcomes = {
    y: { family: "normal" },
    relapse: { ...event, event: "relapse", random: frailty ? "1" : "0" },
    death: { ...event, event: "death", baseline: "piecewise", knots: [KNOT] },
  };
  return schema.parse({ type: "longitudinal", unit: "id", clusters: 2, vary, outcomes, priors: PRIORS });
}

function place(model, truth, units) {
  const { state, unknowns } = model;
  for (const [r, name] of ["marker", "relapse", "death"].entries())
    state[`outcome${r}.parameters`].set(truth[name].flat());
  state["outcome0.precisions"].set(truth.precisions);
  state["outcome1.shape"].set(truth.shapes);
  state["covariance.rate"].set(truth.rate.to1DArray());
  for (const [k, omega] of truth.omegas.entries()) unknowns.covariance.precisions[k].set(omega.to1DArray());
  state["membership.coefficients"]?.set(truth.logOdds);
  const logTotal = Math.log(Math.exp(truth.logWeights[0]) + Math.exp(truth.logWeights[1]));
  state["weights.logs"].set(truth.logWeights.map((log) => log - logTotal));
  for (const { labels, effects, from } of model.units.shards.all) {
    labels.values.set(labels.values.map((_, i) => units[from + i].k));
    for (const [j, column] of effects.columns.entries())
      column.set(column.map((_, i) => units[from + i].effects[j]));
  }
  model.restored();
}

function statistics({ state }) {
  const wanted = Object.entries(state).filter(([name]) =>
    /^(outcome|covariance|membership.coef|weights.logs|shard.*(labels|effects))/.test(name),
  );
  const found = Object.fromEntries(
    wanted.flatMap(([name, values]) =>
      [...values].flatMap((value, j) => [
        [`${name}[${j}]`, Math.atan(value)],
        [`${name}[${j}]²`, Math.atan(value) ** 2],
      ]),
    ),
  );
  const [first, second] = state["membership.coefficients"] ?? state["weights.logs"];
  const relapse = state["outcome1.parameters"];
  return { ...found, "weight by hazard": Math.atan(first - second) * Math.atan(relapse[0] - relapse[2]) };
}

function driftOf(design, replicates) {
  const random = new Random("events");
  const options = modelOf(design);
  /** Data that the model refuses are drawn again. That choice looks at the data alone, so every posterior stays as it is. */
  const prepared = () => {
    const truth = drawParameters(random, design);
    const units = range(UNITS).map((id) => drawUnit(random, id, truth, design));
    try {
      return { truth, units, data: preparePanel(options, toTable(units.map(({ row }) => row))) };
    } catch (error) {
      if (error instanceof InputError) return prepared();
      throw error;
    }
  };
  return largestDrift(replicates, () =>
    withHeap((heap) => {
      const { truth, units, data } = prepared();
      const model = new LongitudinalSampler(
        { ...data, shards: 2 },
        { clusters: 2, inferred: false },
        { heap, team: new Team() },
      );
      place(model, truth, units);
      for (const { priorShares } of model.parts) priorShares.fill(1);
      const before = statistics(model);
      const gibbs = new Gibbs(model, random);
      for (const _ of range(4)) gibbs.sweep();
      return [before, statistics(model)];
    }),
  );
}

test.each(Object.keys(MODELS))("sweeps keep the joint distribution of %s", (name) => {
  const { z, name: worst } = driftOf(MODELS[name], 800);
  expect(z, worst).toBeLessThan(Z_LIMIT);
});

test("the test fails without the divisor for late entry", () => {
  breakMethod(EntrySurvival.prototype, "setCause", (setCause, c, coefficients, shape) =>
    setCause(
      c,
      coefficients.map((beta, j) => (j === 0 ? -1000 : beta)),
      shape,
    ),
  );
  expect(driftOf(Object.values(MODELS)[0], 200).z).toBeGreaterThan(Z_LIMIT);
});
