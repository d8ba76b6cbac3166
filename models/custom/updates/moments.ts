import type { LogGaps } from "../../../distributions/number/conjugacy.ts";
import type { Density } from "../../../distributions/number/law.ts";
import { NormalDensity } from "../../../distributions/vector/multivariate.ts";
import { isComplement } from "../graph/algebra.ts";
import type { Group } from "../graph/group.ts";
import type { Network } from "../graph/network.ts";
import type { Term } from "../graph/terms.ts";
import type { Averages } from "./averages.ts";

/** A weight times a product of slots. */
type Monomial = readonly [weight: number, slots: readonly number[]];

const precisionOf = (density: Density, cell: number): number =>
  density instanceof NormalDensity ? density.precision[cell] : density.parameters[1] ** -2;

/**
 * The expectations of EM and VB. The values x hold means (for an inverse gamma, 1 / E x⁻¹), so a conjugate
 * log density at x differs from its expectation only by the gaps E log x − log x, and by covariances.
 */
export class Moments {
  /** For a Wishart matrix, each element has the gap of the log determinant over the number of rows. */
  readonly gaps: Float64Array;
  /** For a beta: E log(1 − x) − log(1 − x). */
  readonly complementGaps: Float64Array;
  /** The covariance matrices of the normal blocks, end to end. Ready after `seal`. */
  covariances = new Float64Array(0);
  /** The normal block that is being updated, which counts as fixed; else −1. */
  held = -1;
  private readonly blockOf: Int32Array;
  private readonly placeOf: Int32Array;
  private readonly sizes: number[] = [];
  private readonly offsets: number[] = [0];
  private readonly polynomials = new Map<Term, readonly Monomial[]>();
  /** The groups of the normal factor, which takes their expectations itself. */
  private covered: ReadonlySet<Group> = new Set();
  private averages?: Averages;
  /** Whether only labels count as uncertain. */
  private pointwise = false;
  /** The parameters and the value that a law is being asked about. */
  private terms: readonly Term[] = [];
  private at = 0;
  private readonly parameterGaps: LogGaps = {
    of: (i) => this.gapOf(this.terms[i]),
    ofComplement: (i) => (this.terms[i].operation === "slot" ? this.complementGaps[this.terms[i].number] : 0),
  };
  private readonly valueGaps: LogGaps = {
    of: (i) => this.gaps[this.at + i],
    ofComplement: (i) => this.complementGaps[this.at + i],
  };

  constructor(private readonly network: Network) {
    const slots = network.graph.given.length;
    this.gaps = new Float64Array(slots);
    this.complementGaps = new Float64Array(slots);
    this.blockOf = new Int32Array(slots).fill(-1);
    this.placeOf = new Int32Array(slots);
  }

  /** Makes room for the covariance of some slots, and returns the number of their block. */
  register(slots: readonly number[]): number {
    const block = this.sizes.push(slots.length) - 1;
    this.offsets.push(this.offsets[block] + slots.length ** 2);
    slots.forEach((slot, place) => {
      this.blockOf[slot] = block;
      this.placeOf[slot] = place;
    });
    return block;
  }

  cover(groups: readonly Group[], averages: Averages): void {
    this.covered = new Set(groups);
    this.averages = averages;
  }

  /** Where a group's expected log densities are, if draws give them. */
  averagesOf(group: Group): Averages | undefined {
    return !this.pointwise && this.averages?.has(group) ? this.averages : undefined;
  }

  /** Runs `work` with every continuous unknown fixed at its value in x. */
  atValues<Result>(work: () => Result): Result {
    this.pointwise = true;
    try {
      return work();
    } finally {
      this.pointwise = false;
    }
  }

  seal(): void {
    this.covariances = new Float64Array(this.offsets[this.sizes.length]);
  }

  covarianceOf(block: number): Float64Array {
    return this.covariances.subarray(this.offsets[block], this.offsets[block + 1]);
  }

  /** E log term − log term, for a product of powers or a complement. */
  gapOf(term: Term): number {
    if (term.isConstant || this.pointwise) return 0;
    if (term.operation === "slot") return this.gaps[term.number];
    if (isComplement(term)) return this.complementGaps[term.parts[0].number];
    const first = this.gapOf(term.parts[0]);
    if (term.operation === "product") return first + this.gapOf(term.parts[1]);
    return term.operation === "power" ? term.number * first : first;
  }

  /** Of two sums of products, in which the factors of a product come from different blocks. */
  covariance(a: Term, b: Term): number {
    if (a.isConstant || b.isConstant) return 0;
    const { x } = this.network;
    const second = this.polynomial(b);
    let total = 0;
    for (const [weight, slots] of this.polynomial(a)) {
      for (const [otherWeight, others] of second) {
        // With P the product of the means so far, `excess` is the expected product less P.
        let plain = 1;
        let excess = 0;
        let paired = 0;
        for (const slot of slots) {
          const j = this.partnerOf(slot, others);
          const means = j < 0 ? x[slot] : x[slot] * x[others[j]];
          const shared = j < 0 ? 0 : this.between(slot, others[j]);
          if (j >= 0) paired |= 1 << j;
          excess = excess * (means + shared) + plain * shared;
          plain *= means;
        }
        for (let j = 0; j < others.length; j++) if (!(paired & (1 << j))) excess *= x[others[j]];
        total += weight * otherWeight * excess;
      }
    }
    return total;
  }

  /** The covariance of elements a and b of a normal member's value less its mean. */
  residualCovariance({ terms }: Group, at: number, a: number, b: number): number {
    const [first, second] = [this.valueTerm(at + a), this.valueTerm(at + b)];
    const own = first && second ? this.covariance(first, second) : 0;
    const crossed =
      (first ? this.covariance(first, terms[b]) : 0) + (second ? this.covariance(second, terms[a]) : 0);
    return own - crossed + this.covariance(terms[a], terms[b]);
  }

