import { quantile, range } from "../../core/arrays.ts";
import { InputError, listOf, quote, suggest } from "../../core/errors.ts";
import { levelKey } from "../cells.ts";
import { type Categories, categoriesOf, categoriesOfNumbers, levelCodes, sortedLevels } from "../levels.ts";
import { squarable } from "../magnitude.ts";
import type { Table } from "../table.ts";
import { argumentsOf, flagOf, refuse } from "./arguments.ts";
import {
  naturalSplineColumns,
  orthogonalPolynomials,
  type Polynomials,
  polynomialColumns,
  type Spline,
  splineColumns,
} from "./bases.ts";
import { columnsIn, evaluate, literals, VARIABLE_FUNCTIONS } from "./expression.ts";
import { sortedValues, withSummaries } from "./summaries.ts";
import { type Call, isCondition, type Node, parseSyntax, print, unwrapped } from "./syntax.ts";

/** One variable of a formula with all that was learned from the data, so that new data are coded alike. */
export type Variable = { readonly label: string; readonly expression: string } & (
  | { readonly kind: "number" }
  | { readonly kind: "factor" | "logical"; readonly levels: readonly string[] }
  | ({ readonly kind: "spline" | "natural spline" } & Spline)
  | ({ readonly kind: "polynomial" } & Polynomials)
  | { readonly kind: "powers"; readonly degree: number }
);

const MOST_LEVELS = 500;
const MOST_BASIS_COLUMNS = 50;

const FACTORS = ["factor", "as.factor", "relevel"];

function wholeNumber(node: Node | undefined, fallback: number, call: Call): number {
  if (!node) return fallback;
  const value = node.kind === "number" && !node.logical ? node.value : Number.NaN;
  if (Number.isInteger(value) && value >= 1 && value <= MOST_BASIS_COLUMNS) return value;
  return refuse(call, `${print(node)} must be a whole number from 1 to ${MOST_BASIS_COLUMNS}.`);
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
  if (node.kind === "name") table.take(node.name, { as: "categories", levels, listed: given !== undefined });
  return { kind: "factor", label, expression: print(node), levels };
}

/** The variable of factor(), as.factor() or relevel(), and its levels if the call orders them. */
function factorIn(call: Call, table: Table): { node: Node; levels?: string[] } {
  const { x, levels, ref } = argumentsOf(call, { factor: ["levels"], relevel: ["ref"] }[call.name] ?? []);
  const inner =
    x.kind === "call" && FACTORS.includes(x.name) ? factorIn(x, table) : { node: withSummaries(x, table) };
  if (levels) {
    const listed = literals(levels).map(String);
    if (new Set(listed).size < listed.length) refuse(call, "a level is listed twice. List each once.");
    return { node: inner.node, levels: listed };
  }
  if (call.name !== "relevel") return inner;
  const [wanted, ...more] = ref ? literals(ref) : [];
  if (wanted === undefined || more.length > 0)
    refuse(call, 'name one level as the reference, as in ref = "low".');
  const all = inner.levels ?? sortedLevels(categoriesOfNode(inner.node, table));
  // As in R, a number is a position.
  const keyOf = (level: string): string => levelKey(level, table.read.matchCase);
  const first =
    typeof wanted === "number"
      ? all[wanted - 1]
      : (all.find((level) => level === wanted) ?? all.find((level) => keyOf(level) === keyOf(wanted)));
  if (first !== undefined)
    return { node: inner.node, levels: [first, ...all.filter((level) => level !== first)] };
  return refuse(
    call,
    typeof wanted === "number"
      ? `a number is a position among the levels ${listOf(all)}. To name a level, put it in quotation marks.`
      : `there is no level ${quote(wanted)}. ${suggest(wanted, all)}`,
  );
}

function learnSpline(call: Call, table: Table): Variable {
  const natural = call.name === "ns";
  const args = argumentsOf(call, [
    "df",
    "knots",
    ...(natural ? [] : ["degree"]),
    "intercept",
    "Boundary.knots",
  ]);
  const numbers = (node: Node | undefined): number[] | undefined =>
    node &&
    literals(withSummaries(node, table))
      .map(Number)
      .sort((a, b) => a - b);
  const x = withSummaries(args.x, table);
  const degree = wholeNumber(args.degree, 3, call);
  const intercept = flagOf(call, args.intercept);
  const all = sortedValues(x, table);
  const boundary = numbers(args["Boundary.knots"]) ?? [all[0], all[all.length - 1]];
  const inside = all.filter((value) => value >= boundary[0] && value <= boundary[1]);
  const fewest = (natural ? 1 : degree) + Number(intercept);
  const interior = wholeNumber(args.df, fewest, call) - fewest;
  if (interior < 0)
    refuse(call, `df must be at least ${fewest}. Raise it${natural ? "" : ", or lower the degree"}.`);
  const knots = numbers(args.knots) ?? range(interior).map((k) => quantile(inside, (k + 1) / (interior + 1)));
  if (knots.length > MOST_BASIS_COLUMNS)
    refuse(call, `there are more than ${MOST_BASIS_COLUMNS} knots. Give fewer.`);
  const inRange = (knot: number): boolean => knot > boundary[0] && knot < boundary[1];
  if (boundary.length !== 2 || !(boundary[0] < boundary[1]) || !knots.every(inRange)) {
    refuse(
      call,
      `the knots (${knots.join(", ")}) must lie strictly between two boundary knots ` +
        `(${boundary.join(", ")}). Lower df, or give knots inside the range of the data.`,
    );
  }
  const kind = natural ? "natural spline" : "spline";
  return {
    kind,
    label: print(call),
    expression: print(x),
    degree,
    knots,
    boundary,
    ...(intercept && { intercept }),
  };
}

