// What a workbook holds besides plain cells.
import { expect, test } from "vitest";
import { parseTable } from "../../tables/files/parse.ts";
import { tableWarnings } from "../../tables/warnings.ts";
import { expectInputError } from "../support/run.ts";
import { xlsx, xlsxParts, zip } from "../support/xlsx.ts";

const read = (content, options = {}) =>
  parseTable(Buffer.from(content), { file: "d.xlsx", hash: "" }, options);
const sheetOf = (...cells) => [["id", "v"], ...cells.map((cell, i) => [i + 1, cell])];
const column = (cells, options = {}) => read(xlsx({ A: sheetOf(...cells) }, options));
const styled = (value, style = 2) => ({ xml: `s="${style}"><v>${value}</v>` });

test("hidden sheets and charts are passed over, unless they are asked for", async () => {
  const book = xlsx(
    { old: sheetOf(100, 200), plot: [], data: sheetOf(1, 2) },
    { hidden: ["old"], charts: ["plot"] },
  );
  const table = await read(book);
  expect([table.data.source.sheet, ...table.numbers("v")]).toEqual(["data", 1, 2]);
  expect([...(await read(book, { sheet: 1 })).numbers("v")]).toEqual([100, 200]);
  await expectInputError(read(book, { sheet: "plot" }), "a chart", '"data"');
  await expectInputError(
    read(xlsx({ old: sheetOf(1), empty: [] }, { hidden: ["old"] })),
    "read.sheet",
    '"old"',
  );
});

test.each([
  [styled(43_924, 1), ""],
  [styled(42_462, 1), '<workbookPr date1904="1"/>'],
  [styled(42_462), '<workbookPr date1904="true"/>'],
  [{ xml: 't="d"><v>2020-04-03T00:00:00</v>' }, ""],
  [{ xml: 't="d"><v>2020-04-03T02:00:00+02:00</v>' }, ""],
])("%j under %j is 3 April 2020", async (cell, settings) => {
  const table = await column([cell], { settings, formats: ["[$-409]d\\-mmm\\-yy;@"] });
  expect(table.text("v")).toEqual(["2020-04-03"]);
});

test.each([
  ["mm:ss", 90 / 86_400, 90, "seconds"],
  ["mm:ss.00", 90.25 / 86_400, 90.25, "seconds"],
  ["h:mm AM/PM", 0.5, 43_200, "seconds"],
  ["[h]:mm", 500, 43_200_000, "seconds"],
  ["h:mm", 43_924.5, 18_355.5, undefined],
  ['0.0 "days"', 1.5, 1.5, undefined],
  ["[Red]0.00E+00", 1.5, 1.5, undefined],
  ["General", 1.5, 1.5, undefined],
])("under the format %s, %d is %d", async (format, saved, value, unit) => {
  const table = await column([styled(saved)], { formats: [format] });
  expect([table.numbers("v")[0], table.interpreted(1).unit]).toEqual([value, unit]);
});

test.each([
  ["id,sex,Weight,\n,,pre,post", ["id", "sex", "pre", "post"]],
  [
    "id,Weight,,Height,\n,pre,post,pre,post",
    ["id", "Weight pre", "Weight post", "Height pre", "Height post"],
  ],
  [
    ",Weight,,Height,\nid,pre,post,pre,post",
    ["id", "Weight pre", "Weight post", "Height pre", "Height post"],
  ],
  ["id,Weight,,\n,0,6,12", ["id", "Weight 0", "Weight 6", "Weight 12"]],
  ["Study,,\n,x,y", ["row.names", "x", "y"]],
])("the header %j names its columns, in a workbook and in CSV", async (header, names) => {
  const text = `${header}${[1, 2, 3].map((i) => `\n${names.map((_, j) => 10 * i + j)}`).join("")}`;
  const rows = text.split("\n").map((line) => line.split(",").map((cell) => cell || null));
  for (const table of [await read(text), await read(xlsx({ A: rows }))])
    expect([table.names, table.rows]).toEqual([names, 3]);
});

test("a cell that is merged over rows holds for each, and hidden rows are named", async () => {
  const parts = xlsxParts(
    {
      A: [
        ["id", "v"],
        ["a", 1],
        [null, 2],
        ["b", 3],
        [null, 4],
      ],
    },
    { merged: ["A2:A3"] },
  );
  const sheet = "xl/worksheets/sheet1.xml";
  const table = await read(zip({ ...parts, [sheet]: parts[sheet].replace('r="3"', 'r="3" hidden="1"') }));
  expect(table.text("id")).toEqual(["a", "a", "b", null]);
  expect(tableWarnings(table, {})).toEqual([expect.stringContaining("hides 1 row (the first: line 3)")]);
});

test("a formula needs its saved value, but only in a column that is used", async () => {
  const formula = (saved, type = "n") => ({ xml: `t="${type}"><f>A2*2</f>${saved}` });
  const saved = await column([
    formula("<v>2</v>"),
    formula("<v>0</v>"),
    formula("<v/>", "str"),
    formula("<v>#DIV/0!</v>", "e"),
  ]);
  expect([...saved.numbers("v")]).toEqual([2, 0, Number.NaN, Number.NaN]);
  const settings = '<calcPr fullCalcOnLoad="1"/>';
  for (const cell of [formula(""), formula("<v></v>"), formula("<v>0</v>")]) {
    const table = await column([5, cell], { settings });
    expect([...table.numbers("id")]).toEqual([1, 2]);
    await expectInputError(() => table.numbers("v"), 'line 3, column "v"', "no saved value");
  }
});

test("shared strings join their runs, without the readings of Japanese", async () => {
  const strings =
    "<x:sst><x:si><x:r><x:t>a &amp;</x:t></x:r><x:r><x:t> b_x0021_</x:t></x:r><x:rPh><x:t>c</x:t></x:rPh></x:si></x:sst>";
  const parts = xlsxParts({ A: sheetOf({ xml: 't="s"><v>0</v>' }) });
  expect((await read(zip({ ...parts, "xl/sharedStrings.xml": strings }))).text("v")).toEqual(["a & b!"]);
});

test("a stray cell in the far corner is refused before any room is taken", () => {
  const parts = xlsxParts({ A: sheetOf(...Array(4000).fill(1)) });
  const sheet = "xl/worksheets/sheet1.xml";
  return expectInputError(
    read(zip({ ...parts, [sheet]: parts[sheet].replace("B9", "XFD9") })),
    "16,384 columns",
  );
});
