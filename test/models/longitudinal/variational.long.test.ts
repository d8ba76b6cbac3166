import { describe, expect, test } from "vitest";
import { range, sum } from "../../../core/arrays.ts";
import { Random } from "../../../core/random.ts";
import { withHeap } from "../../../core/simd/heap.ts";
import { logSumExp } from "../../../core/special.ts";
import { Team } from "../../../core/team.ts";
import { adjustedRandIndex } from "../../../diagnostics/agreement.ts";
import { longitudinal } from "../../../models/longitudinal/family.ts";
import { Marginals } from "../../../models/longitudinal/prediction/marginals.ts";
import { Ascent } from "../../../samplers/ascent.ts";
import { restore, snapshot } from "../../../samplers/model.ts";
import { predict } from "../../../src/index.ts";
import { toTable } from "../../../tables/input.ts";
import { pbc, readJson, readRows } from "../../support/data.ts";
import { expectInputError, fit } from "../../support/run.ts";
import { assertClose } from "../../support/statistics.ts";
import { MODELS } from "./joint-distribution.ts";
import { panel } from "./models.ts";
import { modelOf, rows, truth, UNITS } from "./two-groups.ts";

const vb = (more = {}) => ({ type: "vb", start: { labels: [...truth] }, ...more });

function withModel(spec, work) {
  const problem = longitudinal.prepare(longitudinal.schema.parse(modelOf(spec)), toTable(rows), "vb");
  withHeap((heap) => {
    const model = problem.build(problem.candidates[0], { heap, method: "vb", team: new Team() });
    model.start({ labels: truth }, new Random(1));
    work(model, new Ascent(model, "vb"));
  });
}

/** The log-likelihood by adaptive quadrature. */
function exactLogLik({ spec, encoding, clusters, estimates, units }, data, nodes) {
  return withHeap((heap) => {
    const joint = new Float64Array(clusters * units.length);
    new Marginals({ options: spec.model, encoding, clusters }, toTable(data), heap, nodes).logJoint(
      estimates,
      joint,
    );
    return sum(units.map((_, i) => logSumExp(range(clusters).map((k) => joint[k * units.length + i]))));
  });
}

describe.each(Object.keys(MODELS))("%s", (name) => {
  // A unit's bound is left within 1e-4 of its best, so the sum is not smoother than that.
  test("the ELBO never falls", () => {
    withModel(MODELS[name], (_, ascent) => {
      const elbos = range(40).map(() => ascent.iterate());
      expect(Math.min(...elbos.slice(1).map((elbo, i) => elbo - elbos[i]))).toBeGreaterThan(-1e-4);
      expect(elbos[39] - elbos[0]).toBeGreaterThan(1);
    });
  });

  test("the gathered gradient is the slope of the bound", () => {
    withModel(MODELS[name], (model, ascent) => {
      ascent.iterate();
      const state = snapshot(model);
      const gathered = model.mixture.statistics[1].slice();
      const vectors = Object.keys(state).filter((key) => key.endsWith(".parameters"));
      const slopes = vectors.flatMap((key) =>
        range(state[key].length / 2).map((j) => {
          const [down, up] = [-0.002, 0.002].map((step) => {
            restore(model, state);
            model.state[key][state[key].length / 2 + j] += step;
            return ascent.refresh();
          });
          return (up - down) / 0.004;
        }),
      );
      expect(Math.max(...slopes.map(Math.abs))).toBeGreaterThan(1);
      assertClose(slopes, [...gathered.subarray(0, slopes.length)], { absolute: 0.05, relative: 0.002 });
    });
  });

  test("the fit converges, predicts its own units alike, and lies within the posterior", async () => {
    const model = modelOf(MODELS[name]);
    const result = await fit({ model, method: vb() }, rows);
    expect(result.verdict.problems).toEqual([]);
    assertClose((await predict(result, rows)).probabilities, result.probabilities, { absolute: 0.05 });
    const method = { chains: 1, warmup: 100, draws: 500, start: { parameters: result.estimates } };
    const { summary, cluster } = await fit({ model, method }, rows);
    expect(adjustedRandIndex(cluster, result.cluster)).toBeGreaterThan(0.9);
    expect(Object.keys(result.summary)).toEqual(Object.keys(summary));
    for (const [key, { mean, sd, mcseMean }] of Object.entries(summary))
      assertClose(result.summary[key].mean, mean, { absolute: sd + 4 * mcseMean }, key);
  });
});

test("for normal outcomes the bound is the likelihood, and for others just under it", async () => {
  // `logLik` is integrated anew after the fit. DIC, 2 (df − bound), still rests on the bound.
  const boundOf = ({ criteria }) => criteria.df - criteria.dic / 2;
  const normal = { family: "normal", common: "x", perCluster: "t", random: "1 + t" };
  const exact = await fit({ model: modelOf({ outcomes: { normal } }), method: vb() }, rows);
  // The estimates of σ and Σ invert the expected precisions, and `plugInGap` is averaged over the units.
  assertClose(boundOf(exact), exactLogLik(exact, rows), { absolute: 0.01 });
  const outcomes = { normal, count: { family: "poisson" }, grade: { family: "ordinal", perCluster: "t" } };
  const mixed = await fit({ model: modelOf({ outcomes }), method: vb() }, rows);
  const logLik = exactLogLik(mixed, rows, 15);
  assertClose(mixed.criteria.logLik, logLik, { absolute: 0.01 });
  const gap = logLik - boundOf(mixed);
  expect(gap).toBeGreaterThan(0);
  expect(gap / UNITS).toBeLessThan(0.005);
});

