import { describe, expect, test } from "vitest";
import { mean, range, sum } from "../../../core/arrays.ts";
import { Random } from "../../../core/random.ts";
import { logistic } from "../../../core/special.ts";
import { predict, simulate } from "../../../src/index.ts";
import { expectInputError, fit } from "../../support/run.ts";
import { assertClose } from "../../support/statistics.ts";

const SLOPE = 0.08;
const random = new Random("membership");
const rows = range(400).map((i) => {
  const [age, arm] = [50 + 12 * random.normal(), i % 2 ? "drug" : "placebo"];
  const second = random.uniform() < logistic(-0.8 + SLOPE * (age - 50));
  return {
    x: 3 * second + random.normal(),
    y: -2 * second + random.normal(),
    age,
    arm,
    copies: 1 + (i % 3),
    second,
  };
});
const modelOf = (type, more = {}) => ({
  type,
  columns: ["x", "y"],
  clusters: 2,
  structure: "EEE",
  membership: "age + arm",
  ...more,
});
const ratio = ({ estimates }, term) => estimates.membership[term][1] - estimates.membership[term][0];
const fitOf = (model, method = {}, data = rows) => fit({ model, method: { checks: false, ...method } }, data);

describe.each(["gaussian", "student-t"])("%s with covariates on membership, by em", (type) => {
  test("solves the score equations, and predicts its own probabilities", async () => {
    const result = await fitOf(modelOf(type), { starts: 3 });
    const priors = rows.map(({ age, arm }) =>
      logistic(
        ratio(result, "intercept") +
          ratio(result, "age") * age +
          ratio(result, "armplacebo") * (arm === "placebo"),
      ),
    );
    for (const covariate of [() => 1, ({ age }) => (age - 50) / 12])
      assertClose(sum(rows.map((row, i) => (result.probabilities[i][1] - priors[i]) * covariate(row))), 0, {
        absolute: 0.01,
      });
    assertClose(result.estimates.weights[1], mean(priors), { absolute: 1e-9 });
    assertClose((await predict(result, rows)).probabilities, result.probabilities, { absolute: 1e-9 });
    const plain = await fitOf(modelOf(type, { membership: undefined }), { starts: 3 });
    expect(result.criteria.df).toBe(plain.criteria.df + 2);
  });
});

test("a case weight of 2 is a repeated row", async () => {
  const weighted = await fitOf(modelOf("gaussian", { caseWeights: "copies" }), { starts: 3 });
  const repeated = await fitOf(
    modelOf("gaussian"),
    { starts: 3 },
    rows.flatMap((row) => range(row.copies).map(() => row)),
  );
  assertClose(weighted.criteria.logLik, repeated.criteria.logLik, { absolute: 1e-3 });
  assertClose(ratio(weighted, "age"), ratio(repeated, "age"), { absolute: 1e-4 });
});

test.each([
  { type: "mcmc", chains: 2, warmup: 200, draws: 500 },
  { type: "vb", starts: 3 },
])("$type gives odds ratios near em's", async (method) => {
  const [result, peak] = [
    await fitOf(modelOf("gaussian"), method),
    await fitOf(modelOf("gaussian"), { starts: 3 }),
  ];
  const { logRatio, logSd } = result.estimates.oddsRatios.find(({ term }) => term === "age");
  assertClose(logRatio, ratio(peak, "age"), { absolute: 0.4 * logSd });
  assertClose(logRatio, SLOPE, { absolute: 4 * logSd });
  assertClose((await predict(result, rows)).probabilities, result.probabilities, { absolute: 0.05 });
});

test("simulated rows keep their covariates, and their clusters follow them", async () => {
  const result = await fitOf(modelOf("gaussian"), { starts: 3 });
  const drawn = await simulate(result, { data: rows, units: 4000, seed: 1 });
  const again = await fitOf(modelOf("gaussian", { labels: "true_cluster" }), {}, drawn);
  assertClose(ratio(again, "age"), ratio(result, "age"), { absolute: 0.015 });
});

test("an inferred count and a missing covariate are refused", async () => {
  await expectInputError(
    fitOf(modelOf("gaussian", { clusters: { max: 4 } })),
    /model.membership.*fixed number/,
  );
  await expectInputError(
    fitOf(modelOf("gaussian"), {}, [{ ...rows[0], age: null }, ...rows]),
    /row 1, column "age"/,
  );
});
