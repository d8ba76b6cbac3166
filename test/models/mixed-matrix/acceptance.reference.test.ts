import { expect, test } from "vitest";
import { mean, range, sum } from "../../../core/arrays.ts";
import { adjustedRandIndex } from "../../../diagnostics/agreement.ts";
import { describeWithShared, readJson, sharedPath, sharedRows } from "../../support/data.ts";
import { fit } from "../../support/run.ts";
import { assertClose } from "../../support/statistics.ts";
import { logDensities } from "./support.ts";

const OUTCOMES = {
  x1: { family: "normal" },
  x2: { family: "normal" },
  visits: { family: "poisson" },
  grade: { family: "ordinal" },
  flag: { family: "binary" },
};
const NAMES = Object.keys(OUTCOMES);
const model = (clusters, outcomes = OUTCOMES) => ({
  type: "mixed-matrix",
  unit: "id",
  time: "time",
  outcomes,
  clusters,
});

/** Two Monte Carlo estimates must agree within 4 combined standard errors. */
function expectLogLik({ logLik, mcseLogLik }, expected, error) {
  expect(Math.abs(logLik - expected), `${logLik} ± ${mcseLogLik}`).toBeLessThan(
    4 * Math.hypot(mcseLogLik, error),
  );
}

describeWithShared("mixed-matrix on simulated data", () => {
  const rows = sharedRows("simulated/mmm-a.csv");
  const truth = readJson(sharedPath("data/simulated/mmm-a-truth.json"));
  const parametersOf = (kept = range(5)) => ({
    weights: truth.clusters.map(({ pi }) => pi),
    means: truth.clusters.map(({ M }) => kept.map((j) => M[j])),
    variableCovariances: truth.clusters.map(({ Sigma }) => kept.map((j) => kept.map((l) => Sigma[j][l]))),
    timeCovariances: truth.clusters.map(({ Phi }) => Phi),
  });
  const atTruth = (data) =>
    fit({ model: model(3), method: { start: { parameters: parametersOf() }, maxIterations: 0 } }, data);
  const agreement = ({ cluster }) => adjustedRandIndex(cluster, truth.labels);
  const blanked = rows.map((row) => ({
    ...row,
    ...Object.fromEntries(
      NAMES.filter((_, j) => (row.id + j + 1 + 2 * row.time) % 5 === 0).map((name) => [name, null]),
    ),
  }));

  test.each([
    ["withoutCount", [0, 1, 3, 4]],
    ["continuousAndCount", [0, 1, 2]],
  ])("unit densities %s equal numerical integration, with variables dropped or missing", (key, kept) => {
    const outcomes = { ...OUTCOMES, grade: { family: "ordinal", levels: [1, 2, 3, 4, 5] } };
    const first = rows.filter(({ id }) => id <= 8);
    const some = Object.fromEntries(kept.map((j) => [NAMES[j], outcomes[NAMES[j]]]));
    const blanks = Object.fromEntries(NAMES.filter((name) => !some[name]).map((name) => [name, null]));
    const expected = truth.exactUnitLogDensities[key];
    assertClose(logDensities(some, parametersOf(kept), first, 10_000), expected, { absolute: 0.05 });
    const marked = first.map((row) => ({ ...row, ...blanks }));
    assertClose(logDensities(outcomes, parametersOf(), marked, 10_000), expected, { absolute: 0.05 });
  });

  test("the log-likelihood and the agreement at the true parameters", async () => {
    const [whole, partial] = [await atTruth(rows), await atTruth(blanked)];
    expectLogLik(whole.criteria, -18299.4, 0.7);
    expectLogLik(partial.criteria, -14909.8, 1);
    assertClose([agreement(whole), agreement(partial)], [0.814, 0.722], { absolute: 0.03 });
  });

  test("BIC picks three clusters, whose parameters are recovered", async () => {
    const result = await fit({ model: model([2, 3, 4]) }, rows);
    expect([result.clusters, result.criteria.df, result.verdict.ok]).toEqual([3, 131, true]);
    expect(result.criteria.logLik).toBeGreaterThanOrEqual(-18245);
    expect(agreement(result)).toBeGreaterThanOrEqual(0.78);
    const { weights, means, variableCovariances, timeCovariances } = result.estimates;
    const relative = (found, given) =>
      Math.hypot(...found.flat().map((value, e) => value - given.flat()[e])) / Math.hypot(...given.flat());
    truth.clusters.forEach(({ pi, M, Sigma, Phi }, own) => {
      const overlaps = range(3).map((k) =>
        sum(result.cluster.map((c, i) => Number(c === k + 1 && truth.labels[i] === own + 1))),
      );
      const k = overlaps.indexOf(Math.max(...overlaps));
      const errors = M.flatMap((row, j) =>
        row.map((value, t) => (means[k][j][t] - value) ** 2 / (Sigma[j][j] * Phi[t][t])),
      );
      expect(Math.abs(weights[k] - pi)).toBeLessThanOrEqual(0.03);
      expect(Math.sqrt(mean(errors))).toBeLessThanOrEqual(0.15);
      expect(relative(variableCovariances[k], Sigma)).toBeLessThanOrEqual(0.12);
      expect(relative(timeCovariances[k], Phi)).toBeLessThanOrEqual(0.2);
    });
  });

  test("with a fifth of the cells missing", async () => {
    const result = await fit({ model: model(3) }, blanked);
    expect(result.criteria.logLik).toBeGreaterThanOrEqual(-14862);
    expect(agreement(result)).toBeGreaterThanOrEqual(0.69);
    expect(result.imputations).toHaveLength(2400);
  });

  test("with a nominal outcome, whose indicators stay clear of a correlation of −1", async () => {
    const recoded = rows.map((row) => ({ ...row, grade: Math.min(Math.max(row.grade, 2), 4) }));
    const outcomes = { ...OUTCOMES, grade: { family: "nominal", reference: 3 } };
    const result = await fit({ model: model(3, outcomes), method: { warmup: 300, averaging: 60 } }, recoded);
    expect(result.labels.rows.slice(3, 5)).toEqual(["grade=2", "grade=4"]);
    expect(agreement(result)).toBeGreaterThanOrEqual(0.73);
    for (const matrix of result.estimates.variableCovariances) expect(matrix[3][4]).toBeGreaterThan(-0.9);
  });
});

