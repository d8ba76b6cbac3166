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
    // A yes/no variable that has one column keeps its own name.
    const named = (name) =>
      unspaced.some((other) => /(no|FALSE)(:|$)/.test(other)) ? name : name.replace(/(yes|TRUE)(?=:|$)/, "");
    expect(design.columns.map(({ name }) => name)).toEqual(unspaced.map(named));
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
  ["x + x^2", "I(x^2)"],
  ["y ~ x", "only what follows"],
  ["smooth(x)", "here. The choices are"],
  ["log(x, bas = 2, 3)", "3 is one argument too many"],
  ["sqrt(x, digits = 2)", '"digits" is not known. The choices'],
  ["pmax(x, 0, na.rm = TRUE)", '"na.rm" is not known'],
  ["bs(x, df = 4, df = 5)", "given twice"],
  ["poly(x, z, degree = 2)", "several columns"],
  ["poly(x, 2, raw = z)", "TRUE or FALSE"],
  ["I(x - max(x, 3))", "pmax()"],
  ['relevel(g, "d")', 'no level "d"'],
  ["I(x^200):I(x^201)", "too large"],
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
  "x z g h 0 1 2 1e999 + - * : / ^ ( ) , = == < & | ~ ` \" 'a' bs( poly( factor( log( I( c( df= knots= levels= raw= ns( scale( mean( relevel( %in% %% ! TRUE __proto__";
const soup = fc
  .array(fc.constantFrom(...words.split(" ")), { maxLength: 12 })
  .map((parts) => parts.join(" "));
const { formula: grammatical } = fc.letrec((tie) => ({
  formula: fc.oneof(
    { maxDepth: 4 },
    fc.constantFrom("x", "z", "g", "h", "n", "v", "0", "1", "3", "'a'"),
    fc
      .tuple(tie("formula"), fc.constantFrom(..."+-*:^/<", "%in%"), tie("formula"))
      .map((parts) => parts.join("")),
    fc
      .tuple(
        fc.constantFrom(
          "",
          "-",
          "bs",
          "poly",
          "factor",
          "log",
          "I",
          "c",
          "ns",
          "scale",
          "pmax",
          "ifelse",
          "relevel",
          "quantile",
        ),
        fc.array(tie("formula"), { minLength: 1, maxLength: 3 }),
      )
      .map(([name, args]) => `${name}(${args.join(",")})`),
  ),
}));

/** A formula that R takes, with a stretch of it cut out, repeated or replaced. */
const mutated = fc
  .tuple(fc.constantFrom(...r.cases.map(({ formula }) => formula)), fc.nat(40), fc.nat(6), fc.nat(3), soup)
  .map(([text, at, length, times, other]) => {
    const from = at % text.length;
    const stretch = times === 1 ? other.slice(0, length) : text.slice(from, from + length).repeat(times);
    return text.slice(0, from) + stretch + text.slice(from + length);
  });

function givesDesign(formula: string): boolean {
  try {
    const printed = print(parseSyntax(formula));
    for (const column of matrixOf(designOf(formula), table)) expect(column.every(Number.isFinite)).toBe(true);
    expect(print(parseSyntax(printed))).toBe(printed);
    return true;
  } catch (error) {
    if (error instanceof InputError) return false;
    throw new Error(formula, { cause: error });
  }
}

test("any text gives a finite design or an input error, and prints as it parses", { timeout: 60_000 }, () => {
  const texts = fc.sample(fc.oneof(soup, grammatical, mutated, fc.string({ unit: "binary" })), {
    seed: 1,
    numRuns: 6000,
  });
  expect(texts.filter(givesDesign).length).toBeGreaterThan(300);
});

test("formulas that would grow without bound end at a limit", { timeout: 60_000 }, () => {
  const crossed = (from) =>
    range(9)
      .map((j) => `I(x + ${from + j})`)
      .join("*");
  const nested = (name, depth) => `${`${name}(`.repeat(depth)}x${")".repeat(depth)}`;
  const refused = [
    range(20)
      .map((k) => crossed(9 * k))
      .join("+"),
    range(12)
      .map((j) => `bs(x + ${j}, df = 50)`)
      .join(":"),
    `(${range(30)
      .map((j) => `bs(x + ${j}, df = 20)`)
      .join("+")})^2`,
    "bs(x, knots = 1:1e15)",
    "factor(n, levels = c(1:999, 1000:1998))",
  ];
  expect(refused.filter(givesDesign)).toEqual([]);
  expect(["(x + z + g)^1e15", nested("scale", 14)].map(givesDesign)).toEqual([true, true]);
  givesDesign(nested("scale", 24));
});

test("two coefficients of one name are refused", () =>
  expectInputError(() => designOf("a + ab", toTable({ a: ["a", "b"], ab: [1, 2] })), 'named "ab"'));
