// How the groups that touch some normal unknowns depend on them.
import { logistic, softplus } from "../../../core/special.ts";
import { timesLog } from "../../../distributions/number/law.ts";
import { type Among, exponentOf, reads, slopesOf } from "../graph/algebra.ts";
import type { Group } from "../graph/group.ts";
import type { Term, Terms } from "../graph/terms.ts";

export const isNormal = (law: string): boolean =>
  ["normal", "multivariateNormal", "matrixNormal"].includes(law);

/** The log-likelihood of a gathered group, and its slope and minus its curvature in the linear predictor η. */
export type Link = (group: Group, p: readonly number[], eta: number, out: Float64Array) => void;

const logit: Link = ({ count, first }, p, eta, out) => {
  const trials = count * (p[1] ?? 1);
  out[0] = first * eta - trials * softplus(eta);
  out[1] = first - trials * p[0];
  out[2] = trials * p[0] * logistic(-eta);
};

const LINKS: Readonly<Record<string, Link | undefined>> = {
  bernoulli: logit,
  binomial: logit,
  poisson({ count, first }, p, _, out) {
    out[0] = timesLog(first, p[0]) - count * p[0];
    out[1] = first - count * p[0];
    out[2] = count * p[0];
  },
  negativeBinomial({ count, first }, p, _, out) {
    const [share, total] = [p[0] / (p[0] + p[1]), first + count * p[1]];
    out[0] = timesLog(first, p[0]) - total * Math.log(p[0] + p[1]);
    out[1] = first - total * share;
    out[2] = total * share * (1 - share);
  },
};

/** A group that is a regression on the unknowns: normal, or with a `link` from its one `predictor`. */
export interface Design {
  /** For each element of the mean, or for the predictor: its slope in each unknown. */
  readonly slopes: readonly ReadonlyMap<number, Term>[];
  readonly link?: Link;
  readonly predictor?: Term;
}

export function designOf(terms: Terms, group: Group, among: Among): Design | undefined {
  const { law, density, variable } = group;
  if (variable.truncated || group.terms.slice(density.size).some((term) => reads(term, among)))
    return undefined;
  if (isNormal(law)) {
    const slopes = group.terms.slice(0, density.size).map((term) => slopesOf(terms, term, among));
    return slopes.every((found) => found !== undefined) ? { slopes } : undefined;
  }
  const [first] = group.terms;
  const link = LINKS[law];
  const predictor =
    link !== logit
      ? exponentOf(terms, first, among)
      : first.operation === "logistic"
        ? first.parts[0]
        : undefined;
  const slopes = link && predictor && slopesOf(terms, predictor, among);
  return slopes && { slopes: [slopes], link, predictor };
}
