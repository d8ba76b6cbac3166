import { expect, test } from "vitest";
import { mean, variance } from "../../core/arrays.ts";
import { relationPage } from "../../diagnostics/relate/relation.ts";
import { renderPage } from "../../diagnostics/report/page.ts";
import { relate } from "../../src/index.ts";
import { DESIGNS, fitDesign, studyRows, threeStepStudy } from "../support/three-step.ts";

const { gaussian, longitudinal } = DESIGNS;
const ALL = { outcomes: ["cost", "smokes", { time: "years", status: "died" }], predictors: "x" };
const rows = studyRows(gaussian, 400, 1);
const result = await fitDesign(gaussian, rows);
const visits = studyRows(longitudinal, 200, 1);
const panel = await fitDesign(longitudinal, visits, 1, {}, { starts: 2 });

const figuresOf = ({ outcomes, predictors }) => [
  outcomes.cost.byCluster[1],
  outcomes.smokes.byCluster[1].yes,
  outcomes["years:died"].byCluster[1],
  predictors.x.byCluster[1],
];
function expectAlike(first, second, estimates, errors) {
  for (const [j, { estimate, se }] of figuresOf(first).entries()) {
    expect(Math.abs(figuresOf(second)[j].estimate - estimate) / se, `estimate ${j}`).toBeLessThan(estimates);
    expect(Math.abs(figuresOf(second)[j].se / se - 1), `se ${j}`).toBeLessThan(errors);
  }
}

test("the correction removes the bias that the likeliest cluster has", async () => {
  const replicates = 20;
  const { figures, carried } = await threeStepStudy(gaussian, {
    units: 600,
    replicates,
    method: { starts: 2 },
  });
  expect(carried).toBe(1);
  for (const { name, bias, naiveBias, se } of figures) {
    expect(Math.abs(bias), name).toBeLessThan((3 * se) / Math.sqrt(replicates));
    expect(Math.abs(naiveBias), name).toBeGreaterThan((3 * se) / Math.sqrt(replicates));
  }
});

test("with clusters that are certain, the figures are the textbook ones", async () => {
  const apart = rows.map((row) => ({ ...row, a: row.a + 50 * row.k }));
  const certain = await fitDesign(gaussian, apart);
  const { outcomes, predictors } = await relate(certain, apart, { ...ALL, predictors: "smokes" });
  const groups = [1, 2].map((k) => apart.filter((_, i) => certain.cluster[i] === k));
  const costs = groups[0].map(({ cost }) => cost);
  const n = costs.length;
  expect(outcomes.cost.byCluster[0].estimate).toBeCloseTo(mean(costs), 9);
  expect(outcomes.cost.byCluster[0].se).toBeCloseTo(Math.sqrt(variance(costs) * (n - 1)) / n, 9);
  const [a, b, c, d] = groups.flatMap((group) =>
    ["yes", "no"].map((level) => group.filter(({ smokes }) => smokes === level).length),
  );
  expect(predictors.smokes.byCluster[0]).toEqual({ estimate: 0, se: 0, lower: 0, upper: 0 });
  expect(predictors.smokes.byCluster[1].estimate).toBeCloseTo(Math.log((c * b) / (d * a)), 4);
  expect(predictors.smokes.byCluster[1].se).toBeCloseTo(Math.sqrt(1 / a + 1 / b + 1 / c + 1 / d), 4);
  const point = outcomes["years:died"].byCluster[0].curve[40];
  const atRisk = groups[0]
    .filter(({ died, years }) => died && years <= point.time)
    .map((row) => groups[0].filter(({ years }) => years >= row.years).length);
  const survival = atRisk.reduce((product, r) => product * (1 - 1 / r), 1);
  const greenwood = survival * Math.sqrt(atRisk.reduce((total, r) => total + 1 / (r * (r - 1)), 0));
  expect([point.estimate, point.se]).toEqual([expect.closeTo(survival, 9), expect.closeTo(greenwood, 9)]);
});

test("a corrected mean outside the range of the values gets a warning", async () => {
  const marked = rows.map((row, i) => ({ ...row, second: result.cluster[i] - 1 }));
  const { outcomes, warnings } = await relate(result, marked, { outcomes: ["second", "cost"] });
  expect(outcomes.second.byCluster[1].estimate).toBeGreaterThan(1);
  expect(warnings.filter((text) => text.includes("outside the range"))).toEqual([
    expect.stringMatching(/"second".*0 to 1.*factor/),
  ]);
});

test("a case weight of 2 equals a repeated row", async () => {
  const weighted = rows.map((row, i) => ({ ...row, w: i % 3 }));
  const repeated = weighted.flatMap((row) => Array(row.w).fill(row));
  const first = await relate(await fitDesign(gaussian, weighted, 1, { caseWeights: "w" }), weighted, ALL);
  expectAlike(first, await relate(await fitDesign(gaussian, repeated), repeated, ALL), 0.05, 0.01);
});

