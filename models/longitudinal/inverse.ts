// Undoes a response such as log(x).
import type { Node } from "../../tables/formula/syntax.ts";

const INVERSES = new Map<string, (y: number) => number>([
  ["I", (y) => y],
  ["log", Math.exp],
  ["log2", (y) => 2 ** y],
  ["log10", (y) => 10 ** y],
  ["log1p", Math.expm1],
]);

/** The column and value that give `response` the value y, where that can be worked out. */
export function solveFor(response: Node, y: number): [string, number] | undefined {
  if (response.kind === "name") return [response.name, y];
  if (response.kind === "group") return solveFor(response.inner, y);
  const inverse = response.kind === "call" && response.args.length === 1 && INVERSES.get(response.name);
  if (inverse) return solveFor(response.args[0].value, inverse(y));
  if (response.kind !== "binary" || response.right.kind !== "number") return undefined;
  const { value } = response.right;
  const undone = { "+": y - value, "-": y + value, "*": y / value, "/": y * value }[response.operator];
  return undone === undefined ? undefined : solveFor(response.left, undone);
}

/** Whether a response that `solveFor` can undo only shifts and rescales its column. */
export function isLinear(response: Node): boolean {
  if (response.kind === "group") return isLinear(response.inner);
  if (response.kind === "binary") return isLinear(response.left);
  return response.kind !== "call" || (response.name === "I" && isLinear(response.args[0].value));
}
