import { existsSync } from "node:fs";
import { join, resolve } from "node:path";
import { expect, test } from "vitest";
import { range } from "../../core/arrays.ts";
import { Random } from "../../core/random.ts";
import { draftSpec } from "../../src/draft/draft.ts";
import { toTable } from "../../tables/input.ts";
import { readJson } from "../support/data.ts";
import { expectInputError, latentmix, scratch } from "../support/run.ts";
import { LAWS, visits, wideSheet } from "../support/visits.ts";

const draft = (rows, settled = {}) => draftSpec(toTable(rows), settled);
const modelOf = (rows, settled = {}) => draft(rows, settled).spec.model;
const tableOf = (count: number, row) => {
  const random = new Random("table");
  return range(count).map((i) => row(random, i));
};
const LONG = visits(100, 5);
const few = LONG.slice(0, 150).map(({ id, month, normal }) => ({ id, month, y: normal }));

test("each outcome gets the law that made it", () => {
  const { outcomes, ...rest } = modelOf(LONG, { outcomes: Object.keys(LAWS) });
  expect(rest).toEqual({ type: "longitudinal", unit: "id", time: "month", clusters: [1, 2, 3, 4] });
  expect(outcomes).toMatchObject({
    normal: { family: "normal", perCluster: "month", random: "1 + month" },
    heavy: { family: "student-t" },
    skewed: { family: "skew-t" },
    lognormal: { response: "log(lognormal)" },
    ceiling: { censored: { upper: 30 } },
    floor: { censored: { lower: 0 } },
    count: { family: "negative-binomial" },
    zeros: { family: "negative-binomial", zeroInflated: true },
    share: { family: "beta" },
    yes: { family: "binary", random: "1" },
    rating: { family: "ordinal", levels: ["none", "mild", "moderate", "severe"] },
    job: { family: "nominal" },
  });
  expect(Object.keys(outcomes).filter((name) => outcomes[name].response)).toEqual(["lognormal"]);
  expect(outcomes.count.zeroInflated).toBeUndefined();
});

test("the course bends with the mean, and two visits give no random slopes", () => {
  const bent = few.map((row) => ({ ...row, y: row.y + (row.month - 6) ** 2 }));
  expect(modelOf(bent).outcomes.y.perCluster).toBe("poly(month, 2)");
  expect(modelOf(few.filter(({ month }) => month < 6)).outcomes.y.random).toBe("1");
});

test("the unit and the time are found in any order of rows, and under names that need quoting", () => {
  const rows = few
    .map(({ id, month, y }) => ({
      "Sleep hours": y,
      Farm: id,
      "Age (years)": 60 + month,
      late: month > 3,
      size: id.length,
    }))
    .sort((a, b) => a["Sleep hours"] - b["Sleep hours"]);
  const { spec, leftOut } = draft(rows);
  expect(spec.model).toMatchObject({ unit: "Farm", time: "Age (years)" });
  expect(spec.model.outcomes).toMatchObject({
    "Sleep hours": { response: "`Sleep hours`", perCluster: "I(`Age (years)` - 60)" },
  });
  expect(leftOut).toEqual([
    { column: "late", reason: "follows the time" },
    { column: "size", reason: "constant within each unit" },
  ]);
});

test("numbered columns are visits if their names or values say so, and items if they do not", async () => {
  const sheet = (names: string[], cell) =>
    tableOf(40, (random, i) => ({ id: i, ...Object.fromEntries(names.map((name) => [name, cell(random)])) }));
  const [measure, answer] = [(random) => random.normal(), (random) => 1 + random.integer(4)];
  expect(draft(sheet(["bmi_bl", "bmi_6m", "bmi_12m"], measure)).spec.read.wide).toEqual({
    time: "months",
    columns: { bmi: ["bmi_bl", "bmi_6m", "bmi_12m"] },
    times: [0, 6, 12],
  });
  expect(draft(sheet(["post_mood", "pre_mood"], answer)).spec.read.wide.columns).toEqual({
    mood: ["pre_mood", "post_mood"],
  });
  expect(draft(sheet(["2019", "2020", "2022"], measure)).spec.read.wide.times).toEqual([2019, 2020, 2022]);
  expect(draft(sheet(["T1_mood", "T2_mood"], answer)).spec.read.wide.columns).toEqual({
    mood: ["T1_mood", "T2_mood"],
  });
  await expectInputError(() => draft(sheet(["IL6", "IL8", "IL10"], measure)), "--unit none");
  expect(modelOf(sheet(["x1", "x2", "x3"], measure)).type).toBe("gaussian");
  expect(modelOf(sheet(["q1", "q2", "q5"], answer)).type).toBe("latent-class");
  const unclear = sheet(["mood1", "mood2", "mood3"], answer);
  await expectInputError(() => draft(unclear), "--time visit", "--unit none");
  expect(modelOf(unclear, { time: "visit" })).toMatchObject({ type: "longitudinal", time: "visit" });
  expect(modelOf(unclear, { unit: "none" }).type).toBe("latent-class");
});

