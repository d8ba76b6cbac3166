import { describe, expect, test } from "vitest";
import { range, sum } from "../../core/arrays.ts";
import { Random } from "../../core/random.ts";
import { classificationOf } from "../../diagnostics/classification.ts";
import { pairedDifference } from "../../diagnostics/criteria.ts";
import { describeResult } from "../../src/cli/screen.ts";
import { columnsOf } from "../../src/export/tables.ts";
import { choose } from "../../src/fitting/choice.ts";
import { leaveOneOut } from "../../src/fitting/draw-criteria.ts";
import { compare } from "../../src/index.ts";
import { faithful, readJson } from "../support/data.ts";
import { expectInputError, fit } from "../support/run.ts";
import { assertClose } from "../support/statistics.ts";

describe("the choice of a count", () => {
  const rows = (...given) => given.map(([bic, more], c) => ({ clusters: c + 1, criteria: { bic }, ...more }));
  const auto = { type: "em", select: "auto" };
  const unconverged = { problem: "It had not converged." };

  test("a clear lead wins in silence, and the criterion is recorded", () => {
    expect(choose(rows([120], [100], [110]), auto)).toEqual({
      index: 1,
      method: { type: "em", select: "bic" },
      warnings: [],
    });
  });

  test("a narrow lead is called close", () => {
    expect(choose(rows([103], [100]), auto)).toMatchObject({
      index: 1,
      warnings: [expect.stringMatching("is close")],
    });
  });

  test("an unconverged fit gives way to a sound one within reach, and only then", () => {
    expect(choose(rows([108], [100, unconverged]), auto)).toEqual({
      index: 0,
      method: auto,
      warnings: [expect.stringMatching("had not converged")],
    });
    expect(choose(rows([111], [100, unconverged]), auto).index).toBe(1);
  });

  test("a degenerate fit gives way at any distance, unless a criterion is named or there is no other", () => {
    const field = rows([900], [100, { degenerate: "of ties" }]);
    expect(choose(field, auto)).toMatchObject({
      index: 0,
      warnings: [expect.stringMatching("is degenerate")],
    });
    expect(choose(field, { type: "em", select: "bic" }).index).toBe(1);
    expect(choose(field.slice(1), auto).index).toBe(0);
  });
});

test("leave-one-out and its paired difference are those of R's loo", () => {
  const termsAbout = (center) =>
    range(200).map((draw) => {
      const s = draw + 1;
      const mean = center + 0.3 * (Math.sin(s) + Math.sin(s * s) + Math.sin(s * s * s));
      return Float64Array.from(range(30), (i) => -0.5 * (Math.tan(1.4 * Math.sin(i + 1)) - mean) ** 2);
    });
  const expected = readJson("test/fixtures/loo.json");
  const [first, second] = [0, 0.5].map((center) => leaveOneOut(termsAbout(center)));
  const { looic, paretoK, highParetoK } = first.criteria;
  const { estimate, se } = pairedDifference(second.pointwise, first.pointwise);
  assertClose(
    [looic, paretoK, highParetoK, Math.abs(estimate), se],
    ["looic", "paretoK", "highParetoK", "difference", "se"].map((key) => expected[key]),
    { absolute: 1e-7 },
  );
});

test("a case weight of 2 classifies as a repeated unit", () => {
  const weighted = classificationOf(Float64Array.of(0.9, 0.2, 0.1, 0.8), 2, [1, 0], Float64Array.of(1, 2));
  const repeated = classificationOf(Float64Array.of(0.1, 0.8, 0.8, 0.9, 0.2, 0.2), 3, [0, 1]);
  expect(weighted.sizes).toEqual([2, 1]);
  assertClose([weighted.entropy, ...weighted.table.flat()], [repeated.entropy, 0.8, 0.2, 0.1, 0.9], {
    absolute: 1e-12,
  });
});

