import { InputError, quote, suggest } from "../../core/errors.ts";
import { levelKey } from "../cells.ts";
import { categoriesOf } from "../levels.ts";
import type { Table } from "../table.ts";
import { type Node, parseSyntax, print } from "./syntax.ts";

const FUNCTIONS = new Map<string, (x: number) => number>([
  ["I", (x) => x],
  ["log", Math.log],
  ["log2", Math.log2],
  ["log10", Math.log10],
  ["log1p", Math.log1p],
  ["exp", Math.exp],
  ["sqrt", Math.sqrt],
  ["abs", Math.abs],
]);

const OPERATORS = new Map<string, (a: number, b: number) => number>([
  ["+", (a, b) => a + b],
  ["-", (a, b) => a - b],
  ["*", (a, b) => a * b],
  ["/", (a, b) => a / b],
  ["^", (a, b) => a ** b],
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
    case "call": {
      const apply = FUNCTIONS.get(node.name);
      if (!apply && table.has(node.name)) {
        const column = table.names[table.indexOf(node.name)];
        throw new InputError(
          `${quote(node.name)} is a column, not a function. Leave out the brackets after it, or write \`${column}\` with its backticks.`,
        );
      }
      if (!apply) {
        throw new InputError(
          `The function ${quote(node.name)} cannot be used here. ${suggest(node.name, [...FUNCTIONS.keys()])} ` +
            "bs(), poly() and factor() can stand as terms of a formula.",
        );
      }
      if (node.args.length !== 1)
        throw new InputError(`In ${print(node)}: give ${node.name}() one argument.`);
      const inner = evaluate(node.args[0].value, table);
      return combine(node, table, inner, inner, apply);
    }
    case "binary": {
      const { operator, left, right } = node;
      if (left.kind === "name" && right.kind === "text" && (operator === "==" || operator === "!=")) {
        const { labels } = categoriesOf(table, left.name);
        const exact = labels.includes(right.value);
        const key = (label: string): string => (exact ? label : levelKey(label, table.read.matchCase));
        const equal = new Set(
          [...new Set(labels)].filter((label) => label !== null && key(label) === key(right.value)),
        );
        return Float64Array.from(labels, (label) =>
          label === null ? Number.NaN : Number(equal.has(label) === (operator === "==")),
        );
      }
      const apply = OPERATORS.get(operator);
      if (!apply) throw new InputError(`In ${print(node)}: ":" joins terms of a formula. Use * to multiply.`);
      return combine(node, table, evaluate(left, table), evaluate(right, table), apply);
    }
  }
}
