import { range } from "../../core/arrays.ts";
import { NormalDensity } from "../../distributions/vector/multivariate.ts";
import { scalingDegree } from "./graph/algebra.ts";
import { isFixed, type Node, type Variable } from "./graph/graph.ts";
import { type Group, locationScaleOf } from "./graph/group.ts";
import { choleskyOf, MOST_FACTORED_ROWS } from "./graph/matrices.ts";
import type { Network } from "./graph/network.ts";
import { slotsReadBy, type Term, type Terms } from "./graph/terms.ts";
import { Chart } from "./program/chart.ts";
import { FreeDensity, groupsOf } from "./program/free-density.ts";
import { chartObstacle } from "./program/obstacles.ts";
import { InterweavingStep } from "./updates/interweaving.ts";
import type { Update } from "./updates/update.ts";

/** The most coordinates of one parameter that may each move all of its effects. */
const MOST_PASSES = 10;
const FEWEST_EFFECTS = 2;

/** Whether a group is the prior of unknown effects with a location and a spread, which nothing bounds and no label chooses. */
function isEffects(group: Group): boolean {
  const { variable, law, arity, density } = group;
  const suited =
    locationScaleOf(group) || (law === "multivariateNormal" && density.size <= MOST_FACTORED_ROWS);
  return (
    !!suited &&
    arity === 0 &&
    !(variable.observed || variable.truncated || variable.ordered || variable.pairing)
  );
}

/** Whether the effects' shape, such as their degrees of freedom, is free of a node and of other effects. */
function keepsShape(network: Network, group: Group, node: Node): boolean {
  const others = locationScaleOf(group) ? group.terms.slice(0, -2) : [];
  return slotsReadBy(others).every((slot) => {
    const other = network.graph.nodeOf[slot];
    return other !== node && isFixed(other);
  });
}

/** A triangular T, such that T z has the group's covariance if z is standard normal; or if `inverted`, T⁻¹z has. */
function rootOf(terms: Terms, { density, terms: parameters }: Group): { root: Term[]; inverted: boolean } {
  const { size } = density;
  if (!(density instanceof NormalDensity)) return { root: parameters.slice(-1), inverted: false };
  const lower = choleskyOf(terms, parameters.slice(size), size);
  if (density.factors[0].inverted) return { root: lower, inverted: false };
  return {
    root: lower.map((_, cell) => lower[(cell % size) * size + Math.floor(cell / size)]),
    inverted: true,
  };
}

function times(terms: Terms, matrix: readonly Term[], vector: readonly Term[]): Term[] {
  return vector.map((_, i) =>
    terms.sum(vector.map((term, j) => terms.product(matrix[i * vector.length + j], term))),
  );
}

function solved(terms: Terms, matrix: readonly Term[], vector: readonly Term[], upper: boolean): Term[] {
  const size = vector.length;
  const found = vector.map(() => terms.constant(0));
  for (const i of upper ? range(size).reverse() : range(size)) {
    const known = found.map((term, j) => terms.product(matrix[i * size + j], term));
    const rest = terms.sum([vector[i], terms.sum(known)], [1, -1]);
    found[i] = terms.product(rest, terms.power(matrix[i * size + i], -1));
  }
  return found;
}

/** u = mean + T z with z held. The Jacobian cancels the effects' prior, so both are left out. */
function nonCentered(network: Network, node: Node, priors: readonly Group[]): FreeDensity {
  const { terms } = network.graph;
  const chart = new Chart(network, [node]);
  for (const group of priors) {
    const { root, inverted } = rootOf(terms, group);
    const means = locationScaleOf(group) ?? group.terms;
    for (const at of group.members) {
      const residual = range(group.density.size).map((a) =>
        terms.sum([terms.slot(at + a), means[a]], [1, -1]),
      );
      const held = (inverted ? times(terms, root, residual) : solved(terms, root, residual, false)).map(
        (term) => chart.coordinate(term),
      );
      const moved = inverted ? solved(terms, root, held, true) : times(terms, root, held);
      for (const [a, term] of moved.entries()) chart.definitions.set(at + a, terms.sum([means[a], term]));
    }
  }
  const left = new Set(priors);
  return new FreeDensity(
    network,
    chart,
    groupsOf(network, [...chart.definitions.keys()]).filter((group) => !left.has(group)),
  );
}

