import { expect, test } from "vitest";
import { dot } from "../../../core/dense.ts";
import { describeWithShared, reference } from "../../support/data.ts";
import { fit } from "../../support/run.ts";
import { assertClose } from "../../support/statistics.ts";
import { classed } from "../shared/tables.ts";

const startAt = ({ A, comp }) => ({
  parameters: {
    weights: comp.map(({ pi }) => pi),
    loadings: A,
    factorLocations: comp.map(({ xi }) => xi),
    factorScales: comp.map(({ Omega }) => Omega),
    skewness: comp.map(({ lambda }) => lambda),
    noise: comp.map(({ d }) => d),
    degreesOfFreedom: comp.map(({ nu }) => nu),
  },
});

describeWithShared("common skew-t factor analyzers", () => {
  const { cases } = reference("flexible-mcrstfa");
  const fitting = (path, clusters, factors) => {
    const { rows, columns, ...rest } = classed(path, "class");
    const run = (own, method) =>
      fit({ model: { type: "skew-t-factor", columns, clusters, factors, ...own }, method }, rows);
    return { run, ...rest };
  };
  const second = fitting("simulated/mcrstfa-exp2.csv", 3, 2);
  const truth = startAt(cases.exp2.start);

  test("the likelihood, the scores and one step at the generating values", async () => {
    const before = await second.run({}, { start: truth, maxIterations: 0 });
    assertClose(before.criteria.logLik, -16289.21446, { absolute: 1e-4 });
    // Loadings are reported in another basis, in which A u is the same.
    const { rows, factor_scores_before } = cases["exp2 one step"].after;
    const fitted = (loadings, scores) => loadings.map((row) => dot(row, scores));
    assertClose(
      rows.map((row) => fitted(before.estimates.loadings, before.scores[row - 1])),
      factor_scores_before.map((scores) => fitted(cases.exp2.start.A, scores)),
      { absolute: 1e-7 },
    );
    for (const [noise, logLik] of [
      ["shared", -16269.49515],
      ["free", -16262.27928],
    ]) {
      const { estimates } = await second.run({ noise }, { start: truth, maxIterations: 1 });
      // The reference holds the degrees of freedom, on whose new values nothing else in a step depends.
      const degreesOfFreedom = estimates.degreesOfFreedom.map((moved) =>
        truth.parameters.degreesOfFreedom.toSorted((a, b) => Math.abs(a - moved) - Math.abs(b - moved)).at(0),
      );
      const start = { parameters: { ...estimates, degreesOfFreedom } };
      const after = await second.run({ noise }, { start, maxIterations: 0 });
      assertClose(after.criteria.logLik, logLik, { absolute: 1e-4 });
    }
  });

  test.each([
    ["MCrstFA", -16261, 52],
    ["MCtFA", -16362.3, 46],
    ["MCFA", -17744.59, 43],
  ])("%s from the generating values", async (structure, logLik, df) => {
    const result = await second.run({ structure }, { start: truth });
    expect(result.criteria.logLik).toBeGreaterThan(logLik);
    expect(result.criteria.df).toBe(df);
    expect(result.verdict.problems).toEqual([]);
  });

  test("default starts reach that peak too", async () => {
    const result = await second.run({}, {});
    expect(result.criteria.logLik).toBeGreaterThan(-16261);
    expect(second.agreement(result)).toBeCloseTo(0.994, 2);
  });

  test("the first experiment, and its hyperbolic rival", async () => {
    const { run } = fitting("simulated/mcrstfa-exp1.csv", 2, 2);
    const start = startAt(cases.exp1.start);
    const { criteria } = await run({}, { start });
    expect(criteria.logLik).toBeGreaterThan(-7975);
    expect(criteria.df).toBe(22);
    const rival = cases["exp1 MCghstFA"];
    const there = await run(
      { structure: "MCghstFA" },
      { start: startAt(rival.parameters), maxIterations: 0 },
    );
    assertClose(there.criteria.logLik, rival.reference.loglik, { absolute: 1e-5 });
    const climbed = await run({ structure: "MCghstFA" }, { start, maxIterations: 400 });
    expect(climbed.criteria.logLik).toBeGreaterThan(rival.reference.loglik);
  });

  test("the liver genes", async () => {
    const { run, fromTruth } = fitting("fetched/liver-chen2002.csv", 2, 6);
    const { criteria } = await run({}, fromTruth);
    expect(criteria.logLik).toBeGreaterThan(-14028);
    expect(criteria.df).toBe(628);
  });
});
