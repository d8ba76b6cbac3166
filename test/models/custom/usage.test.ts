import { expect, test } from "vitest";
import { mean, range, sum } from "../../../core/arrays.ts";
import * as d from "../../../src/index.ts";
import { readJson } from "../../support/data.ts";
import { expectInputError, fit } from "../../support/run.ts";
import { assertClose, zScore } from "../../support/statistics.ts";
import { posteriordb } from "./suites/posteriordb.ts";

const { "eight_schools-eight_schools_noncentered": schools, "low_dim_gauss_mix-low_dim_gauss_mix": mixture } =
  posteriordb(d);
const schoolData = readJson("examples/schools/schools.json");
const standard = d.normal({ mean: 0, sd: 1 });
const short = { chains: 2, warmup: 100, draws: 500 };

test.each([
  [
    (m) => m.latent("a", standard, { size: 3 }).plus([1, 2]),
    "a.plus(…)",
    "a list of 3 does not match a list of 2",
  ],
  [
    (m, { y }) => m.observe("y", d.normal({ mean: m.latent("a", standard, { size: 2 }), sd: 1 }), y),
    '"y"',
    "its mean is a list of 2",
  ],
  [
    (m, { y }) => m.observe("n", d.poisson({ rate: m.latent("a", standard).exp() }), y),
    "n[2] is -1",
    "whole numbers from 0 up",
  ],
  [
    (m) => m.observe("p", d.beta({ alpha: 2, beta: m.latent("a", standard).exp() }), [0.5, 1]),
    "p[2] is 1",
    "support",
  ],
  [(m, { y }) => m.latent("a", d.normal({ mean: 0, sd: y })), '"a"', "sd[2] is -1"],
  [(m, { gaps }) => m.latent("a", standard).times(gaps), "gaps[2] is missing", "m.observe"],
  [(m, { y }) => m.latent("a", standard, { size: 3 }).at(y), "y[2] is -1", "from 1 to 3"],
  [(m) => m.array([1, 2]).at(m.latent("z", d.bernoulli({ probability: 0.5 }))), "z.plus(1)"],
  [(m) => m.array([1, 2]).at(m.latent("a", standard)), '"a" cannot be an index'],
  [
    (m) => m.array([[1, 2]]).dot(m.latent("a", standard, { size: 3 })),
    "a 1 × 2 array cannot multiply a list of 3",
  ],
  [(m) => m.latent("z", d.categorical({ probabilities: [0.5, 0.6] })), "sum to 1.1"],
  [
    (m) =>
      m.latent(
        "a",
        d.multivariateNormal({
          mean: [0, 0],
          covariance: [
            [1, 2],
            [2, 1],
          ],
        }),
      ),
    "positive definite",
  ],
  [(m) => m.latent("a", standard) + 1, "a.plus(b)"],
  [(m) => m.latent("a", d.normal({ mean: standard, sd: 1 })), "declare it with m.latent"],
  [(m) => [m.latent("a", standard), m.derived("a", 1)], '"a" twice'],
  [(m) => m.latent("a", standard, { sise: 2 }), 'Did you mean "size"'],
  [(m) => m.latent("a", standard, { size: "8" }), '"8" is no size'],
  [(_, data) => data.gap, '"gap"', 'Did you mean "gaps"'],
  [(m, { words }) => m.observe("w", standard, words), '"words" holds the text "a"', "m.levels"],
  [(m) => m.latent("a", standard).cube(), "definition failed", "cube"],
  [(m, { y }) => m.observe("y", standard, y), "no unknowns"],
  [
    (m) => m.observe("y", d.uniform({ lower: 0, upper: m.latent("a", d.beta({ alpha: 1, beta: 1 })) }), 2),
    "No starting point",
    "y has no density",
  ],
  [(m) => m.derived("root", m.latent("a", standard).sqrt()), "root came out as NaN"],
  [
    (m) => m.update(m.latent("a", d.exponential({ rate: 1 })), { draw: () => [-1] }),
    'update of "a" moved to -1',
  ],
])("mistake %# is named", async (define, ...parts) => {
  const data = { y: [1, -1, 2], gaps: [1, null], words: ["a", "b"] };
  await expectInputError(fit({ model: d.defineModel(define), method: short }, data), ...parts);
});

const regression = d.defineModel((m, data) => {
  const site = m.levels(data.site);
  const level = m.latent("level", d.normal({ mean: 0, sd: 2 }), { size: site.count });
  m.observe("y", d.normal({ mean: level.at(site.index), sd: 1 }), data.y);
});
const rows = [
  { site: "b", y: 3 },
  { site: "a", y: -1 },
  { site: "b", y: 2 },
  { site: "b", y: null },
];
/** The posterior of site b's level, and the variance of a new observation there. */
const [center, spread] = [5 / 2.25, 1 + 1 / 2.25];

test("a missing observation gets its posterior predictive distribution", async () => {
  const { summary, plan } = await fit({ model: regression, method: short }, rows);
  const found = summary["y[4]"];
  assertClose(found.mean, center, { absolute: 4 * found.mcseMean });
  assertClose(found.sd, Math.sqrt(spread), { relative: 4 / Math.sqrt(2 * found.essTail) });
  expect(plan.map(({ unknowns }) => unknowns)).toEqual([["level"], ["y"]]);
});

