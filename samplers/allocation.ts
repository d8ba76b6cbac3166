import type { Random } from "../core/random.ts";
import { logGamma } from "../core/special.ts";
import type { Sweep } from "../priors/conditional.ts";
import type { DirichletWeights } from "../priors/dirichlet.ts";
import { type Jumps, LASTING_PART, rejectCollapse } from "./jumps.ts";
import { type Block, sampledBlock } from "./model.ts";
import type { Splitting } from "./split-merge.ts";

/** The units of one cluster, with its parameters integrated out. */
export interface Urn {
  clear(): void;
  add(unit: number): void;
  /** log m(the units added and this one) − log m(the units added), up to a constant for each unit. */
  logPredictive(unit: number): number;
}

/**
 * A conjugate model of a component: its own, or one near it. It may depend on what the components share, but on no
 * component's own parameters.
 */
export interface Collapsed {
  /** One for each part of a split. */
  readonly urns: readonly Urn[];
  /** log m of the first `length` units, up to a constant for each. */
  logMarginal(units: Int32Array, length: number): number;
  /** Tries in a sweep, on average. */
  readonly attempts: number;
}

const FIRST = 0;
const SECOND = 1;
const WHOLE = 2;

/** log Γ(x + n)/Γ(x). */
function logRising(x: number, n: number): number {
  return logGamma(x + n) - logGamma(x);
}

/**
 * The sequentially allocated split and merge of Dahl (2003). Two units of a component each found a part of it, and its
 * other units join one or the other in random order, by their predictive densities. With the weights and the
 * parameters integrated out, the ratio for a split of the n units S into n₁ and n₂ is
 *
 *   r₁ = p(k + 1)/p(k) · p(z′ | k + 1)/p(z | k) · m(S₁) m(S₂)/m(S) · n(n − 1)/(n₁n₂) / q(z′)
 *
 * where m is the marginal likelihood and q the probability of the allocation. A move that passes draws its
 * parameters, and must pass a second test (delayed acceptance) that replaces each m by p(θ) f(S | θ)/q(θ). So it is
 * exact whatever m is, and under a conjugate prior the second ratio is 1. A merge has the inverse ratios.
 */
class Allocation {
  /** The units of the one or two components, with the two founders first; and the part that each is in. */
  private readonly members: Int32Array;
  private readonly sides: Uint8Array;
  private length = 0;
  private readonly selected: Int32Array;
  private readonly partSizes = new Float64Array(2);
  private readonly sizes: Float64Array;
  private readonly indicators: Float64Array;
  private readonly densities: Float64Array;

  constructor(
    private readonly jumps: Jumps,
    private readonly splitting: Splitting,
    private readonly collapsed: Collapsed,
    private readonly labels: Int32Array,
    private readonly weights: DirichletWeights,
  ) {
    const { units } = jumps.mixture;
    this.members = new Int32Array(units);
    this.selected = new Int32Array(units);
    this.sides = new Uint8Array(units);
    this.sizes = new Float64Array(jumps.prior.most);
    this.indicators = jumps.heap.floats(units);
    this.densities = jumps.heap.floats(units);
  }

  attempt(sweep: Sweep): void {
    const { random } = sweep;
    const { mixture, prior } = this.jumps;
    const { count, sizes } = mixture;
    const growing = random.uniform() < 0.5;
    if (growing ? count >= prior.most : count <= Math.max(mixture.pinned, 1)) return;
    const second = growing ? random.integer(count) : this.jumps.pickMortal(random);
    const first = growing ? second : (second + 1 + random.integer(count - 1)) % count;
    if (growing ? sizes[first] < 2 : sizes[first] === 0 || sizes[second] === 0) return;
    this.gather(first, second, random);
    // Units with known labels stay in the first part, whose component lives on.
    if (this.isKnown(this.members[SECOND])) return;
    const accepted = rejectCollapse(() =>
      growing ? this.split(first, sweep) : this.merge(first, second, sweep),
    );
    sweep.tally(Number(accepted), 1);
    if (!accepted) return;
    mixture.count += growing ? 1 : -1;
    this.weights.given(this.sizes, mixture.count).draw(sweep);
    mixture.draw(sweep);
  }

  private split(chosen: number, sweep: Sweep): boolean {
    const { components, mixture, prior } = this.jumps;
    const { random } = sweep;
    const logProposal = this.allocate(random);
    const gain = this.logMarginalRatio();
    const ratio = this.logPriorRatio(mixture.count) + gain - logProposal;
    if (Math.min(this.partSizes[FIRST], this.partSizes[SECOND]) >= LASTING_PART) sweep.tallyJump?.(ratio);
    if (!(ratio > -random.exponential())) return false;

    const spare = prior.most;
    const parts = this.logEvidence(FIRST, chosen, random) + this.logEvidence(SECOND, chosen, random);
    const whole = this.logEvidence(WHOLE, spare + FIRST, random, chosen);
    if (!(parts - whole - gain > -random.exponential())) return false;
    components.copy(spare + FIRST, chosen);
    components.copy(spare + SECOND, mixture.count);
    this.sizes.set(mixture.sizes);
    this.sizes[chosen] = this.partSizes[FIRST];
    this.sizes[mixture.count] = this.partSizes[SECOND];
    return true;
  }

