import { expect } from "vitest";
import { mean, range, sum, variance } from "../../core/arrays.ts";
import { addScaled } from "../../core/dense.ts";
import { Random } from "../../core/random.ts";
import { Gibbs } from "../../samplers/mcmc.ts";

const BATCHES = 40;

/** Runs a model from one cluster, leaving out the blocks named, and gives the batch means of `measure`. */
export function batchMeans(model, sweeps: number, measure: () => number[], without: string[] = []) {
  const random = new Random("batch means");
  const gibbs = new Gibbs({ blocks: model.blocks.filter(({ name }) => !without.includes(name)) }, random);
  model.start({ labels: new Int32Array(model.mixture.units) }, random);
  for (const _ of range(200)) gibbs.sweep();
  const batches = range(BATCHES).map(() => {
    const totals = new Float64Array(measure().length);
    for (let sweep = 0; sweep < sweeps / BATCHES; sweep++) {
      gibbs.sweep();
      addScaled(totals, BATCHES / sweeps, measure());
    }
    return totals;
  });
  return range(batches[0].length).map((j) => {
    const means = batches.map((batch) => batch[j]);
    return { mean: mean(means), error: Math.sqrt(variance(means) / BATCHES) };
  });
}

/** Expects each mean within four standard errors of a number or of another run's mean, and those errors small. */
export function expectMeans(found, expected, largestError = Infinity) {
  expect(found.length).toBe(expected.length);
  found.forEach(({ mean, error }, j) => {
    const other = typeof expected[j] === "number" ? { mean: expected[j], error: 0 } : expected[j];
    const label = `quantity ${j}: ${mean} ± ${error} against ${other.mean}`;
    expect(Math.abs(mean - other.mean), label).toBeLessThanOrEqual(4 * Math.hypot(error, other.error) + 1e-9);
    expect(error, label).toBeLessThan(largestError);
  });
}

/** 1 at the model's number of components, among 1 to `most`. */
export const countIndicators = (model, most: number) =>
  range(most).map((k) => Number(model.mixture.count === k + 1));

export const normalized = (masses: number[]) => masses.map((mass) => mass / sum(masses));

export function truncatedPoisson(rate: number, most: number) {
  return normalized(range(most).map((k) => range(k + 1).reduce((mass, j) => (mass * rate) / (j + 1), 1)));
}

/** `gaps` under which every cell is missing: the likelihood is 1, and each sweep draws new data. */
export function allMissing(units: number, cells: number) {
  return new Map(range(units).map((i) => [i, Int32Array.from(range(cells))]));
}
