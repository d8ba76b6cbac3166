import { expect, test } from "vitest";
import { mean, variance } from "../../../core/arrays.ts";
import { experiment } from "../../../src/index.ts";
import { describeWithShared, reference, sharedRows } from "../../support/data.ts";
import { fit } from "../../support/run.ts";
import { assertClose } from "../../support/statistics.ts";

const MODEL = {
  type: "panel-hmm",
  unit: "unit",
  time: "time",
  columns: ["x1", "x2", "x3", "x4"],
  clusters: 2,
};

/** Over the visits before any dropout, under the better numbering of two states. */
function errorRate({ visits }, truth: number[]) {
  const share = mean(visits.flatMap(({ state }, v) => (state <= 2 ? [Number(state !== truth[v])] : [])));
  return Math.min(share, 1 - share);
}

describeWithShared("panel-hmm", () => {
  const { cases, lifeExpectancy, simulation1 } = reference("hmm-panel");

  test.each(cases)("$data, $model, $missingness: default starts reach the reference", async (known) => {
    const rows = sharedRows(known.data);
    const dropout = known.data.includes("dropout") ? "dropped" : undefined;
    const result = await fit(
      { model: { ...MODEL, structure: known.model, missingness: known.missingness, dropout } },
      rows,
    );
    assertClose(result.criteria.logLik, known.loglik, { absolute: 0.001 });
    assertClose([result.criteria.bic, result.criteria.icl], [-known.bic, -known.icl], { absolute: 0.1 });
    expect(result.criteria.df).toBe(known.npar);
    assertClose(
      errorRate(
        result,
        rows.map(({ state }) => state),
      ),
      known.misclassification,
      { absolute: 1e-9 },
    );
    expect(
      errorRate({ visits: result.visits.map(({ viterbi }) => ({ state: viterbi })) }, known.viterbi),
    ).toBe(0);
    if (known.params.probitSlope)
      assertClose(result.estimates.missingSlope, known.params.probitSlope, { absolute: 1e-4 });
  });

  test("BIC picks EVA for the complete panel", async () => {
    expect((await fit({ model: MODEL }, sharedRows("simulated/panel-hmm-complete.csv"))).structure).toBe(
      "EVA",
    );
  });

  test("life expectancy: every structure is at least as good as the paper's", async () => {
    const rows = sharedRows(lifeExpectancy.data);
    const columns = Object.keys(rows[0]).slice(4);
    for (const name of columns) {
      const values = rows.map((row) => row[name]);
      const [center, sd] = [mean(values), Math.sqrt(variance(values))];
      for (const row of rows) row[name] = (row[name] - center) / sd;
    }
    const model = { ...MODEL, unit: "Country", time: "Year", columns };
    const result = await fit({ model }, rows);
    const { selection } = result;
    for (const { model: code, paperBicCorrected } of lifeExpectancy.models)
      expect(selection.find(({ structure }) => structure === code).criteria.bic, code).toBeLessThan(
        0.1 - paperBicCorrected,
      );
    assertClose(result.criteria.bic, 32121.26, { absolute: 0.1 });
    assertClose(
      errorRate(
        result,
        rows.map((row) => 1 + Number(row["Least Developed"])),
      ),
      0.32,
      { absolute: 0.005 },
    );
  });

  test("the paper's first simulation", async () => {
    const identity = [0, 1, 2, 3].map((i) => [0, 1, 2, 3].map((j) => Number(i === j)));
    const parameters = {
      initial: [0.5, 0.5],
      means: [
        [3, 4, 5, 10],
        [5, 6, 3, 11],
      ],
      covariances: [identity, identity],
    };
    const plan = {
      source: { model: { ...MODEL, structure: "VVA" }, parameters, units: 100 },
      fits: { em: { method: { starts: 4 } } },
      grid: { "source.parameters.transitions": simulation1.results.map(({ gamma }) => gamma) },
      replicates: 20,
      seed: 1,
    };
    const { summary } = await experiment(plan, { threads: 1 });
    const rates = summary.filter(({ quantity }) => quantity === "errorRate").map(({ value }) => value);
    for (const [cell, most] of [0.015, 0.045, 0.045].entries()) expect(rates[cell]).toBeLessThanOrEqual(most);
  });
});
