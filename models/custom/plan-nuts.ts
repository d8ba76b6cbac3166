// Finds the unknowns that NUTS moves.

import { InputError, quote } from "../../core/errors.ts";
import { isFixed, type Variable } from "./graph/graph.ts";
import type { Group } from "./graph/group.ts";
import type { Network } from "./graph/network.ts";
import { slotsReadBy, type Term } from "./graph/terms.ts";
import { scaledBy } from "./plan-interweaving.ts";
import type { Regression } from "./plan-regressions.ts";
import { groupsOf } from "./program/free-density.ts";
import { gradientObstacle } from "./program/obstacles.ts";
import { nutsUpdate } from "./updates/nuts.ts";
import { designOf } from "./updates/regression-rows.ts";
import type { Context, Update } from "./updates/update.ts";

export function forcedNuts(context: Context, variables: readonly Variable[]): Update {
  for (const variable of variables) {
    const obstacle = gradientObstacle(context.network, variable, variables);
    if (obstacle) {
      throw new InputError(
        `In m.update(${variable.name}): NUTS cannot move ${quote(variable.name)}, because ${obstacle}. Leave it to the planner.`,
      );
    }
  }
  return nutsUpdate(context, variables, "m.update asks for NUTS");
}

export interface NutsBlock {
  readonly joint: readonly Variable[];
  /** Why the first of them has no conjugate update. */
  readonly reason: string;
}

/** The means that a coefficient is in. The effects of a hierarchy move well on their own, so only their slopes count. */
function besideIn({ graph }: Network, variable: Variable, readers: readonly Group[]): Term[] {
  if (variable.nodes.every(isFixed))
    return readers.flatMap(({ terms, density }) => terms.slice(0, density.size));
  const among = (slot: number): boolean => graph.nodeOf[slot].variable === variable;
  return readers
    .flatMap((group) => designOf(graph.terms, group, among)?.slopes ?? [])
    .flatMap((slopes) => [...slopes.values()]);
}

/**
 * The unknowns that one NUTS block moves, given the update that each would get alone. They are those without a closed
 * form that meet another such number in some density, and the coefficients that share a mean with them. Three kinds
 * keep their own steps: a number that is alone; the parameters of effects in the block, which would make a funnel; and what
 * labels choose, since its spread changes with them from sweep to sweep.
 */
export function nutsBlock(network: Network, singles: readonly (Update | Regression)[]): NutsBlock {
  const { graph } = network;
  const slotsOf = (variable: Variable): number[] =>
    network.unknownNodes(variable).flatMap((node) => graph.unknownsOf(node));
  const readersOf = (variable: Variable): readonly Group[] => network.readersOf(slotsOf(variable));
  const isRecursive = (variable: Variable): boolean =>
    readersOf(variable).some(({ terms }) => terms.some((term) => term.isRecursive));
  const isFree = (variable: Variable): boolean =>
    readersOf(variable).every(({ arity }) => arity === 0) || isRecursive(variable);
  const smooth = (variables: readonly Variable[]): Variable[] => {
    const kept = variables.filter((variable) => !gradientObstacle(network, variable, variables));
    return kept.length < variables.length ? smooth(kept) : kept;
  };
  const sliced = singles.filter(
    (single): single is Update => "method" in single && single.method === "slice",
  );
  const open = smooth(sliced.map(({ variables }) => variables[0]).filter(isFree));
  const shaping = new Set(
    open.flatMap((variable) =>
      slotsOf(variable).filter((slot) => scaledBy(network, graph.nodeOf[slot]).size < 2),
    ),
  );
  const coefficients = singles.flatMap((single) =>
    "parts" in single && shaping.size > 0 ? single.variables : [],
  );
  const bent = coefficients.filter(
    (variable) =>
      isFree(variable) &&
      slotsReadBy(besideIn(network, variable, readersOf(variable))).some((slot) => shaping.has(slot)),
  );
  const movable = graph.variables.filter((variable) => open.includes(variable) || bent.includes(variable));
  const isAbove = (variable: Variable): boolean =>
    readersOf(variable).some(
      ({ variable: below }) => below !== variable && below.size > 1 && movable.includes(below),
    );
  const candidates = smooth(movable.filter((variable) => !isAbove(variable)));
  const meeting = new Set<Variable>();
  const isCandidate = (slot: number): boolean =>
    graph.isUnknown(slot) && candidates.includes(graph.nodeOf[slot].variable);
  for (const { terms, members, density, variable } of groupsOf(network, candidates.flatMap(slotsOf))) {
    const met = slotsReadBy(terms)
      .filter(isCandidate)
      .map((slot) => graph.nodeOf[slot].variable);
    if (members.some(isCandidate) && (met.length > 0 || density.size > 1)) met.push(variable, variable);
    if (met.length > 1) for (const one of met) meeting.add(one);
  }
  const joint = smooth(candidates.filter((variable) => meeting.has(variable)));
  const first = sliced.find(({ variables }) => joint.includes(variables[0]));
  return first ? { joint, reason: first.obstacle ?? "" } : { joint: [], reason: "" };
}
