import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { tableFromIPC } from "@uwdata/flechette";
import { beforeAll, expect, test, vi } from "vitest";
import { mean, range, sum } from "../../../core/arrays.ts";
import { Random } from "../../../core/random.ts";
import { logistic } from "../../../core/special.ts";
import { drawsOf } from "../../../diagnostics/draws.ts";
import { marginalOf } from "../../../diagnostics/summary.ts";
import { drawResiduals } from "../../../models/longitudinal/prediction/residuals.ts";
import { exportCommand } from "../../../src/cli/export.ts";
import { describeResult } from "../../../src/cli/screen.ts";
import { predict, simulate } from "../../../src/index.ts";
import { readTable, save } from "../../../src/node.ts";
import { fittedOf } from "../../../src/result/result.ts";
import { tableCsv } from "../../../tables/csv.ts";
import { toTable } from "../../../tables/input.ts";
import { readRows } from "../../support/data.ts";
import { expectInputError, fit, scratch } from "../../support/run.ts";
import { assertClose, zScore } from "../../support/statistics.ts";

const VISITS = 4;
const random = new Random("residuals");
const rows = range(300).flatMap((id) => {
  const x = random.normal();
  const k = Number(random.uniform() < logistic(x - 0.5));
  const [a, b, c] = range(3).map(() => 0.7 * random.normal());
  return range(VISITS).map((t) => ({
    id,
    t,
    x,
    y: 2 * k + k * t + a + 0.5 * random.normal(),
    count: random.poisson((random.gamma(1.5) / 1.5) * Math.exp(2 + b)),
    grade: random.binomial(2, logistic(k + c)),
    kind: ["a", "b", "c"][random.integer(3)],
  }));
});
const outcomes = {
  count: { family: "negative-binomial" },
  y: { family: "normal", perCluster: "t" },
  grade: { family: "ordinal" },
  kind: { family: "nominal", random: "0" },
};
const model = { type: "longitudinal", unit: "id", time: "t", clusters: 2, membership: "x", outcomes };
const normalOnly = { ...model, outcomes: { y: outcomes.y } };
const method = { type: "vb", starts: 2 };
const both = { effects: true, residuals: true, draws: 10 };
const spread = (values) => zScore(Array.from(values, (z: number) => z * z - 1));
let result: Awaited<ReturnType<typeof fit>>;

beforeAll(async () => {
  result = await fit({ model, method }, rows);
});

test("under the right model, every law's residuals and the drawn effects have their own distribution", async () => {
  const table = toTable(await simulate(result, { units: 1500, seed: 2 }));
  const drawn = drawResiduals(fittedOf(result), table, result.estimates, new Random(1));
  for (const { residuals } of drawn.outcomes) {
    expect(residuals).toHaveLength(1500 * VISITS);
    const pairs = range(1500).map((i) => residuals[i * VISITS] * residuals[i * VISITS + 1]);
    const tails = residuals.map((z) => Number(Math.abs(z) > 1.959964));
    for (const z of [zScore(residuals), spread(residuals), zScore(pairs), zScore(tails, 0.05)])
      expect(Math.abs(z)).toBeLessThan(4);
  }
  for (const j of range(3)) {
    const sds = result.estimates.randomCovariance.map((matrix) => Math.sqrt(matrix[j][j]));
    expect(Math.abs(spread(drawn.effects.map((own, i) => own[j] / sds[drawn.cluster[i]])))).toBeLessThan(4);
  }
});

test.each([
  ["student-t", {}, (eta) => eta + (0.5 * random.normal()) / Math.sqrt(random.gamma(1.5) / 1.5)],
  ["gamma", {}, (eta) => (Math.exp(eta) * random.gamma(2)) / 2],
  ["beta", {}, (eta) => random.beta(12 * logistic(eta), 12 * logistic(-eta))],
  ["binomial", { trials: 6 }, (eta) => random.binomial(6, logistic(eta))],
  [
    "poisson",
    { zeroInflated: true },
    (eta) => (random.uniform() < 0.3 ? 0 : random.poisson(Math.exp(1 + eta))),
  ],
  ["normal", { censored: { lower: -0.5, upper: 1 } }, (eta) => eta + 0.5 * random.normal()],
])("residuals of a fitted %s outcome %j are standard normal", async (family, more, draw) => {
  const data = range(400).flatMap((id) => {
    const effect = 0.7 * random.normal();
    return range(VISITS).map(() => ({ id, y: draw(effect) }));
  });
  const single = { type: "longitudinal", unit: "id", clusters: 1, outcomes: { y: { family, ...more } } };
  const fitted = await fit({ model: single, method: { type: "vb", starts: 1 } }, data);
  const drawn = drawResiduals(fittedOf(fitted), toTable(data), fitted.estimates, new Random(1));
  const [{ residuals }] = drawn.outcomes;
  const tails = residuals.map((z) => Number(Math.abs(z) > 1.959964));
  for (const z of [zScore(residuals), spread(residuals), zScore(tails, 0.05)])
    expect(Math.abs(z)).toBeLessThan(4);
});

test("the residuals of overdispersed counts show a Poisson law to be wrong", async () => {
  const poisson = {
    type: "longitudinal",
    unit: "id",
    clusters: 1,
    outcomes: { count: { family: "poisson" } },
  };
  const counts = async (fitted) =>
    (await predict(fitted, rows, { residuals: true, draws: 1 })).residuals
      .filter(({ outcome }) => outcome === "count")
      .map(({ residual }) => residual);
  expect(Math.abs(spread(await counts(result)))).toBeLessThan(4);
  expect(spread(await counts(await fit({ model: poisson, method }, rows)))).toBeGreaterThan(8);
});

