import { quantile, range } from "../../core/arrays.ts";
import { InputError, quote, suggest } from "../../core/errors.ts";
import { type Categories, categoriesOf, categoriesOfNumbers, levelCodes, sortedLevels } from "../levels.ts";
import type { Table } from "../table.ts";
import {
  orthogonalPolynomials,
  type Polynomials,
  polynomialColumns,
  type Spline,
  splineColumns,
} from "./bases.ts";
import { columnsIn, evaluate } from "./expression.ts";
import { type Node, parseSyntax, print } from "./syntax.ts";

/** One variable of a formula with all that was learned from the data, so that new data are coded alike. */
export type Variable = { readonly label: string; readonly expression: string } & (
  | { readonly kind: "number" }
  | { readonly kind: "factor"; readonly levels: readonly string[] }
  | ({ readonly kind: "spline" } & Spline)
  | ({ readonly kind: "polynomial" } & Polynomials)
  | { readonly kind: "powers"; readonly degree: number }
);

type Call = Extract<Node, { kind: "call" }>;

const MOST_LEVELS = 500;
const MOST_BASIS_COLUMNS = 50;

/** Matches a call's arguments to their names, by key or by position, as R does. */
function argumentsOf(call: Call, names: readonly string[]): Map<string, Node> {
  const unnamed = names.filter((name) => !call.args.some(({ key }) => key === name));
  const matched = new Map<string, Node>();
  for (const { key = unnamed.shift() ?? "", value } of call.args) {
    if (!names.includes(key)) {
      throw new InputError(
        `In ${print(call)}: the argument ${quote(key)} is not known. ${suggest(key, names)}`,
      );
    }
    matched.set(key, value);
  }
  if (!matched.has("x")) throw new InputError(`In ${print(call)}: name a column as the first argument.`);
  return matched;
}

/** The values of a constant argument: one literal, or several in c(). */
function literals(node: Node, call: Call): (number | string)[] {
  if (node.kind === "number" || node.kind === "text") return [node.value];
  if (node.kind === "negate" && node.inner.kind === "number") return [-node.inner.value];
  if (node.kind === "call" && node.name === "c")
    return node.args.flatMap(({ value }) => literals(value, call));
  throw new InputError(`In ${print(call)}: ${print(node)} must be a number, or several as in c(1, 2).`);
}

function wholeNumber(node: Node | undefined, fallback: number, call: Call): number {
  if (!node) return fallback;
  if (
    node.kind === "number" &&
    Number.isInteger(node.value) &&
    node.value >= 1 &&
    node.value <= MOST_BASIS_COLUMNS
  ) {
    return node.value;
  }
  throw new InputError(
    `In ${print(call)}: ${print(node)} must be a whole number from 1 to ${MOST_BASIS_COLUMNS}.`,
  );
}

function sortedValues(node: Node, table: Table): Float64Array {
  return evaluate(node, table)
    .filter((value) => !Number.isNaN(value))
    .sort();
}

function categoriesOfNode(node: Node, table: Table): Categories {
  return node.kind === "name" ? categoriesOf(table, node.name) : categoriesOfNumbers(evaluate(node, table));
}

function learnFactor(label: string, node: Node, table: Table, given?: readonly string[]): Variable {
  const levels = given ?? sortedLevels(categoriesOfNode(node, table));
  if (levels.length < 2 || levels.length > MOST_LEVELS) {
    throw new InputError(
      `The factor ${quote(label)} has ${levels.length} distinct values, and needs from 2 to ${MOST_LEVELS}. ` +
        "Take it out of the formula, or regroup its values.",
    );
  }
  return { kind: "factor", label, expression: print(node), levels };
}

