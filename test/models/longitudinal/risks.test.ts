import { beforeAll, expect, test } from "vitest";
import { range, sum } from "../../../core/arrays.ts";
import { Random } from "../../../core/random.ts";
import { Incidence } from "../../../models/longitudinal/events/incidence.ts";
import { describePrediction } from "../../../src/cli/prediction-screen.ts";
import { predict } from "../../../src/index.ts";
import { expectInputError, fit } from "../../support/run.ts";
import { assertClose } from "../../support/statistics.ts";

/** Yearly visits until death, a transplant or year 6. The cluster whose marker rises dies sooner. */
function cohort(name: string, units: number) {
  const random = new Random(1, name);
  return range(units).flatMap((id) => {
    const ill = random.uniform() < 0.4;
    const [x, level] = [random.normal(), 0.6 * random.normal()];
    const death = (random.exponential() / Math.exp((ill ? -1.8 : -4) + 0.4 * x)) ** (1 / 1.5);
    const exit = Math.min(death, random.exponential() / 0.06, 6);
    const status = exit === 6 ? "alive" : exit === death ? "dead" : "transplant";
    return range(Math.ceil(exit)).map((t) => {
      const y = level + (ill ? 0.5 + 0.6 * t : 0) + 0.5 * random.normal();
      return { id, t, x, y, high: Number(level + random.normal() > 0), exit, status };
    });
  });
}

const rows = cohort("fitted", 300);
const event = (status, more = {}) => ({
  family: "event",
  time: "exit",
  status: "status",
  event: status,
  ...more,
});
const y = { family: "normal", perCluster: "t" };
const joint = { y, death: event("dead", { common: "x" }), transplant: event("transplant") };
const model = (outcomes, more = {}) => ({
  type: "longitudinal",
  unit: "id",
  time: "t",
  clusters: 2,
  outcomes,
  ...more,
});
const quickly = { type: "vb", starts: 1, maxIterations: 5 };
const unseen = (data) => data.map(({ exit, status, ...row }) => row);
const figures = ({ risks }) => risks.map(({ probability }) => probability);
const patient = [0, 1, 2].map((t) => ({ id: "new", t, x: 0.5, y: 0.4 + 0.3 * t, high: 1 }));
let result: Awaited<ReturnType<typeof fit>>;

beforeAll(async () => {
  result = await fit({ model: model(joint), method: { chains: 1, warmup: 150, draws: 200 } }, rows);
});

test("the incidence of Weibull causes of unlike shapes has its closed form", () => {
  // With H = t and t², F₁(∞) = ∫ exp(−t − t²) dt = exp(1/4) erfc(1/2) √π/2.
  const first = (Math.exp(0.25) * 0.4795001221869535 * Math.sqrt(Math.PI)) / 2;
  for (const power of [0.1, 1, 8]) {
    const incidence = new Incidence(
      [1, 2].map((s) => ({ periods: [0], etas: Float64Array.of(0), shape: s * power })),
    );
    incidence.start(0);
    incidence.advance(20 ** (1 / power));
    assertClose([...incidence.values], [first, 1 - first], { absolute: 2e-4 });
  }
});

test("risks use nothing after the landmark, and need no event columns", async () => {
  const some = rows.filter(({ id }) => id < 30);
  const options = { times: [3, 5], landmark: 2.5, draws: 10 };
  const whole = await predict(result, some, options);
  const stayed = some.filter(({ exit }) => exit > 2.5);
  const changed = stayed.map((row) => ({ ...row, y: row.t > 2.5 ? 9 : row.y, exit: 5.9, status: "dead" }));
  const cut = unseen(stayed.filter(({ t }) => t <= 2.5));
  for (const data of [changed, cut])
    expect((await predict(result, data, options)).risks).toEqual(whole.risks);
  const left = 30 - new Set(stayed.map(({ id }) => id)).size;
  expect(whole.risks).toHaveLength(4 * (30 - left));
  expect(whole.warnings.join()).toContain(`for ${left} units that had left by the landmark`);
  for (const { lower, probability, upper } of whole.risks)
    expect(lower < probability && probability < upper).toBe(true);
});

test("probabilities use the event columns as the fit did", async () => {
  const { probabilities } = await predict(result, rows, { draws: 40 });
  const gaps = probabilities.map(([p], i) => Math.abs(p - result.probabilities[i][0]));
  expect(sum(gaps) / gaps.length).toBeLessThan(0.01);
});