test("a normal outcome's effects and fitted values are those of the closed form", async () => {
  const single = await fit({ model: { ...normalOnly, clusters: 1 }, method }, rows);
  const own = rows.slice(0, VISITS);
  const { effects, residuals } = await predict(single, own, { ...both, draws: 1000 });
  const { beta, sigma } = single.estimates.outcomes.y;
  const line = own.map(({ t }) => beta.intercept[0] + beta.t[0] * t);
  const variance = 1 / (VISITS / sigma[0] ** 2 + 1 / single.estimates.randomCovariance[0][0][0]);
  const center = (variance * sum(own.map(({ y }, t) => y - line[t]))) / sigma[0] ** 2;
  const sd = Math.sqrt(variance);
  const absolute = (4 * sd) / Math.sqrt(5000);
  const [effect] = effects;
  expect(effect).toMatchObject({ unit: "0", effect: "y.intercept" });
  assertClose([effect.mean, effect.sd], [center, sd], { absolute });
  // The standard error of a normal 2.5% quantile is 2.7 times that of the mean.
  assertClose([effect.lower, effect.upper], [center - 1.96 * sd, center + 1.96 * sd], {
    absolute: 2.7 * absolute,
  });
  assertClose(
    residuals.map(({ clusterFitted }) => clusterFitted),
    line,
    { absolute: 1e-9 },
  );
  assertClose(
    residuals.map(({ fitted }) => fitted),
    line.map((value) => value + center),
    { absolute },
  );
  expect(single.estimates.oddsRatios).toBeUndefined();
});

test("a unit's figures are the same alone, and asking for them changes no forecast", async () => {
  const some = rows.slice(0, 20).map((row, index) => (index === 9 ? { ...row, y: null } : row));
  const batch = await predict(result, some, { ...both, times: [5] });
  const alone = await predict(result, some.slice(8, 12), both);
  const own = (list) => list.filter(({ unit }) => unit === "2").map(({ row, ...rest }) => rest);
  expect(alone.residuals).toHaveLength(4 * VISITS - 1);
  expect(own(alone.residuals)).toEqual(own(batch.residuals));
  expect(alone.effects).toEqual(own(batch.effects));
  const plain = await predict(result, some, { draws: 10, times: [5] });
  expect(plain.forecasts).toEqual(batch.forecasts);
  expect(plain).not.toHaveProperty("residuals");
});

test("export finds the fitted file, and refuses one that has changed", async () => {
  const csv = [...tableCsv(Object.keys(rows[0]), rows.slice(0, 200))].join("");
  const folder = scratch({ "data.csv": csv });
  const [data, run, out] = ["data.csv", "run", "out"].map((name) => join(folder, name));
  const table = await readTable(data);
  const small = await fit(
    { model: { ...model, clusters: 1, outcomes: { y: outcomes.y, kind: outcomes.kind } }, method },
    table,
  );
  await save(small, run);
  const exported = async (what, flags = {}) => {
    const quiet = vi.spyOn(console, "log").mockImplementation(() => {});
    await exportCommand(run, { to: "csv", what, out, ...flags }).finally(() => quiet.mockRestore());
    return out;
  };
  await expectInputError(exported("effects"), "--data");
  writeFileSync(join(run, "run.json"), JSON.stringify({ paths: { data } }));
  const { effects, residuals } = await predict(small, table, { effects: true, residuals: true });
  expect(readRows(await exported("effects")).map((row) => row.mean)).toEqual(effects.map((row) => row.mean));
  await expectInputError(exported("effects", { out: data }));
  writeFileSync(data, `${csv}\n`);
  await expectInputError(exported("residuals"), "has changed", "--data");
  const arrow = tableFromIPC(
    new Uint8Array(readFileSync(await exported("residuals", { to: "arrow", data }))),
  );
  expect([arrow.at(0), arrow.at(1)]).toEqual([
    { level: null, ...residuals[0] },
    { observed: null, ...residuals[1] },
  ]);
});

test("odds ratios come from all draws of the difference of two coefficients", async () => {
  const sampled = await fit({ model: normalOnly, method: { chains: 2, warmup: 100, draws: 300 } }, rows);
  const [first, second] = [1, 2].map((k) =>
    drawsOf(sampled.draws, sampled.draws.names.indexOf(`membership.x[${k}]`)),
  );
  const logs = second.map((value, draw) => value - first[draw]);
  const { q025, q975 } = marginalOf(logs);
  expect(sampled.estimates.oddsRatios).toMatchObject([{ term: "x", cluster: 2 }]);
  const [{ ratio, lower, upper, logRatio, logSd }] = sampled.estimates.oddsRatios;
  assertClose([ratio, lower, upper], [mean(logs), q025, q975].map(Math.exp), { relative: 1e-12 });
  assertClose(logRatio, 1, { absolute: 3 * logSd });
  const [variational] = result.estimates.oddsRatios;
  assertClose([variational.logRatio, variational.logSd], [logRatio, logSd], { absolute: logSd / 2 });
  expect(describeResult(sampled)).toMatch(/x +2 against 1 +\d\.\d\d +\d\.\d\d to \d\.\d\d/);
  const run = join(scratch(), "run");
  await save(sampled, run);
  expect(readFileSync(join(run, "report.html"), "utf8")).toContain("2 against 1");
});

test("an odds ratio that no number can hold costs nothing but itself", async () => {
  const tiny = await fit(
    { model: normalOnly, method },
    rows.map((row) => ({ ...row, x: row.x * 1e-6 })),
  );
  expect(tiny.estimates.oddsRatios[0].ratio).toBeNull();
  expect(describeResult(tiny)).toContain("out of range");
});