  private merge(first: number, second: number, sweep: Sweep): boolean {
    const { partSizes } = this;
    const { components, mixture, prior } = this.jumps;
    const { random } = sweep;
    partSizes[FIRST] = mixture.sizes[first];
    partSizes[SECOND] = mixture.sizes[second];
    const gain = this.logMarginalRatio();
    const level = -random.exponential();
    // Since q ≤ 1, most merges of distinct clusters are refused without it.
    let ratio = -this.logPriorRatio(mixture.count - 1) - gain;
    if (ratio > level) ratio += this.allocate(random, true);
    sweep.tallyJump?.(ratio);
    if (!(ratio > level)) return false;

    const merged = prior.most + WHOLE;
    const whole = this.logEvidence(WHOLE, first, random);
    const parts =
      this.logEvidence(FIRST, merged, random, first) + this.logEvidence(SECOND, merged, random, second);
    if (!(whole - parts + gain > -random.exponential())) return false;
    const last = mixture.count - 1;
    components.copy(merged, first);
    components.copy(last, second);
    this.sizes.set(mixture.sizes);
    this.sizes[first] = this.length;
    this.sizes[second] = this.sizes[last];
    return true;
  }

  private isKnown(unit: number): boolean {
    const { known } = this.jumps.mixture;
    return known !== undefined && known[unit] >= 0;
  }

  /** Lists the units of the components, which may be one and the same, and picks a founder in each. */
  private gather(first: number, second: number, random: Random): void {
    const { labels, members, sides } = this;
    let length = 0;
    for (let i = 0; i < labels.length; i++) {
      if (labels[i] !== first && labels[i] !== second) continue;
      sides[i] = labels[i] === first ? FIRST : SECOND;
      members[length++] = i;
    }
    this.length = length;
    do this.pick(FIRST, random);
    while (labels[members[FIRST]] !== first);
    do this.pick(SECOND, random);
    while (labels[members[SECOND]] !== second);
    sides[members[SECOND]] = SECOND;
  }

  /** Swaps a random one of the members from `place` on into that place, and returns it. */
  private pick(place: number, random: Random): number {
    const { members } = this;
    const from = place + random.integer(this.length - place);
    const unit = members[from];
    members[from] = members[place];
    members[place] = unit;
    return unit;
  }

  /** Fills the parts' urns in random order, and returns log q. With `given`, the sides are not drawn but kept. */
  private allocate(random: Random, given = false): number {
    const { members, sides, partSizes, length } = this;
    const { urns } = this.collapsed;
    const { concentration } = this.weights;
    for (let side = FIRST; side <= SECOND; side++) {
      urns[side].clear();
      urns[side].add(members[side]);
      partSizes[side] = 1;
    }
    let logProposal = 0;
    let proposal = 1;
    for (let m = 2; m < length; m++) {
      const unit = this.pick(m, random);
      if (!this.isKnown(unit)) {
        const odds =
          (Math.exp(urns[SECOND].logPredictive(unit) - urns[FIRST].logPredictive(unit)) *
            (partSizes[SECOND] + concentration)) /
          (partSizes[FIRST] + concentration);
        if (!given) sides[unit] = random.uniform() * (1 + odds) < 1 ? FIRST : SECOND;
        proposal /= 1 + (sides[unit] === FIRST ? odds : 1 / odds);
        if (proposal < 1e-100) {
          logProposal += Math.log(proposal);
          proposal = 1;
        }
      }
      urns[sides[unit]].add(unit);
      partSizes[sides[unit]]++;
    }
    return logProposal + Math.log(proposal);
  }

  /** log m(S₁) m(S₂)/m(S). */
  private logMarginalRatio(): number {
    const { collapsed, members, selected } = this;
    const first = collapsed.logMarginal(selected, this.select(FIRST));
    const second = collapsed.logMarginal(selected, this.select(SECOND));
    return first + second - collapsed.logMarginal(members, this.length);
  }

  /** Lists the units of a part or the whole in `selected`, and returns their number. */
  private select(part: number): number {
    const { members, sides, selected, length } = this;
    let size = 0;
    for (let m = 0; m < length; m++)
      if (part === WHOLE || sides[members[m]] === part) selected[size++] = members[m];
    return size;
  }

  /** The terms of r₁ that depend on sizes alone, for a split of one of `count` components. */
  private logPriorRatio(count: number): number {
    const { jumps, partSizes, length } = this;
    const { units } = jumps.mixture;
    const alpha = this.weights.concentration;
    const parts = logRising(alpha, partSizes[FIRST]) + logRising(alpha, partSizes[SECOND]);
    const totals = logRising(count * alpha, units) - logRising((count + 1) * alpha, units);
    const founders = Math.log((length * (length - 1)) / (partSizes[FIRST] * partSizes[SECOND]));
    return jumps.logPriorRatio(count) + founders + parts - logRising(alpha, length) + totals;
  }

  /**
   * log p(θ) f(S | θ)/q(θ) for the units S of a part or the whole. θ is drawn into that part's spare slot, starting
   * from the parameters of `from`, or is that of `target`.
   */
  private logEvidence(part: number, from: number, random: Random, target?: number): number {
    const { selected, indicators, densities } = this;
    const { components, prior } = this.jumps;
    const slot = prior.most + part;
    const size = this.select(part);
    indicators.fill(0);
    for (let m = 0; m < size; m++) indicators[selected[m]] = 1;
    components.copy(from, slot);
    let total = this.splitting.refit(slot, indicators, random, target);
    components.logDensities(slot, densities);
    for (let m = 0; m < size; m++) total += densities[selected[m]];
    return total;
  }
}

/** For a mixture without case weights, whose weights are Dirichlet. `labels` are those that it last drew. */
export function allocatedSplitMerge(
  jumps: Jumps,
  splitting: Splitting,
  collapsed: Collapsed,
  labels: Int32Array,
  weights: DirichletWeights,
): Block {
  const moves = new Allocation(jumps, splitting, collapsed, labels, weights);
  return sampledBlock("allocated-split-merge", (sweep) => {
    for (let left = Math.floor(collapsed.attempts + sweep.random.uniform()); left > 0; left--)
      moves.attempt(sweep);
  });
}
