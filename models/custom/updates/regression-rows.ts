// How the groups that touch some normal unknowns depend on them.

import { TINY } from "../../../distributions/number/law.ts";
import { binary } from "../../../distributions/outcome/binary.ts";
import { type Given, givenFor, type OutcomeLaw } from "../../../distributions/outcome/law.ts";
import { negativeBinomial } from "../../../distributions/outcome/negative-binomial.ts";
import { poisson } from "../../../distributions/outcome/poisson.ts";
import { type Among, exponentOf, reads, slopesOf } from "../graph/algebra.ts";
import type { Group } from "../graph/group.ts";
import type { Term, Terms } from "../graph/terms.ts";

export const isNormal = (law: string): boolean =>
  ["normal", "multivariateNormal", "matrixNormal"].includes(law);

/** The outcome laws behind these laws of a number. Their second parameters are trials, and a shape. */
const REGRESSIONS: Readonly<Record<string, OutcomeLaw | undefined>> = {
  bernoulli: binary("logit"),
  binomial: binary("logit"),
  poisson,
  negativeBinomial,
};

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
  const { law, density, variable } = group;
  if (variable.truncated || group.terms.slice(density.size).some((term) => reads(term, among)))
    return undefined;
  if (isNormal(law)) {
    const slopes = group.terms.slice(0, density.size).map((term) => slopesOf(terms, term, among));
    return slopes.every((found) => found !== undefined) ? { slopes } : undefined;
  }
  const [first] = group.terms;
  const outcome = REGRESSIONS[law];
  const predictor = !outcome?.categories
    ? exponentOf(terms, first, among)
    : first.operation === "logistic"
      ? first.parts[0]
      : undefined;
  const slopes = outcome && predictor && slopesOf(terms, predictor, among);
  return outcome && slopes && { slopes: [slopes], likelihood: new GroupLikelihood(outcome), predictor };
}
