import { slices } from "../core/arrays.ts";
import type { Random } from "../core/random.ts";
import { at } from "../core/simd/heap.ts";
import type { Sweep } from "../priors/conditional.ts";
import { Bisection } from "./bisection.ts";
import { type Jumps, LASTING_PART } from "./jumps.ts";
import { type Block, sampledBlock } from "./model.ts";

/** The share of sweeps that try a split or a merge, which costs several sweeps' work: alone, and beside allocated ones. */
const FREQUENCY = { alone: 0.15, aided: 0.02 };
/** The first sweeps of warm-up, which all try one, and merge eagerly. */
const SEARCHING_SWEEPS = 200;
/** Components that share a spread are split whatever the ratio, this often, in the first sweeps of warm-up. */
const FORCED = { every: 6, sweeps: 60 };
/** A launch takes 1 to this many rounds, the fewer the likelier. */
const MOST_ROUNDS = 16;

export interface Splitting {
  /** Columns of numbers that describe the units, by which a component is first cut in two. NaN is missing. */
  readonly features: readonly Float64Array[];
  /** Whether the components share parameters of their spread, which a split leaves as they are. */
  readonly sharedSpread?: boolean;
  /**
   * Draws the slot's parameters θ from some q near their posterior given units with these weights, and returns
   * log p(θ) − log q(θ) for the prior p. q may depend on the slot's present parameters. With `target`, θ is not
   * drawn but taken from that slot.
   */
  refit(slot: number, weights: Float64Array, random: Random, target?: number): number;
}

/**
 * Splits a component in two, or merges two, with parameters proposed from the data. A split first finds a
 * launch state: it cuts the component's units by their features, and refines the cut by a few rounds of
 * stochastic EM. The launch is an auxiliary variable, as in Jain and Neal (2007), so only the last draw enters
 *
 *   min(1, p(k + 1)/p(k) · L′/L · [p(θ₁)/q(θ₁)] [p(θ₂)/q(θ₂)] / [p(θ)/q(θ)] · the weights' ratio)
 *
 * and the move is exact however good or bad the launch. A merge has the inverse ratio.
 */
class SplitMerge {
  private readonly whole: number;
  private readonly parts: readonly number[];
  private readonly bisection: Bisection;
  /** Each unit's weight in the whole, and in its two parts. */
  private readonly pooled: Float64Array;
  private readonly shares: readonly Float64Array[];
  private readonly sizes = new Float64Array(2);
  private readonly scratch: Float64Array;
  private readonly current: readonly Float64Array[];

  constructor(
    private readonly jumps: Jumps,
    private readonly splitting: Splitting,
  ) {
    const { heap, prior, mixture } = jumps;
    const { units } = mixture;
    this.whole = prior.most;
    this.parts = [prior.most + 1, prior.most + 2];
    this.bisection = new Bisection(heap, splitting.features, units);
    this.pooled = heap.floats(units);
    this.shares = slices(heap.floats(2 * units), 2, units);
    this.scratch = heap.floats(units);
    this.current = slices(mixture.probabilities, prior.most, units);
  }

  grow(level: number, sweep: Sweep): boolean {
    const { random } = sweep;
    const { jumps, parts, sizes, splitting, shares } = this;
    const { count } = jumps.mixture;
    const chosen = random.integer(count);
    this.weigh(this.pooled, this.current[chosen]);
    this.launch(chosen, random);
    let ratio = splitting.refit(parts[0], shares[0], random) + splitting.refit(parts[1], shares[1], random);
    jumps.weights.split(chosen, parts[0], parts[1], sizes, random);
    ratio += jumps.weights.logSplitRatio(chosen, parts[0], parts[1], sizes, count);
    ratio += jumps.logLikelihoodRatio([chosen], parts);
    this.weigh(this.pooled, jumps.newcomers[0], jumps.newcomers[1]);
    ratio -= this.refitWhole(parts[0], random, chosen);
    if (this.smallerPart() >= LASTING_PART) sweep.tallyJump?.(ratio + jumps.logPriorRatio(count));
    if (!(ratio > level)) return false;
    jumps.move(parts[0], chosen);
    jumps.move(parts[1], count);
    return true;
  }

  shrink(level: number, sweep: Sweep): boolean {
    const { jumps, parts, whole, splitting, shares } = this;
    const { random } = sweep;
    const { count } = jumps.mixture;
    const dying = jumps.pickMortal(random);
    const pair = [(dying + 1 + random.integer(count - 1)) % count, dying];
    this.weigh(this.pooled, this.current[pair[0]], this.current[dying]);
    let ratio = this.refitWhole(pair[0], random);
    jumps.weights.merge(whole, pair[0], dying);
    ratio += jumps.logLikelihoodRatio(pair, [whole]);
    if (isSearching(sweep)) this.launchAt(pair);
    else {
      this.weigh(this.pooled, jumps.newcomers[0]);
      this.launch(whole, random);
    }
    for (let a = 0; a < 2; a++) ratio -= splitting.refit(parts[a], shares[a], random, pair[a]);
    ratio -= jumps.weights.logSplitRatio(whole, pair[0], dying, this.sizes, count - 1);
    if (pair.every((k) => jumps.mixture.sizes[k] > 0))
      sweep.tallyJump?.(ratio - jumps.logPriorRatio(count - 1));
    if (!(ratio > level)) return false;
    jumps.move(whole, pair[0]);
    jumps.move(count - 1, dying);
    return true;
  }