/** The normal effects z that are read only beside a scale s, and are multiplied by a power of it, with that power. */
export function scaledBy(network: Network, { at }: Node): Map<number, number> {
  const powers = new Map<number, number>();
  const readers = new Set(network.readersOf([at]));
  const known = new Map<Term, number>();
  const seen = new Set([...readers].flatMap(({ terms }) => terms));
  for (const term of seen) {
    for (const part of term.parts) if (part.parts.length > 0 && part.slots.includes(at)) seen.add(part);
    if (term.operation !== "product") continue;
    const [scale, effect] = term.parts[0].slots.includes(at) ? term.parts : term.parts.toReversed();
    const [slot] = effect.slots;
    if (effect.slots.length > 1 || slot === at || powers.has(slot)) continue;
    const priors = network.priorOf(network.graph.nodeOf[slot]);
    if (priors.length !== 1 || priors[0].group.law !== "normal" || !isEffects(priors[0].group)) continue;
    const power = scalingDegree(scale, (other) => Number(other === at), known);
    if (power && network.readersOf([slot]).every((group) => readers.has(group))) powers.set(slot, power);
  }
  return powers;
}

/** z = c / sᵖ with c held. What reads only the products c is left out. A negative s has no log, and so stays put. */
function centered(network: Network, node: Node, powers: ReadonlyMap<number, number>): FreeDensity {
  const { terms } = network.graph;
  const chart = new Chart(network, [node]);
  const scale = terms.slot(node.at);
  for (const [slot, power] of powers) {
    const held = chart.coordinate(terms.product(terms.slot(slot), terms.power(scale, power)));
    chart.definitions.set(slot, terms.product(held, terms.power(scale, -power)));
    chart.logJacobians.push(terms.sum([terms.apply("log", scale)], [-power]));
  }
  const known = new Map<Term, number>();
  const degree = (slot: number): number => (slot === node.at ? 1 : -(powers.get(slot) ?? 0));
  const changes = ({ members, terms }: Group): boolean =>
    members.some((slot) => chart.definitions.has(slot)) ||
    terms.some((term) => scalingDegree(term, degree, known) !== 0);
  return new FreeDensity(network, chart, groupsOf(network, [...chart.definitions.keys()]).filter(changes));
}

/** The moves of one parameter. It gets none with effects that are not `apart` from it. */
function movesOf(network: Network, variable: Variable, isApart: (effects: Variable) => boolean): Update[] {
  const { graph } = network;
  const hierarchies = variable.nodes.flatMap((node) => {
    const slots = graph.unknownsOf(node);
    const priors = network
      .readersOf(slots)
      .filter((group) => isEffects(group) && isApart(group.variable) && keepsShape(network, group, node));
    const powers =
      priors.length === 0 && slots.length === 1 ? scaledBy(network, node) : new Map<number, number>();
    const drawn = priors.flatMap(({ members, density }) =>
      members.flatMap((at) => range(density.size).map((a) => at + a)),
    );
    const moved = [...drawn, ...powers.keys()];
    return moved.length >= FEWEST_EFFECTS && moved.every((slot) => isApart(graph.nodeOf[slot].variable))
      ? [{ node, priors, powers, moved }]
      : [];
  });
  if (hierarchies.length === 0) return [];
  const moved = hierarchies.flatMap(({ moved }) => moved);
  if (moved.length * new Chart(network, [variable.nodes[0]]).size > MOST_PASSES * new Set(moved).size)
    return [];
  const steps = hierarchies.map(
    ({ node, priors, powers }) =>
      new InterweavingStep(
        priors.length > 0 ? nonCentered(network, node, priors) : centered(network, node, powers),
      ),
  );
  const kinds = new Set(hierarchies.map(({ priors }) => (priors.length > 0 ? "non-centered" : "centered")));
  const variables = [variable, ...new Set(moved.map((slot) => graph.nodeOf[slot].variable))];
  return [
    {
      variables,
      method: `interweaving, ${[...kinds].join(" and ")}`,
      steps,
      memory: steps.map(({ memory }) => memory),
    },
  ];
}

/** The further moves of a plan. Unknowns whose update the user chose are left to it. */
export function interweaving(network: Network, updates: readonly Update[]): Update[] {
  const chosen = network.graph.overrides.flatMap(({ variables }) => variables);
  const effects = new Set(network.groups.filter(isEffects).map(({ variable }) => variable));
  return updates.flatMap(({ variables: together }) => {
    const isApart = (other: Variable): boolean =>
      other.size >= FEWEST_EFFECTS && !together.includes(other) && !chosen.includes(other);
    if (![...effects].some(isApart)) return [];
    return together
      .filter(
        (variable) =>
          !(
            chosen.includes(variable) ||
            variable.observed ||
            variable.ordered ||
            chartObstacle(network, variable)
          ),
      )
      .flatMap((variable) => movesOf(network, variable, isApart));
  });
}
