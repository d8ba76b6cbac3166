import { expect, test } from "vitest";
import { mean, range, sum } from "../../../core/arrays.ts";
import { Random } from "../../../core/random.ts";
import { withHeap } from "../../../core/simd/heap.ts";
import { LOG_2PI, logGamma } from "../../../core/special.ts";
import { readItems } from "../../../models/latent-class/data.ts";
import { learnItems } from "../../../models/latent-class/items.ts";
import { schema } from "../../../models/latent-class/options.ts";
import { Ascent } from "../../../samplers/ascent.ts";
import { fit as fitOn, predict, simulate } from "../../../src/index.ts";
import { toTable } from "../../../tables/input.ts";
import { assertClose } from "../../support/statistics.ts";
import { ANSWERS, MIXED, modelOf, symptoms } from "./support.ts";

const fit = (model, rows, method = {}) =>
  fitOn({ model, method: { starts: 4, ...method }, seed: 1 }, rows, { threads: 1 });
const rows = symptoms();
const answers = { type: "latent-class", columns: ANSWERS, clusters: 3 };
const kinds = ({ checks }) => checks.findings.map(({ kind }) => kind);

function objectives(model, method, clusters, iterations) {
  const table = toTable(rows);
  const data = readItems(learnItems(schema.parse(model), table).items, table);
  return withHeap((heap) => {
    const built = modelOf(data, rows.length, clusters, method, heap);
    built.start({ labels: Int32Array.from(rows, (_, i) => i % clusters) }, new Random("ascent"));
    const ascent = new Ascent(built, method);
    return range(iterations).map(() => ascent.iterate());
  });
}

test.each(["em", "vb"])("the objective of %s never falls", (method) => {
  for (const families of [
    { visits: "poisson" },
    { visits: { family: "negative-binomial", zeroInflated: true }, lung_function: "student-t" },
  ]) {
    const trace = objectives({ ...MIXED, families }, method, 3, 40);
    expect(Math.min(...trace.slice(1).map((value, i) => value - trace[i]))).toBeGreaterThan(-1e-8);
    expect(trace.at(-1)).toBeGreaterThan(trace[0] + 100);
  }
});

test("with one class the ELBO is the exact evidence", () => {
  const ofLevels = ANSWERS.map((name) => {
    const seen = rows.map((row) => row[name]).filter((value) => value !== null);
    const counts = [...new Set(seen)].map((level) => seen.filter((value) => value === level).length);
    return (
      logGamma(counts.length) -
      logGamma(counts.length + seen.length) +
      sum(counts.map((n) => logGamma(n + 1)))
    );
  });
  const y = rows.map((row) => row.lung_function);
  const n = y.length;
  const sd = Math.sqrt(sum(y.map((value) => (value - mean(y)) ** 2)) / (n - 1));
  const ofNormal =
    logGamma(1.5 + n / 2) -
    logGamma(1.5) +
    1.5 * Math.log(0.5) -
    (1.5 + n / 2) * Math.log(0.5 + (n - 1) / 2) +
    Math.log(0.1 / (0.1 + n)) / 2 -
    n * (LOG_2PI / 2 + Math.log(sd));
  const model = { ...answers, columns: [...ANSWERS, "lung_function"] };
  assertClose(objectives(model, "vb", 1, 2)[1], sum(ofLevels) + ofNormal, { absolute: 1e-7 });
});

test("the engines agree on the estimates and on their uncertainty", async () => {
  const model = { ...MIXED, membership: "age" };
  const [em, vb] = [await fit(model, rows), await fit(model, rows, { type: "vb" })];
  const mcmc = await fitOn(
    { model, method: { type: "mcmc", chains: 2, warmup: 200, draws: 500 }, seed: 1 },
    rows,
    { threads: 1 },
  );
  expect(em.spec.model.families).toMatchObject({
    rash: { family: "nominal", levels: ["no", "yes"] },
    lung_function: { family: "normal" },
  });
  for (const [column, key] of [
    ["cough", "yes"],
    ["sleep", "fair"],
    ["visits", "mean"],
    ["lung_function", "mean"],
    ["lung_function", "sigma"],
  ]) {
    for (const k of range(3)) {
      const { mean, sd } = mcmc.summary[`items.${column}.${key}[${k + 1}]`];
      for (const { estimates } of [em, vb])
        assertClose(estimates.items[column][key][k], mean, { absolute: sd / 2 }, column);
      assertClose(em.standardErrors.items[column][key][k], sd, { relative: 0.25 }, column);
    }
  }
  assertClose(em.standardErrors.weights[1], mcmc.summary["weight[2]"].sd, { relative: 0.25 });
  const errors = ({ estimates }) => estimates.oddsRatios.map(({ logSd }) => logSd);
  assertClose(errors(em), errors(mcmc), { relative: 0.25 });
  expect([em, vb, mcmc].map(kinds)).toEqual([[], [], []]);
  assertClose((await predict(em, rows)).probabilities, em.probabilities, { absolute: 1e-9 });
});

test.each([{ type: "vb" }, { type: "mcmc", chains: 2, warmup: 150, draws: 150 }])(
  "$type infers the count",
  async (method) => {
    const result = await fitOn({ model: { ...MIXED, clusters: { max: 6 } }, method, seed: 1 }, rows, {
      threads: 1,
    });
    expect(result.clusters).toBe(3);
    expect(result.bivariateResiduals).toHaveLength(36);
  },
);