test("predict gives new observations and the pointwise log-likelihood, under the fit's levels", async () => {
  const result = await fit({ model: regression, method: short }, rows);
  const { predictive, logLik, units } = await d.predict(
    result,
    { site: ["b", "b"], y: [null, 1] },
    { draws: 1000 },
  );
  expect(units).toEqual(["y[1]", "y[2]"]);
  expect(
    Math.abs(
      zScore(
        predictive.y.map(([y]) => (y - center) ** 2),
        spread,
      ),
    ),
  ).toBeLessThan(4);
  const density = Math.exp(d.normal({ mean: center, variance: spread }).logDensity(1));
  expect(
    Math.abs(
      zScore(
        logLik.map((terms) => Math.exp(terms[1])),
        density,
      ),
    ),
  ).toBeLessThan(4);
  await expectInputError(d.predict(result, { site: ["c"], y: [1] }), '"c" was not in the data');
});

test("a mixture reports memberships, and sums its labels out of the likelihood", async () => {
  const y = [-3.1, 2.8, -2.7, 3.3, 3, -3.4, 2.5, 2.9];
  const result = await fit({ model: mixture, method: short }, { N: 8, y });
  expect(result.cluster).toEqual(y.map((value) => (value < 0 ? 1 : 2)));
  const { mu, sigma, theta } = result.estimates;
  const density = (value, k) => Math.exp(d.normal({ mean: mu[k], sd: sigma[k] }).logDensity(value));
  const logLik = sum(y.map((value) => Math.log(theta * density(value, 0) + (1 - theta) * density(value, 1))));
  assertClose(result.criteria.logLik, logLik, { absolute: 1e-9 });
  expect((await d.predict(result, { N: 1, y: [3] })).cluster).toEqual([2]);
});

test("prior predictive draws pass through what is observed", () => {
  const model = d.defineModel((m, data) => {
    const x = m.observe("x", d.normal({ mean: m.latent("mu", d.normal({ mean: 1, sd: 2 })), sd: 1 }), data.x);
    m.observe("y", d.normal({ mean: x.times(2), sd: 1 }), data.y);
  });
  const draws = d.priorPredictive(model, { x: 100, y: 100 }, { seed: 1 });
  expect(
    Math.abs(
      zScore(
        draws.map(({ y }) => (y - 2) ** 2),
        21,
      ),
    ),
  ).toBeLessThan(4);
});

test("simulated rows can be fitted, scalars and all", async () => {
  const data = { J: 8, y: range(8).map(() => null), sigma: range(8).map(() => 0.1) };
  const simulated = await d.simulate({ model: schools, parameters: { mu: 4, tau: 0.01 }, seed: 1 }, { data });
  assertClose(mean(simulated.map(({ y }) => y)), 4, { absolute: (4 * 0.101) / Math.sqrt(8) });
  const { summary } = await fit({ model: schools, method: short }, simulated);
  assertClose(summary.mu.mean, 4, { absolute: 4 * summary.mu.sd });
  await expectInputError(
    d.simulate({ model: schools, parameters: { tau: -1 } }, { data }),
    "tau is outside the support",
  );
});

test("a block of one's own tunes in warm-up, and reports its acceptance", async () => {
  const model = d.defineModel((m) => {
    const a = m.latent("a", d.normal({ mean: 0, sd: 50 }));
    m.update(a, {
      tuning: [1],
      draw({ values, logDensity, random, tuning, warmingUp, tally }) {
        const proposal = [values[0] + tuning[0] * random.normal()];
        const accepted = logDensity(proposal) - logDensity(values) > -random.exponential();
        tally(accepted);
        if (warmingUp) tuning[0] *= Math.exp(0.05 * (Number(accepted) - 0.44));
        return accepted ? proposal : values;
      },
    });
  });
  const { acceptance, warnings } = await fit({ model }, {});
  assertClose(acceptance.a, 0.44, { absolute: 0.1 });
  expect(warnings).toEqual(["The model observes no data, so this is a fit of its prior."]);
});

test("a result is plain JSON, and needs the model again to predict", async () => {
  const result = await fit({ model: regression, method: { type: "vb" } }, rows);
  const copy = JSON.parse(JSON.stringify(result));
  expect(copy.spec.model).toEqual({ type: "custom" });
  await expectInputError(d.predict(copy, rows), 'the option "model"');
  expect(await d.predict(copy, rows, { model: regression })).toEqual(await d.predict(result, rows));
});

test("a calibration runs on data that are no table", async () => {
  const plan = { type: "calibration", source: { model: schools }, replicates: 3, seed: 1 };
  const outcome = await d.experiment(
    { ...plan, fits: { gibbs: { method: short } } },
    { data: schoolData, threads: 1 },
  );
  expect(outcome.counts[0]).toMatchObject({ replicates: 3, failed: 0 });
  expect(outcome.results.filter(({ quantity, rank }) => quantity === "theta[8]" && rank >= 0)).toHaveLength(
    3,
  );
});
