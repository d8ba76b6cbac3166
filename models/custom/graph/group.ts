import type { Conjugacy } from "../../../distributions/number/conjugacy.ts";
import type { Density } from "../../../distributions/number/law.ts";
import { ScalarDensity } from "../../../distributions/number/truncated.ts";
import type { Variable } from "./graph.ts";
import type { Term } from "./terms.ts";

/**
 * The nodes of a variable that have the same parameters. Where labels choose a node's parameters, it is a
 * member of one group for each choice, weighted by the labels' indicators: 0 or 1 under MCMC, and
 * probabilities under EM and VB. So every update sees plain weighted sums, with or without a mixture.
 */
export class Group {
  /** Where each member's value is in x. */
  readonly members: number[] = [];
  /** For each member in turn, where its `arity` indicators are in x. */
  readonly conditions: number[] = [];
  readonly density: Density;
  readonly law: string;
  readonly conjugacy?: Conjugacy;
  /** The part of the log density that all members share, as of `refresh`. */
  constant = 0;
  /** What taking expectations adds to `constant`. */
  bonus = 0;
  /** As of `gather`: Σ w, Σ w r and Σ w r², with r a member's value less the center. */
  count = 0;
  first = 0;
  second = 0;
  private stale = true;

  constructor(
    readonly variable: Variable,
    readonly terms: readonly Term[],
    readonly arity: number,
    /** Without labels: how many times each member counts. */
    readonly copies = 1,
  ) {
    this.density = variable.layout.density();
    this.law = variable.layout.name;
    this.conjugacy = this.density.conjugacy;
  }

  weight(x: Float64Array, member: number): number {
    const { arity, conditions } = this;
    if (arity < 2) return arity === 0 ? this.copies : x[conditions[member]];
    let weight = 1;
    for (let c = member * arity; c < (member + 1) * arity; c++) weight *= x[conditions[c]];
    return weight;
  }

  /** The parameters at x. */
  evaluate(x: Float64Array): readonly number[] {
    const { terms } = this;
    const { parameters } = this.density;
    for (let i = 0; i < terms.length; i++) {
      const value = terms[i].value(x);
      if (value === parameters[i]) continue;
      parameters[i] = value;
      this.stale = true;
    }
    return parameters;
  }

  /** As `evaluate`, and makes the density ready. */
  refresh(x: Float64Array): void {
    this.evaluate(x);
    if (this.stale) this.constant = this.density.prepare();
    this.stale = false;
  }

  /** A member's log density times its weight. Call `refresh` first. */
  share(x: Float64Array, member: number): number {
    const weight = this.weight(x, member);
    if (weight === 0) return 0;
    return this.constant === -Infinity
      ? -Infinity
      : weight * (this.constant + this.density.kernel(x, this.members[member]));
  }

  /** The sum of all shares at x. */
  total(x: Float64Array): number {
    this.refresh(x);
    let total = 0;
    for (let m = 0; m < this.members.length; m++) total += this.share(x, m);
    return total;
  }

  /** For members that are numbers: takes the sums about `center`. */
  gather(x: Float64Array, center: number, from = 0, to = this.members.length): void {
    const { members } = this;
    let count = 0;
    let first = 0;
    let second = 0;
    for (let m = from; m < to; m++) {
      const weight = this.weight(x, m);
      const residual = x[members[m]] - center;
      count += weight;
      first += weight * residual;
      second += weight * residual * residual;
    }
    this.count = count;
    this.first = count === 0 ? 0 : first;
    this.second = count === 0 ? 0 : second;
  }
}

/** One member of one group. */
export interface Case {
  readonly group: Group;
  readonly member: number;
}

/** The location and the scale of a group of numbers, if it has them. */
export function locationScaleOf({ density, terms }: Group): readonly Term[] | undefined {
  const location = density instanceof ScalarDensity ? density.law.location : undefined;
  return location === undefined ? undefined : terms.slice(location, location + 2);
}