test("each visit's risks are those of the history until then, and an empty row is no visit", async () => {
  const options = { times: [4], draws: 10 };
  const ended = patient.map((row) => ({ ...row, exit: 2.2, status: "dead" }));
  const all = await predict(result, ended, {
    ...options,
    byVisit: true,
    effects: true,
    residuals: true,
    at: [{ x: 1 }],
  });
  for (const v of range(3)) {
    const asked = [...patient.slice(0, v + 1), { ...patient[0], t: 3, y: null }];
    const then = await predict(result, asked, options);
    assertClose(figures(all.byVisit[v]), figures(then), { absolute: 1e-7 });
    assertClose(all.byVisit[v].probabilities, then.probabilities[0], { absolute: 1e-7 });
  }
  expect([all.effects, all.residuals, all.courses, all.forecasts].map(({ length }) => length)).toEqual([
    1, 3, 2, 1,
  ]);
  expect(describePrediction(all)).toMatch(
    /Risks, visit by visit[\s\S]*Risks\n.*landmark +event +time +probability/,
  );
});

test("times before the landmark or beyond the fit's follow-up are pointed out", async () => {
  const { risks, warnings } = await predict(result, patient, { times: [1, 9], draws: 5 });
  expect(risks.map(({ time }) => time)).toEqual([9, 9]);
  expect(warnings.join()).toMatch(/no unit beyond 6.*before the last visit have no risk/);
  const plain = await fit({ model: model({ y }), method: quickly }, rows);
  await expectInputError(predict(plain, patient, { landmark: 1 }), "landmark", "event");
});

/** Compares the risks from year 1 to year 4 with what happened. `inflation` multiplies the binomial variance. */
async function expectCalibrated(fitted, units: number, draws: number, inflation: number) {
  const fresh = cohort("new", units).filter(({ exit, t }) => exit > 1 && t <= 1);
  const { risks } = await predict(fitted, unseen(fresh), { times: [4], draws });
  const fates = new Map(fresh.map(({ id, exit, status }) => [String(id), exit <= 4 && status]));
  const [deaths, transplants] = [
    ["death", "dead"],
    ["transplant", "transplant"],
  ].map(([name, status]) =>
    risks
      .filter((risk) => risk.event === name)
      .map(({ unit, probability }) => ({ p: probability, y: Number(fates.get(unit) === status) }))
      .sort((a, b) => a.p - b.p),
  );
  const thirds = range(3).map((j) => deaths.slice((j * deaths.length) / 3, ((j + 1) * deaths.length) / 3));
  for (const group of [...thirds, transplants]) {
    const error = Math.sqrt(inflation * sum(group.map(({ p }) => p * (1 - p))));
    assertClose(sum(group.map(({ y }) => y)), sum(group.map(({ p }) => p)), { absolute: 3 * error });
  }
  const share = sum(deaths.map(({ y }) => y)) / deaths.length;
  const brier = sum(deaths.map(({ p, y }) => (p - y) ** 2)) / deaths.length;
  expect(brier, "against the best risk that is the same for all").toBeLessThan(share * (1 - share));
}

test("a fit's risks are calibrated on new units", async () => {
  // The fit's own error, from a third as many units, adds three times the binomial variance.
  await expectCalibrated(result, 900, 20, 4);
});

test("risks under the true parameters are calibrated within the binomial error", async () => {
  const fitted = await fit({ model: model(joint), method: quickly }, rows);
  const estimates = {
    ...fitted.estimates,
    weights: [0.6, 0.4],
    randomCovariance: [[[0.36]], [[0.36]]],
    outcomes: {
      y: { beta: { intercept: [0, 0.5], t: [0, 0.6] }, sigma: [0.5, 0.5] },
      death: { beta: { intercept: [-4, -1.8], x: [0.4, 0.4] }, shape: [1.5, 1.5] },
      transplant: { beta: { intercept: [Math.log(0.06), Math.log(0.06)] }, shape: [1, 1] },
    },
  };
  await expectCalibrated({ ...fitted, estimates }, 6000, 1, 1);
});

