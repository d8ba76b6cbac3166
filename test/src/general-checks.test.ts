import { describe, expect, test } from "vitest";
import { range } from "../../core/arrays.ts";
import { Random } from "../../core/random.ts";
import { fitPage } from "../../diagnostics/report/fit-page.ts";
import { renderPage } from "../../diagnostics/report/page.ts";
import { describeResult } from "../../src/cli/screen.ts";
import { predict } from "../../src/index.ts";
import { iris, readRows } from "../support/data.ts";
import { fitAndCheck as fit } from "../support/run.ts";

const rowsOf = (name: string) => readRows(`test/fixtures/checks/${name}.csv`);
const kinds = ({ checks }) => checks.findings.map(({ kind }) => kind);
const textOf = ({ checks }, wanted: string) => checks.findings.find(({ kind }) => kind === wanted)?.text;
const SHORT = { type: "mcmc", chains: 2, warmup: 200, draws: 200 };

function corners() {
  const random = new Random("groups");
  return range(160).map((i) => ({
    x: 20 * (i % 2) + random.normal(),
    y: 20 * ((i % 4) >> 1) + random.normal(),
  }));
}
const gaussian = (clusters, more = {}) => ({
  type: "gaussian",
  columns: ["x", "y"],
  structure: "EEE",
  clusters,
  ...more,
});

describe("the count", () => {
  test("a list that ends too soon is lengthened, and then has no finding", async () => {
    const short = await fit({ model: gaussian([1, 2, 3], { structure: "VVV" }) }, corners());
    expect(kinds(short)).toEqual(["count-at-cap"]);
    const mended = await fit({ model: short.checks.model }, corners());
    expect([mended.clusters, mended.checks]).toEqual([4, { ok: true, findings: [] }]);
  });

  test.each([SHORT, { type: "vb" }])(
    "an inferred count at its cap gets a higher one under $type",
    async (method) => {
      const result = await fit({ model: gaussian({ max: 3 }, { structure: "VVV" }), method }, corners());
      expect(textOf(result, "count-at-cap")).toMatch("cap of 3");
      expect(result.checks.model.clusters).toMatchObject({ max: 6 });
    },
  );

  test("clusters without units are counted", async () => {
    const outcomes = { y: { family: "normal", perCluster: "t" } };
    const model = { type: "longitudinal", unit: "id", time: "t", clusters: 5, outcomes };
    const result = await fit({ model, method: SHORT }, rowsOf("empty-clusters-mcmc"));
    expect(textOf(result, "empty-clusters")).toMatch(
      `Only ${new Set(result.cluster).size} of the 5 clusters hold`,
    );
    expect(result.checks.model.clusters[0]).toBe(1);
  });

  test("twins are named, and so is a term that separates a binary outcome", async () => {
    const model = {
      type: "longitudinal",
      unit: "id",
      clusters: 2,
      outcomes: { y: { family: "binary", common: "x" } },
    };
    const result = await fit({ model, method: { type: "vb" } }, rowsOf("vb-twin-clusters"));
    expect(kinds(result)).toEqual(["separation", "empty-clusters", "twin-clusters"]);
    expect(result.checks.model.clusters).toEqual([1, 2]);
  });
});

describe("what the data cannot identify", () => {
  test("two binary items cannot identify three classes", async () => {
    const item = { family: "binary", random: "0" };
    const model = { type: "longitudinal", unit: "id", clusters: 3, outcomes: { q1: item, q2: item } };
    const result = await fit({ model, method: { type: "vb" } }, rowsOf("lca-unidentified"));
    expect(textOf(result, "unidentified")).toMatch("only 4 patterns");
    expect(result.checks.model.clusters).toEqual([1]);
  });

  test("three rows are not cut into clusters", async () => {
    const rows = [
      [-0.36, -1.54],
      [-0.35, -0.74],
      [0.53, 0.21],
    ].map(([x, y]) => ({ x, y }));
    const result = await fit({ model: gaussian([1, 2], { structure: undefined }) }, rows);
    expect([result.clusters, kinds(result)]).toEqual([1, ["unidentified"]]);
  });
});

