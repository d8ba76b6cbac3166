import { sum } from "../../../core/arrays.ts";
import { InputError, quote } from "../../../core/errors.ts";
import { conflictOf } from "../../../distributions/declared/layout.ts";
import { type Density, isCount } from "../../../distributions/number/law.ts";
import { ScalarDensity } from "../../../distributions/number/truncated.ts";
import { DefiniteMatrix } from "../../../distributions/vector/multivariate.ts";
import { type Graph, isFixed, type Node, nodeName, prepareNode, runLength, type Variable } from "./graph.ts";

const NO_VALUES = new Float64Array(0);

function checkScalar(node: Node, density: ScalarDensity, value: number): void {
  const { layout, discrete } = node.variable;
  const { widest } = density.law;
  node.terms.forEach((term, i) => {
    density.parameters[i] = term.isConstant ? term.number : (widest?.[i] ?? 0.5);
  });
  const [lower, upper] = density.support();
  const inside = value >= lower && value <= upper && (!discrete || Number.isInteger(value));
  const onEdge = value === lower || value === upper;
  const atLimit = layout.uncensored && density.parameters.slice(-2).includes(value) && lower < upper;
  const checkable = !(widest || atLimit) || isFixed(node);
  if (
    inside &&
    !(checkable && (onEdge || discrete) && density.law.kernel(value, density.parameters) === -Infinity)
  )
    return;
  const span = upper < Infinity ? `from ${lower} to ${upper}` : `from ${lower} up`;
  const reason = inside
    ? "its density there is 0"
    : `it gives ${discrete ? "whole numbers" : "numbers"} ${span}`;
  throw new InputError(
    `${nodeName(node)} is ${value}, which is outside the support of its ${layout.name}: ${reason}. Correct the value, or choose another distribution.`,
  );
}

function checkCounts(node: Node, counts: Float64Array): void {
  const trials = node.terms[counts.length];
  if (counts.every(isCount) && (!trials.isConstant || sum(counts) === trials.number)) return;
  throw new InputError(
    `${nodeName(node)} is outside the support of its multinomial. Give whole numbers from 0 up that sum to ` +
      `${trials.isConstant ? `its ${trials.number}` : "the"} trials, or leave all of it missing.`,
  );
}

const SPACE_WORDS: Readonly<Record<NonNullable<Density["space"]>, string>> = {
  definite: "a symmetric, positive definite matrix",
  correlation: "a positive definite correlation matrix",
  simplex: "positive numbers that sum to 1",
};

function checkObserved(graph: Graph, node: Node): void {
  const { density, layout } = node.variable;
  const unknowns = graph.unknownsOf(node).length;
  if (unknowns === density.size) return;
  if (density instanceof ScalarDensity) {
    checkScalar(node, density, graph.given[node.at]);
    return;
  }
  const values = Float64Array.from(graph.given.slice(node.at, node.at + density.size));
  if (density.conjugacy?.counts === "tallies") {
    checkCounts(node, values);
    return;
  }
  if (!density.space) return;
  density.parameters.fill(1);
  if (
    density.space === "definite"
      ? new DefiniteMatrix(layout.event[0], false).read(values, 0)
      : density.kernel(values, 0) > -Infinity
  )
    return;
  throw new InputError(
    `${nodeName(node)} is outside the support of its ${layout.name}. Give ${SPACE_WORDS[density.space]}, or leave all of it missing.`,
  );
}

/** An ordering multiplies the prior by a constant only if its elements are alike, or have no unknown parameters. */
function checkOrdered(variable: Variable): void {
  const place = `In ${quote(variable.name)}`;
  if (variable.shape.length === 0)
    throw new InputError(`${place}: only a list can be ordered. Give it a size.`);
  if (variable.nodes.every(isFixed) || isAlikeInRuns(variable)) return;
  throw new InputError(
    `${place}: an ordered list with unknown parameters must have the same ones for every element.`,
  );
}

export function isAlikeInRuns(variable: Variable): boolean {
  const { nodes } = variable;
  return nodes.every(({ terms }, i) =>
    terms.every((term, j) => term.key === nodes[i - (i % runLength(variable))].terms[j].key),
  );
}

/** Refuses what is wrong whatever the unknowns turn out to be. */
export function checkVariable(graph: Graph, variable: Variable): void {
  if (variable.ordered) checkOrdered(variable);
  for (const node of variable.nodes) {
    if (isFixed(node) && prepareNode(node, NO_VALUES) === -Infinity) {
      throw new InputError(`In ${nodeName(node)}: ${conflictOf(variable.layout)}.`);
    }
    if (
      variable.layout.uncensored &&
      !(node.terms[node.terms.length - 2].number < node.terms[node.terms.length - 1].number)
    )
      throw new InputError(`In ${nodeName(node)}: the lower limit of censoring must be below the upper.`);
    if (variable.observed) checkObserved(graph, node);
  }
}