test("a model of one event alone has the Weibull's risks, from the entry or the landmark", async () => {
  const once = rows.filter(({ t }) => t === 0).map((row) => ({ ...row, entry: row.exit / 4 }));
  const alone = model(
    { death: event("dead", { common: "x", entry: "entry" }) },
    { time: undefined, clusters: 1 },
  );
  const fitted = await fit({ model: alone, method: quickly }, once);
  const { beta, shape } = fitted.estimates.outcomes.death;
  const risk = (from) =>
    -Math.expm1(-Math.exp(beta.intercept[0] + beta.x[0]) * (3 ** shape[0] - from ** shape[0]));
  const all = { times: [3], byVisit: true, effects: true, residuals: true, at: [{ x: 0 }] };
  for (const [given, options, from] of [
    [{}, {}, 0],
    [{ entry: 1 }, {}, 1],
    [{}, { landmark: 2 }, 2],
  ]) {
    const prediction = await predict(fitted, [{ id: 1, x: 1, ...given }], { ...all, ...options });
    assertClose(figures(prediction), [risk(from)], { absolute: 1e-12 });
    expect(prediction.risks[0].lower).toBeUndefined();
  }
});

test("risks under two baselines and two frailties are those of simulated lives", async () => {
  const outcomes = {
    high: { family: "binary" },
    death: event("dead", { baseline: "piecewise", knots: [1, 3], common: "x", random: "1" }),
    y,
    transplant: event("transplant", { random: "1" }),
  };
  const fitted = await fit(
    { model: model(outcomes), method: quickly },
    rows.filter(({ id }) => id < 100),
  );
  expect(fitted.estimates.randomEffects.map((name) => name.split(".")[0])).toEqual([
    "high",
    "y",
    "death",
    "transplant",
  ]);
  const factor = [
    [1, 0, 0, 0],
    [0.3, 0.5, 0, 0],
    [0.6, 0.5, 0.8, 0],
    [-0.4, 0.3, 0.3, 0.7],
  ];
  const covariance = factor.map((a) => factor.map((b) => sum(a.map((value, j) => value * b[j]))));
  const [deathLevels, transplantLevels] = [
    [-3, -1.5],
    [-3.5, -2.5],
  ];
  const estimates = {
    ...fitted.estimates,
    weights: [0.6, 0.4],
    randomCovariance: [covariance, covariance],
    outcomes: {
      high: { beta: { intercept: [0, 0.5] } },
      y: { beta: { intercept: [0, 0.5], t: [0, 0.6] }, sigma: [0.8, 0.8] },
      death: { beta: { intercept: deathLevels, x: [0.4, 0.4], period2: [0.5, 0.5], period3: [-0.3, -0.3] } },
      transplant: { beta: { intercept: transplantLevels }, shape: [1.8, 1.8] },
    },
  };
  const { risks } = await predict({ ...fitted, estimates }, patient, { times: [2.5, 5], draws: 1 });

  const random = new Random(1, "lives");
  const lives = range(200000).flatMap(() => {
    const k = Number(random.uniform() < 0.4);
    const z = range(4).map(() => random.normal());
    const b = factor.map((row) => sum(row.map((value, j) => value * z[j])));
    const rate = Math.exp(deathLevels[k] + 0.2 + b[2]);
    const [one, two, three] = [0, 0.5, -0.3].map((step) => rate * Math.exp(step));
    const e = random.exponential();
    const death =
      e < one ? e / one : e < one + 2 * two ? 1 + (e - one) / two : 3 + (e - one - 2 * two) / three;
    const transplant = (random.exponential() / Math.exp(transplantLevels[k] + b[3])) ** (1 / 1.8);
    const squares = sum(patient.map((row) => ((row.y - b[1] - k * (0.5 + 0.6 * row.t)) / 0.8) ** 2));
    const weight = Math.exp(-squares / 2) / (1 + Math.exp(-0.5 * k - b[0])) ** 3;
    const exit = Math.min(death, transplant);
    return exit > 2 ? { weight, exit, cause: exit === death ? "death" : "transplant" } : [];
  });
  const total = sum(lives.map(({ weight }) => weight));
  expect(risks).toHaveLength(4);
  for (const { event: name, time, probability } of risks) {
    const terms = lives.map(
      ({ weight, exit, cause }) => weight * (Number(cause === name && exit <= time) - probability),
    );
    assertClose(sum(terms) / total, 0, {
      absolute: (4 * Math.sqrt(sum(terms.map((term) => term ** 2)))) / total,
    });
  }
});
