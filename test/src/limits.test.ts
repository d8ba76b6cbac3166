import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { range } from "../../core/arrays.ts";
import { Random } from "../../core/random.ts";
import { designOf } from "../../src/experiment/plan.ts";
import { simulate } from "../../src/index.ts";
import { specSchema } from "../../src/spec/schema.ts";
import { resolveSpec } from "../../src/spec/spec.ts";
import { expectInputError, fit } from "../support/run.ts";
import { TINY } from "./experiment/plans.ts";

function* wholeNumbers(schema, path = []) {
  if (schema?.type === "integer") yield { key: path.slice(1).join("."), most: schema.maximum };
  for (const [key, inner] of Object.entries(schema?.properties ?? {}))
    yield* wholeNumbers(inner, [...path, key]);
  for (const [key, inner] of Object.entries(schema ?? {}))
    if (key !== "properties" && typeof inner === "object") yield* wholeNumbers(inner, path);
}

test("every whole number of a model or a method has a cap, and the manual's table gives it", () => {
  const { model, method } = specSchema().properties;
  const rows = readFileSync("docs/reference/limits.md", "utf8").split("\n");
  const sizes = [...wholeNumbers({ properties: { model, method } })];
  expect(sizes.length).toBeGreaterThan(30);
  const isListed = ({ key, most }) =>
    rows.some(
      (row) => row.includes(`\`${key}\``) && row.split(/[\s;]|, /).includes(most.toLocaleString("en")),
    );
  expect(sizes.filter((size) => !isListed(size))).toEqual([]);
});

test("sizes that are only too large together are refused too", async () => {
  const { model, parameters } = TINY.source;
  await expectInputError(
    () => resolveSpec({ model, method: { type: "mcmc", draws: 1e4, thin: 1e6 } }),
    "method.thin",
    "draws × thin",
  );
  const grid = { "source.units": range(1000).map((i) => 10 + i) };
  await expectInputError(
    () => designOf({ ...TINY, grid, replicates: 1e6 }),
    "1,000,000,000 replicates in all",
  );
  const columns = range(20).map((j) => `x${j}`);
  const one = {
    weights: [1],
    means: [columns.map(() => 0)],
    covariances: [columns.map((a) => columns.map((b) => Number(a === b)))],
  };
  await expectInputError(
    simulate({
      model: { ...model, columns, clusters: 1 },
      parameters: { ...parameters, ...one },
      units: 1e7,
    }),
    "200,000,000 values",
  );
});

const random = new Random(1);
const ROWS = range(80).map((i) => ({
  id: i >> 2,
  t: i % 4,
  x: random.normal(),
  y: random.normal(),
  z: random.normal(),
}));
const panel = (y = {}) => ({
  type: "longitudinal",
  unit: "id",
  clusters: 2,
  outcomes: { y: { family: "normal", common: "x", ...y } },
});

test.each([
  ["y", { type: "gaussian", columns: ["y", "z"], clusters: 2 }],
  ["y", { type: "latent-class", columns: ["y", "z"], clusters: 2 }],
  ["y", { type: "matrix-normal", unit: "id", time: "t", columns: ["y", "z"], clusters: 2 }],
  ["y", { type: "sketched-glm", family: "normal", response: "y", predictors: "x" }],
  ["y", panel()],
  ["x", panel()],
])("a column %s that cannot be squared is named, in %j", async (name, model) => {
  for (const [scale, cause] of [
    [1e200, "too large"],
    [1e-200, "too small"],
  ]) {
    const rows = ROWS.map((row) => ({ ...row, [name]: scale * row[name] }));
    await expectInputError(fit({ model }, rows), `in "${name}"`, cause);
  }
});

test("the log of such a column is fitted", async () => {
  const rows = ROWS.map((row) => ({ ...row, y: 1e200 * Math.exp(row.y) }));
  const method = { chains: 1, warmup: 10, draws: 10 };
  expect((await fit({ model: panel({ response: "log(y)" }), method }, rows)).units).toHaveLength(20);
});
