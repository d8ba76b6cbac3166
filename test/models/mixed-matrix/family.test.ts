import { expect, test } from "vitest";
import { mean, range, sum, variance } from "../../../core/arrays.ts";
import { Random } from "../../../core/random.ts";
import { withHeap } from "../../../core/simd/heap.ts";
import { logGamma } from "../../../core/special.ts";
import { adjustedRandIndex } from "../../../diagnostics/agreement.ts";
import { LatentData, readOutcomes } from "../../../models/mixed-matrix/data.ts";
import { intervalOf } from "../../../models/mixed-matrix/encoding.ts";
import { mixedMatrix } from "../../../models/mixed-matrix/family.ts";
import { MixedMatrixModel } from "../../../models/mixed-matrix/model.ts";
import { matrixNormalSampler } from "../../../models/shared/normal/matrix-draws.ts";
import { predict, simulate } from "../../../src/index.ts";
import { toTable } from "../../../tables/input.ts";
import { expectInputError, fit } from "../../support/run.ts";
import { assertClose, largestDrift, zScore } from "../../support/statistics.ts";
import { logDensities, unfitted } from "./support.ts";

const outcomes = {
  flag: { family: "binary" },
  count: { family: "poisson" },
  size: { family: "normal" },
  grade: { family: "ordinal", levels: ["low", "middle", "high"] },
};
const decaying = (size, rate) => range(size).map((i) => range(size).map((j) => rate ** Math.abs(i - j)));
const meansOf = (shift) => [0, 1, 5, 2].map((center, j) => [center + shift * (-1) ** j, center + shift / 2]);
const parametersOf = (shift) => ({
  weights: [0.6, 0.4],
  means: [meansOf(-shift), meansOf(shift)],
  variableCovariances: [decaying(4, 0.6), decaying(4, -0.3)],
  timeCovariances: [0.6, -0.2].map((rate) =>
    decaying(2, rate).map((row) => row.map((x) => x / Math.sqrt(1 - rate ** 2))),
  ),
});
const model = { type: "mixed-matrix", unit: "id", time: "time", outcomes, clusters: 2 };
const rows = await simulate({ model, parameters: parametersOf(0.9), units: 200, seed: 2 });
const quick = { starts: 1, warmup: 40, averaging: 30 };

test("the sweep and the label move leave the joint distribution of labels, latent cells and data invariant", () => {
  const parameters = parametersOf(0.3);
  const random = new Random("joint");
  const samplers = range(2).map((k) =>
    matrixNormalSampler(
      parameters.means[k],
      parameters.variableCovariances[k],
      parameters.timeCovariances[k],
    ),
  );
  const units = range(12_000).map(() => {
    const k = random.categorical(parameters.weights);
    return { k, z: samplers[k](random).flat() };
  });
  const lines = units.flatMap(({ z }, id) =>
    range(2).map((t) => ({
      id,
      time: t + 1,
      flag: Number(z[t] > 0),
      count: id % 3 === t ? null : random.poisson(Math.exp(z[2 + t])),
      size: id % 4 === t ? null : z[4 + t],
      grade: outcomes.grade.levels.find((_, level) => z[6 + t] <= intervalOf(level, 3)[1]),
    })),
  );
  const { options, encoding } = unfitted(outcomes, parameters);
  const data = new LatentData(encoding.outcomes, readOutcomes(options, toTable(lines), encoding.outcomes));
  const statistics = (k, z, id) => ({
    k,
    ...Object.fromEntries(
      range(8).flatMap((c) => [
        [`z${c} in cluster 2`, k * z[c]],
        [`z${c}²`, z[c] ** 2],
        [`z${c} by the next`, z[c] * z[(c + 1) % 8]],
        [`z${c} by the next row`, z[c] * z[(c + 2) % 8]],
      ]),
    ),
    residual: Math.abs(Math.log((lines[2 * id].count ?? 0) + 0.5) - z[2]),
  });
  withHeap((heap) => {
    const fitted = new MixedMatrixModel(data, 2, 2, heap);
    const { latent, labels } = fitted.mixture;
    fitted.start({ parameters }, random);
    latent.set(units.flatMap(({ z }) => [...z]));
    labels.values.set(units.map(({ k }) => k));
    for (let sweep = 0; sweep < 4; sweep++) fitted.blocks[1].conditional().draw({ random });
    expect(mean(units.map(({ k }, i) => Number(k !== labels.values[i])))).toBeGreaterThan(0.1);
    const drift = largestDrift(units.length, (i) => [
      statistics(units[i].k, units[i].z, i),
      statistics(labels.values[i], latent.subarray(8 * i), i),
    ]);
    expect(drift.z, drift.name).toBeLessThan(4);
  });
});

