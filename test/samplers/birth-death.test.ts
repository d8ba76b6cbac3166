import { describe, expect, test } from "vitest";
import { range, sum } from "../../core/arrays.ts";
import { Random } from "../../core/random.ts";
import { Heap } from "../../core/simd/heap.ts";
import { logGamma } from "../../core/special.ts";
import { Team } from "../../core/team.ts";
import { adjustedRandIndex } from "../../diagnostics/agreement.ts";
import { GaussianComponents } from "../../models/gaussian/components.ts";
import { prepareGaussian } from "../../models/gaussian/data.ts";
import { gaussian } from "../../models/gaussian/family.ts";
import { schema } from "../../models/gaussian/options.ts";
import { studentT } from "../../models/gaussian/student/family.ts";
import { MixtureModel } from "../../models/shared/mixture/model.ts";
import { slotsOf } from "../../models/shared/mixture/unknown-count.ts";
import { toTable } from "../../tables/input.ts";
import {
  allMissing,
  batchMeans,
  countIndicators,
  expectMeans,
  normalized,
  truncatedPoisson,
} from "../support/chains.ts";
import { expectInputError, fit } from "../support/run.ts";

const MOST = 4;
const ALLOCATED = "allocated-split-merge";
const ROWS = [
  { x: -1.4, y: 0.2, copies: 1, label: "a" },
  { x: -1.1, y: -0.3, copies: 2, label: null },
  { x: 0.1, y: 1.9, copies: 1, label: null },
  { x: 1.6, y: -0.4, copies: 1, label: null },
  { x: 2.0, y: 0.1, copies: 1, label: null },
];
const PRIORS = {
  mean: { center: [0, 0], weight: 0.3 },
  covariance: {
    df: 4,
    scale: [
      [1, 0],
      [0, 1],
    ],
  },
};

function build(options, change = {}, alter = (_splits) => {}) {
  const parsed = schema.parse({
    type: "gaussian",
    columns: ["x", "y"],
    clusters: { max: MOST, rate: 2 },
    priors: PRIORS,
    ...options,
  });
  const data = { ...prepareGaussian(parsed, toTable(ROWS), "mcmc"), ...change };
  const candidate = { clusters: MOST, inferred: true };
  const workspace = { heap: new Heap(), method: "mcmc", team: new Team() } as const;
  const components = new GaussianComponents(data, data.structures[0], slotsOf(candidate, "mcmc"), workspace);
  alter(components.births.splits);
  return new MixtureModel(components, data, candidate, workspace, data.priors.weights.concentration);
}

/** log p(rows) in one cluster under PRIORS, in closed form. */
function logMarginal(rows, structure: string) {
  const [n, { weight }] = [rows.length, PRIORS.mean];
  const total = (term) => sum(rows.map(term));
  const scatter = (a, b) =>
    total((row) => row[a] * row[b]) - (total((row) => row[a]) * total((row) => row[b])) / (weight + n);
  const [xx, xy, yy] = [scatter("x", "x"), scatter("x", "y"), scatter("y", "y")];
  const gamma = (df, count, squares) =>
    logGamma((df + count) / 2) - logGamma(df / 2) - ((df + count) / 2) * Math.log(1 + squares);
  const ofPrecision = {
    VII: gamma(3, 2 * n, xx + yy),
    VVI: gamma(3, n, xx) + gamma(3, n, yy),
    VVV: gamma(4, n, 0) + gamma(3, n, 0) - ((4 + n) / 2) * Math.log((1 + xx) * (1 + yy) - xy * xy),
  };
  return Math.log(weight / (weight + n)) + ofPrecision[structure];
}

/** P(k | rows), summed over every labeling. With `pinned`, the first row is in the first cluster. */
function exactCounts(rows, structure: string, prior: number[], { alpha = 1, pinned = false } = {}) {
  const evidence = (k: number) =>
    range(k ** rows.length).map((code) => {
      const labels = rows.map((_, i) => Math.floor(code / k ** i) % k);
      if (pinned && labels[0] !== 0) return 0;
      const clusters = range(k).map((j) => rows.filter((_, i) => labels[i] === j));
      const terms = clusters.map(
        (own) => logMarginal(own, structure) + logGamma(alpha + own.length) - logGamma(alpha),
      );
      return Math.exp(sum(terms) + logGamma(k * alpha) - logGamma(k * alpha + rows.length));
    });
  return normalized(prior.map((mass, k) => mass * sum(evidence(k + 1))));
}

const MOVES = ["birth-death", "split-merge", ALLOCATED];
const allBut = (move: string) => MOVES.filter((name) => name !== move);
const countsBy = (move: string, model, sweeps: number) =>
  batchMeans(model, sweeps, () => countIndicators(model, MOST), allBut(move));

