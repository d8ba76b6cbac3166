// What an expression learns from the data, such as the mean in x − mean(x), is written into it as a number.
// New data are then centered and scaled as the fitted ones were.
import { mean, quantile, variance, withoutMissing } from "../../core/arrays.ts";
import type { Table } from "../table.ts";
import { argumentsOf, flagOf, refuse } from "./arguments.ts";
import { columnsIn, evaluate, literals, SUMMARY_FUNCTIONS } from "./expression.ts";
import { type Call, type Node, print } from "./syntax.ts";

const SUMMARIES = new Map<string, (sorted: Float64Array) => number>([
  ["mean", mean],
  ["median", (sorted) => quantile(sorted, 0.5)],
  ["sd", (sorted) => Math.sqrt(variance(sorted))],
  ["min", (sorted) => sorted[0]],
  ["max", (sorted) => sorted[sorted.length - 1]],
]);
/** R's names for these, unless a column has the name. */
const CONSTANTS = new Map([
  ["pi", Math.PI],
  ["T", 1],
  ["F", 0],
]);

const group = (inner: Node): Node => ({ kind: "group", inner });

export function sortedValues(node: Node, table: Table): Float64Array {
  return withoutMissing(evaluate(node, table)).sort();
}

function numberNode(call: Call, value: number): Node {
  if (!Number.isFinite(value)) refuse(call, "the data give it no finite value. Check the column.");
  const size: Node = { kind: "number", value: Math.abs(value) };
  return value < 0 ? group({ kind: "negate", inner: size }) : size;
}

/** As R's: without a center, the scale is the root mean square. */
function scaled(call: Call, table: Table): Node {
  const { x, center, scale } = argumentsOf(call, ["center", "scale"]);
  const values = sortedValues(x, table);
  const setting = (node: Node | undefined, learned: number, off: number): number => {
    if (!node || node.kind === "name" || (node.kind === "number" && node.logical))
      return flagOf(call, node, true) ? learned : off;
    const given = literals(node);
    return given.length === 1 && typeof given[0] === "number"
      ? given[0]
      : refuse(call, `${print(node)} must be one number.`);
  };
  const origin = setting(center, mean(values), 0);
  const unit = setting(scale, Math.sqrt(variance(values, origin)), 1);
  if (unit === 0)
    refuse(call, `${print(x)} does not vary, so it cannot be scaled. Take it out of the formula.`);
  const left = group({ kind: "binary", operator: "-", left: group(x), right: numberNode(call, origin) });
  return group({ kind: "binary", operator: "/", left, right: numberNode(call, unit) });
}

function summaryOf(call: Call, table: Table): Node {
  if (call.name === "scale") return scaled(call, table);
  const summary = SUMMARIES.get(call.name);
  if (/^m(in|ax)$/.test(call.name) && call.args.filter(({ key }) => !key).length > 1)
    refuse(call, `for the ${call.name}imum in each row, write p${call.name}().`);
  const args = argumentsOf(call, summary ? ["na.rm"] : ["probs", "na.rm"]);
  if (args["na.rm"] && !call.args.some(({ key }) => key?.startsWith("n")))
    refuse(call, `${print(args["na.rm"])} is one argument too many. Leave it out.`);
  flagOf(call, args["na.rm"]);
  const sorted = sortedValues(args.x, table);
  if (summary) return numberNode(call, summary(sorted));
  const probabilities = args.probs ? literals(args.probs).map(Number) : [];
  if (probabilities.length === 0 || !probabilities.every((p) => p >= 0 && p <= 1))
    refuse(call, "give probabilities from 0 to 1, as in quantile(x, c(0.25, 0.75)).");
  const values = probabilities.map((p) => numberNode(call, quantile(sorted, p)));
  return values.length === 1
    ? values[0]
    : { kind: "call", name: "c", args: values.map((value) => ({ value })) };
}

/** The node with numbers in the place of its summaries of the data. Missing cells are passed over. */
export function withSummaries(node: Node, table: Table): Node {
  if (node.kind === "name") {
    const value = table.has(node.name) ? undefined : CONSTANTS.get(node.name);
    return value === undefined
      ? node
      : { kind: "number", value, ...(node.name !== "pi" && { logical: true }) };
  }
  if (node.kind === "binary") {
    const { left, right } = node;
    // T would otherwise find a column "t".
    const isLogical = left.kind === "name" && table.has(left.name) && table.kind(left.name) === "logical";
    if (isLogical && right.kind === "name" && /^[TF]$/.test(right.name) && !table.names.includes(right.name))
      return { ...node, right: { kind: "number", value: Number(right.name === "T") } };
    return { ...node, left: withSummaries(left, table), right: withSummaries(right, table) };
  }
  if (node.kind !== "call")
    return "inner" in node ? { ...node, inner: withSummaries(node.inner, table) } : node;
  const call = {
    ...node,
    args: node.args.map((given) => ({ ...given, value: withSummaries(given.value, table) })),
  };
  return SUMMARY_FUNCTIONS.includes(call.name) ? summaryOf(call, table) : call;
}

/** The calls in a node, its own too. */
export function callsIn(node: Node): Call[] {
  if (node.kind === "binary") return [...callsIn(node.left), ...callsIn(node.right)];
  if (node.kind === "call") return [node, ...node.args.flatMap(({ value }) => callsIn(value))];
  return "inner" in node ? callsIn(node.inner) : [];
}

/** The columns that a variable of a formula reads in each row, before anything is learned about it. */
export function columnsOfVariable(node: Node, table: Table): string[] {
  const options = callsIn(node).flatMap(({ args }) =>
    args.flatMap(({ value }, i) =>
      i > 0 && value.kind === "name" && /^(T|F|true|false)$/.test(value.name) ? [value.name] : [],
    ),
  );
  return columnsIn(node).filter(
    (name) =>
      table.names.includes(name) || !(options.includes(name) || (CONSTANTS.has(name) && !table.has(name))),
  );
}
