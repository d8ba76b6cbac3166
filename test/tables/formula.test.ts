import fc from "fast-check";
import { expect, test } from "vitest";
import { range } from "../../core/arrays.ts";
import { InputError } from "../../core/errors.ts";
import { designColumns, learnDesigns } from "../../tables/formula/design.ts";
import { evaluate } from "../../tables/formula/expression.ts";
import { parseSyntax, print } from "../../tables/formula/syntax.ts";
import { parseFormula } from "../../tables/formula/terms.ts";
import { toTable } from "../../tables/input.ts";
import { readJson } from "../support/data.ts";
import { expectInputError } from "../support/run.ts";
import { assertClose } from "../support/statistics.ts";

const r = readJson("test/fixtures/designs.json");
const table = toTable(r.data);

function designOf(formula: string, data = table) {
  const { terms, intercept = true } = parseFormula(formula);
  return learnDesigns([intercept ? [[], ...terms] : terms], data)[0];
}

const matrixOf = (design, data) => designColumns(design, data, range(data.rows));

test.each(r.cases)(
  "$formula gives R's model matrix, on new data too",
  ({ formula, names, fitted, new: fresh }) => {
    const design = JSON.parse(JSON.stringify(designOf(formula)));
    const unspaced = names.map((name) => name.replaceAll(" ", "").replace("(Intercept)", "intercept"));
    expect(design.columns.map(({ name }) => name)).toEqual(unspaced);
    assertClose(matrixOf(design, table), fitted, { absolute: 1e-10 });
    assertClose(matrixOf(design, toTable(r.new)), fresh, { absolute: 1e-10 });
  },
);

test("an expression is missing where a cell is, and compares text whatever its case", () => {
  const data = toTable({ "body mass": [4, null, 9], sex: ["F", "m", null] });
  const values = (source) => [...evaluate(parseSyntax(source), data)];
  expect(values("sqrt(`body mass`) * 2")).toEqual([4, Number.NaN, 6]);
  expect(values('sex == "f"')).toEqual([1, 0, Number.NaN]);
});

test.each([
  ["x + ", "character 5"],
  ["x z", "an operator"],
  ["log(z)", 'row 2, column "z"'],
  ["lg(x)", 'Did you mean "log"'],
  ["xx", 'Did you mean "x"'],
  ["(1 | g)", '"random"'],
  ["x / z", "I(x/z)"],
  ["bs(x, knots = 40)", "strictly between"],
  ["poly(n, 3)", "too few distinct"],
  ["constructor(x)", "cannot be used"],
  [`${"(".repeat(100)}x${")".repeat(100)}`, "nests more than 50"],
  [
    range(5000)
      .map(() => "x")
      .join("+"),
    "more than 2000 parts",
  ],
  [
    range(40)
      .map((j) => `x${j}`)
      .join("*"),
    "more than 1000 terms",
  ],
])("mistake %# in a formula is explained", (formula, message) =>
  expectInputError(() => matrixOf(designOf(formula), table), message),
);

test("a new level, a missing covariate and too many levels are refused", async () => {
  const coded = (rows) => () => matrixOf(designOf("g + x"), toTable(rows));
  await expectInputError(coded([{ g: "d", x: 1 }]), 'row 1, column "g"', '"d" is not one of');
  await expectInputError(coded([{ g: "a", x: null }]), 'row 1, column "x"', "missing");
  await expectInputError(
    () => designOf("g", toTable({ g: range(600).map((i) => `level ${i}`) })),
    "2 to 500",
  );
});

const words =
  "x z g h 0 1 2 1e999 + - * : / ^ ( ) , = == < & | ~ ` \" 'a' bs( poly( factor( log( I( c( df= knots= levels= raw= __proto__";
const soup = fc
  .array(fc.constantFrom(...words.split(" ")), { maxLength: 12 })
  .map((parts) => parts.join(" "));
const { formula: grammatical } = fc.letrec((tie) => ({
  formula: fc.oneof(
    { maxDepth: 4 },
    fc.constantFrom("x", "z", "g", "h", "n", "0", "1", "3", "'a'"),
    fc.tuple(tie("formula"), fc.constantFrom(..."+-*:^/<"), tie("formula")).map((parts) => parts.join("")),
    fc
      .tuple(
        fc.constantFrom("", "-", "bs", "poly", "factor", "log", "I", "c"),
        fc.array(tie("formula"), { minLength: 1, maxLength: 3 }),
      )
      .map(([name, args]) => `${name}(${args.join(",")})`),
  ),
}));

test("any text gives a finite design or an input error, and prints as it parses", () => {
  let designs = 0;
  fc.assert(
    fc.property(fc.oneof(soup, grammatical, fc.string({ unit: "binary" })), (formula: string) => {
      try {
        const printed = print(parseSyntax(formula));
        for (const column of matrixOf(designOf(formula), table))
          expect(column.every(Number.isFinite)).toBe(true);
        expect(print(parseSyntax(printed))).toBe(printed);
        designs++;
      } catch (error) {
        if (!(error instanceof InputError)) throw error;
      }
    }),
    { seed: 1, numRuns: 5000 },
  );
  expect(designs).toBeGreaterThan(300);
});
