import { readFileSync } from "node:fs";
import { join } from "node:path";
import { inverse, Matrix } from "ml-matrix";
import { expect, test } from "vitest";
import { range } from "../../../core/arrays.ts";
import { dot } from "../../../core/dense.ts";
import { Random } from "../../../core/random.ts";
import { GlmResponse } from "../../../models/sketched-glm/response.ts";
import { NormalEquations, Sketcher } from "../../../models/sketched-glm/sketch.ts";
import { predict, simulate } from "../../../src/index.ts";
import { readTable, streamTable } from "../../../src/node.ts";
import { expectInputError, fit, latentmix, scratch } from "../../support/run.ts";
import { assertClose, zScore } from "../../support/statistics.ts";

/** Each family's mean, its derivative and its variance. */
const TEXTBOOK = {
  logit: [(eta) => 1 / (1 + Math.exp(-eta)), (_, mu) => mu * (1 - mu), (mu) => mu * (1 - mu)],
  cloglog: [
    (eta) => 1 - Math.exp(-Math.exp(eta)),
    (eta) => Math.exp(eta - Math.exp(eta)),
    (mu) => mu * (1 - mu),
  ],
  poisson: [Math.exp, Math.exp, (mu) => mu],
  gamma: [Math.exp, Math.exp, (mu) => mu * mu],
  normal: [(eta) => eta, () => 1, () => 1],
};

/** Expects a fit within 2 standard errors of Fisher scoring on all rows, with standard errors within 5%. */
function expectNearExact({ estimates }, name, x, y, from) {
  const [mean, slope, variance] = TEXTBOOK[name];
  const size = from.length;
  let [beta, errors] = [from, []];
  for (const _ of range(4)) {
    const [hessian, score] = [range(size).map(() => new Array(size).fill(0)), new Array(size).fill(0)];
    let pearson = 0;
    x.forEach((row, i) => {
      const eta = dot(row, beta);
      const mu = mean(eta);
      const weight = slope(eta, mu) / variance(mu);
      pearson += (y[i] - mu) ** 2 / variance(mu);
      for (let a = 0; a < size; a++) {
        score[a] += weight * (y[i] - mu) * row[a];
        for (let b = 0; b < size; b++) hessian[a][b] += weight * slope(eta, mu) * row[a] * row[b];
      }
    });
    const covariance = inverse(new Matrix(hessian)).to2DArray();
    const dispersion = ["gamma", "normal"].includes(name) ? pearson / (x.length - size) : 1;
    beta = beta.map((value, j) => value + dot(covariance[j], score));
    errors = covariance.map((row, j) => Math.sqrt(dispersion * row[j]));
  }
  const gaps = beta.map((value, j) => Math.abs(estimates.coefficients[j] - value) / errors[j]);
  expect(Math.max(...gaps)).toBeLessThan(2);
  assertClose(estimates.standardErrors, errors, { relative: 0.05 });
  return Math.max(...gaps);
}

test("the logit design of the thesis is met at its sizes, and the distance left is reported", async () => {
  const random = new Random("logit");
  const truth = [1, -1, 1, -1, 1];
  const x = range(100_000).map(() => truth.map(() => random.normal() / Math.sqrt(5)));
  const y = x.map((row) => Number(random.uniform() < TEXTBOOK.logit[0](dot(row, truth))));
  const data = { y, ...Object.fromEntries(range(5).map((j) => [`x${j}`, x.map((row) => row[j])])) };
  const model = {
    type: "sketched-glm",
    family: "binary",
    response: "y",
    predictors: "0 + x0 + x1 + x2 + x3 + x4",
  };
  const result = await fit({ model, method: { rows: 1000, buckets: 500, iterations: 990 } }, data);
  assertClose(result.sketch.distance, expectNearExact(result, "logit", x, y, truth), { absolute: 0.05 });
  assertClose(result.sketch.noise, Math.sqrt(300 / 990), { absolute: 1e-12 });
});