function learnPolynomial(call: Call, table: Table): Variable {
  const columns = call.args.filter(
    ({ key, value }) => !key && columnsIn(value).some((name) => !/^[TF]$/.test(name) && table.has(name)),
  );
  if (columns.length > 1)
    refuse(
      call,
      "a polynomial in several columns is not known here. Write its terms, as in poly(x, 2) + poly(z, 2) + x:z.",
    );
  const args = argumentsOf(call, ["degree", "raw"]);
  const x = withSummaries(args.x, table);
  const degree = wholeNumber(args.degree, 1, call);
  const values = sortedValues(x, table);
  if (new Set(values).size <= degree)
    refuse(call, `${print(args.x)} has too few distinct values. Lower the degree.`);
  const named = { label: print(call), expression: print(x) };
  if (flagOf(call, args.raw)) return { kind: "powers", ...named, degree };
  const polynomials = orthogonalPolynomials(values, degree);
  if (!polynomials.norms.every((norm) => norm > 0 && norm < Infinity))
    refuse(
      call,
      `the powers of ${print(args.x)} are beyond the range of numbers. Rescale it, or lower the degree.`,
    );
  return { kind: "polynomial", ...named, ...polynomials };
}

/** Learns the levels, knots, polynomials or summaries of the variable written as `source`. Yes and no are 1 and 0. */
export function learnVariable(source: string, table: Table): Variable {
  const node = parseSyntax(source);
  if (node.kind === "name") {
    if (table.isNumeric(node.name)) return { kind: "number", label: node.name, expression: source };
    table.take(node.name, { as: "categories", assumed: true });
    return learnFactor(node.name, node, table);
  }
  if (node.kind !== "call" || !VARIABLE_FUNCTIONS.includes(node.name)) {
    const label = node.kind === "group" ? print(node.inner) : source;
    return { kind: "number", label, expression: print(withSummaries(node, table)) };
  }
  if (!FACTORS.includes(node.name))
    return node.name === "poly" ? learnPolynomial(node, table) : learnSpline(node, table);
  const factor = factorIn(node, table);
  return learnFactor(source, factor.node, table, factor.levels);
}

/** A yes/no column or a condition as R has it: a factor of two levels. Undefined for any other variable. */
export function asLogical(variable: Variable, table: Table): Variable | undefined {
  if (variable.kind !== "number") return undefined;
  const node = unwrapped(parseSyntax(variable.expression));
  if (!isCondition(node) && (node.kind !== "name" || table.kind(node.name) !== "logical")) return undefined;
  const spellings = node.kind === "name" ? table.text(node.name) : [];
  const values = evaluate(node, table);
  const levels = ["FALSE", "TRUE"].map((word, value) => spellings[values.indexOf(value)] ?? word);
  return { ...variable, kind: "logical", levels };
}

/** The names of a variable's columns. A factor has one for every level. */
export function variableNames(variable: Variable): string[] {
  const numbered = (count: number): string[] => range(count).map((k) => `${variable.label}${k + 1}`);
  switch (variable.kind) {
    case "number":
      return [variable.label];
    case "factor":
    case "logical":
      return variable.levels.map((level) => variable.label + level);
    case "spline":
      return numbered(variable.knots.length + variable.degree + (variable.intercept ? 1 : 0));
    case "natural spline":
      return numbered(variable.knots.length + (variable.intercept ? 2 : 1));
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
  const x = squarable(evaluate(node, table), table, variable.label);
  if (variable.kind === "logical") return [x.map((value) => 1 - value), x];
  if (variable.kind === "natural spline") return naturalSplineColumns(x, variable);
  if (variable.kind === "spline") return splineColumns(x, variable);
  if (variable.kind === "polynomial") return polynomialColumns(x, variable);
  if (variable.kind === "powers")
    return range(variable.degree).map((k) => x.map((value) => value ** (k + 1)));
  return [x];
}