test("a bound is a finding, unless it stands for the normal law", async () => {
  const random = new Random("tails");
  const model = { type: "student-t", columns: ["x"], clusters: 1, structure: "VVV" };
  const wild = range(300).map(() => ({ x: Math.sign(random.normal()) * (random.uniform() ** -2 - 1) }));
  expect(kinds(await fit({ model }, wild))).toContain("bound");
  const light = await fit(
    { model },
    range(300).map(() => ({ x: random.uniform() })),
  );
  expect(light.warnings.join()).toMatch("at their bound");
  expect(kinds(light)).not.toContain("bound");
});

describe("separation in a regression", () => {
  const random = new Random("separation");
  const rows = range(3000).map((i) => {
    const [x, rare] = [random.normal(), Number(i % 150 === 0)];
    const y = Number(random.uniform() < 1 / (1 + Math.exp(-x)));
    const steep = Number(random.uniform() < 1 / (1 + Math.exp(-30 * x)));
    return {
      x,
      rare,
      steep,
      whole: Number(x > 0.3),
      partly: rare ? 0 : y,
      count: rare ? 0 : y + (i % 3),
      few: Number(i === 7 || i === 8),
    };
  });
  const fitted = (response: string, family = "binary", predictors = "x + rare", method = {}) =>
    fit(
      {
        model: { type: "sketched-glm", family, response, predictors },
        method: { type: "sketch", iterations: 105, ...method },
      },
      rows,
    );

  test.each([
    ["whole", "binary", {}, /3,000 rows .* "x"/],
    ["partly", "binary", {}, /20 rows follow without error from "rare"\./],
    ["partly", "binary", { rows: 1000 }, /20 rows follow without error from "rare"\./],
    ["count", "poisson", {}, /20 rows follow without error from "rare"\./],
  ])("fails the verdict for %s (%s, %o)", async (response, family, method, text) => {
    const result = await fitted(response, family, undefined, method);
    expect(result.verdict.problems[0]).toMatch(text);
    expect(kinds(result)).toEqual(["separation"]);
  });

  test.each(["steep", "few"])("is not seen in %s, whose maximum is finite", async (response) => {
    const result = await fitted(response, "binary", "x");
    expect([result.verdict.ok, result.checks.ok]).toEqual([true, true]);
  });
});

describe("hidden states", () => {
  const model = { type: "panel-hmm", unit: "id", time: "t", columns: ["x"], structure: "EEI" };

  test("a state that is never left is named", async () => {
    const result = await fit({ model: { ...model, clusters: 3 } }, rowsOf("hmm-last-state"));
    expect(kinds(result)).toEqual(["never-left"]);
    expect(textOf(result, "never-left")).toMatch("State 3 is never left: its 15 visits");
  });

  test("a prediction warns where the chain overrules a visit's values", async () => {
    const result = await fit({ model: { ...model, clusters: 2 } }, rowsOf("hmm-first-state"));
    expect(result.checks.ok).toBe(true);
    expect((await predict(result, rowsOf("hmm-first-state-new"))).warnings?.join()).toMatch(
      "b at 1 (state 1, not 2)",
    );
    expect((await predict(result, rowsOf("hmm-first-state"))).warnings).toBeUndefined();
  });
});

test("the printed shares follow the case weights", async () => {
  const rows = iris().map((row, i) => ({ x: row["Petal.Length"], y: row["Sepal.Width"], w: i < 50 ? 8 : 1 }));
  const result = await fit({ model: gaussian(2, { caseWeights: "w" }) }, rows);
  expect(describeResult(result)).toMatch(/1 +50 +80%/);
  expect(renderPage(fitPage(result, { differences: [], views: [] }, {}), "")).toMatch("80% by weight");
});