test("a case weight of 2 is a repeated row", async () => {
  const weighted = await fit(
    { ...answers, caseWeights: "n" },
    rows.map((row, i) => ({ ...row, n: 1 + (i % 2) })),
  );
  const repeated = await fit(answers, [...rows, ...rows.filter((_, i) => i % 2)]);
  const figures = ({ criteria, goodnessOfFit, standardErrors, bivariateResiduals }) => [
    criteria.logLik,
    goodnessOfFit.gSquared,
    standardErrors.weights,
    bivariateResiduals[0].residual,
  ];
  assertClose(figures(weighted), figures(repeated), { relative: 2e-3 });
});

test("known labels give the shares within each label, and an answer that no class gives can be predicted", async () => {
  const families = { rash: { family: "nominal", levels: ["no", "yes", "unsure"] } };
  const result = await fit({ ...answers, families, labels: "class" }, rows);
  const second = rows.filter((row) => row.class === 2 && row.rash !== null);
  assertClose(result.estimates.items.rash.yes[1], mean(second.map((row) => Number(row.rash === "yes"))), {
    absolute: 1e-9,
  });
  expect(result.standardErrors.items.rash.unsure).toEqual([null, null, null]);
  const { probabilities } = await predict(result, [{ ...rows[0], rash: "unsure" }]);
  assertClose(sum(probabilities[0]), 1, { absolute: 1e-9 });
});

test.each([
  [{ family: "negative-binomial" }, { mean: [2, 12], shape: [3, 6] }],
  [
    { family: "poisson", zeroInflated: true },
    { mean: [3, 8], zero: [0.4, 0.15] },
  ],
  [{ family: "binomial", trials: 12 }, { probability: [0.2, 0.7] }],
  [{ family: "gamma" }, { mean: [200, 900], shape: [4, 9] }],
  [{ family: "beta" }, { mean: [0.3, 0.8], precision: [8, 20] }],
  [{ family: "student-t" }, { location: [100, 160], sigma: [5, 12], df: [4, 4] }],
  [
    { family: "normal", censored: { lower: 95 } },
    { mean: [100, 130], sigma: [10, 6] },
  ],
])("the law %j is recovered from simulated rows", async (law, y) => {
  const binary = { family: "binary", levels: [0, 1] };
  const model = {
    type: "latent-class",
    columns: ["a", "b", "c", "y"],
    families: { a: binary, b: binary, c: binary, y: law },
    clusters: 2,
  };
  const p = { 0: [0.85, 0.2], 1: [0.15, 0.8] };
  const parameters = { weights: [0.65, 0.35], items: { a: p, b: p, c: p, y } };
  const data = await simulate({ model, parameters, units: 1000, seed: 1 });
  const { estimates, standardErrors, verdict } = await fit(model, data, { starts: 2 });
  expect(verdict.ok).toBe(true);
  for (const key of Object.keys(y))
    for (const k of range(2))
      assertClose(
        estimates.items.y[key][k],
        y[key][k],
        { absolute: 4 * standardErrors.items.y[key][k] },
        key,
      );
});

test("items that depend on each other within a class are named", async () => {
  const echoed = rows.map((row, i) => ({
    ...row,
    echo: i % 2 ? row.rash : row.sneezing && rows[(i + 7) % 800].rash,
  }));
  const result = await fit({ ...answers, columns: [...ANSWERS, "echo"] }, echoed);
  expect(kinds(result)).toEqual(["local-dependence"]);
  expect(result.bivariateResiduals[0].columns).toEqual(["rash", "echo"]);
});

test("data from the model seldom get a finding", async () => {
  const truth = await fit(MIXED, rows);
  const method = { start: { parameters: truth.estimates }, starts: undefined };
  let alarms = 0;
  for (const seed of range(30))
    alarms += kinds(await fit(MIXED, await simulate(truth, { units: 400, seed }), method)).length;
  expect(alarms).toBeLessThanOrEqual(1);
});

test.each([
  [3, 3, 2],
  [4, 3, 2],
  [2, 2, 1],
])("%i yes/no items do not identify %i classes", async (items, clusters, most) => {
  const result = await fit({ ...answers, columns: ANSWERS.slice(0, items), clusters }, rows);
  expect(kinds(result)).toContain("unidentified");
  expect(result.checks.model.clusters.at(-1)).toBe(most);
});

test.each([
  [{ type: "LCA" }, /"latent-class"/],
  [{ families: { visit: "poisson" } }, /model.families: "visit".*"visits"/],
  [{ families: { visits: "negbin" } }, /"negative-binomial"/],
  [{ families: { lung_function: "poisson" } }, /row \d+, column "lung_function".*whole number/],
  [{ families: { sleep: "binary" } }, /model.families.sleep: a binary item/],
  [
    { families: { sleep: { family: "ordinal", levels: ["good", "poor"] } } },
    /"fair" is not one of the levels/,
  ],
  [{ columns: ["visits", "visits"] }, /listed twice/],
])("%j is refused", async (change, message) => {
  await expect(fit({ ...MIXED, ...change }, rows)).rejects.toThrow(message);
});
