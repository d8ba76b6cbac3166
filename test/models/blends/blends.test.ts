import { describe, expect, test } from "vitest";
import { Random } from "../../../core/random.ts";
import { leastShares } from "../../../core/simplex.ts";
import { adjustedRandIndex } from "../../../diagnostics/agreement.ts";
import { iris } from "../../support/data.ts";
import { expectAscent, expectWholeFamily } from "../../support/mixtures.ts";
import { expectInputError, fit } from "../../support/run.ts";
import { assertClose } from "../../support/statistics.ts";
import { IRIS } from "../gaussian/data-sets.ts";

const chimeral = { type: "chimeral", columns: IRIS, prototypes: 2, blends: 1 };
const hybrid = { ...chimeral, type: "factor-hybrid", structure: "VEV", noise: "C" };
const blendOf = ({ estimates }) =>
  estimates.blends.find((_, k) => !estimates.prototypes.clusters.includes(k + 1)).toSorted();

describe.each([
  { model: chimeral, logLik: -206.06, df: 31, index: 0.941, share: 0.078 },
  { model: hybrid, logLik: -206.72, df: 28, index: 0.9222, share: 0.2609 },
])("$model.type on iris", ({ model, logLik, df, index, share }) => {
  test.each([1, 1e-3, 25.4, 1e4])(
    "reaches the known optimum from default starts, shuffled and in units of %d",
    async (unit) => {
      const rows = new Random("order", unit)
        .shuffle(iris())
        .map((row) => ({ ...row, ...Object.fromEntries(IRIS.map((name) => [name, unit * row[name]])) }));
      const result = await fit({ model }, rows);
      expect(result.criteria.logLik + 600 * Math.log(unit)).toBeGreaterThan(logLik);
      expect(result.criteria.df).toBe(df);
      assertClose(
        adjustedRandIndex(
          result.cluster,
          rows.map((row) => row.Species),
        ),
        index,
        { absolute: 1e-4 },
      );
      assertClose(blendOf(result)[0], share, { absolute: 1e-3 });
    },
  );

  test("has the likelihood of its plain mixture, and predicts, simulates and restarts", () =>
    expectWholeFamily(model, iris()));

  test("without blends is the plain mixture", async () => {
    const method = { start: { labels: "Species" } };
    const tied = await fit({ model: { ...model, prototypes: 3, blends: 0 }, method }, iris());
    const plain = await fit(
      {
        model: { type: "gaussian", columns: IRIS, clusters: 3, structure: model.structure ?? "VVV" },
        method,
      },
      iris(),
    );
    assertClose(tied.criteria.bic, plain.criteria.bic, { absolute: 1e-3 });
  });

  test("takes missing cells and known labels", async () => {
    const rows = iris().map((row, i) => ({
      ...row,
      Species: i % 5 ? null : row.Species,
      [IRIS[i % 4]]: i % 7 ? row[IRIS[i % 4]] : null,
    }));
    const result = await fit({ model: { ...model, labels: "Species" }, method: { starts: 10 } }, rows);
    expect(result.estimates.prototypes.clusters).toEqual([1, 3]);
    for (let i = 0; i < 150; i += 5)
      expect(result.clusterLabels[result.cluster[i] - 1]).toBe(rows[i].Species);
  });
});

test.each([
  { ...chimeral, blends: 2 },
  ...["EV", "EE", "IV", "IE", "C"].map((noise) => ({ ...hybrid, blends: 2, noise })),
])("the likelihood never falls ($type $noise)", (model) => expectAscent(model, iris()));

test("mapping the data by Ax + b shifts the chimeral optimum by −n log |A|, and keeps the shares", async () => {
  const method = { start: { labels: "Species" } };
  const rows = iris().map((row) => {
    const [a, b, c, d] = IRIS.map((name) => row[name]);
    return { ...row, [IRIS[0]]: 2 * a + b - c + 100, [IRIS[1]]: 3 * b + d, [IRIS[2]]: c - 5 * d - 7 };
  });
  const [first, second] = [
    await fit({ model: chimeral, method }, iris()),
    await fit({ model: chimeral, method }, rows),
  ];
  assertClose(second.criteria.logLik, first.criteria.logLik - 150 * Math.log(6), { absolute: 1e-4 });
  assertClose(blendOf(second), blendOf(first), { absolute: 1e-4 });
});

test("a hybrid's shares move from (½, ½), though its noise is next to none", async () => {
  const { estimates } = await fit(
    { model: hybrid, method: { start: { labels: "Species" }, maxIterations: 1 } },
    iris(),
  );
  const parameters = { ...estimates, blends: estimates.blends.map(() => [0.5, 0.5]) };
  expect(
    (await fit({ model: hybrid, method: { start: { parameters } } }, iris())).criteria.logLik,
  ).toBeGreaterThan(-206.72);
});

test("each type of noise adds its own count of parameters", async () => {
  const { selection } = await fit(
    {
      model: { ...hybrid, blends: 2, noise: ["C", "IE", "IV", "EE", "EV"] },
      method: { starts: 4, maxIterations: 3 },
    },
    iris(),
  );
  expect(selection.map(({ criteria }) => criteria.df - 30)).toEqual([0, 1, 2, 4, 8]);
});

test("shares that are not unique are given with the least norm", () => {
  const points = [
    [1, 0],
    [0, 1],
    [-1, 0],
    [0, -1],
  ].map((point) => Float64Array.from(point));
  assertClose(leastShares([0.5, 0, 0.5, 0], points), [0.25, 0.25, 0.25, 0.25], { absolute: 1e-9 });
  assertClose(leastShares([0.5, 0.5, 0, 0], points), [0.5, 0.5, 0, 0], { absolute: 1e-9 });
});

test("mistakes are named", async () => {
  await expectInputError(fit({ model: { ...chimeral, prototypes: 1 } }, iris()), "model.prototypes");
  await expectInputError(fit({ model: { ...hybrid, noise: "VV" } }, iris()), "model.noise");
  await expectInputError(fit({ model: { ...chimeral, blends: 50 } }, iris().slice(0, 30)), "52 clusters");
});
