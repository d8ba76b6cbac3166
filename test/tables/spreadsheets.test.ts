// What people type into spreadsheets: decorated names, notes, initials for yes and no, and near copies.
import { join } from "node:path";
import { expect, test } from "vitest";
import { merge, project } from "../../src/index.ts";
import { streamTable } from "../../src/node.ts";
import { parseJson } from "../../tables/files/json.ts";
import { parseTable } from "../../tables/files/parse.ts";
import { evaluate } from "../../tables/formula/expression.ts";
import { parseSyntax } from "../../tables/formula/syntax.ts";
import { toTable } from "../../tables/input.ts";
import { categoriesOf, levelCodes, sortedLevels, unitsOf } from "../../tables/levels.ts";
import { nameFinder } from "../../tables/names.ts";
import { streamOf } from "../../tables/stream.ts";
import { tableWarnings } from "../../tables/warnings.ts";
import { faithful } from "../support/data.ts";
import { expectInputError, fit, scratch } from "../support/run.ts";
import { xlsx } from "../support/xlsx.ts";

const read = (content, options = {}) =>
  parseTable(Buffer.from(content), { file: "d.csv", hash: "" }, options);

test.each([
  [["CRP (mg/L)", "x"], "crp", [0]],
  [["x", "Âge [years]"], "age", [1]],
  [["Follow-up?"], "follow_up", [0]],
  [["CRP (mg/L)", "crp"], "CRP", [1]],
  [["año", "ano"], "Ano", [1]],
  [["CRP (mg/L)", "CRP (mg/dL)"], "crp", [0, 1]],
  [["CRP (mg/dL)"], "CRP (mg/L)", []],
  [["CRP"], "CRP (mg/L)", []],
  [["CD4-"], "CD4+", []],
  [["theta[1]"], "theta", []],
])("among %j, %s finds %j", (names, name, positions) => {
  expect(nameFinder(names)(name)).toEqual(positions);
});

test.each([
  ["id,x,y,z\na,1,2,1\nb,3,4,1\n\nNotes:,,,\nND,not done,,\n", 2, 5],
  ["id,x,y\na,1,2\nb,3,4\nc,,\nSource: the lab\n", 3, 5],
  ["x,y\n1,2\n3,4\nunpublished,\n", 2, 4],
  [
    xlsx({
      A: [
        [null, "id", "x"],
        [null, "a", 1],
        [null, "b", 2],
        [null, "* by hand"],
      ],
    }),
    2,
    4,
  ],
  ["id,x,y\nAnn Lee,1,2\nBo Chan,3,4\nCy Young,,\n", 3, undefined],
  ["x,y\n1,2\n3,4\nNULL,\n", 3, undefined],
  ["id,x,y,z\na,1,2,3\nlate entry,3,,\n", 2, undefined],
])("notes %# are left out, and rows of data are not", async (content, rows, line) => {
  const table = await read(content);
  expect([table.rows, table.data.source.notes?.line]).toEqual([rows, line]);
  expect(tableWarnings(table, {})).toEqual(line ? [expect.stringContaining(`From line ${line} on`)] : []);
});

test("read.lastLine keeps a row that looks like a note, and a short row among the data is still refused", async () => {
  expect((await read("id,x\na,1\nb,2\nno show,\n", { lastLine: 4 })).rows).toBe(3);
  await expectInputError(read("id,x,y\na,1,2\nsee below\nb,3,4\nc,5,6\nA note\n"), "line 3", "1 cell");
});

test("Y and N are yes and no, except beside numbers", () => {
  const levels = (g) => sortedLevels(categoriesOf(toTable({ g }), "g"));
  expect([...toTable({ g: ["Yes", "Y", "n", "no"] }).numbers("g")]).toEqual([1, 1, 0, 0]);
  expect(levels(["Yes", "Yes", "Y", "no", "no", "N", "unsure"])).toEqual(["no", "unsure", "Yes"]);
  expect([...levelCodes(categoriesOf(toTable({ g: ["Y"] }), "g"), ["no", "yes"], String, "")]).toEqual([1]);
  expect(levels(["0", "1", "N"])).toHaveLength(3);
  expect(() => toTable({ g: ["0", "1", "N"] }).numbers("g")).toThrow('"N" is not a finite number');
  expect(levels(["Paris", "Paris", "Paris.", "Ｐａｒｉｓ", "Liège"])).toEqual(["Liège", "Paris"]);
});