/** Without `collapsed`, launched splits run at their full rate. */
const launchedOnly = (splits) => Object.assign(splits, { collapsed: undefined });

describe.each([
  ["births and deaths alone", "birth-death", 4000],
  ["launched splits and merges alone", "split-merge", 24000],
])("%s", (_, move, sweeps) => {
  const counts = (model) => countsBy(move, model, sweeps);

  test.each(["VVV", "VVI", "VII"])("give the exact posterior of the count under %s", (structure) => {
    expectMeans(
      counts(build({ structure }, {}, launchedOnly)),
      exactCounts(ROWS, structure, truncatedPoisson(2, MOST)),
      0.03,
    );
  });

  test("stay exact with case weights, a known label, a uniform prior and Dirichlet(2) weights", () => {
    const model = build({
      caseWeights: "copies",
      labels: "label",
      clusters: { max: MOST, prior: "uniform" },
      priors: { ...PRIORS, weights: { concentration: 2 } },
    });
    expectMeans(
      counts(model),
      exactCounts([...ROWS, ROWS[1]], "VVV", [1, 1, 1, 1], { alpha: 2, pinned: true }),
      0.03,
    );
  });

  test("follow the prior with the likelihood off, under a shared covariance", () => {
    expectMeans(
      counts(build({ structure: "EEE" }, { gaps: allMissing(ROWS.length, 2) })),
      truncatedPoisson(2, MOST),
      0.04,
    );
  });
});

describe("allocated splits and merges alone", () => {
  const counts = (model) => countsBy(ALLOCATED, model, 8000);
  const exact = (structure = "VVV") => exactCounts(ROWS, structure, truncatedPoisson(2, MOST));

  test.each(["VVV", "VVI", "VII"])("give the exact posterior of the count under %s", (structure) => {
    expectMeans(counts(build({ structure })), exact(structure), 0.02);
  });

  test.each(["VVV", "VVI", "VII"])("use the marginal and predictive densities of %s", (structure) => {
    const collapsed = (build({ structure }).components as GaussianComponents).births.splits.collapsed();
    const [urn] = collapsed.urns;
    const units = Int32Array.from(range(ROWS.length));
    urn.clear();
    for (const i of units) {
      const marginal = collapsed.logMarginal(units, i + 1);
      expect(marginal).toBeCloseTo(logMarginal(ROWS.slice(0, i + 1), structure), 9);
      expect(urn.logPredictive(i)).toBeCloseTo(marginal - collapsed.logMarginal(units, i), 9);
      urn.add(i);
    }
  });

  test("stay exact with a known label, a uniform prior and Dirichlet(2) weights", () => {
    const model = build({
      labels: "label",
      clusters: { max: MOST, prior: "uniform" },
      priors: { ...PRIORS, weights: { concentration: 2 } },
    });
    expectMeans(counts(model), exactCounts(ROWS, "VVV", [1, 1, 1, 1], { alpha: 2, pinned: true }), 0.03);
  });

  test("stay exact when the conjugate model is not that of the components", () => {
    const other = (
      build({ structure: "VII", priors: { ...PRIORS, mean: { weight: 2 } } }).components as GaussianComponents
    ).births;
    const model = build({}, {}, (splits) => Object.assign(splits, { collapsed: other.splits.collapsed }));
    expectMeans(counts(model), exact(), 0.03);
  });

  test("keep the joint distribution when each sweep draws new data", () => {
    const model = build({}, { gaps: allMissing(ROWS.length, 2) });
    expectMeans(countsBy(ALLOCATED, model, 16000), truncatedPoisson(2, MOST), 0.04);
  });

  test.each([
    ["Student's t", studentT, { type: "student-t", degreesOfFreedom: 3 }, ROWS],
    ["a table with a missing cell", gaussian, { type: "gaussian" }, [...ROWS, { ...ROWS[0], y: null }]],
  ])("agree with births on %s", (_, family, own, rows) => {
    const [allocated, births] = [ALLOCATED, "birth-death"].map((move) => {
      const options = { columns: ["x", "y"], clusters: { max: MOST, rate: 2 }, priors: PRIORS };
      const spec = family.schema.parse({ ...options, ...own });
      const problem = family.prepare(spec, toTable(rows), "mcmc");
      const workspace = { heap: new Heap(), method: "mcmc", team: new Team() } as const;
      return countsBy(move, problem.build(problem.candidates[0], workspace), 8000);
    });
    expectMeans(allocated, births, 0.03);
  });

  test("fail the test when the density of the proposed parameters is off by a half", () => {
    const model = build({}, {}, (splits) => {
      const { refit } = splits;
      splits.refit = (...given) => refit(...given) + Math.log(1.5);
    });
    expect(() => expectMeans(counts(model), exact())).toThrow(/against/);
  });
});

