import { slices } from "../core/arrays.ts";
import { CollapseError } from "../core/errors.ts";
import type { Random } from "../core/random.ts";
import { at, type Heap } from "../core/simd/heap.ts";
import type { Sweep } from "../priors/conditional.ts";

/** Proposals are built in this many slots, which follow those of the most components allowed. */
export const SPARE_SLOTS = 3;

/** A split with fewer units in one part is soon undone by the labels' draws, so it is no sign of a count that is hard to reach. */
export const LASTING_PART = 3;

/** Keeps finite the log of a share that has underflowed. */
const FLOOR = 1e-300;

/** The prior of the number of components k, on 1 to `most`: Poisson with this `rate`, or uniform without one. */
export interface CountPrior {
  readonly most: number;
  readonly rate?: number;
}

/** Components that are independent and alike under their prior, given whatever they share. */
export interface JumpComponents {
  drawFromPrior(slot: number, random: Random): void;
  copy(from: number, to: number): void;
  /** Writes log f(yᵢ) for every unit, on the heap. */
  logDensities(slot: number, out: Float64Array): void;
}

/** Weights wₕ = gₕ / Σ g, for masses g that are independent under their prior. They may vary by unit. */
export interface JumpWeights {
  /** Called before a proposal. From here on, masses are on the scale on which those in use sum to 1. */
  begin(count: number): void;
  drawFromPrior(slot: number, count: number, random: Random): void;
  /** Sets the masses of two parts of `whole`, which expect `sizes` units. */
  split(whole: number, first: number, second: number, sizes: Float64Array, random: Random): void;
  /** Undoes `split`. */
  merge(whole: number, first: number, second: number): void;
  /** The log of the prior ratio, with any Jacobian, over the density of that split of one of `count` components. */
  logSplitRatio(whole: number, first: number, second: number, sizes: Float64Array, count: number): number;
  copy(from: number, to: number): void;
  /** Adds the log of the slot's mass to each unit's entry. */
  addLogs(slot: number, out: Float64Array): void;
  /** Σᵢ log Σₕ gᵢₕ, with the case weights, over the slots where `members` is 1. */
  logTotal(members: Float64Array): number;
  /** Makes the first `count` slots the mixture's weights. */
  commit(count: number): void;
}

/** A mixture whose labels have just been drawn. */
export interface JumpMixture {
  readonly units: number;
  count: number;
  readonly sizes: Float64Array;
  /** One column of units per component, on the heap. */
  readonly probabilities: Float64Array;
  /** Each unit's term of the log-likelihood, on the heap. */
  readonly logTotals: Float64Array;
  readonly caseWeights?: Float64Array;
  /** Each unit's component where it is known, else −1. The first `pinned` components never die. */
  readonly known?: Int32Array;
  readonly pinned: number;
  /** Draws the labels again, after the components have changed. */
  draw(sweep: Sweep): void;
}

/** Whether a move was accepted. A proposal too extreme to compute with is not. */
export function rejectCollapse(move: () => boolean): boolean {
  try {
    return move();
  } catch (error) {
    if (error instanceof CollapseError) return false;
    throw error;
  }
}

/**
 * What all moves between numbers of components have in common. They act on the posterior with the labels
 * summed out, so they must directly follow the labels' block, whose probabilities they read.
 */
export class Jumps {
  /** After `logLikelihoodRatio`: each unit's probability of the first and the second newcomer. */
  readonly newcomers: readonly Float64Array[];
  private readonly columns: Float64Array;
  private readonly totals: Float64Array;
  private readonly members: Float64Array;

  constructor(
    readonly heap: Heap,
    readonly prior: CountPrior,
    readonly mixture: JumpMixture,
    readonly weights: JumpWeights,
    readonly components: JumpComponents,
  ) {
    const { units } = mixture;
    this.columns = heap.floats(3 * units);
    this.newcomers = slices(this.columns, 3, units).slice(1);
    this.totals = heap.floats(units);
    this.members = heap.floats(prior.most + SPARE_SLOTS);
  }

  /** log p(k + 1)/p(k). */
  logPriorRatio(count: number): number {
    return this.prior.rate === undefined ? 0 : Math.log(this.prior.rate / (count + 1));
  }

  /**
   * Tries, with equal probability, a move to one component more or to one fewer. Each is given the log of a
   * uniform number, and makes its change if its log acceptance ratio is above that.
   */
  attempt(
    sweep: Sweep,
    moves: Record<"grow" | "shrink", (level: number, sweep: Sweep) => boolean>,
    growing = sweep.random.uniform() < 0.5,
  ): void {
    const { mixture, weights } = this;
    const { count } = mixture;
    if (growing ? count >= this.prior.most : count <= Math.max(mixture.pinned, 1)) return;
    weights.begin(count);
    const level =
      -sweep.random.exponential() + (growing ? -this.logPriorRatio(count) : this.logPriorRatio(count - 1));
    const accepted = rejectCollapse(() => (growing ? moves.grow(level, sweep) : moves.shrink(level, sweep)));
    sweep.tally(Number(accepted), 1);
    if (!accepted) return;
    mixture.count = growing ? count + 1 : count - 1;
    weights.commit(mixture.count);
    mixture.draw(sweep);
  }

  /** One of the components that may die, at random. */
  pickMortal(random: Random): number {
    const { count, pinned } = this.mixture;
    return pinned + random.integer(count - pinned);
  }

  move(from: number, to: number): void {
    if (from === to) return;
    this.components.copy(from, to);
    this.weights.copy(from, to);
  }

  /**
   * log L′/L when the components `leaving` give way to the slots `entering`, the first of which takes the
   * place of the first that leaves. Those that stay are summed anew, since a total less a dominant term cancels.
   */
  logLikelihoodRatio(leaving: readonly number[], entering: readonly number[]): number {
    const { columns, totals, members, newcomers } = this;
    const { units, count, probabilities, logTotals, caseWeights, known } = this.mixture;
    const { kernels } = this.heap;
    members.fill(0).fill(1, 0, count);
    for (const k of leaving) members[k] = 0;
    columns.fill(FLOOR, 0, units);
    kernels.combine(at(probabilities), units, count, units, at(members), at(columns), at(columns));
    kernels.logEach(at(columns), at(columns), units);
    for (let a = 0; a < entering.length; a++) {
      const column = newcomers[a];
      members[entering[a]] = 1;
      this.components.logDensities(entering[a], column);
      this.weights.addLogs(entering[a], column);
      for (let i = 0; i < units; i++) column[i] -= logTotals[i];
      for (let i = 0; known && i < units; i++)
        if (known[i] >= 0 && (a > 0 || known[i] !== leaving[0])) column[i] = -Infinity;
    }
    const gains = entering.length > 0 ? totals : columns;
    if (entering.length > 0) kernels.softmaxRows(at(columns), units, 1 + entering.length, units, at(totals));
    if (caseWeights) kernels.multiplyEach(at(gains), at(caseWeights), at(gains), units);
    return kernels.sumOf(at(gains), units) - this.weights.logTotal(members);
  }
}