test("the evidence of a regression is its marginal likelihood", async () => {
  const data = rows.filter(({ normal }) => normal !== null);
  const outcomes = { normal: { family: "normal", common: "0 + t", random: "0" } };
  const priors = { autoscale: false, beta: { variance: 3 }, precision: { shape: 2, rate: 5 } };
  const model = { type: "longitudinal", unit: "id", clusters: 1, outcomes, priors };
  const { criteria } = await fit({ model, method: { type: "vb", tolerance: 1e-8 } }, data);
  const total = (term) => sum(data.map(term));
  const precision = 1 / 3 + total(({ t }) => t * t);
  const squares = total(({ normal }) => normal ** 2) - total(({ t, normal }) => t * normal) ** 2 / precision;
  const n = data.length;
  const logDensity = (tau) =>
    Math.log(25 * tau) -
    5 * tau +
    (n * Math.log(tau / (2 * Math.PI)) - tau * squares - Math.log(3 * precision)) / 2;
  const marginal = logSumExp(range(2000).map((i) => logDensity((i + 0.5) / 2000))) - Math.log(2000);
  assertClose(criteria.evidence, marginal, { absolute: 0.01 });
});

test("rescaling an outcome changes the evidence by its Jacobian, and nothing else", async () => {
  const model = modelOf({
    outcomes: { normal: { family: "normal", perCluster: "t" }, binary: { family: "binary" } },
  });
  const moved = rows.map((row) => ({ ...row, normal: row.normal === null ? null : 1e6 + 1e3 * row.normal }));
  const [plain, other] = [
    await fit({ model, method: vb() }, rows),
    await fit({ model, method: vb() }, moved),
  ];
  const observed = rows.filter(({ normal }) => normal !== null).length;
  assertClose(other.criteria.evidence, plain.criteria.evidence - observed * Math.log(1e3), {
    absolute: 1e-3,
  });
  assertClose(other.probabilities, plain.probabilities, { absolute: 1e-4 });
});

test("a level that never occurs, and outcomes without random effects, give a finite fit", async () => {
  const outcomes = {
    grade: { family: "ordinal", perCluster: "t", levels: [0, 1, 1.5, 2, 3, 4], random: "0" },
    normal: { family: "normal", random: "0" },
  };
  const { verdict, estimates } = await fit({ model: modelOf({ outcomes }), method: vb() }, rows);
  expect(verdict.problems).toEqual([]);
  for (const cuts of estimates.outcomes.grade.cuts) expect(cuts).toEqual(cuts.toSorted((a, b) => a - b));
});

test("a start does not depend on what the model did before", () => {
  withModel(Object.values(MODELS)[0], (model, ascent) => {
    const first = range(3).map(() => ascent.iterate());
    model.start({ labels: truth }, new Random(1));
    expect(range(3).map(() => ascent.iterate())).toEqual(first);
  });
});

test("forecasts are calibrated, and rules that need intervals are refused", async () => {
  const outcomes = { normal: { family: "normal", perCluster: "t" } };
  const result = await fit({ model: modelOf({ outcomes }), method: vb() }, rows);
  const seen = rows.filter(({ normal }) => normal !== null);
  const hidden = seen.map((row, i) => (i % 2 ? { ...row, normal: null } : row));
  const { forecasts, intervals } = await predict(result, hidden);
  const covered = forecasts.filter(
    ({ row, lower, upper }) => lower < seen[row - 1].normal && seen[row - 1].normal < upper,
  );
  assertClose(covered.length / forecasts.length, 0.95, {
    absolute: 4 * Math.sqrt((0.95 * 0.05) / forecasts.length),
  });
  expect(intervals).toBeUndefined();
  await expectInputError(predict(result, hidden, { rule: "I1" }), '"I1" needs credible intervals');
});

test("the count is found from a maximum and from a list, and profiles have bands", async () => {
  const data = readRows("examples/panel/panel.csv");
  for (const clusters of [{ max: 8 }, [1, 2, 3]]) {
    const result = await fit(
      { model: panel(clusters, { time: "time" }), method: { type: "vb", starts: 2 } },
      data,
    );
    expect([result.clusters, result.verdict.ok]).toEqual([2, true]);
    expect(result.selection.slice(0, 3).map((row) => row.clusters)).toEqual([1, 2, 3]);
    expect(JSON.stringify(result.estimates.profiles)).toMatch(/"lower"/);
  }
});

test("chains start from vb, and need no warm-up to find the clusters", async () => {
  const { model } = readJson("examples/pbc-thesis/spec.json");
  const method = { chains: 1, warmup: 0, draws: 20, start: { method: "vb" } };
  const chains = await fit({ model, method }, pbc());
  const variational = await fit({ model, method: { type: "vb" } }, pbc());
  expect(chains.spec.method.start).toEqual({ method: "vb" });
  expect(adjustedRandIndex(chains.cluster, variational.cluster)).toBeGreaterThan(0.8);
  const markov = { type: "panel-hmm", unit: "id", time: "t", columns: ["y"], clusters: 2 };
  const visits = range(40).map((i) => ({ id: i >> 2, t: i % 4, y: Math.sin(i) }));
  await expectInputError(
    fit({ model: markov, method: { ...method, type: "mcmc" } }, visits),
    '"vb" cannot fit this "panel-hmm"',
  );
  await expectInputError(
    fit({ model, method: { type: "vb", start: { method: "vb" } } }, pbc()),
    "method.start",
  );
});
