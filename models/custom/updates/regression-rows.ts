// How the groups that touch some normal unknowns depend on them.

import { TINY } from "../../../distributions/number/law.ts";
import { ScalarDensity } from "../../../distributions/number/truncated.ts";
import { type Given, givenFor, type OutcomeLaw } from "../../../distributions/outcome/law.ts";
import { lawOf } from "../../../distributions/outcome/registry.ts";
import { type Among, exponentOf, reads, slopesOf } from "../graph/algebra.ts";
import type { Node } from "../graph/graph.ts";
import type { Group } from "../graph/group.ts";
import type { Network } from "../graph/network.ts";
import type { Term, Terms } from "../graph/terms.ts";

/** A gathered group under an outcome law. In η, its members weigh as much as that many copies of their mean. */
export class GroupLikelihood {
  private readonly given: Given;

  constructor(private readonly law: OutcomeLaw) {
    this.given = givenFor(law);
  }

  /** Writes the log-likelihood, up to terms free of η, then its slope and minus its curvature. */
  expand({ count, first }: Group, p: readonly number[], predictor: number, out: Float64Array): void {
    const { law, given } = this;
    const copies = law.categories ? count * (p[1] ?? 1) : count;
    const y = copies > 0 ? first / copies : 0;
    // A mean may have factors beside its exponential, such as an exposure.
    given.eta[0] = law.categories ? predictor : Math.log(Math.max(p[0], TINY));
    if (given.further.length > 0) given.further[0] = p[1];
    law.derivatives(y, given, out);
    out[2] = copies * out[1];
    out[1] = copies * out[0];
    out[0] = copies * law.logLik(y, given);
  }
}

/** A group that is a regression on the unknowns: normal, or with a `likelihood` of its one `predictor`. */
export interface Design {
  /** For each element of the mean, or for the predictor: its slope in each unknown. */
  readonly slopes: readonly ReadonlyMap<number, Term>[];
  readonly likelihood?: GroupLikelihood;
  readonly predictor?: Term;
}

export function designOf(terms: Terms, group: Group, among: Among): Design | undefined {
  const { conjugacy, density, variable } = group;
  if (variable.truncated || group.terms.slice(density.size).some((term) => reads(term, among)))
    return undefined;
  if (conjugacy?.normal) {
    const slopes = group.terms.slice(0, density.size).map((term) => slopesOf(terms, term, among));
    return slopes.every((found) => found !== undefined) ? { slopes } : undefined;
  }
  const [first] = group.terms;
  const link = density instanceof ScalarDensity ? density.law.link : undefined;
  if (!link) return undefined;
  const predictor =
    link.inverse === "exp"
      ? exponentOf(terms, first, among)
      : first.operation === link.inverse
        ? first.parts[0]
        : undefined;
  const slopes = predictor && slopesOf(terms, predictor, among);
  return (
    slopes && {
      slopes: [slopes],
      likelihood: new GroupLikelihood(lawOf({ family: link.outcome })),
      predictor,
    }
  );
}

/** Members `from` to `to` of a group, with the slopes of their mean less their value in the unknowns of a step. */
export interface Row extends Omit<Design, "slopes"> {
  readonly group: Group;
  readonly from: number;
  readonly to: number;
  /** For each slope: its unknown, in increasing order; its element of the mean; and its formula. */
  readonly unknowns: readonly number[];
  readonly axes: readonly number[];
  readonly slopes: readonly Term[];
}

/** The rows of some of the groups that read the nodes' unknowns, and those of the nodes' priors. */
export function rowsOf(network: Network, nodes: readonly Node[], readers: readonly Group[]): Row[] {
  const { graph } = network;
  const places = new Map(nodes.flatMap((node) => graph.unknownsOf(node)).map((slot, place) => [slot, place]));
  const variables = new Set(nodes.map(({ variable }) => variable));
  const rowOf = (group: Group, { slopes, likelihood, predictor }: Design, from: number, to: number): Row => {
    const entries = slopes.flatMap((found, axis) =>
      [...found].map(([slot, term]) => ({ place: places.get(slot) as number, axis, term })),
    );
    for (let axis = 0; to === from + 1 && axis < group.density.size; axis++) {
      const place = places.get(group.members[from] + axis);
      if (place !== undefined) entries.push({ place, axis, term: graph.terms.constant(-1) });
    }
    entries.sort((a, b) => a.place - b.place);
    const [unknowns, axes] = [entries.map(({ place }) => place), entries.map(({ axis }) => axis)];
    return {
      group,
      from,
      to,
      likelihood,
      predictor,
      unknowns,
      axes,
      slopes: entries.map(({ term }) => term),
    };
  };
  const rows = readers.flatMap((group) => {
    const design = designOf(graph.terms, group, (slot) => places.has(slot)) as Design;
    if (!variables.has(group.variable)) return [rowOf(group, design, 0, group.members.length)];
    return group.members.map((_, m) => rowOf(group, design, m, m + 1));
  });
  const reading = new Set(readers);
  for (const { group, member } of nodes.flatMap((node) => network.priorOf(node)))
    if (!reading.has(group) && group.law !== "flat")
      rows.push(rowOf(group, { slopes: [] }, member, member + 1));
  return rows;
}