test("the doubt from the scores agrees with that over the draws, and widens the intervals", async () => {
  const method = { type: "mcmc", chains: 1, warmup: 200, draws: 1000 };
  const many = studyRows(longitudinal, 400, 2);
  const [optimized, sampled] = [
    await fitDesign(longitudinal, many, 1, {}, { starts: 2 }),
    await fitDesign(longitudinal, many, 1, {}, method),
  ];
  const [first, second] = [await relate(optimized, many, ALL), await relate(sampled, many, ALL)];
  expect([first.fitUncertainty, second.fitUncertainty]).toEqual(["information", "draws"]);
  expectAlike(first, second, 0.5, 0.15);
  const without = await relate(
    { ...optimized },
    many.map(({ y, ...others }) => others),
    ALL,
  );
  expect(without.fitUncertainty).toBe("none");
  expect(without.warnings.join()).toMatch(/leave out the doubt.*"y"/);
  for (const [j, { se }] of figuresOf(without).entries()) expect(se).toBeLessThan(figuresOf(first)[j].se);
});

test("the doubt in latent classes is carried, unless they are not identified", async () => {
  const design = DESIGNS["latent-class"];
  const answers = studyRows(design, 400, 1);
  const fitItems = (columns) => fitDesign(design, answers, 1, { columns }, { starts: 2 });
  const classes = await fitItems(design.model.columns);
  expect((await relate(classes, answers, ALL)).fitUncertainty).toBe("information");
  expect((await relate(await fitItems(["item0", "item1"]), answers, ALL)).warnings.join()).toMatch(
    /do not identify/,
  );
  await expect(relate(classes, answers.toReversed(), ALL)).rejects.toThrow(/same order/);
});

test("the predictor that was in membership gets the fit's own coefficient", async () => {
  const own = await fitDesign(gaussian, rows, 1, { membership: "x" });
  const { predictors, warnings, fitUncertainty } = await relate(own, rows, { predictors: "x" });
  const [first, second] = own.estimates.membership.x;
  expect(predictors.x.byCluster[1].estimate).toBeCloseTo(second - first, 2);
  expect(fitUncertainty).toBe("information");
  expect(warnings.join()).toMatch(/"x" in model.membership/);
});

test("units are matched by id in any order, and what is left out is named", async () => {
  const people = visits.filter(({ visit }) => visit === 0).reverse();
  expect((await relate(panel, people, ALL)).outcomes).toEqual((await relate(panel, visits, ALL)).outcomes);
  const gappy = [...people.slice(1), { ...people[0], id: "new" }].map((row) =>
    row.id === 7 ? { ...row, cost: null } : row,
  );
  const { outcomes, warnings } = await relate(panel, gappy, { outcomes: ["cost", "y", "factor(died)"] });
  expect([outcomes.cost.units, outcomes.y.units, outcomes["factor(died)"].levels]).toEqual([
    198,
    199,
    ["0", "1"],
  ]);
  expect(warnings.join("\n")).toMatch(/"199"[\s\S]*"new"[\s\S]*"cost" \("7"\)[\s\S]*fit itself used "y"/);
});

test("overlap and separation are warned of", async () => {
  const blurred = {
    ...result,
    probabilities: result.probabilities.map((row) => row.map((p) => 0.25 + p / 2)),
  };
  expect((await relate(blurred, rows, ALL)).warnings.join()).toMatch(/overlap too much/);
  const marked = rows.map((row, i) => ({ ...row, rare: result.probabilities[i][0] > 0.99 }));
  expect((await relate(result, marked, { predictors: "rare" })).warnings.join()).toMatch(
    /do not bound.*rare/,
  );
});

test("a page escapes the levels", async () => {
  const tagged = rows.map((row) => ({ ...row, smokes: `<b>${row.smokes}` }));
  const page = renderPage(relationPage(await relate(result, tagged, ALL), []), "");
  expect(page).toContain("&#60;b&#62;yes");
});

test.each([
  [panel, visits, { outcomes: ["y"] }, /"y".*varies within unit "0"/],
  [result, rows.slice(1), ALL, /399 rows.*400/],
  [result, rows.toReversed(), ALL, /row 1, column "a".*same order/],
  [result, rows, { outcomes: ["cots"] }, /Did you mean "cost"/],
  [result, rows, { outcomes: ["years:id"] }, /Say which is the event/],
  [result, rows, { outcomes: ["x:died"] }, /0 or more/],
  [result, rows, { predictors: "x + I(2 * x)" }, /collinear/],
  [result, rows, {}, /nothing to relate/],
  [{ ...result, visits: [] }, rows, ALL, /one cluster for each unit/],
  [{ ...result, cluster: result.cluster.map(() => 1) }, rows, ALL, /overlap too much/],
])("bad input %# is refused", async (fitted, data, options, message) => {
  await expect(relate(fitted, data, options)).rejects.toThrow(message);
});
