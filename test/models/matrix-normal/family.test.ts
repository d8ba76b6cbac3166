import { inverse, Matrix } from "ml-matrix";
import { describe, expect, test } from "vitest";
import { range, sum } from "../../../core/arrays.ts";
import { Random } from "../../../core/random.ts";
import { adjustedRandIndex } from "../../../diagnostics/agreement.ts";
import { graphOf, moran } from "../../../models/matrix-normal/neighbors.ts";
import { MarkovField } from "../../../priors/markov-field.ts";
import { predict, simulate } from "../../../src/index.ts";
import { expectInputError, fit } from "../../support/run.ts";
import { assertClose } from "../../support/statistics.ts";
import { denseOracle, lattice, MODEL, PARAMETERS, simulated, vectorsOf, withGaps } from "./fixtures.ts";

const rows = await simulated(100);
const SHORT = { type: "mcmc", chains: 1, warmup: 300, draws: 200 };
const AR1 = { ...MODEL, timeCovariance: "ar1" };

test.each([{ type: "em", starts: 2 }, { type: "vb", starts: 2 }, SHORT])(
  "$type recovers the parameters that the data were simulated from",
  async (method) => {
    const { estimates } = await fit({ model: AR1, method }, withGaps(await simulated(1500)));
    // Four standard errors of the least certain entry of each.
    const tolerances = { weights: 0.05, means: 0.28, autocorrelations: 0.09, variableCovariances: 0.5 };
    for (const [key, absolute] of Object.entries(tolerances))
      assertClose(estimates[key], PARAMETERS[key], { absolute }, key);
  },
);

test("predictions and imputations are those of the dense normal", async () => {
  const result = await fit({ model: MODEL }, rows);
  const fresh = withGaps(rows).slice(0, 60);
  const { units, probabilities, imputations } = await predict(result, fresh);
  const terms = vectorsOf(fresh).map(denseOracle(result.estimates));
  const shares = terms.map((unit) => unit.map(({ joint }) => joint / sum(unit.map((term) => term.joint))));
  assertClose(probabilities, shares, { absolute: 1e-10 });
  expect(imputations.length).toBe(
    vectorsOf(fresh)
      .flat()
      .filter((cell) => cell === null).length,
  );
  for (const { unit, time, column, value } of imputations) {
    const [i, cell] = [units.indexOf(unit), 2 * (time - 1) + MODEL.columns.indexOf(column)];
    assertClose(value, sum(terms[i].map(({ expected }, k) => shares[i][k] * expected[cell])), {
      absolute: 1e-9,
    });
  }
});

test.each([{ type: "em" }, { type: "vb" }, { ...SHORT, start: { labels: "true_cluster" } }])(
  "under $type, a variable's unit of measurement changes nothing",
  async (method) => {
    // Rounding would send a chain down another path, so it gets a change that rounds nothing.
    const move = (b: number) => (method.type === "mcmc" ? 2 ** 20 * b : 1e9 + 1e5 * b);
    const moved = rows.map((row) => ({ ...row, b: move(row.b) }));
    const [first, second] = [
      await fit({ model: MODEL, method }, rows),
      await fit({ model: MODEL, method }, moved),
    ];
    assertClose(second.probabilities, first.probabilities, { absolute: 1e-4 });
    assertClose(second.estimates.timeCovariances, first.estimates.timeCovariances, { absolute: 1e-4 });
    for (const matrix of first.estimates.timeCovariances)
      assertClose(sum(matrix.map((row, t) => row[t])), 3, { absolute: 1e-10 });
  },
);

test("one line per cell gives the same fit, and is simulated in that layout", async () => {
  const cells = rows.flatMap(({ unit, time, a, b }) => [
    { unit, time, name: "a", value: a },
    { unit, time, name: "b", value: b },
  ]);
  const model = {
    type: "matrix-normal",
    unit: "unit",
    row: "name",
    column: "time",
    value: "value",
    clusters: 2,
  };
  const result = await fit({ model }, cells);
  expect(result.estimates).toEqual((await fit({ model: MODEL }, rows)).estimates);
  expect((await predict(result, await simulate(result, { units: 7 }))).units.length).toBe(7);
});

test("a result's spec gives the same result again", async () => {
  const result = await fit(
    { model: { ...MODEL, clusters: { max: 4 }, priors: { autoscale: false } }, method: SHORT },
    rows,
  );
  expect(await fit(result.spec, rows)).toEqual(result);
});

