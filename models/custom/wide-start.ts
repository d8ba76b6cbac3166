// A start for hierarchies under EM and VB, which leave a spread that starts too small only very slowly.
import { mean } from "../../core/arrays.ts";
import { NormalDensity } from "../../distributions/vector/multivariate.ts";
import { degreeOf } from "./graph/algebra.ts";
import { isOrdered } from "./graph/forward.ts";
import { nodeLogDensity } from "./graph/graph.ts";
import type { Group } from "./graph/group.ts";
import type { Network } from "./graph/network.ts";
import { slotsReadBy } from "./graph/terms.ts";

/** The normal priors whose spread is unknown. */
export function effectsIn({ groups }: Network): Group[] {
  return groups.filter(
    ({ variable, conjugacy, terms, density }) =>
      !variable.observed && conjugacy?.normal && terms.slice(density.size).some((term) => !term.isConstant),
  );
}

/** The root mean square of the normal observations, or 1 if there are none. */
function reachOf({ graph }: Network): number {
  const values = graph.variables
    .filter(({ observed, density }) => observed && density.conjugacy?.normal)
    .flatMap(({ start, size }) => graph.given.slice(start, start + size))
    .filter((value) => !Number.isNaN(value));
  return Math.sqrt(mean(values.map((value) => value * value))) || 1;
}

/** Rescales what gives effects their spread, so that they can reach the data and are not pooled at first. */
export function widen(network: Network): void {
  const { x, graph } = network;
  const reach = reachOf(network);
  const done = new Set<number>();
  for (const group of effectsIn(network)) {
    const { density, terms } = group;
    const spread = terms[density.size];
    const slot = slotsReadBy([spread]).find((one) => Math.abs(degreeOf(spread, one)) > 0);
    if (slot === undefined || done.has(slot)) continue;
    const node = graph.nodeOf[slot];
    const power = density instanceof NormalDensity ? (density.factors[0].inverted ? 2 : -2) : 1;
    const ratio = (reach ** power / spread.value(x)) ** (1 / degreeOf(spread, slot));
    const slots = graph.unknownsOf(node);
    const kept = slots.map((one) => x[one]);
    for (const one of slots) {
      x[one] *= ratio;
      done.add(one);
    }
    if (node.variable.initial || !(nodeLogDensity(node, x) > -Infinity && isOrdered(node.variable, x)))
      for (const [i, one] of slots.entries()) x[one] = kept[i];
  }
}
