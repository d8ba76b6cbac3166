import { expect, test } from "vitest";
import { range } from "../../../core/arrays.ts";
import { Random } from "../../../core/random.ts";
import { columnLogs, directionLog } from "../../../models/shared/checks/unskewing.ts";
import { readTableData } from "../../../models/shared/reading/table-data.ts";
import { predict } from "../../../src/index.ts";
import { viewsOf } from "../../../src/result/illustrations.ts";
import { mendedSpec } from "../../../src/spec/mended.ts";
import { toTable } from "../../../tables/input.ts";
import { faithful, iris } from "../../support/data.ts";
import { expectInputError, fitAndCheck as fit } from "../../support/run.ts";

const rowsOf = (name, count, draw) => {
  const random = new Random("checks", name);
  return range(count).map((i) => {
    const [x, y] = draw(random, i);
    return { x, y };
  });
};
const gaussian = { type: "gaussian", columns: ["x", "y"], clusters: [1, 2, 3], structure: ["EEE", "VVV"] };
const method = { starts: 3 };
const kindsOf = ({ checks }) => checks.findings.map(({ kind }) => kind);
const heavy = (random, size = 2) => {
  const scale = Math.sqrt(1.5 / random.gamma(1.5));
  return range(size).map(() => scale * random.normal());
};
const POPULATIONS = {
  t: ["heavy-tails", (random) => heavy(random)],
  lognormal: ["skew", (random) => range(2).map(() => Math.exp(0.7 * random.normal()))],
  "left-skewed gamma": ["skew", (random) => [10 - random.gamma(2), random.normal()]],
  "skew-normal": [
    "skew",
    (random) => {
      const half = 4 * Math.abs(random.normal());
      return [half + random.normal(), half + random.normal()];
    },
  ],
};

test.each(Object.keys(POPULATIONS))(
  "one %s population gets a finding, and its remedy finds one cluster",
  async (name) => {
    const [kind, draw] = POPULATIONS[name];
    const rows = rowsOf(name, 400, draw);
    const result = await fit({ model: gaussian, method }, rows);
    expect(result.clusters).toBeGreaterThan(1);
    expect(kindsOf(result)).toContain(kind);
    const mended = await fit(mendedSpec(result), rows);
    expect([mended.clusters, mended.checks.ok]).toEqual([1, true]);
    expect(viewsOf(mended).length).toBeGreaterThan(0);
    expect((await predict(mended, rows.slice(0, 3))).cluster).toEqual([1, 1, 1]);
  },
);

test("two t groups keep their two clusters, from a sample of many rows", async () => {
  const rows = rowsOf("two t", 3000, (random, i) => heavy(random).map((value) => value + 12 * (i % 2)));
  const result = await fit({ model: { ...gaussian, clusters: 4, structure: "VVV" }, method }, rows);
  expect(result.checks.findings.at(-1).text).toMatch(/^2 clusters with heavy tails.*from 1,000 rows/);
  expect(result.checks.model.clusters).toEqual([1, 2, 3, 4]);
});

test("a real cluster that is too small to fit in the sample is not taken for a heavy tail", async () => {
  const rows = rowsOf("rare", 12_000, (random, i) => [
    random.normal() + (i < 12 ? 40 : 9 * (i % 2)),
    random.normal(),
  ]);
  const labels = rows.map((_, i) => (i < 12 ? 2 : i % 2));
  const result = await fit(
    { model: { ...gaussian, clusters: 3, structure: "VVV" }, method: { start: { labels } } },
    rows,
  );
  expect(kindsOf(result)).toEqual([]);
});

test("at least 90% of clean Gaussian mixtures get no finding", async () => {
  let found = 0;
  for (const seed of range(30)) {
    const [count, gap] = [2 + (seed % 2), 3 + (seed % 3)];
    const rows = rowsOf(seed, 250, (random) => {
      const k = Math.floor(count * random.uniform() ** 1.5);
      return [gap * k, gap * (k % 2)].map((center) => 20 + center + (1 + k / 4) * random.normal());
    });
    // The list goes past the truth, since a count that is chosen at its end is a finding.
    const model = { ...gaussian, clusters: [1, 2, 3, 4] };
    found += Number(!(await fit({ model, method }, rows)).checks.ok);
  }
  expect(found).toBeLessThanOrEqual(3);
}, 30_000);

test("iris and faithful get no finding", async () => {
  for (const [rows, columns, clusters, structure] of [
    [iris(), ["Sepal.Length", "Sepal.Width", "Petal.Length", "Petal.Width"], 2, "VEV"],
    [faithful(), ["eruptions", "waiting"], 3, "EEE"],
  ])
    expect(
      (await fit({ model: { type: "gaussian", columns, clusters, structure } }, rows)).checks.findings,
    ).toEqual([]);
});