test.each([
  { name: "cloglog", family: "binary", link: "cloglog", level: -1 },
  { name: "poisson", family: "poisson", level: 6 },
  { name: "gamma", family: "gamma", level: 3 },
  { name: "normal", family: "normal", level: 1e4 },
])(
  "$name agrees with the exact fit, with a badly scaled predictor and a rare level",
  async ({ name, level, ...settings }) => {
    const model = { type: "sketched-glm", response: "y", predictors: "x + kind", ...settings };
    const data = {
      x: range(12_000).map((i) => 1000 + i / 10),
      kind: range(12_000).map((i) => (i % 200 ? "common" : "rare")),
    };
    const parameters = { coefficients: [level - 1.6, 1e-3, 0.5], dispersion: 0.5 };
    const rows = await simulate({ model, parameters, seed: 1 }, { data });
    const result = await fit({ model, method: { rows: 2000 } }, rows);
    expect(result.sketch.noise).toBeLessThan(0.5);
    expectNearExact(
      result,
      name,
      rows.map((row) => [1, row.x, Number(row.kind === "rare")]),
      rows.map((row) => row.y),
      parameters.coefficients,
    );
    const [intercept, slope] = result.estimates.coefficients;
    assertClose(
      (await predict(result, [{ x: 1500, kind: "common" }])).expected,
      [TEXTBOOK[name][0](intercept + 1500 * slope)],
      { relative: 1e-9 },
    );
  },
);

test("E SᵀS = I", () => {
  const random = new Random("sketches");
  const sample = Float64Array.of(1, 0, 0, 0, 0, 0, 1, 0, 0, 0, 0, 0, 1, 0, 0);
  const sketcher = new Sketcher(new GlmResponse({ family: "normal" }), 3);
  const grams = range(4000).map(
    () => new NormalEquations(3).add(sketcher.rows(sample, new Float64Array(3), 2, random), 1).hessian,
  );
  for (const at of [0, 4, 8, 3, 6, 7])
    expect(
      Math.abs(
        zScore(
          grams.map((gram) => gram[at]),
          Number(at % 4 === 0),
        ),
      ),
    ).toBeLessThan(4);
  expect(grams.some((gram) => gram[3] !== 0)).toBe(true);
});

const streamed = {
  type: "sketched-glm",
  family: "poisson",
  response: "y",
  predictors: "x + site",
  offset: "log(days)",
};
const quick = { rows: 500, iterations: 990 };

/** Over 4 MB, sorted by site, with Windows line ends and a quoted line break in every row. */
function largeFile(spoil = (line) => line) {
  const random = new Random("file");
  const lines = range(30_000).map((i) => {
    const [x, site] = [random.normal().toFixed(3), Math.floor(i / 10_000)];
    return spoil(
      `${random.poisson(2 * Math.exp(0.3 * x + 0.2 * site))},${x},site${site},2,"a ""note"",\n${"z".repeat(130)}"`,
      i,
    );
  });
  return `y,x,site,days,note\r\n${lines.join("\r\n")}\r\n`;
}

test("a streamed file gives the fit of the whole table, from the library and the command", async () => {
  const folder = scratch({
    "big.csv": largeFile(),
    "spec.json": { data: "big.csv", model: streamed, method: { ...quick, checks: false }, seed: 1 },
  });
  const table = await streamTable(join(folder, "big.csv"));
  expect(table.rows).toBe(0);
  const result = await fit({ model: streamed, method: quick }, table);
  const whole = await fit({ model: streamed, method: quick }, await readTable(join(folder, "big.csv")));
  expect(result.observations).toBe(30_000);
  expect(result.spec).toEqual(whole.spec);
  assertClose(result.estimates.coefficients, whole.estimates.coefficients, { absolute: 1e-4 });
  assertClose(result.estimates.coefficients, [0, 0.3, 0.2, 0.4], { absolute: 0.04 });
  const { status, stdout, stderr } = latentmix(folder, "fit", "spec.json", "--out", "run");
  expect(status, stderr).toBe(0);
  expect(stdout).toMatch("30,000 rows");
  expect(JSON.parse(readFileSync(join(folder, "run/result.json"), "utf8"))).toEqual(result);
  await expectInputError(
    fit({ model: { type: "gaussian", columns: ["x"], clusters: 2 } }, table),
    "readTable",
  );
});

test.each([(line) => `-${line.replace(/^\d+/, "1")}`, (line) => `7,${line}`])(
  "a mistake deep in a stream is placed by its line",
  async (spoil) => {
    const folder = scratch({ "big.csv": largeFile((line, i) => (i === 25_000 ? spoil(line) : line)) });
    await expectInputError(
      fit({ model: streamed }, await streamTable(join(folder, "big.csv"))),
      "line 50002",
    );
  },
);

test("separated outcomes and dependent predictors do not pass in silence", async () => {
  const model = { type: "sketched-glm", family: "binary", response: "y", predictors: "x" };
  const rows = range(200).map((x) => ({ x, z: 2 * x, y: Number(x > 100) }));
  expect((await fit({ model }, rows)).warnings.join()).toMatch("separates");
  await expectInputError(fit({ model: { ...model, predictors: "x + z" } }, rows), '"z"');
});