test("the three engines give one table for Old Faithful", async () => {
  const model = { type: "gaussian", columns: ["eruptions", "waiting"], clusters: [1, 2], structure: "VVV" };
  const methods = [{ type: "em" }, { type: "vb" }, { type: "mcmc", chains: 2, warmup: 100, draws: 400 }];
  const fits = [];
  for (const method of methods) fits.push(await fit({ model, method }, faithful()));
  for (const result of fits) {
    const { criteria, selection, classification, cluster, probabilities } = result;
    const { logLik, aic, bic, sabic, entropy } = criteria;
    expect(selection.map((row) => [row.criteria.parameters, row.chosen])).toEqual([
      [5, undefined],
      [11, true],
    ]);
    expect(logLik).toBeLessThan(fits[0].criteria.logLik + 1e-3);
    assertClose(
      [aic, bic, sabic, entropy],
      [
        ...[2, Math.log(272), Math.log(274 / 24)].map((each) => 11 * each - 2 * logLik),
        1 + sum(probabilities.flat().map((p) => p && p * Math.log(p))) / (272 * Math.LN2),
      ],
      { absolute: 1e-9 },
    );
    expect(classification.sizes).toEqual([1, 2].map((k) => cluster.filter((own) => own === k).length));
    expect(Object.fromEntries(columnsOf(result, "selection"))).toMatchObject({
      bic: selection.map((row) => row.criteria.bic),
      size2: [null, classification.sizes[1]],
    });
    expect(describeResult(result)).toMatch(/SABIC ↓[\s\S]*2 clusters \*[\s\S]*175 \/ 97/);
  }
  const [behind, chosen] = fits[2].selection;
  assertClose(behind.differences.looic.estimate, behind.criteria.looic - chosen.criteria.looic, {
    absolute: 1e-8,
  });
  expect((await compare(fits)).ranking.map(({ index }) => index)[0]).toBe(0);
});

describe("one population of counts", () => {
  const random = new Random("one population");
  const rows = range(60).flatMap((id) => {
    const level = 1 + 0.5 * random.normal();
    return range(4).map((t) => ({ id, t, y: random.poisson(Math.exp(level + 0.2 * t)) }));
  });
  const spec = (clusters, method, family = "poisson", more = {}) => ({
    model: {
      type: "longitudinal",
      unit: "id",
      clusters,
      outcomes: { y: { family, perCluster: "t" } },
      ...more,
    },
    method: { checks: false, ...method },
  });
  const short = { chains: 2, warmup: 200, draws: 300 };

  test("a lone count has criteria, close to those without shortcuts and to those of vb", async () => {
    const lone = await fit(spec(1, short), rows);
    const exact = await fit(spec([1, 2], { ...short, select: "waic" }), rows);
    const vb = await fit(spec(1, { type: "vb" }), rows);
    assertClose(lone.criteria.waic, exact.selection[0].criteria.waic, { absolute: 0.1 });
    assertClose(lone.criteria.logLik, vb.criteria.logLik, { absolute: 0.5 });
    expect((await compare([lone, vb])).ranking.map(({ criteria }) => criteria.parameters)).toEqual([3, 3]);
    await expectInputError(
      compare([vb, await fit(spec(1, { type: "vb" }, "normal"), rows)]),
      "a probability",
      "a density",
    );
  });

  test("a spare cluster that is clearly behind gets no more draws", async () => {
    const { clusters, selection } = await fit(spec([1, 3], { chains: 2, warmup: 200 }), rows);
    expect(clusters).toBe(1);
    expect(selection[1].problem).toMatch("after 1,000 draws");
  });

  test("membership coefficients take the place of the weights among the parameters", async () => {
    const grouped = rows.map((row) => ({ ...row, x: row.id % 2 }));
    const { criteria } = await fit(
      spec(2, { chains: 1, warmup: 20, draws: 20 }, "poisson", { membership: "x" }),
      grouped,
    );
    const plain = await fit(spec(2, { chains: 1, warmup: 20, draws: 20 }), rows);
    expect(criteria.parameters).toBe(plain.criteria.parameters + 1);
  });
});