test.each([
  [0, 1, 2],
  [3, -4, 0.3],
  [0, 9, 0.5],
  [50_000, 2, 3],
])("the probability of a count of %i under N(%f, %f²) equals quadrature", (y, center, sd) => {
  const parameters = {
    weights: [1],
    means: [[[center]]],
    variableCovariances: [[[sd * sd]]],
    timeCovariances: [[[1]]],
  };
  const [[found]] = logDensities({ y: { family: "poisson" } }, parameters, [{ id: 1, time: 1, y }], 20_000);
  const terms = Float64Array.from({ length: 40_000 }, (_, i) => {
    const z = i / 1000 - 20;
    return Math.exp(y * z - Math.exp(z) - logGamma(y + 1) - ((z - center) / sd) ** 2 / 2);
  });
  assertClose(found, Math.log(sum(terms) / 1000 / sd / Math.sqrt(2 * Math.PI)), { absolute: 0.01 });
});

test("the reported error of the log-likelihood is its spread over seeds", async () => {
  const method = { start: { parameters: parametersOf(0.9) }, maxIterations: 0 };
  const fits = await Promise.all(
    range(30).map((seed) => fit({ model: { ...model, passes: 20 }, method, seed }, rows)),
  );
  const ratio =
    Math.sqrt(variance(fits.map(({ criteria }) => criteria.logLik))) /
    mean(fits.map(({ criteria }) => criteria.mcseLogLik));
  expect(Math.abs(Math.log(ratio))).toBeLessThan(3.5 / Math.sqrt(2 * 29));
});

test("a fit finds the clusters, is identified, and is repeated by predict in any order of lines", async () => {
  const result = await fit({ model, method: quick }, rows);
  const truth = rows.filter(({ time }) => time === 1).map((row) => row.true_cluster);
  expect(adjustedRandIndex(result.cluster, truth)).toBeGreaterThan(0.8);
  expect(result.criteria.df).toBe(1 + 2 * (8 + 10 + 3 - 1 - 1));
  const { variableCovariances, timeCovariances } = result.estimates;
  const determinants = timeCovariances.map(([[a, b], [, d]]) => a * d - b * b);
  assertClose([variableCovariances.map((matrix) => matrix[0][0]), determinants].flat(), [1, 1, 1, 1], {
    absolute: 1e-12,
  });
  const again = await predict(result, rows.slice(0, 20).toReversed());
  assertClose(again.probabilities.toReversed(), result.probabilities.slice(0, 10), { absolute: 1e-12 });
  expect(await fit({ model, method: quick }, rows)).toEqual(result);

  const fresh = await simulate(result, { units: 4000 });
  for (const { cluster, outcome, time, mean: expected, probabilities } of result.profiles) {
    const values = fresh
      .filter((row) => row.true_cluster === cluster && row.time === time)
      .map((row) => row[outcome]);
    const scores = probabilities
      ? Object.entries(probabilities).map(
          ([level, p]) =>
            (mean(values.map((y) => Number(String(y) === level))) - p) /
            Math.sqrt((p * (1 - p)) / values.length),
        )
      : [zScore(values, expected)];
    for (const z of scores) expect(Math.abs(z), `${outcome} at ${time}`).toBeLessThan(4);
  }
  const views = mixedMatrix.views({ ...result, options: result.spec.model }, result.estimates, {
    ...result,
    table: toTable(rows),
    replicates: () => [fresh.slice(0, 400)],
  });
  expect(views.map(({ type, panels }) => [type, panels.length])).toEqual([
    ["trajectories", 6],
    ["heatmap", 2],
    ["heatmap", 2],
    ["check", 4],
  ]);
});