test("a table of measurements loses its ids, labels, totals and codes", () => {
  const rows = tableOf(200, (random, i) => {
    const [a, b] = [random.normal(), random.normal()];
    const crp = i % 50 ? Math.exp(random.normal()) : i % 100 ? 999 : "?";
    return { no: i + 1, a, b, total: a + b, "CRP mg": crp, town: "xyz"[i % 3], note: `text ${i}` };
  });
  const { spec, leftOut } = draft(rows);
  expect(spec.model).toMatchObject({ type: "gaussian", columns: ["a", "b", "log(`CRP mg`)"] });
  expect(spec.read).toEqual({ missing: { "CRP mg": ["?", 999] } });
  expect(leftOut.map(({ column }) => column)).toEqual(["no", "total", "town", "note"]);
});

test("skew to the left is removed too, and correlated counts get a caution", () => {
  const skewed = tableOf(400, (random) => ({
    a: 100 - 10 * Math.exp(0.5 * random.normal()),
    b: random.normal(),
  }));
  expect(modelOf(skewed).columns).toEqual([expect.stringMatching(/^\(-log\([\d.]+ - a\)\)$/), "b"]);
  const counts = tableOf(200, (random) => {
    const rate = 3 * random.gamma(2);
    return { a: random.poisson(rate / 2), b: random.poisson(rate / 2) };
  });
  expect(draft(counts).advice).toEqual([expect.stringContaining('"a" and "b" are correlated')]);
});

test("a table of patterns gets case weights, and no more classes than it can identify", async () => {
  const patterns = (name: string) =>
    range(16).map((i) => ({
      a: i & 1,
      b: (i >> 1) & 1,
      c: (i >> 2) & 1,
      d: i >> 3,
      [name]: 5 + ((i * 7) % 40),
    }));
  expect(modelOf(patterns("Freq"))).toMatchObject({
    columns: [..."abcd"],
    caseWeights: "Freq",
    clusters: [1, 2],
  });
  await expectInputError(() => draft(patterns("seen")), '--case-weights "seen"');
  expect(modelOf(patterns("seen"), { caseWeights: "seen" }).caseWeights).toBe("seen");
});

test.each([
  ["many outcomes", LONG, {}, "--outcomes"],
  ["no time", few.map(({ id, y }) => ({ id, y })), {}, "--time none"],
  ["two times", few.map((row, i) => ({ ...row, day: row.month ** 2 + (i % 3) })), {}, "--time COLUMN"],
  ["no telling names", few.map(({ id, month, y }) => ({ a: id, b: month, y })), {}, "--unit COLUMN"],
  ["a covariate as outcome", LONG, { outcomes: ["sex"] }, "constant within each unit"],
  ["a mistyped outcome", few, { outcomes: ["z"] }, 'no column "z"'],
  ["a cell that is no number", few.map((row, i) => ({ ...row, z: i === 3 ? "7o" : row.y })), {}, '"7o"'],
])("with %s it asks, and does not guess", (_, rows, settled, message) =>
  expectInputError(() => draft(rows, settled), message),
);

test("the command writes a spec that finds its data and schema, explains it, and overwrites nothing", () => {
  const folder = scratch({ "my data.csv": wideSheet().join("\n") });
  const { status, stdout } = latentmix(folder, "init", "my data.csv", "--out", "specs/a.json");
  expect(status).toBe(0);
  expect(stdout).toMatch(
    /Layout: wide[\s\S]*Pain: ordinal[\s\S]*Left out\n.*"Arm"[\s\S]*latentmix fit specs\/a.json/,
  );
  const spec = readJson(join(folder, "specs/a.json"));
  expect(spec.data).toBe("../my data.csv");
  expect(existsSync(resolve(folder, "specs", spec.$schema))).toBe(true);
  const again = latentmix(folder, "init", "my data.csv", "--out", "specs/a.json", "--outcomes", "Pain");
  expect([again.status, again.stderr]).toEqual([2, expect.stringContaining("overwrites nothing")]);
  expect(readJson(join(folder, "specs/a.json"))).toEqual(spec);
});
