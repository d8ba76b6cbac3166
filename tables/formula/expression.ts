import { range } from "../../core/arrays.ts";
import { InputError, quote, suggest } from "../../core/errors.ts";
import { levelKey } from "../cells.ts";
import { categoriesOf } from "../levels.ts";
import type { Table } from "../table.ts";
import { argumentsOf, refuse } from "./arguments.ts";
import { type Call, type Node, parseSyntax, print } from "./syntax.ts";

const FUNCTIONS = new Map<string, (x: number) => number>([
  ["I", (x) => x],
  ["log", Math.log],
  ["log2", Math.log2],
  ["log10", Math.log10],
  ["log1p", Math.log1p],
  ["exp", Math.exp],
  ["sqrt", Math.sqrt],
  ["abs", Math.abs],
  ["sin", Math.sin],
  ["cos", Math.cos],
  ["floor", Math.floor],
  ["ceiling", Math.ceil],
  ["as.numeric", (x) => x],
  ["as.integer", Math.trunc],
]);
const EXTREMES = new Map([
  ["pmin", Math.min],
  ["pmax", Math.max],
]);

/** The functions that learn from the data: those that are a whole variable, and those that give numbers. */
export const VARIABLE_FUNCTIONS = ["factor", "as.factor", "relevel", "bs", "ns", "poly"];
export const SUMMARY_FUNCTIONS = ["scale", "mean", "median", "sd", "min", "max", "quantile"];

const ORDERED =
  "Ordered factors have no contrasts of their own here. Write factor(x), or poly(x, 2) for a trend.";
const INSTEAD = new Map([
  ["offset", 'Give an offset under the model\'s key "offset", if it has one.'],
  ["ordered", ORDERED],
  ["as.ordered", ORDERED],
  ["cut", "Add a column of the groups to the data."],
  ["s", "For a smooth curve, write a spline such as ns(x, df = 4)."],
  ...VARIABLE_FUNCTIONS.map((name) => [name, "It must stand by itself in a term of a formula."] as const),
  ...SUMMARY_FUNCTIONS.map(
    (name) => [name, "Only the terms of a formula can learn from the data. Write the numbers out."] as const,
  ),
]);
const MOST_LISTED = 1000;

const OPERATORS = new Map<string, (a: number, b: number) => number>([
  ["+", (a, b) => a + b],
  ["-", (a, b) => a - b],
  ["*", (a, b) => a * b],
  ["/", (a, b) => a / b],
  ["^", (a, b) => a ** b],
  ["%%", (a, b) => a - b * Math.floor(a / b)],
  ["%/%", (a, b) => Math.floor(a / b)],
  ["<", (a, b) => Number(a < b)],
  ["<=", (a, b) => Number(a <= b)],
  [">", (a, b) => Number(a > b)],
  [">=", (a, b) => Number(a >= b)],
  ["==", (a, b) => Number(a === b)],
  ["!=", (a, b) => Number(a !== b)],
  ["&", (a, b) => Number(a !== 0 && b !== 0)],
  ["|", (a, b) => Number(a !== 0 || b !== 0)],
]);

/** An expression given by itself, as a response or an offset. A column's exact name needs no backticks. */
export function parseExpression(source: string, table: Table): Node {
  return table.has(source) ? { kind: "name", name: source } : parseSyntax(source);
}

/** The columns that an expression reads. */
export function columnsIn(node: Node): string[] {
  if (node.kind === "name") return [node.name];
  if (node.kind === "binary") return [...columnsIn(node.left), ...columnsIn(node.right)];
  if (node.kind === "call") return node.args.flatMap(({ value }) => columnsIn(value));
  return "inner" in node ? columnsIn(node.inner) : [];
}

function combine(
  node: Node,
  table: Table,
  a: Float64Array,
  b: Float64Array,
  apply: (a: number, b: number) => number,
): Float64Array {
  return a.map((x, row) => {
    if (Number.isNaN(x) || Number.isNaN(b[row])) return Number.NaN;
    const value = apply(x, b[row]);
    if (Number.isFinite(value)) return value;
    throw new InputError(
      `In ${table.place(row, columnsIn(node)[0])}: ${print(node)} has no finite value at ` +
        `${a === b ? x : `${x} and ${b[row]}`}. Correct the cell, or change the expression.`,
    );
  });
}

/** The values of a constant: a number or a text, several in c(), or the whole numbers from:to. */
export function literals(node: Node): (number | string)[] {
  if (node.kind === "text" || (node.kind === "number" && Number.isFinite(node.value))) return [node.value];
  if (node.kind === "group") return literals(node.inner);
  if (node.kind === "call" && node.name === "c") return node.args.flatMap(({ value }) => literals(value));
  const numberOf = (part: Node): number => {
    const found = literals(part);
    return found.length === 1 && typeof found[0] === "number" ? found[0] : Number.NaN;
  };
  let values = [Number.NaN];
  if (node.kind === "negate") values = [-numberOf(node.inner)];
  if (node.kind === "binary") {
    const [a, b] = [node.left, node.right].map(numberOf);
    if (node.operator !== ":")
      values = [Number.isNaN(a + b) ? a + b : (OPERATORS.get(node.operator)?.(a, b) ?? Number.NaN)];
    else if (Math.abs(b - a) < MOST_LISTED)
      values = range(Math.abs(b - a) + 1).map((i) => a + i * Math.sign(b - a));
  }
  if (values.every(Number.isFinite)) return values;
  throw new InputError(
    `${print(node)} must be a number or a text in quotation marks, or several as in c(1, 2).`,
  );
}

