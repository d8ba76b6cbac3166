import { expect, test } from "vitest";
import { adjustedRandIndex } from "../../../diagnostics/agreement.ts";
import { describeWithShared, reference, sharedRows } from "../../support/data.ts";
import { fit } from "../../support/run.ts";
import { assertClose } from "../../support/statistics.ts";
import { classed } from "../shared/tables.ts";

const CLASSES = { ais: (row) => row.sex, iris: (row) => row.Species, crabs: (row) => row.sp + row.sex };

describeWithShared("cluster-weighted models", () => {
  const { grids, oneResponse } = reference("cwm-emcwm");
  const fitting = (name) => {
    const { data, x: columns, y: responses, G: clusters } = grids[name];
    const rows = sharedRows(data);
    const run = (own, method = {}) =>
      fit({ model: { type: "cluster-weighted", columns, responses, clusters, ...own }, method }, rows);
    return { run, labels: rows.map(CLASSES[name]) };
  };

  test.each([
    ["ais", "VVI-VVE", -3895.319, 59, 0.922],
    ["iris", "VEV-VEV", -186.048, 40, 0.904],
    ["crabs", "EEE-EVE", -1245.046, 59, 0.817],
    ["crabs", "EEE-EEE", -1253.269, 56, 0.84],
  ])("%s, %s, from default starts", async (name, structure, logLik, df, ari) => {
    const { run, labels } = fitting(name);
    const result = await run({ structure });
    assertClose(result.criteria.logLik, logLik, { absolute: 0.01 });
    expect(result.criteria.df).toBe(df);
    expect(adjustedRandIndex(result.cluster, labels)).toBeCloseTo(ari, 2);
  });

  test.each(["ais", "iris", "crabs"])(
    "all 196 models reach the reference on %s, from its classes",
    async (name) => {
      const { run, labels } = fitting(name);
      const { selection } = await run({}, { start: { labels } });
      const found = new Map(selection.map(({ structure, criteria }) => [structure, criteria]));
      expect(found.size).toBe(196);
      const missed = grids[name].models.filter(
        ({ model, npar, loglik }) =>
          !(found.get(model).df === npar && found.get(model).logLik > loglik - 0.01),
      );
      expect(missed.map(({ model, loglik }) => [model, loglik, found.get(model).logLik])).toEqual([]);
    },
  );

  test.each([
    ["ais", "VVI-VVE", -3895.319],
    ["iris", "VEV-VEV", -186.048],
  ])("BIC picks the paper's model for %s, from default starts", async (name, structure, logLik) => {
    const result = await fitting(name).run({});
    expect(result.structure).toBe(structure);
    assertClose(result.criteria.logLik, logLik, { absolute: 0.01 });
  });

  test("one response has 28 models", async () => {
    const { run, labels } = fitting("ais");
    const { selection } = await run({ responses: [oneResponse.y] }, { start: { labels } });
    expect(selection).toHaveLength(28);
    for (const { modelX, npar, loglik } of oneResponse.models) {
      const { criteria } = selection.find(({ structure }) => structure === `VII-${modelX}`);
      expect(criteria.df).toBe(npar);
      expect(criteria.logLik, modelX).toBeGreaterThan(loglik - 0.01);
    }
  });
});

describeWithShared("cluster-weighted factor analyzers", () => {
  const { x: columns, cases, twoFactors } = reference("cwm-cwfa");
  const { rows, labels, fromTruth, agreement } = classed("fetched/voles-female.csv", "Species");
  const model = { type: "cluster-weighted-factor", columns, responses: ["Age"], clusters: 2, factors: 1 };

  test("all 16 models from the species, in the order of their hierarchy", async () => {
    const { selection } = await fit({ model, method: fromTruth }, rows);
    const found = new Map(selection.map(({ structure, criteria }) => [structure, criteria]));
    const expected = cases.filter(({ G, start }) => G === 2 && !/label/.test(start));
    expect(expected).toHaveLength(16);
    for (const { model: code, loglik, npar } of expected) {
      expect(found.get(code).df).toBe(npar);
      assertClose(found.get(code).logLik, loglik, { absolute: 0.01 }, code);
      for (let place = 0; place < 4; place++) {
        const parent = `${code.slice(0, place)}C${code.slice(place + 1)}`;
        expect(found.get(code).logLik).toBeGreaterThan(found.get(parent).logLik - 1e-6);
      }
    }
  });

  test("BIC picks CCUU, from default starts", async () => {
    const result = await fit({ model }, rows);
    expect(result.structure).toBe("CCUU");
    assertClose(
      [result.criteria.logLik, result.criteria.bic, agreement(result)],
      [-1822.151, 3849.2, 0.953],
      { absolute: 0.01 },
    );
  });

  test("two factors reach the reference's bounds", async () => {
    const { selection } = await fit({ model: { ...model, factors: 2 }, method: fromTruth }, rows);
    for (const { model: code, loglik, npar } of twoFactors.models) {
      const { criteria } = selection.find(({ structure }) => structure === code);
      expect(criteria.df).toBe(npar);
      expect(criteria.logLik, code).toBeGreaterThan(loglik - 0.01);
    }
  });

  test("with every other row labelled, the rest are classified correctly", async () => {
    const half = rows.map((row, i) => ({ ...row, known: i % 2 === 0 ? row.Species : null }));
    const result = await fit({ model: { ...model, structure: "CCUU", labels: "known" } }, half);
    assertClose(result.criteria.logLik, -1823.498, { absolute: 0.01 });
    expect(result.cluster.map((k) => result.clusterLabels[k - 1])).toEqual(labels);
  });

  test("CCCU with three clusters, from default starts", async () => {
    const { criteria } = await fit({ model: { ...model, structure: "CCCU", clusters: 3 } }, rows);
    expect(criteria.logLik).toBeGreaterThan(-1811.91);
    expect(criteria.df).toBe(54);
  });
});
