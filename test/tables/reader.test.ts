import fc from "fast-check";
import { expect, test } from "vitest";
import { InputError } from "../../core/errors.ts";
import { csvLine, withoutApostrophe } from "../../tables/csv.ts";
import { parseTable } from "../../tables/files/parse.ts";
import { plainNumbers } from "../../tables/grid.ts";
import { toTable } from "../../tables/input.ts";
import { categoriesOf, levelCodes, sortedLevels } from "../../tables/levels.ts";
import { Table } from "../../tables/table.ts";
import { expectInputError } from "../support/run.ts";
import { xlsx } from "../support/xlsx.ts";

const read = (content, options = {}) =>
  parseTable(Buffer.from(content), { file: "d.csv", hash: "" }, options);
const numbers = async (content, options = {}) => [...(await read(content, options)).numbers("x")];
const APRIL_3 = Date.UTC(2020, 3, 3) / 86_400_000;

test.each([
  ['x,y\n"1,234",1\n"2,345",2', {}, ['line 2, column "x"', "1234 or 1.234", "read.decimal"]],
  ['x,y\n1.5,1\n"2,345",2', {}, ['line 3, column "x"', "ambiguous", "read.decimal"]],
  ["x;y\n1.234;1,5\n2.345;2,5", {}, ["1234 or 1.234", "read.decimal"]],
  ["x;y\n1.5;1\n2.5;1\n2,5;2", {}, ["line 4", "read.decimal"]],
  ["x,y\n03/04/2020,1\n05/04/2020,2", {}, ['line 2, column "x"', "ambiguous", "read.dates"]],
  ["x,y\n13/04/20,1", {}, ["two digits", "read.dates"]],
  ["x,y\n13/04/2020,1\n14/04/2020,1\n04/13/2020,2", {}, ["line 4", "day first"]],
  ["x,y\n2021-02-29,1", {}, ["not a date of the calendar"]],
  [
    'Title\n\nnote,x\n"two\nlines",1\n\nb,12 mg',
    {},
    ['d.csv, line 7, column "x"', '"12 mg" is not a finite number'],
  ],
  ["x,y\n1,1\nInf,2", {}, ['line 3, column "x"', "not a finite"]],
  ["x,y\n1,1\n1e999,2", {}, ["line 3", "not a finite"]],
  ["x,y\n1,1\n0x10,2", {}, ["line 3", "not a finite"]],
  ["x,y\n1.5,1\n2.5,1\nno,2", {}, ["line 4", "not a finite"]],
  ["x,y\n1,2\n3,4\n5\n", {}, ["line 4", "1 cell, but the header has 2"]],
  ["y,x\n1,2,5\n2,3,5\n", {}, ["line 2", "decimal comma"]],
  ['x,y\n1,"a\n2,b\n3,"c"\n', {}, ["line 2", "not closed"]],
  ["y,x\na,1\nb,2\nTotal,3", {}, ["line 4", "totals", "read.lastLine to 3"]],
  ["1,2\n3,4", {}, ['no column "x"', "read.headerLine"]],
  ["x,x\n1,2", {}, ["Two columns"]],
  ["id,x_1,x_2\n1,2,3", {}, ['"wide"']],
  ["id,x_1,x_2\na,2,3\nb,4,oops", { wide: { time: "t" } }, ['line 3, column "x_2"']],
  ['{"x":1}\n\n{"x":"a"}\n{"x":2}', {}, ['line 3, column "x"']],
  ['[{"x":1},\n{"x":2,}]', {}, ["line 2", "not valid JSON"]],
  [`[${'{"x": 1, "y": 2},\n'.repeat(5)}]`, {}, ["line 6", "comma before"]],
  ["[".repeat(50_000) + "]".repeat(50_000), {}, ["nest more than"]],
  [JSON.stringify(Array.from({ length: 15_000 }, (_, i) => ({ [`k${i}`]: 1 }))), {}, ["200,000,000 cells"]],
  [" \n", {}, ["is empty"]],
  ["$FL2@(#) SPSS", {}, ["SPSS", "Export it"]],
  ["PK\x03\x04 and no more", {}, ["damaged"]],
  ["x\n1", { encoding: "klingon" }, ["read.encoding"]],
  [`${"a,".repeat(100_001)}a\n`, {}, ["100,000 columns"]],
  [xlsx({ A: [[], ["T"], ["y", "x"], [1, 2], [], [3, "two"]] }), {}, ['line 6, column "x"']],
  [
    xlsx({
      A: [
        ["y", "z"],
        [1, 2],
      ],
      B: [["x"], [1]],
    }),
    {},
    ["read.sheet", '"B"'],
  ],
  [xlsx({ Data: [["x"], [1]] }), { sheet: "Date" }, ['Did you mean "Data"']],
])("refusal %# names the place and the fix", (content, options, parts) =>
  expectInputError(numbers(content, options), ...parts),
);