/** 1 in the rows where the node has one of the `wanted` values. Text is compared as levels are. */
function isAmong(node: Node, wanted: readonly (number | string)[], table: Table): Float64Array {
  if (
    node.kind !== "name" ||
    (wanted.every((value) => typeof value === "number") && table.isNumeric(node.name))
  ) {
    const text = wanted.find((value) => typeof value === "string");
    if (text !== undefined)
      throw new InputError(`${quote(text)} is text, which can only be compared with a column.`);
    const numbers = new Set(wanted);
    return evaluate(node, table).map((x) => (Number.isNaN(x) ? x : Number(numbers.has(x))));
  }
  const { labels } = categoriesOf(table, node.name);
  const present = new Set(labels);
  const keyOf = (label: string): string => levelKey(label, table.read.matchCase);
  const exact = new Set(wanted.map(String));
  const keys = new Set([...exact].filter((value) => !present.has(value)).map(keyOf));
  const equal = new Set(
    [...present].filter((label) => label !== null && (exact.has(label) || keys.has(keyOf(label)))),
  );
  return Float64Array.from(labels, (label) => (label === null ? Number.NaN : Number(equal.has(label))));
}

function unknownFunction(name: string, table: Table): InputError {
  if (table.has(name) && !INSTEAD.has(name)) {
    const column = table.names[table.indexOf(name)];
    return new InputError(
      `${quote(name)} is a column, not a function. Leave out the brackets after it, or write \`${column}\` with its backticks.`,
    );
  }
  const known = [
    ...VARIABLE_FUNCTIONS,
    ...FUNCTIONS.keys(),
    ...EXTREMES.keys(),
    "ifelse",
    ...SUMMARY_FUNCTIONS,
  ];
  return new InputError(
    `The function ${quote(name)} cannot be used here. ${INSTEAD.get(name) ?? suggest(name, known)}`,
  );
}

function evaluateCall(call: Call, table: Table): Float64Array {
  const extreme = EXTREMES.get(call.name);
  if (extreme) {
    const keyed = call.args.find(({ key }) => key !== undefined)?.key;
    if (keyed) refuse(call, `the argument ${quote(keyed)} is not known. Give only the values to compare.`);
    return call.args
      .map(({ value }) => evaluate(value, table))
      .reduce((a, b) => combine(call, table, a, b, extreme));
  }
  if (call.name === "ifelse") {
    const args = call.args.map((given) => (given.key === "test" ? { ...given, key: "x" } : given));
    const { x, yes, no } = argumentsOf({ ...call, args }, ["yes", "no"]);
    if (!yes || !no) refuse(call, "give a condition, the value where it holds, and the value elsewhere.");
    const [test, first, second] = [x, yes, no].map((node) => evaluate(node, table));
    return test.map((holds, row) => (Number.isNaN(holds) ? holds : (holds ? first : second)[row]));
  }
  const apply = FUNCTIONS.get(call.name);
  if (!apply) throw unknownFunction(call.name, table);
  const { x, base } = argumentsOf(call, call.name === "log" ? ["base"] : []);
  const inner = evaluate(x, table);
  if (base)
    return combine(
      call,
      table,
      inner,
      evaluate(base, table),
      (a, b) => Math.log(a) / (b > 0 ? Math.log(b) : 0),
    );
  return combine(call, table, inner, inner, apply);
}

/** The expression's value in each row: NaN where a cell that it reads is missing, and finite elsewhere. */
export function evaluate(node: Node, table: Table): Float64Array {
  switch (node.kind) {
    case "number":
      if (!Number.isFinite(node.value))
        throw new InputError("A number in a formula is too large. Correct it.");
      return new Float64Array(table.rows).fill(node.value);
    case "name":
      return table.numbers(node.name);
    case "group":
      return evaluate(node.inner, table);
    case "negate":
      return evaluate(node.inner, table).map((x) => -x);
    case "text":
      throw new InputError(
        `${print(node)} is text, which can only be compared with a column, as in sex == "f". ` +
          "Put backticks, not quotation marks, around a column name.",
      );
    case "not":
      return evaluate(node.inner, table).map((x) => (Number.isNaN(x) ? x : Number(x === 0)));
    case "call":
      return evaluateCall(node, table);
    case "binary": {
      const { operator, left, right } = node;
      if (operator === "%in%") return isAmong(left, literals(right), table);
      const [column, text] = left.kind === "text" ? [right, left] : [left, right];
      if (column.kind === "name" && text.kind === "text" && (operator === "==" || operator === "!="))
        return isAmong(column, [text.value], table).map((equal) => (operator === "==" ? equal : 1 - equal));
      const apply = OPERATORS.get(operator);
      if (!apply) throw new InputError(`In ${print(node)}: ":" joins terms of a formula. Use * to multiply.`);
      return combine(node, table, evaluate(left, table), evaluate(right, table), apply);
    }
  }
}