test.each([columnLogs, directionLog])(
  "a transformation's Jacobian is that of its expressions",
  (transform) => {
    const rows = rowsOf("jacobian", 300, (random) => {
      const skewed = 3 * random.exponential();
      return [skewed + random.normal(), random.normal() - 2 * skewed];
    });
    const terms = ["x", "y"].map((text) => ({ text, values: Float64Array.from(rows, (row) => row[text]) }));
    const { columns, logJacobians } = transform(terms, { rows: range(300), labels: new Int32Array(300) });
    const [{ x, y }, h] = [rows[0], 1e-6];
    const table = toTable({ x: [x, x + h, x], y: [y, y, y + h] });
    const [[a, b], [c, d]] = readTableData({ columns }, table).columns.map((z) => [z[1] - z[0], z[2] - z[0]]);
    expect(logJacobians[0]).toBeCloseTo(Math.log(Math.abs(a * d - b * c) / h ** 2), 4);
  },
);

test("a column that the data lack is not taken for an expression, and a log names its bad row", async () => {
  const read = (name) => () => readTableData({ columns: [name] }, toTable({ x: [1, -2], y: [3, 4] }));
  await expectInputError(read("x-y"), '"x-y"');
  await expectInputError(read("mass(kg)"), '"mass(kg)"');
  await expectInputError(read("log(x)"), /row 2/);
});

test.each(["gaussian", "student-t"])(
  "%s names discrete columns, and offers no model for only two columns",
  async (type) => {
    const rows = rowsOf("ratings", 200, (random) => [1 + random.integer(5), random.normal()]);
    const { checks } = await fit({ model: { ...gaussian, type, clusters: 1 } }, rows);
    expect(checks).toEqual({
      ok: false,
      findings: [{ kind: "discrete", column: "x", text: expect.stringContaining('"latent-class"') }],
    });
  },
);

test("three or more columns with discrete ones among them are offered latent classes, which then pass", async () => {
  const rows = rowsOf("items", 300, (random) => [1 + random.integer(5), random.normal()]).map((row, i) => ({
    ...row,
    z: (i % 3) / 2,
  }));
  const { checks } = await fit({ model: { ...gaussian, columns: ["x", "y", "z"], clusters: 1 } }, rows);
  expect(checks.model).toMatchObject({ type: "latent-class", families: { z: "nominal" } });
  expect(await fit({ model: checks.model, method: { starts: 3 } }, rows)).toMatchObject({
    clusters: 1,
    checks: { ok: true },
  });
});

test("clusters of a few outliers and of ties are named", async () => {
  const model = { ...gaussian, clusters: 2, structure: "EEE" };
  const far = rowsOf("far", 200, (random, i) => [random.normal() + (i < 3 ? 15 : 0), random.normal()]);
  expect((await fit({ model }, far)).checks.findings[0].text).toMatch(/holds only 3 rows \("1", "2", "3"\)/);
  const heaped = rowsOf("heap", 200, (random, i) => [i < 50 ? 0 : 8 + random.normal(), random.normal()]);
  expect((await fit({ model }, heaped)).checks.findings).toMatchObject([
    { kind: "tied-cluster", column: "x" },
  ]);
});

test("with missing cells, a family that refuses them is advised but not given", async () => {
  const rows = rowsOf("gaps", 400, (random, i) =>
    heavy(random).map((value, j) => (i < 9 && j ? null : value)),
  );
  const { checks } = await fit({ model: gaussian, method }, rows);
  expect(checks.findings.at(-1).text).toMatch(/heavy tails.*missing cells/);
  expect(checks.model).toBeUndefined();
});

function matrices(units, times, draw) {
  const random = new Random("matrices");
  return range(units * times).flatMap((n) =>
    draw(random, n).map((value, cell) => ({
      id: Math.floor(n / times),
      t: n % times,
      r: cell % 2,
      c: cell >> 1,
      value,
    })),
  );
}
const apart = (random, n) => range(6).map(() => random.normal() + 3 * (n % 2));
const layout = { unit: "id", row: "r", column: "c", value: "value", clusters: 2 };

test("matrix-normal tells one heavy-tailed population from two groups", async () => {
  const spec = { model: { type: "matrix-normal", ...layout }, method };
  expect(
    kindsOf(
      await fit(
        spec,
        matrices(300, 1, (random) => heavy(random, 6)),
      ),
    ),
  ).toContain("heavy-tails");
  expect(kindsOf(await fit(spec, matrices(300, 1, apart)))).toEqual([]);
});

test("matrix-hmm tells heavy tails from two states, and its remedy finds one", async () => {
  const spec = {
    model: { type: "matrix-hmm", ...layout, time: "t", tails: "normal", structure: "VII-II" },
    method,
  };
  const rows = matrices(60, 5, (random) => heavy(random, 6));
  const result = await fit(spec, rows);
  expect(kindsOf(result)).toContain("heavy-tails");
  expect((await fit(mendedSpec(result), rows)).clusters).toBe(1);
  expect(kindsOf(await fit(spec, matrices(60, 5, apart)))).toEqual([]);
});

test("panel-hmm names a discrete variable", async () => {
  const rows = rowsOf("panel", 200, (random) => [random.integer(4), random.normal()]);
  const model = {
    type: "panel-hmm",
    unit: "id",
    time: "t",
    columns: ["x", "y"],
    clusters: 1,
    structure: "VVA",
  };
  const visits = rows.map((row, i) => ({ ...row, id: i >> 2, t: i % 4 }));
  expect((await fit({ model }, visits)).checks.findings).toMatchObject([{ kind: "discrete", column: "x" }]);
});