describe("spatial weights", () => {
  const graph = graphOf(
    [...lattice(4), [1, 16], [16, 1]],
    range(17).map((i) => String(i + 1)),
  );

  test("a field has the covariance (I + sL)⁻¹", () => {
    const prior = new MarkovField(graph).at(2.5);
    const factor = Matrix.eye(17)
      .to2DArray()
      .map((unit) => {
        const [field, noise] = [new Float64Array(17), new Float64Array(17)];
        prior.color(Float64Array.from(unit), field);
        prior.whiten(field, noise);
        assertClose(noise, unit, { absolute: 1e-12 });
        return [...field];
      });
    const precision = graph.map((near, i) =>
      range(17).map((j) => (i === j ? 1 + 2.5 * near.length : -2.5 * Number(near.includes(j)))),
    );
    assertClose(new Matrix(factor).transpose().mmul(factor).to2DArray(), inverse(precision).to2DArray(), {
      absolute: 1e-12,
    });
  });

  test("Moran's I is −1 on a checkerboard, and its p-value holds its level", () => {
    const board = graphOf(
      lattice(6),
      range(36).map((i) => String(i + 1)),
    );
    const checkered = Float64Array.from(range(36), (i) => (i + Math.floor(i / 6)) % 2);
    assertClose(moran(checkered, board).I, -1, { absolute: 1e-12 });
    const random = new Random("moran");
    const tests = range(4000).map(() =>
      moran(
        Float64Array.from(range(36), (i) => (i === 7 ? Number.NaN : random.normal())),
        board,
      ),
    );
    assertClose(tests.filter(({ p }) => p < 0.1).length / 4000, 0.1, {
      absolute: 4 * Math.sqrt(0.09 / 4000),
    });
  });

  test("they sharpen clusters that lie in regions", async () => {
    const random = new Random("regions");
    const truth = range(144).map((i) => Number(i % 12 < 6));
    const regional = truth.flatMap((k, i) =>
      range(3).map((t) => ({
        unit: i + 1,
        time: t,
        a: 1.2 * k + random.normal(),
        b: 1.2 * k + random.normal(),
      })),
    );
    const plain = await fit({ model: AR1, method: SHORT }, regional);
    const spatial = await fit(
      { model: { ...AR1, neighbors: lattice(12), priors: { spatialMax: 1 } }, method: SHORT },
      regional,
    );
    const sureness = ({ probabilities, cluster }) =>
      sum(truth.map((k, i) => probabilities[i][(cluster[0] - 1 + k + truth[0]) % 2]));
    expect(adjustedRandIndex(spatial.cluster, truth)).toBeGreaterThan(0.6);
    expect(sureness(spatial)).toBeGreaterThan(sureness(plain));
    expect(spatial.moran.map(({ p }) => p < 0.05)).toEqual(Array(6).fill(true));
    expect((await simulate(spatial)).length).toBe(regional.length);
  });
});

test.each([
  ["a repeated visit", {}, [...rows, rows[4]], ['Unit "2"', 'time "2"']],
  [
    "a variable constant within units",
    {},
    rows.map((row) => ({ ...row, b: row.unit })),
    ['"b"', "constant within every unit"],
  ],
  [
    "a variable that copies another",
    {},
    rows.map((row) => ({ ...row, b: 2 * row.a })),
    ['"b"', "linear combination"],
  ],
  [
    "an edge to an unknown unit",
    {
      neighbors: [
        [1, 2],
        [2, "elsewhere"],
      ],
    },
    rows,
    ["pair 2", '"elsewhere"'],
  ],
  ["an edge from a unit to itself", { neighbors: [[3, 3]] }, rows, ["pair 1", "its own neighbor"]],
  ["a file of neighbors in code", { neighbors: "pairs.csv" }, rows, ["pairs.csv", "give its rows"]],
  [
    "too few degrees of freedom",
    { priors: { time: { df: 2 } } },
    rows,
    ["model.priors.time.df", "more than 2"],
  ],
  [
    "a list of the wrong length",
    { priors: { mean: { variance: [1] } } },
    rows,
    ["mean.variance", "2 variables"],
  ],
  ["AR(1) at one time", { timeCovariance: "ar1" }, rows.filter(({ time }) => time === 1), ["two times"]],
])("%s is named", async (_, options, data, parts) => {
  await expectInputError(fit({ model: { ...MODEL, ...options } }, data), ...parts);
});

test("missing cells and uneven times are reported", async () => {
  const { warnings } = await fit(
    { model: AR1 },
    withGaps(rows).map((row) => ({ ...row, time: row.time ** 2 })),
  );
  expect(warnings.join()).toMatch(/missing at random.*unevenly spaced/);
});
