import { expect, test } from "vitest";
import { range } from "../../../core/arrays.ts";
import { identity } from "../../../core/dense.ts";
import { SymmetricEigen } from "../../../core/eigen.ts";
import { centered, gramMatrix } from "../../../core/moments.ts";
import { Random } from "../../../core/random.ts";
import {
  SUBMODELS,
  screeDimension,
  sharingOf,
  testedDimensions,
} from "../../../models/subspace/dimensions.ts";
import { iris } from "../../support/data.ts";
import { expectAscent, expectWholeFamily } from "../../support/mixtures.ts";
import { expectInputError, fit } from "../../support/run.ts";
import { assertClose } from "../../support/statistics.ts";
import { IRIS } from "../gaussian/data-sets.ts";

const free = sharingOf("AkjBkQkDk");
const variances = (first, last, count, noise) =>
  range(50).map((j) => (j < count ? first + ((last - first) * j) / (count - 1) : noise));
const columns = range(50).map((j) => `x${j}`);

function spectrum(seed) {
  const random = new Random("spectrum", seed);
  const data = variances(5, 4, 10, 0.5).map((variance) =>
    centered(new Float64Array(500).map(() => Math.sqrt(variance) * random.normal())),
  );
  return { values: new SymmetricEigen(50).decompose(gramMatrix(data, 500), identity(50)), rows: 500 };
}

function twoClusters(count, seed) {
  const random = new Random("clusters", seed);
  return [variances(5, 4, 5, 0.5), variances(10, 8, 15, 1)].flatMap((spread, k) =>
    range(count).map(() =>
      Object.fromEntries(columns.map((name, j) => [name, 2 * k + Math.sqrt(spread[j]) * random.normal()])),
    ),
  );
}

test("ten of 50 dimensions are found in 40 of 40 samples, by the test and by the scree rule", () => {
  for (const sample of range(40).map(spectrum)) {
    expect(testedDimensions([sample], free, 1e-4)).toEqual([10]);
    expect(screeDimension(sample.values, 0.2)).toBe(10);
  }
});

test("the dimension never falls as the level rises", () => {
  const sample = spectrum(0);
  const found = [1e-300, 1e-12, 1e-4, 0.5, 0.99, 0.999999].map(
    (level) => testedDimensions([sample], free, level)[0],
  );
  expect(found).toEqual(found.toSorted((a, b) => a - b));
  expect(found.at(-1)).toBeGreaterThan(found[0]);
});

test("two clusters of 500 rows get 5 and 15 dimensions", async () => {
  const found = [];
  for (const seed of range(3)) {
    const { estimates } = await fit(
      { model: { type: "subspace", columns, clusters: 2 }, method: { starts: 2 } },
      twoClusters(500, seed),
    );
    found.push(estimates.dimensions.toSorted((a, b) => a - b));
  }
  expect([0, 1].map((k) => found.map((pair) => pair[k]).sort((a, b) => a - b)[1])).toEqual([5, 15]);
});

test("with fewer rows than columns the scree rule stands in, and says so", async () => {
  const { warnings, estimates } = await fit(
    { model: { type: "subspace", columns, clusters: 2 }, method: { starts: 2 } },
    twoClusters(30, 0),
  );
  expect(warnings.join()).toMatch("scree rule");
  expect(Math.min(...estimates.noise)).toBeGreaterThan(0.1);
});

const model = { type: "subspace", columns: IRIS, clusters: 3 };

test("turning and scaling the data changes no dimension or p-value", async () => {
  const method = { start: { labels: "Species" } };
  const rows = iris().map((row) => {
    const [a, b, c, d] = IRIS.map((name) => 100 * row[name]);
    return { ...row, [IRIS[0]]: 0.6 * a + 0.8 * c, [IRIS[1]]: d, [IRIS[2]]: 0.8 * a - 0.6 * c, [IRIS[3]]: b };
  });
  const [first, second] = [await fit({ model, method }, iris()), await fit({ model, method }, rows)];
  expect(second.estimates.dimensions).toEqual(first.estimates.dimensions);
  assertClose(second.estimates.pValues, first.estimates.pValues, { relative: 1e-3 });
});

test.each(SUBMODELS)("at a fixed dimension the likelihood of %s never falls", (structure) =>
  expectAscent({ ...model, structure, dimensions: 2 }, iris(), 30),
);

test("the submodels have the known numbers of parameters", async () => {
  const { selection } = await fit(
    {
      model: { ...model, structure: [...SUBMODELS], dimensions: 2 },
      method: { start: { labels: "Species" } },
    },
    iris(),
  );
  // 14 for means and weights, and 5 for each set of axes.
  const variancesOnly = [9, 6, 4, 7, 4, 2, 9, 6, 4, 7, 4, 2];
  expect(selection.map(({ criteria }) => criteria.df)).toEqual([
    ...variancesOnly.map((count) => 29 + count),
    22,
    21,
  ]);
});

test.each(["AkjBkQkDk", "ABQkDk", "AjBQD"])(
  "%s has the likelihood of its plain mixture, and predicts, simulates and restarts",
  (structure) => expectWholeFamily({ ...model, structure, dimensions: "scree" }, iris()),
);

test("too many dimensions are refused", () =>
  expectInputError(fit({ model: { ...model, dimensions: 4 } }, iris()), "model.dimensions"));