  /** The slot as a term, if it has a covariance. */
  valueTerm(slot: number): Term | undefined {
    return this.blockOf[slot] < 0 ? undefined : this.network.graph.terms.slot(slot);
  }

  /** Adds Σ w · `residualCovariance` over a group's members, whose weights total `count`, to a matrix. */
  addSpread(group: Group, count: number, out: Float64Array, from = 0, to = group.members.length): void {
    const { size } = group.density;
    let known = count;
    for (let m = from; m < to; m++) {
      const at = group.members[m];
      if (!this.isUncertain(at, size)) continue;
      const weight = group.weight(this.network.x, m);
      known -= weight;
      for (let i = 0; i < size * size; i++)
        out[i] += weight * this.residualCovariance(group, at, Math.floor(i / size), i % size);
    }
    for (let i = 0; i < size * size; i++)
      out[i] += known * this.covariance(group.terms[Math.floor(i / size)], group.terms[i % size]);
  }

  /** Refreshes a group, with the part of its expected log density that does not depend on the member. */
  prepare(group: Group): void {
    group.refresh(this.network.x);
    if (this.pointwise || this.covered.has(group)) return;
    const { terms, density, conjugacy } = group;
    this.terms = terms;
    group.bonus = conjugacy?.sharedGap?.(density.parameters, this.parameterGaps) ?? 0;
    if (!conjugacy?.normal) return;
    const { size } = density;
    for (let i = 0; i < size * size; i++)
      group.bonus -=
        (precisionOf(density, i) * this.covariance(terms[Math.floor(i / size)], terms[i % size])) / 2;
  }

  /** A member's expected log density times its weight. Call `prepare` first. */
  share(group: Group, member: number): number {
    const { network } = this;
    const { x } = network;
    const weight = group.weight(x, member);
    const at = group.members[member];
    const { classes } = group.variable;
    if (weight === 0) return 0;
    if (!classes || network.indicators[at] < 0) return weight * this.logDensity(group, at);
    const value = x[at];
    let total = 0;
    for (let k = 0; k < classes.count; k++) {
      const joint = network.jointWeight(group, member, k);
      x[at] = classes.first + k;
      if (joint > 0) total += joint * this.logDensity(group, at);
    }
    x[at] = value;
    return total;
  }

  /** The sum of a group's shares, added to `from`. */
  total(group: Group, from = 0): number {
    let total = from;
    this.prepare(group);
    for (let m = 0; m < group.members.length; m++) total += this.share(group, m);
    return total;
  }

  /** E log p(x), with every constant, less what the normal factor accounts for. */
  logJoint(): number {
    let total = 0;
    for (const group of this.network.groups)
      if (this.pointwise || !this.covered.has(group) || this.averagesOf(group))
        total = this.total(group, total);
    return total;
  }

  /** The expected log density of the member at `at`, taking a label to have its value in x. */
  logDensity(group: Group, at: number): number {
    const averages = this.averagesOf(group);
    if (averages) return averages.get(group, group.variable.classes ? this.network.x[at] : at);
    if (group.constant === -Infinity) return -Infinity;
    if (this.pointwise) return group.constant + group.density.kernel(this.network.x, at);
    return (
      group.constant + group.bonus + group.density.kernel(this.network.x, at) + this.memberBonus(group, at)
    );
  }

  private memberBonus(group: Group, at: number): number {
    const { terms, density, conjugacy } = group;
    if (conjugacy?.normal)
      return this.isUncertain(at, density.size) ? this.uncertainValueBonus(group, at) : 0;
    this.terms = terms;
    this.at = at;
    return (
      conjugacy?.ownGap?.(this.network.x, at, density.parameters, this.parameterGaps, this.valueGaps) ?? 0
    );
  }

  private uncertainValueBonus(group: Group, at: number): number {
    const { density, terms } = group;
    const { size } = density;
    let total = 0;
    for (let i = 0; i < size * size; i++) {
      const [a, b] = [Math.floor(i / size), i % size];
      total +=
        precisionOf(density, i) *
        (this.residualCovariance(group, at, a, b) - this.covariance(terms[a], terms[b]));
    }
    return -total / 2;
  }

  private isUncertain(at: number, size: number): boolean {
    for (let slot = at; slot < at + size; slot++) if (this.blockOf[slot] >= 0) return true;
    return false;
  }

  private partnerOf(slot: number, others: readonly number[]): number {
    const block = this.blockOf[slot];
    for (let j = 0; j < others.length && block >= 0 && block !== this.held; j++)
      if (this.blockOf[others[j]] === block) return j;
    return -1;
  }

  private between(a: number, b: number): number {
    const block = this.blockOf[a];
    return this.covariances[this.offsets[block] + this.placeOf[a] * this.sizes[block] + this.placeOf[b]];
  }

  private polynomial(term: Term): readonly Monomial[] {
    let found = this.polynomials.get(term);
    if (found) return found;
    const parts = term.parts.map((part) => this.polynomial(part));
    if (term.operation === "slot") found = [[1, [term.number]]];
    else if (term.operation === "product") {
      found = parts[0].flatMap(([a, first]) =>
        parts[1].map(([b, second]): Monomial => [a * b, [...first, ...second]]),
      );
    } else {
      const scaled = parts.flatMap((part, i) =>
        part.map(([weight, slots]): Monomial => [weight * term.weights[i], slots]),
      );
      found = term.number === 0 ? scaled : [...scaled, [term.number, []]];
    }
    this.polynomials.set(term, found);
    return found;
  }
}
