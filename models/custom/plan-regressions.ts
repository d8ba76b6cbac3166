// Finds the normal unknowns that can be updated together.

import { sum } from "../../core/arrays.ts";
import { initialTuning } from "../../samplers/newton.ts";
import { isFixed, type Node, type Variable } from "./graph/graph.ts";
import type { Group } from "./graph/group.ts";
import type { Network } from "./graph/network.ts";
import { slotsReadBy } from "./graph/terms.ts";
import { Chart } from "./program/chart.ts";
import { FreeDensity, groupsOf } from "./program/free-density.ts";
import { RegressionStep } from "./updates/regression.ts";
import { designOf, rowsOf } from "./updates/regression-rows.ts";
import { SparsePrecision } from "./updates/sparse-precision.ts";
import { LinkedNutsStep, SparseNormalStep } from "./updates/sparse-regression.ts";
import { type Context, obstacleIn, type Update } from "./updates/update.ts";

/**
 * The most numbers in one step, for a variable alone and for several joined. A Gibbs draw costs the cube of
 * its size, and a Newton proposal is accepted less often the more it moves.
 */
const LIMITS = { gibbs: { alone: 400, joined: 100 }, newton: { alone: 50, joined: 25 } };

/** Storing and summarizing one number costs about as much as visiting so many in a sweep. */
const LIGHT_WORK = 15;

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

/** Joins each regression to those before it that it depends on, while the step stays small or may be `sparse`. */
function joinRegressions(network: Network, singles: readonly Regression[], sparse = false): Regression[] {
  const join = (earlier: Regression, later: Regression): Regression | undefined => {
    const variables = [...earlier.variables, ...later.variables].sort((a, b) => a.start - b.start);
    const apart = network.flat && earlier.variables[0].role !== later.variables[0].role;
    const limited = !sparse || isBounded(variables);
    if (apart || (limited && Math.max(earlier.largest, later.largest) >= LIMITS.gibbs.joined))
      return undefined;
    const both = regressionOn(network, variables);
    if (!("parts" in both) || (limited && both.largest > limitsOf(both).joined)) return undefined;
    return both.parts.length < earlier.parts.length + later.parts.length ? both : undefined;
  };
  let joined: Regression[] = [];
  for (let grown of singles) {
    joined = joined.filter((earlier) => {
      const both = join(earlier, grown);
      grown = both ?? grown;
      return !both;
    });
    joined.push(grown);
  }
  return joined;
}

function denseUpdate(context: Context, regression: Regression, alone: boolean): Update {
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
    memory: [memory],
    factored: !whole,
    obstacle: linked
      ? obstacleIn(linked)
      : context.moments && isBounded(variables)
        ? "a flat prior has bounds"
        : undefined,
  };
}

/** Under flat priors collinear columns leave no posterior. A step in those unknowns alone finds them. */
function rankCheck(context: Context, nodes: readonly Node[]): (() => void) | undefined {
  const flat = nodes.filter(({ variable }) => variable.layout.name === "flat");
  if (flat.length === 0 || flat.length > LIMITS.gibbs.alone) return undefined;
  return () => new RegressionStep(context, flat, initialTuning(flat.length), false).gather();
}

/** One move of a whole regression. A small one with a link and no hierarchy is left to Newton's method. */
function sparseUpdate(context: Context, regression: Regression, alone: boolean): Update | undefined {
  const { network, x } = context;
  const { variables, largest, linked } = regression;
  const nodes = variables.flatMap((variable) => network.unknownNodes(variable));
  const hierarchical = !nodes.every(isFixed);
  const small = largest <= LIMITS.newton[variables.length > 1 ? "joined" : "alone"];
  if (isBounded(variables) || (linked && (largest === 1 || (small && !hierarchical)))) return undefined;
  const slots = nodes.flatMap((node) => network.graph.unknownsOf(node));
  const precision = SparsePrecision.of(network, slots, rowsOf(network, nodes, network.readersOf(slots)));
  if (!precision) return undefined;
  if (!linked) {
    const work =
      precision.factor.entries.length +
      sum(network.groups.map(({ members, terms }) => members.length + slotsReadBy(terms).length));
    const step = new SparseNormalStep(x, slots, precision, !alone, rankCheck(context, nodes));
    return {
      variables,
      method: `conjugate normal${largest > 1 ? `, ${largest} at a time` : ""}`,
      steps: [step],
      light: hierarchical && work <= LIGHT_WORK * network.graph.given.filter(Number.isNaN).length,
    };
  }
  const step = new LinkedNutsStep(new FreeDensity(network, new Chart(network, nodes)), precision);
  return {
    variables,
    method: `NUTS, ${slots.length} at a time`,
    steps: [step],
    memory: step.memory,
    obstacle: obstacleIn(linked),
  };
}

/** Under MCMC, regressions are joined however large they are, unless their precision turns out too dense. */
export function regressionUpdates(context: Context, singles: readonly Regression[]): Update[] {
  const { network, moments } = context;
  const dense = (some: readonly Regression[]): Update[] => {
    const joined = joinRegressions(network, some);
    return joined.map((one) =>
      denseUpdate(context, one, joined.length === 1 && some.length === singles.length),
    );
  };
  if (moments) return dense(singles);
  const wholes = joinRegressions(network, singles, true);
  const groups = wholes.map(
    ({ parts }) =>
      new Set(
        groupsOf(
          network,
          parts.flat().flatMap((node) => network.graph.unknownsOf(node)),
        ),
      ),
  );
  const isAlone = (w: number): boolean =>
    groups.every((others, o) => o === w || ![...groups[w]].some((group) => others.has(group)));
  return wholes.flatMap(
    (whole, w) =>
      sparseUpdate(context, whole, isAlone(w)) ??
      dense(singles.filter(({ variables }) => whole.variables.includes(variables[0]))),
  );
}