describeWithShared("mixed-matrix on real data", () => {
  test("continuous outcomes give exact EM", async () => {
    const rows = sharedRows("fetched/life-expectancy.csv").filter(({ Year }) => Year % 5 === 0);
    const outcomes = {
      "Life Expectancy": { family: "normal" },
      gdp: { family: "normal", response: "log(`GDP per capita`)" },
      co2: { family: "normal", response: "log(`CO2 emissions`)" },
      "Health expenditure": { family: "normal" },
    };
    const spec = (clusters) => ({ ...model(clusters, outcomes), unit: "Country", time: "Year" });
    const one = await fit({ model: spec(1) }, rows);
    const two = await fit({ model: spec(2), method: { start: { labels: "Least Developed" } } }, rows);
    assertClose([one.criteria.logLik, two.criteria.logLik], [-1730.9136, -1455.7601], { absolute: 1e-3 });
    expect([one.criteria.df, two.criteria.df, two.criteria.mcseLogLik]).toEqual([35, 71, 0]);
    expect([1, 2].map((k) => two.cluster.filter((c) => c === k).length)).toEqual([76, 43]);
  });

  test("the PBC patients form two clusters, which differ in later deaths", async () => {
    const visits = new Map();
    for (const row of sharedRows("debian/pbcseq.csv")) {
      const time = [90, 270, 545, 910].findIndex((day) => row.day <= day);
      const key = `${row.id} ${time}`;
      if (row.followup_days > 910 && time >= 0 && !visits.has(key)) visits.set(key, { ...row, time });
    }
    const outcomes = {
      bilirubin: { family: "normal", response: "log(bilirubin)" },
      albumin: { family: "normal" },
      platelet: { family: "poisson" },
      edema_level: { family: "ordinal" },
      hepatomegaly: { family: "binary" },
      spiders: { family: "binary" },
    };
    const rows = [...visits.values()];
    const result = await fit({ model: model([1, 2, 3], outcomes) }, rows);
    expect([result.units.length, result.imputations.length, result.clusters]).toEqual([260, 809, 2]);
    expect(result.selection.map(({ criteria }) => criteria.df)).toEqual([52, 105, 158]);
    // Two and three clusters have several peaks, and a search from many starts may find a higher one.
    [-7560, -7339, -7251].forEach((floor, k) => {
      const { logLik, mcseLogLik } = result.selection[k].criteria;
      expect(logLik).toBeGreaterThan(floor - 4 * Math.hypot(mcseLogLik, 1.1));
    });
    expectLogLik(result.selection[0].criteria, -7560, 1.1);

    const single = await fit({ model: model(2, outcomes), method: { starts: 1 } }, rows);
    expectLogLik(single.criteria, -7339, 1.1);
    const dead = new Set(rows.filter(({ status }) => status === "dead").map(({ id }) => String(id)));
    const { means } = single.estimates;
    const byBilirubin = [0, 1].sort((a, b) => means[b][0][0] - means[a][0][0]);
    const members = byBilirubin.map((k) => single.units.filter((_, i) => single.cluster[i] === k + 1));
    const deaths = members.map((ids) => mean(ids.map((id) => Number(dead.has(id)))));
    assertClose(
      members.map(({ length }) => length),
      [135, 125],
      { absolute: 10 },
    );
    assertClose(deaths, [0.525, 0.175], { absolute: 0.03 });
  });
});
