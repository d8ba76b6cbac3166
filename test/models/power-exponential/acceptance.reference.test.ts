import { expect, test } from "vitest";
import { describeWithShared, reference } from "../../support/data.ts";
import { fit } from "../../support/run.ts";
import { classed } from "../shared/tables.ts";

const type = "power-exponential";

describeWithShared("power exponential mixtures", () => {
  test.each([
    ["simulated/mpe-sim1.csv", "class", "EIIV", -1032.244, 8, 0.863],
    ["simulated/mpe-sim2.csv", "class", "EEEV", -2590.767, 20, 0.949],
    ["debian/wine.csv", "Class", "EEEV", -2377.122, 135, 1],
    ["debian/body.csv", "Gender", "EEEV", -8244.683, 351, 0.938],
    ["fetched/voles-female.csv", "Species", "EEEV", -558.134, 45, 0.908],
    ["fetched/srbct-top10.csv", "class", "VIIE", -647.196, 48, 0.822],
  ])("%s reaches the reference from its classes", async (path, truth, structure, logLik, df, ari) => {
    const { rows, columns, labels, fromTruth, agreement } = classed(path, truth, {
      standardize: !path.startsWith("simulated"),
    });
    const model = { type, columns, structure, clusters: new Set(labels).size };
    const result = await fit({ model, method: fromTruth }, rows);
    expect(result.criteria.logLik).toBeGreaterThan(logLik - 0.01);
    expect(result.criteria.df).toBe(df);
    expect(agreement(result)).toBeCloseTo(ari, 2);
    expect(result.verdict.ok).toBe(true);
  });

  test("default starts find the wines", async () => {
    const { rows, columns } = classed("debian/wine.csv", "Class", { standardize: true });
    const result = await fit({ model: { type, columns, structure: "EEEV", clusters: 3 } }, rows);
    expect(result.criteria.logLik).toBeGreaterThan(-2377.132);
  });

  test("from default starts, all 16 models reach the reference and BIC picks EEEV", async () => {
    const { rows, columns } = classed("simulated/mpe-sim2.csv", "class");
    const result = await fit({ model: { type, columns, clusters: 3 } }, rows);
    expect(result.structure).toBe("EEEV");
    expect(result.selection).toHaveLength(16);
    const { cases } = reference("flexible-mpe");
    for (const { structure, criteria } of result.selection) {
      const { loglik, npar } = cases[`sim2 ${structure}`].reference;
      expect(criteria.df, structure).toBe(npar);
      expect(criteria.logLik, structure).toBeGreaterThan(loglik - 0.01);
    }
  });
});