  /**
   * A spread that was fitted to too few components hides the others, and no single split pays until it has
   * shrunk. So early warm-up cuts components in two unasked; the eager merges that follow undo the needless cuts.
   */
  force(_level: number, { random }: Sweep): boolean {
    const { jumps, parts, shares } = this;
    const { count } = jumps.mixture;
    const chosen = random.integer(count);
    this.weigh(this.pooled, this.current[chosen]);
    this.launch(chosen, random, 0);
    for (let a = 0; a < 2; a++) this.splitting.refit(parts[a], shares[a], random);
    jumps.weights.split(chosen, parts[0], parts[1], this.sizes, random);
    jumps.move(parts[0], chosen);
    jumps.move(parts[1], count);
    return true;
  }

  /** The expected number of units in the smaller part of the split last proposed. */
  private smallerPart(): number {
    const { heap, newcomers } = this.jumps;
    return Math.min(...newcomers.map((column) => heap.kernels.sumOf(at(column), column.length)));
  }

  /** out ← the case weights times the sum of one or two columns of probabilities. */
  private weigh(out: Float64Array, first: Float64Array, second?: Float64Array): void {
    const { caseWeights } = this.jumps.mixture;
    for (let i = 0; i < out.length; i++)
      out[i] = (first[i] + (second ? second[i] : 0)) * (caseWeights ? caseWeights[i] : 1);
  }

  /** The proposal of a merged component, launched by one refit from the parameters of `from`. */
  private refitWhole(from: number, random: Random, target?: number): number {
    this.jumps.components.copy(from, this.whole);
    this.splitting.refit(this.whole, this.pooled, random);
    return this.splitting.refit(this.whole, this.pooled, random, target);
  }

  /** Shares out the pooled units between two copies of `from`, which it fits to them. */
  private launch(
    from: number,
    random: Random,
    rounds = Math.floor((MOST_ROUNDS + 1) ** random.uniform()),
  ): void {
    const { parts, shares, sizes, pooled } = this;
    const { components, heap } = this.jumps;
    const units = pooled.length;
    for (const part of parts) components.copy(from, part);
    this.bisection.cut(pooled, shares, random);
    for (let round = 0; round < rounds; round++) {
      this.countShares();
      for (let a = 0; a < 2; a++) {
        const share = shares[a];
        const logSize = Math.log(sizes[a] + 1);
        this.splitting.refit(parts[a], share, random);
        components.logDensities(parts[a], share);
        for (let i = 0; i < units; i++) share[i] += logSize;
      }
      heap.kernels.softmaxRows(at(shares[0]), units, 2, units, at(this.scratch));
      for (const share of shares) heap.kernels.multiplyEach(at(share), at(pooled), at(share), units);
    }
    this.countShares();
  }

  /**
   * Takes a pair as its own launch. That is not exact, and serves early warm-up only: it merges at once the
   * surplus components of a start, which Gibbs sampling empties in a time that grows with the number of units.
   */
  private launchAt(pair: readonly number[]): void {
    for (let a = 0; a < 2; a++) {
      this.jumps.components.copy(pair[a], this.parts[a]);
      this.weigh(this.shares[a], this.current[pair[a]]);
    }
    this.countShares();
  }

  private countShares(): void {
    const { kernels } = this.jumps.heap;
    for (let a = 0; a < 2; a++) this.sizes[a] = kernels.sumOf(at(this.shares[a]), this.pooled.length);
  }
}

function isSearching({ tuning, age }: Sweep): boolean {
  return tuning && age < SEARCHING_SWEEPS;
}

export function splitMerge(jumps: Jumps, splitting: Splitting, aided: boolean): Block {
  const frequency = aided ? FREQUENCY.aided : FREQUENCY.alone;
  const moves = new SplitMerge(jumps, splitting);
  const forced = { grow: moves.force.bind(moves), shrink: () => false };
  return sampledBlock("split-merge", (sweep) => {
    if (splitting.sharedSpread && sweep.tuning && sweep.age < FORCED.sweeps) {
      if (sweep.age % FORCED.every === 0) jumps.attempt(sweep, forced, true);
    } else if (isSearching(sweep) || sweep.random.uniform() < frequency) jumps.attempt(sweep, moves);
  });
}