test.each([
  ['x,y\n"1,234",1', { decimal: "." }, [1234]],
  ['x,y\n"1,234",1', { decimal: "," }, [1.234]],
  ["x;y\n1,234;1,5", {}, [1.234]],
  ['x,y\n"1,234.5",1\n"2,345",1\n7,1', {}, [1234.5, 2345, 7]],
  ["x;y\n1.234,5;1\n1\u00a0000,25;1\n−2;1", {}, [1234.5, 1000.25, -2]],
  ["x\n1,5\n2,25\n3", {}, [1.5, 2.25, 3]],
  ["x,y\n03/04/2020,1", { dates: "dmy" }, [APRIL_3]],
  ["x,y\n4/3/20 6:00 PM,1", { dates: "mdy" }, [APRIL_3 + 0.75]],
  [
    'x,y\n2020-04-03T14:00:00+02:00,1\n"April 3, 2020",1\n03-APR-2020,1',
    {},
    [APRIL_3 + 0.5, APRIL_3, APRIL_3],
  ],
  ["x,y\n-99.0,1\n?,1\n.a,1\n2,1", { missing: [-99, "?"] }, [Number.NaN, Number.NaN, Number.NaN, 2]],
  ["y,x\na,1\nb,2\nTotal,3", { lastLine: 3 }, [1, 2]],
  ["a,b\nx,y\n1,2", { headerLine: 2 }, [1]],
  ["Exported,today\n\nx,y\n1,2\n3,4", {}, [1, 3]],
  ['y,x\n5" disk,1\n"say ""a,b""",2', {}, [1, 2]],
  ['{"columns":["x"],"data":[[1],[2]]}', {}, [1, 2]],
  ['[{"x":NaN,"y":"a: NaN,"},{"x":1}]', {}, [Number.NaN, 1]],
  ["x,y\n#DIV/0!,1\n1,1", {}, [Number.NaN, 1]],
  ['{"x":{"0":1,"1":2}}', {}, [1, 2]],
  ['{"title":"a","rows":[{"x":1},{}]}', {}, [1, Number.NaN]],
  [
    xlsx({
      A: [
        ["y", "z"],
        [1, 2],
      ],
      B: [["x"], [1.234], ["2,5"]],
    }),
    { sheet: "b" },
    [1.234, 2.5],
  ],
])("reading %# gives the numbers meant", async (content, options, expected) => {
  expect(await numbers(content, options)).toEqual(expected);
});

test("a workbook that unpacks to too much is refused unopened", async () => {
  // No archive packs tighter than about 1,000 to 1, so the sheet must be long.
  const book = xlsx({ A: Array.from({ length: 50_000 }, (_, i) => [Math.sin(i)]) });
  book.writeUInt32LE(6e8, book.lastIndexOf("PK\x01\x02") + 24);
  await expectInputError(read(book), "500 MB");
});

test("long ids in JSON keep every digit", async () => {
  const table = await read('[{"id": 9007199254740993}, {"id": 9007199254740992}]');
  expect(table.text("id")).toEqual(["9007199254740993", "9007199254740992"]);
});

test("letter case separates levels only where it is meant", () => {
  const categories = (labels, options?) => categoriesOf(toTable({ g: labels }, options), "g");
  expect(sortedLevels(categories(["Male", "male", "Male", "F"]))).toEqual(["F", "Male"]);
  expect(sortedLevels(categories(["AA", "Aa", "aa"]))).toHaveLength(3);
  expect(sortedLevels(categories(["a", "A", "b"], { matchCase: true }))).toHaveLength(3);
  expect([...levelCodes(categories(["a", "A", "b"]), ["A", "a", "B"], String, "")]).toEqual([1, 0, 2]);
  expect([...levelCodes(categories(["yes", "FALSE"]), ["0", "1"], String, "")]).toEqual([1, 0]);
});

