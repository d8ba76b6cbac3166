// Finds the normal unknowns that can be updated together.
import { sum } from "../../core/arrays.ts";
import { initialTuning } from "../../samplers/newton.ts";
import type { Node, Variable } from "./graph/graph.ts";
import type { Group } from "./graph/group.ts";
import type { Network } from "./graph/network.ts";
import { RegressionStep } from "./updates/regression.ts";
import { designOf } from "./updates/regression-rows.ts";
import { type Context, obstacleIn, type Update } from "./updates/update.ts";

/**
 * The most numbers in one step, for a variable alone and for several joined. A Gibbs draw costs the cube of
 * its size, and a Newton proposal is accepted less often the more it moves.
 */
const LIMITS = { gibbs: { alone: 400, joined: 100 }, newton: { alone: 50, joined: 25 } };

/** Variables in which everything that reads them is a regression. */
export interface Regression {
  readonly variables: readonly Variable[];
  /** Sets of nodes that are independent of each other, given the rest. */
  readonly parts: readonly (readonly Node[])[];
  readonly largest: number;
  /** A reader that is not normal, if there is one. */
  readonly linked?: Group;
}

/** Flat priors may have bounds, which only a normal conditional can be cut to. */
const isBounded = (variables: readonly Variable[]): boolean => variables.some(({ truncated }) => truncated);

/** The regression on some variables, or the reader that is none. */
export function regressionOn(network: Network, variables: readonly Variable[]): Regression | Group {
  const { graph } = network;
  const nodes = variables.flatMap((variable) => network.unknownNodes(variable));
  const parents = new Map(nodes.map((node) => [node, node]));
  const rootOf = (node: Node): Node => {
    let root = node;
    while (parents.get(root) !== root) root = parents.get(root) as Node;
    parents.set(node, root);
    return root;
  };
  let linked: Group | undefined;
  for (const group of network.readersOf(nodes.flatMap((node) => graph.unknownsOf(node)))) {
    const design = designOf(graph.terms, group, (slot) => parents.has(graph.nodeOf[slot]));
    if (!design || (design.likelihood && isBounded(variables))) return group;
    if (design.likelihood) linked = group;
    const slots = [
      ...design.slopes.flatMap((slopes) => [...slopes.keys()]),
      ...(variables.includes(group.variable) ? group.members : []),
    ];
    const touched = slots.map((slot) => graph.nodeOf[slot]).filter((node) => parents.has(node));
    for (const node of touched) parents.set(rootOf(node), rootOf(touched[0]));
  }
  const parts = new Map<Node, Node[]>();
  for (const node of nodes) if (!parts.get(rootOf(node))?.push(node)) parts.set(rootOf(node), [node]);
  const sizes = [...parts.values()].map((part) => sum(part.map((node) => graph.unknownsOf(node).length)));
  return {
    variables,
    parts: [...parts.values()],
    largest: sizes.reduce((a, b) => Math.max(a, b), 0),
    linked,
  };
}

const limitsOf = ({ linked }: Regression): (typeof LIMITS)["gibbs"] =>
  linked ? LIMITS.newton : LIMITS.gibbs;

/** Joins each regression to the first one before it that it depends on, while the step stays small. */
export function joinRegressions(network: Network, singles: readonly Regression[]): Regression[] {
  const joined: Regression[] = [];
  for (const single of singles) {
    const absorbed = joined.some((earlier, i) => {
      const apart = network.flat && earlier.variables[0].role !== single.variables[0].role;
      if (apart || Math.max(earlier.largest, single.largest) >= LIMITS.gibbs.joined) return false;
      const both = regressionOn(network, [...earlier.variables, ...single.variables]);
      if (
        !("parts" in both) ||
        both.largest > limitsOf(both).joined ||
        both.parts.length === earlier.parts.length + single.parts.length
      )
        return false;
      joined[i] = both;
      return true;
    });
    if (!absorbed) joined.push(single);
  }
  return joined;
}

export function regressionUpdate(context: Context, regression: Regression, alone: boolean): Update {
  const { variables, largest, linked } = regression;
  const whole = largest <= limitsOf(regression).alone;
  const parts = whole ? regression.parts : regression.parts.flat().map((node) => [node]);
  const { graph } = context.network;
  const tunings = parts.map((nodes) =>
    initialTuning(sum(nodes.map((node) => graph.unknownsOf(node).length))),
  );
  const memory = Float64Array.from(tunings.flatMap((tuning) => [...tuning]));
  let end = 0;
  const steps = parts.map((nodes, i) => {
    const start = end;
    end += tunings[i].length;
    return new RegressionStep(context, nodes, memory.subarray(start, end), !(alone && whole));
  });
  return {
    variables,
    method: `${linked ? "Newton–Metropolis" : "conjugate normal"}${whole && largest > 1 ? `, ${largest} at a time` : ""}`,
    steps,
    memory,
    factored: !whole,
    obstacle: linked
      ? obstacleIn(linked)
      : context.moments && isBounded(variables)
        ? "a flat prior has bounds"
        : undefined,
  };
}
