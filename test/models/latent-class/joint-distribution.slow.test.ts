import { expect, test } from "vitest";
import { range, sum } from "../../../core/arrays.ts";
import { Random } from "../../../core/random.ts";
import { withHeap } from "../../../core/simd/heap.ts";
import { CategoricalPart } from "../../../models/latent-class/parts/categorical.ts";
import { FreeLaw } from "../../../models/latent-class/parts/free-law.ts";
import { NormalPart } from "../../../models/latent-class/parts/normal.ts";
import { drawWeights } from "../../../models/shared/mixture/prior-draws.ts";
import { Gibbs } from "../../../samplers/mcmc.ts";
import { breakMethod } from "../../support/broken.ts";
import { truncatedPoisson } from "../../support/chains.ts";
import { largestDrift } from "../../support/statistics.ts";
import { modelOf } from "./support.ts";

const item = (name, family, levels = []) => ({
  name,
  family,
  levels,
  response: name,
  center: 0,
  scale: 1,
  most: [],
});
const [A, B] = [item("a", "nominal", ["x", "y"]), item("b", "nominal", ["x", "y", "z"])];
const [C, D] = [item("c", "normal"), item("d", "poisson")];

/** The default priors, written out again. */
function drawPrior(random, count) {
  const each = (draw) => range(count).map(draw);
  const levels = ({ levels }) => {
    const shares = each(() => drawWeights(random, levels.length, 1));
    return Object.fromEntries(levels.map((level, l) => [level, shares.map((own) => own[l])]));
  };
  const sigma = each(() => Math.sqrt(0.5 / random.gamma(1.5)));
  const c = { mean: sigma.map((sd) => (sd * random.normal()) / Math.sqrt(0.1)), sigma };
  const d = { mean: each(() => Math.exp(2.5 * random.normal())) };
  return { weights: drawWeights(random, count, 1), items: { a: levels(A), b: levels(B), c, d } };
}

function drawData(random, { weights, items }, rows) {
  const labels = range(rows).map(() => random.categorical(weights));
  const gap = () => random.uniform() < 0.1;
  const codes = ({ name, levels }) =>
    Uint8Array.from(labels, (k) =>
      gap() ? levels.length : random.categorical(levels.map((l) => items[name][l][k])),
    );
  const values = (draw) => ({
    y: Float64Array.from(labels, (k) => (gap() ? Number.NaN : draw(k))),
    columns: [],
  });
  return [
    { item: A, offset: 0, codes: codes(A) },
    { item: B, offset: 2, codes: codes(B) },
    { item: C, offset: 5, ...values((k) => items.c.mean[k] + items.c.sigma[k] * random.normal()) },
    { item: D, offset: 7, ...values((k) => random.poisson(items.d.mean[k])) },
  ];
}

/** Functions of the unknowns and the data that no renumbering of the classes changes. */
function measures({ weights, items }, logLik) {
  const average = (values, f) => sum(values.map(f)) / values.length;
  return {
    count: weights.length,
    weights: sum(weights.map((w) => w * w)),
    a: average(items.a.x, (p) => p * (1 - p)),
    b: average(items.b.z, Math.log),
    mean: average(items.c.mean, (mean, k) => (mean / items.c.sigma[k]) ** 2),
    sigma: average(items.c.sigma, Math.log),
    rate: average(items.d.mean, (mean) => Math.log(mean) ** 2),
    logLik,
  };
}

function drift(clusters, rows, replicates) {
  return largestDrift(replicates, (index) =>
    withHeap((heap) => {
      const random = new Random("latent classes", index);
      const count = clusters.max
        ? 1 + random.categorical(truncatedPoisson(clusters.rate, clusters.max))
        : clusters;
      const parameters = drawPrior(random, count);
      const model = modelOf(drawData(random, parameters, rows), rows, clusters, "mcmc", heap);
      model.start({ parameters }, random);
      const before = measures(parameters, model.mixture.logLik);
      model.mixture.draw({ random });
      const gibbs = new Gibbs(model, random);
      for (const _ of range(3)) gibbs.sweep();
      return [before, measures(model.optimum.estimates(range(model.mixture.count)), model.mixture.expect())];
    }),
  );
}

// With 100 rows the two categorical items share a code.
test.each([
  [2, 100, 600],
  [3, 6, 1500],
  [{ max: 4, rate: 2 }, 6, 1500],
])("the sampler keeps the joint distribution with clusters %j and %i rows", (clusters, rows, replicates) => {
  const { name, z } = drift(clusters, rows, replicates);
  expect(z, name).toBeLessThan(4);
});

test.each([
  [
    "counts each answer twice",
    CategoricalPart,
    "draw",
    (draw, k, sums, random) =>
      draw(
        k,
        sums.map((n) => 2 * n),
        random,
      ),
    3,
  ],
  ["leaves out the prior of a law", FreeLaw, "logPrior", () => 0, 3],
  [
    "misjudges the proposal of a split",
    NormalPart,
    "refit",
    (refit, ...args) => refit(...args) + 3,
    { max: 4, rate: 2 },
  ],
])("the test catches a sampler that %s", (_, part, method, broken, clusters) => {
  breakMethod(part.prototype, method, broken);
  expect(drift(clusters, 6, 1500).z).toBeGreaterThan(4);
});