function learnSpline(call: Call, table: Table): Variable {
  const args = argumentsOf(call, ["x", "df", "knots", "degree", "Boundary.knots"]);
  const numbers = (name: string): number[] | undefined => {
    const node = args.get(name);
    return (
      node &&
      literals(node, call)
        .map(Number)
        .sort((a, b) => a - b)
    );
  };
  const x = args.get("x") as Node;
  const degree = wholeNumber(args.get("degree"), 3, call);
  const all = sortedValues(x, table);
  const boundary = numbers("Boundary.knots") ?? [all[0], all[all.length - 1]];
  const inside = all.filter((value) => value >= boundary[0] && value <= boundary[1]);
  const interior = wholeNumber(args.get("df"), degree, call) - degree;
  if (interior < 0) throw new InputError(`In ${print(call)}: df must be at least the degree, ${degree}.`);
  const knots = numbers("knots") ?? range(interior).map((k) => quantile(inside, (k + 1) / (interior + 1)));
  const inRange = (knot: number): boolean => knot > boundary[0] && knot < boundary[1];
  if (boundary.length !== 2 || !(boundary[0] < boundary[1]) || !knots.every(inRange)) {
    throw new InputError(
      `In ${print(call)}: the knots (${knots.join(", ")}) must lie strictly between two boundary knots ` +
        `(${boundary.join(", ")}). Lower df, or give knots inside the range of the data.`,
    );
  }
  return { kind: "spline", label: print(call), expression: print(x), degree, knots, boundary };
}

function learnPolynomial(call: Call, table: Table): Variable {
  const args = argumentsOf(call, ["x", "degree", "raw"]);
  const x = args.get("x") as Node;
  const degree = wholeNumber(args.get("degree"), 1, call);
  const values = sortedValues(x, table);
  if (new Set(values).size <= degree) {
    throw new InputError(`In ${print(call)}: ${print(x)} has too few distinct values. Lower the degree.`);
  }
  const named = { label: print(call), expression: print(x) };
  const raw = args.get("raw");
  if (raw && /^(T|TRUE|true)$/.test(print(raw))) return { kind: "powers", ...named, degree };
  return { kind: "polynomial", ...named, ...orthogonalPolynomials(values, degree) };
}

/** Learns the levels, knots or polynomials of the variable written as `source`. */
export function learnVariable(source: string, table: Table): Variable {
  const node = parseSyntax(source);
  if (node.kind === "name") {
    if (!table.isNumeric(node.name)) return learnFactor(node.name, node, table);
    return { kind: "number", label: node.name, expression: source };
  }
  if (node.kind === "call" && node.name === "bs") return learnSpline(node, table);
  if (node.kind === "call" && node.name === "poly") return learnPolynomial(node, table);
  if (node.kind === "call" && node.name === "factor") {
    const args = argumentsOf(node, ["x", "levels"]);
    const levels = args.get("levels");
    return learnFactor(source, args.get("x") as Node, table, levels && literals(levels, node).map(String));
  }
  return { kind: "number", label: source, expression: source };
}

/** The names of a variable's columns. A factor has one for every level. */
export function variableNames(variable: Variable): string[] {
  const numbered = (count: number): string[] => range(count).map((k) => `${variable.label}${k + 1}`);
  switch (variable.kind) {
    case "number":
      return [variable.label];
    case "factor":
      return variable.levels.map((level) => variable.label + level);
    case "spline":
      return numbered(variable.knots.length + variable.degree);
    case "polynomial":
      return numbered(variable.centers.length);
    case "powers":
      return numbered(variable.degree);
  }
}

/** The columns of a variable in every row of `table`, NaN where a cell is missing. */
export function variableColumns(variable: Variable, table: Table): Float64Array[] {
  const node = parseSyntax(variable.expression);
  if (variable.kind === "factor") {
    const place = (row: number): string => table.place(row, columnsIn(node)[0]);
    const fix = "Correct the cell, or fit the model again on data that have this level.";
    const codes = levelCodes(categoriesOfNode(node, table), variable.levels, place, fix);
    return variable.levels.map((_, level) =>
      codes.map((code) => (Number.isNaN(code) ? code : Number(code === level))),
    );
  }
  const x = evaluate(node, table);
  if (variable.kind === "spline") return splineColumns(x, variable);
  if (variable.kind === "polynomial") return polynomialColumns(x, variable);
  if (variable.kind === "powers")
    return range(variable.degree).map((k) => x.map((value) => value ** (k + 1)));
  return [x];
}