describe("under the hierarchical prior", () => {
  const priors = { type: "richardson-green" };
  const counts = (model, sweeps, without) =>
    batchMeans(model, sweeps, () => countIndicators(model, MOST), without);

  test("the count follows its prior with the likelihood off", () => {
    const model = build({ priors, columns: ["x"] }, { caseWeights: new Float64Array(ROWS.length) });
    expectMeans(counts(model, 4000, []), truncatedPoisson(2, MOST), 0.02);
  });

  test("splits and births give one posterior", () => {
    const byBirths = countsBy("birth-death", build({ priors }), 8000);
    expectMeans(countsBy("split-merge", build({ priors }, {}, launchedOnly), 32000), byBirths, 0.04);
    expectMeans(countsBy(ALLOCATED, build({ priors }), 8000), byBirths, 0.04);
  });
});

test.each(["EII", "VEI", "EVI", "VEE", "EVE", "VVE", "EEV", "VEV", "EVV"])(
  "newborns under %s have the prior that Gibbs sampling has",
  (structure) => {
    const priors = {
      ...PRIORS,
      covariance: {
        df: 9,
        scale: [
          [4, 0.8],
          [0.8, 0.5],
        ],
      },
    };
    const model = build({ structure, priors }, { caseWeights: new Float64Array(ROWS.length) });
    const { births, covariance, means } = model.components as GaussianComponents;
    const random = new Random("newborns");
    const features = (k: number) => {
      const [xx, xy, , yy] = covariance.precisions[k];
      const squared = xx * means[k][0] ** 2 + 2 * xy * means[k][0] * means[k][1] + yy * means[k][1] ** 2;
      return [
        Math.log(xx),
        Math.log(yy),
        Math.log(xx * yy - xy * xy) ** 2,
        xy / Math.sqrt(xx * yy),
        Math.sqrt(squared),
      ];
    };
    const differences = () => {
      births.drawFromPrior(MOST, random);
      const newborn = features(MOST);
      return features(0).map((value, j) => value - newborn[j]);
    };
    expectMeans(batchMeans(model, 2000, differences, MOVES), [0, 0, 0, 0, 0]);
  },
);

describe("a fit with an unknown count", () => {
  const columns = range(8).map((j) => `x${j}`);
  const random = new Random("separate clusters");
  const truth = range(600).map((i) => i % 4);
  const rows = truth.map((k) =>
    Object.fromEntries(columns.map((name, j) => [name, (j % 4 === k ? 6 : 0) + random.normal()])),
  );
  const model = { type: "gaussian", columns, clusters: { max: 10 } };

  test.each([
    [undefined, 1],
    [undefined, 10],
    ["EEE", 1],
    ["EEE", 10],
  ])("under structure %s finds four clusters in eight dimensions from %i", async (structure, clusters) => {
    const method = { chains: 1, warmup: 400, draws: 100, start: { clusters } };
    const result = await fit({ model: { ...model, structure }, method }, rows);
    expect(result.clusters).toBe(4);
    expect(adjustedRandIndex(result.cluster, truth)).toBeGreaterThan(0.99);
    expect(result.structure).toBe(structure ?? "VVV");
    expect(result.spec.model.clusters).toEqual({ max: 10, prior: "poisson", rate: 1 });
  });

  test("passes a certain count with the first round of draws", async () => {
    const result = await fit({ model, method: { warmup: 400, checks: false } }, rows.slice(0, 400));
    expect(result.clusterCount.filled[4]).toBeGreaterThan(0.99);
    expect(result).toMatchObject({ verdict: { ok: true }, spec: { method: { draws: 1000 } } });
  });

  test("refuses options that contradict each other", async () => {
    const refuse = (options, method, ...parts) =>
      expectInputError(fit({ model: { ...model, ...options }, method }, rows), ...parts);
    const priors = { type: "richardson-green" };
    await refuse({ clusters: { max: 5, prior: "uniform", rate: 2 } }, {}, "model.clusters", '"rate"');
    await refuse({ clusters: { max: 5, rate: 2 } }, { type: "vb" }, "model.clusters", '"mcmc"');
    await refuse({ priors, structure: "EEE" }, {}, "model.structure", '"VVV"');
    await refuse({ priors: { ...priors, mean: { weight: 1 } } }, {}, "model.priors", '"mean"');
    await refuse({ priors }, { type: "vb" }, "method.type", '"mcmc"');
  });
});