test("a table reads alike on another thread", async () => {
  const table = await read("id;x;y;d\n007;1,5;1,234;13.4.2020\n7;2;2;14.4.2020");
  table.numbers("x");
  table.numbers("d");
  const copy = new Table(structuredClone(table.forThreads()));
  for (const name of ["x", "y", "d"]) expect(copy.numbers(name)).toEqual(table.numbers(name));
  expect(copy.text("id")).toEqual(["007", "7"]);
});

test("numbers read from bytes are rounded as Number rounds them", async () => {
  const digits = fc.stringMatching(/^-?[0-9]{1,12}\.[0-9]{0,12}(e-?[0-9])?$/);
  const doubles = fc.integer().map((n) => String(Math.sin(n) * 10 ** (n % 9)));
  const ties = [
    "9007199254740993",
    "9007199254740993.01",
    "4503599627370496.5",
    "4503599627370497.5",
    "1e23",
    "5e-324",
  ];
  const cells = [...ties, ...fc.sample(fc.oneof(digits, doubles), { seed: 1, numRuns: 20_000 })];
  const table = await read(`x\n${cells.join("\n")}`);
  const values = table.numbers("x");
  expect(cells.filter((cell, i) => !Object.is(values[i], Number(cell)))).toEqual([]);
  expect(plainNumbers(table.data.columns[0], ".").filter(Number.isFinite).length).toBeGreaterThan(15_000);
});

test("any text survives writing and reading", async () => {
  const cell = fc.string({ unit: fc.constantFrom(..."ab1 ,;\"\n\té='#") }).map((text) => `a${text}z`);
  await fc.assert(
    fc.asyncProperty(fc.array(fc.tuple(cell, cell), { minLength: 1 }), async (rows) => {
      const table = await read([["p", "q"], ...rows].map(csvLine).join(""));
      expect([table.text("p"), table.text("q")]).toEqual([0, 1].map((j) => rows.map((row) => row[j])));
    }),
    { seed: 1, numRuns: 500 },
  );
});

test("text that a spreadsheet would run is made inert, and can be restored", () => {
  const inert = (text) => csvLine([text]).trimEnd();
  expect(["=1+1", "@A1", "-2+3", "+x", "-3", "a=b"].map(inert)).toEqual([
    "'=1+1",
    "'@A1",
    "'-2+3",
    "'+x",
    "-3",
    "a=b",
  ]);
  for (const text of ["=1", "'=1", "'a", "-1", "'-1"]) expect(withoutApostrophe(inert(text))).toBe(text);
});

test("any bytes give a table or an input error", async () => {
  const parts = [
    ...',;\t "\n\r#[]{}:\0\ufeff',
    ...'x y_1 y_2 1 1,234 1.5 NA yes 3/4/2020 2020-01-01 "x" null __proto__ Total sep=;'.split(" "),
  ];
  const soup = fc.array(fc.constantFrom(...parts), { maxLength: 40 }).map((some) => some.join(""));
  const book = xlsx({
    A: [
      ["x", "y"],
      [1, "a"],
    ],
  });
  const dented = fc.tuple(fc.nat(book.length - 1), fc.nat(255)).map(([at, byte]) => book.with(at, byte));
  const files = fc.oneof({ arbitrary: soup, weight: 8 }, fc.uint8Array(), fc.json(), dented);
  const options = fc.constantFrom({}, {}, { headerLine: 2 }, { lastLine: 1 }, { wide: { time: "t" } });
  let tables = 0;
  const attempt = async (work) => {
    try {
      await work();
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
    }
  };
  await fc.assert(
    fc.asyncProperty(files, options, (content, given) =>
      attempt(async () => {
        const table = await read(content, given);
        tables++;
        for (const name of table.names) {
          await attempt(() => expect(categoriesOf(table, name).labels.length).toBe(table.rows));
          await attempt(() =>
            expect(table.numbers(name).some((value) => Math.abs(value) === Infinity)).toBe(false),
          );
        }
      }),
    ),
    { seed: 1, numRuns: 3000 },
  );
  expect(tables).toBeGreaterThan(500);
});