test.each([
  ["x,y\n1,1\nND,2\n-,3\n4,4\n5,5", ['"missing": ["ND"]', 'also has "-"']],
  ["x,y\n1,1\n<0.5,2\n3,3", ["is a limit", "bias"]],
  ["x,y\nmg,kg\n1,2\n3,4", ["units of the columns"]],
])("the refusal of %j says what to do", async (content, parts) => {
  const table = await read(content);
  await expectInputError(() => table.numbers("x"), ...parts);
});

test("a line of units under the header is recognized by its missing id", async () => {
  const table = await read("id,x\n,mg\na,1\nb,2");
  await expectInputError(() => unitsOf(table, "id"), "units of the columns");
});

test("units written out in a formula are not taken for a function", () =>
  expectInputError(
    () => evaluate(parseSyntax("log(CRP (mg/L))"), toTable({ "CRP (mg/L)": [1] })),
    "`CRP (mg/L)`",
  ));

test.each([
  ['{"a": 1,}', "comma before"],
  ["{'a': 1}", "not single"],
  ["{“a”: 1}", "curly"],
  ['{"data": "C:\\Users\\me.csv"}', "backslash"],
  ['{"a": 1 // one\n}', "comment"],
  ['{"a": 1 "b": 2}', "Check the commas"],
])("the mistake in %s is named", (text, advice) => expectInputError(() => parseJson(text, "s.json"), advice));

test("wide columns may have a period and units in their names, but weeks are not months", () => {
  const model = { unit: "id", time: "month" };
  const columns = {
    id: ["a"],
    "Hb M0 (g/dL)": [13],
    "Hb M6 (g/dL)": [12],
    "CRP month 0": [1],
    "CRP month 6": [2],
  };
  for (const settings of [undefined, { wide: { time: "month", columns: ["hb", "crp"] } }]) {
    const long = toTable(columns, settings, model);
    expect(["month", "hb", "crp"].map((name) => [...long.numbers(name)])).toEqual([
      [0, 6],
      [13, 12],
      [1, 2],
    ]);
  }
  const mixed = toTable({ id: ["a"], y_week_1: [1], y_week_2: [2], y_month_3: [3] }, undefined, model);
  expect(mixed.has("y")).toBe(false);
});

test("ids that may be one, copied visits and calendar times are warned of", () => {
  const warnings = (id, t, y = t) => tableWarnings(toTable({ id, t, y }), { unit: "id", time: "t" });
  expect(warnings(["2", "2.0", "007", "7", "a1", "A1"], [1, 2, 1, 2, 1, 2])).toEqual([
    expect.stringContaining('"2" and "2.0"; "007" and "7"; "a1" and "A1".'),
  ]);
  expect(warnings(["1.1", "1.10", "10", "0", "0"], [1, 1, 1, 1, 1], [1, 2, 3, 4, 5])).toEqual([]);
  expect(warnings(["a", "b", "a"], [1, 1, 1])).toEqual([expect.stringContaining("row 1 and row 3")]);
  expect(warnings(["a", "a"], ["2021-01-01", "2021-06-01"])).toEqual([expect.stringContaining("since 1970")]);
  expect(warnings(["a", "a"], [44_197, 44_348])).toEqual([expect.stringContaining("a spreadsheet's dates")]);
});

test("project and merge read the data that they are given as the fit read them", async () => {
  const rows = faithful().map((row, i) => ({
    ...row,
    w: 1 + (i % 2),
    waiting: i === 3 ? "ND" : row.waiting,
  }));
  const model = {
    type: "gaussian",
    columns: ["eruptions", "waiting"],
    caseWeights: "w",
    clusters: 2,
    structure: "VVV",
  };
  const result = await fit({ read: { missing: ["ND"] }, model }, rows);
  expect(await project(result, {}, rows)).toEqual(await project(result));
  expect(await merge(result, "entropy", rows)).toEqual(await merge(result, "entropy"));
});

test("a streamed file, whose pieces cannot tell its end, refuses a note by its line", async () => {
  const rows = 120_000;
  const folder = scratch({
    "big.csv": `x,y\n${"0.123456789012345678,0.123456789012345678\n".repeat(rows)}A note,\n`,
  });
  const stream = streamOf(await streamTable(join(folder, "big.csv")));
  await expectInputError(
    async () => {
      for await (const { table } of stream.blocks()) expect(table.rows).toBeGreaterThan(0);
    },
    `line ${rows + 2}: this looks like a note`,
  );
});