test("imputations are calibrated, and better than the mean", async () => {
  const parameters = parametersOf(0.9);
  const complete = await simulate({ model, parameters, units: 1500, seed: 3 });
  const hidden = (row) => Object.keys(outcomes)[row.id % 4];
  const gappy = complete.map((row) => (row.time === 2 && row.id > 8 ? { ...row, [hidden(row)]: null } : row));
  const { imputations } = await fit(
    { model: { ...model, passes: 50 }, method: { start: { parameters }, maxIterations: 0 } },
    gappy,
  );
  for (const name of Object.keys(outcomes)) {
    const level = { flag: "1", grade: "high" }[name];
    const pairs = imputations
      .filter(({ outcome }) => outcome === name)
      .map(({ unit, value, probabilities }) => {
        const truth = complete[2 * unit - 1][name];
        return level ? [Number(String(truth) === level), probabilities[level]] : [truth, value];
      });
    const errors = pairs.map(([truth, guess]) => truth - guess);
    expect(Math.abs(zScore(errors)), name).toBeLessThan(4);
    expect(
      Math.abs(zScore(pairs.map(([truth, guess]) => (truth - guess) * Math.tanh(guess)))),
      name,
    ).toBeLessThan(4);
    expect(variance(errors), name).toBeLessThan(variance(pairs.map(([truth]) => truth)));
  }
});

test("with only binary rows the times have a correlation matrix; a nominal outcome has a row per other level", async () => {
  const both = { flag: { family: "binary" }, grade: { family: "nominal" } };
  const result = await fit({ model: { ...model, outcomes: both, clusters: 1 }, method: quick }, rows);
  expect(result.labels.rows).toHaveLength(3);
  expect(result.criteria.df).toBe(6 + 3 + 1);
  assertClose(
    result.estimates.timeCovariances[0].map((row, t) => row[t]),
    [1, 1],
    { absolute: 1e-12 },
  );
  const { probabilities } = result.profiles.find(({ outcome }) => outcome === "grade");
  for (const [level, p] of Object.entries(probabilities)) {
    const share = mean(rows.filter(({ time }) => time === 1).map(({ grade }) => Number(grade === level)));
    assertClose(p, share, { absolute: 0.06 });
  }
});

test("a level that a cluster never shows is warned about", async () => {
  const silent = rows.map((row) =>
    row.time === 1 && row.true_cluster === 2 ? { ...row, count: 0, size: row.size + 20 } : row,
  );
  const { warnings } = await fit({ model, method: { ...quick, start: { labels: "true_cluster" } } }, silent);
  expect(warnings.join()).toMatch('"count" shows no count above 0 at time "1"');
});

test("bad input is named", async () => {
  const refused = (data, changes, ...parts) =>
    expectInputError(fit({ model: { ...model, ...changes }, method: quick }, data), ...parts);
  await refused([...rows, rows[3]], {}, 'Unit "2" has two lines for time "2"');
  await refused(
    rows.map((row) => ({ ...row, flag: row.id % 2 })),
    {},
    '"flag" is constant within every unit',
  );
  await refused(
    rows.map((row) => (row.time === 2 ? { ...row, size: null } : row)),
    {},
    'variable "size", time "2"',
  );
  await refused(
    rows.map((row) => ({ ...row, count: row.count + 0.5 })),
    {},
    "not a whole number",
  );
  await refused(rows, { clusters: { max: 4 } }, "Give a list");
  await refused(
    rows,
    { outcomes: { ...outcomes, twice: { family: "normal", response: "2 * size" } } },
    '"twice"',
    "combination",
  );
  await refused(
    rows,
    { outcomes: { grade: { family: "nominal", reference: "none" } } },
    '"none" is not one of the levels',
  );
});
