import type { Random } from "../../../core/random.ts";
import type { Heap } from "../../../core/simd/heap.ts";
import { softplus } from "../../../core/special.ts";
import type { Conditional, Sweep } from "../../../priors/conditional.ts";
import type { Allocation } from "./allocation.ts";
import { ClusterParameters } from "./cluster-parameters.ts";
import type { RandomEffects } from "./effects.ts";
import type { Grouping } from "./grouping.ts";
import type { OutcomeBlocks } from "./outcome-blocks.ts";
import type { SharedWeights } from "./weights.ts";

/** An attempt costs several sweeps, so most sweeps make none. */
const ATTEMPTS_IN_WARMUP = 0.2;
const ATTEMPTS_LATER = 0.02;
const NEIGHBORS_TRIED = 10;
const MERGED_CLIMBS = 4;
const SPLIT_ROUNDS = 8;

export interface SplitMergeParts {
  readonly parts: readonly OutcomeBlocks[];
  readonly effects: RandomEffects;
  readonly grouping: Grouping;
  readonly weights: SharedWeights;
  readonly allocation: Allocation;
  /** Standardized descriptions of the units, from which a split takes its first labels. */
  readonly features: readonly Float64Array[];
  /** Follows a change of the labels. */
  regroup(): void;
}

/** A copy of all that an attempt changes. */
class Copy {
  readonly labels: Int32Array;
  readonly outcomes: readonly { parameters: Float64Array[]; precisions: Float64Array }[];
  private readonly pairs: readonly (readonly [Float64Array, Float64Array])[];

  constructor(private readonly model: SplitMergeParts) {
    const { parts, effects, grouping } = model;
    this.labels = grouping.labels.slice();
    this.outcomes = parts.map(({ outcome }) => ({
      parameters: outcome.parameters.map((own) => own.slice()),
      precisions: outcome.precisions.slice(),
    }));
    this.pairs = [
      ...[effects.values, effects.prior.storage].map((live) => [live, live.slice()] as const),
      ...parts.flatMap(({ outcome }, r) => [
        [outcome.precisions, this.outcomes[r].precisions] as const,
        ...outcome.parameters.map((live, g) => [live, this.outcomes[r].parameters[g]] as const),
      ]),
    ];
  }

  take(): void {
    this.labels.set(this.model.grouping.labels);
    for (const [live, copy] of this.pairs) copy.set(live);
  }

  putBack(): void {
    this.model.grouping.labels.set(this.labels);
    for (const [live, copy] of this.pairs) live.set(copy);
    this.model.regroup();
  }
}

/**
 * Splits a cluster in two or merges two, exactly (Jain and Neal 2007). Two units are picked: if they share a
 * cluster it is split, with an empty component for the second; if not, theirs are merged.
 *
 * Both proposals start from launch states that depend on the union of the two clusters only: a fit of one
 * cluster to it, and a few rounds of fitting two. The partially centered effects are held. The weights, Ω and
 * the parameters of empty components are integrated out, so the weights must be drawn next.
 */
export class SplitMerge implements Conditional {
  private readonly own: readonly ClusterParameters[];
  private readonly current: Copy;
  private readonly mergedLaunch: Copy;
  /** The log density of every unit under the two clusters. */
  private readonly densities: Float64Array;
  /** The two clusters, the unit that anchors each, and the other units of their union. */
  private readonly pair = new Int32Array(2);
  private readonly anchors = new Int32Array(2);
  private readonly room: Int32Array;
  private others: Int32Array;

  constructor(
    heap: Heap,
    private readonly model: SplitMergeParts,
  ) {
    this.own = model.parts.map((part) => new ClusterParameters(part));
    [this.current, this.mergedLaunch] = [0, 1].map(() => new Copy(model));
    this.densities = heap.floats(2 * model.effects.units);
    this.room = new Int32Array(model.effects.units);
    this.others = this.room;
  }

  /** Draws the parameters of every empty component from the prior. */
  refreshEmpty(random: Random): void {
    const { sizes } = this.model.grouping;
    for (let g = 0; g < sizes.length; g++)
      if (sizes[g] === 0) for (const own of this.own) own.drawFromPrior(g, random);
  }

  draw(sweep: Sweep): void {
    const { random } = sweep;
    if (random.uniform() < (sweep.tuning ? ATTEMPTS_IN_WARMUP : ATTEMPTS_LATER)) this.attempt(sweep);
    this.refreshEmpty(random);
  }

  attempt(sweep: Sweep): void {
    const { random } = sweep;
    const { pair, anchors, current } = this;
    const { labels, sizes } = this.model.grouping;
    this.pickAnchors(random);
    pair[0] = labels[anchors[0]];
    pair[1] = labels[anchors[1]];
    const splitting = pair[0] === pair[1];
    // The empty components of the merged state, among which a split chooses.
    const empty = sizes.reduce((count, size) => count + Number(size === 0), Number(!splitting));
    if (empty === 0) return;
    if (splitting)
      for (let g = 0, left = random.integer(empty); left >= 0; g++)
        if (sizes[g] === 0 && left-- === 0) pair[1] = g;
    let count = 0;
    for (let i = 0; i < labels.length; i++)
      if (pair.includes(labels[i]) && !anchors.includes(i)) this.room[count++] = i;
    this.others = this.room.subarray(0, count);

    current.take();
    const before = this.logTarget(!splitting);
    this.launchMerged();
    this.mergedLaunch.take();
    const reverse = splitting ? this.jump(1, random, current) : this.split(random, current);
    this.mergedLaunch.putBack();
    const forward = splitting ? this.split(random) - Math.log(empty) : this.jump(1, random) + Math.log(empty);
    const accepted =
      Number.isFinite(forward) &&
      this.logTarget(splitting) - before + reverse - forward > -random.exponential();
    sweep.tally(Number(accepted), 1);
    if (accepted) this.model.effects.drawPrecisions(sweep);
    else current.putBack();
  }

  /**
   * Any rule that ignores the state is valid. Half the time the second unit is the nearest of several, which finds
   * the pieces of a real cluster that are worth merging far more often than chance does.
   */
  private pickAnchors(random: Random): void {
    const { anchors } = this;
    const { units } = this.model.effects;
    anchors[0] = random.integer(units);
    let nearest = Infinity;
    for (let left = random.uniform() < 0.5 ? 1 : NEIGHBORS_TRIED; left > 0; left--) {
      const other = (anchors[0] + 1 + random.integer(units - 1)) % units;
      const distance = this.squaredDistance(anchors[0], other);
      if (distance >= nearest) continue;
      nearest = distance;
      anchors[1] = other;
    }
  }

  private squaredDistance(i: number, j: number): number {
    let total = 0;
    for (const x of this.model.features) total += (x[i] - x[j]) ** 2;
    return total;
  }

  /** The log posterior, up to terms that the move leaves alone. */
  private logTarget(split: boolean): number {
    const { parts, effects, weights } = this.model;
    let total = weights.logMarginal() + effects.logMarginal();
    parts.forEach(({ outcome }, r) => {
      outcome.predict();
      outcome.evaluate(outcome.eta);
      total += outcome.likelihood.total(0, outcome.grouped.count) + this.own[r].logPrior(this.pair[0]);
      if (split) total += this.own[r].logPrior(this.pair[1]);
    });
    return total;
  }

  /** Makes the labels and parameters take effect, with the centered effects as they were at the last `hold`. */
  private settle(): void {
    this.model.allocation.release();
    this.model.regroup();
  }

  private climb(clusters: number): void {
    this.model.effects.estimatePrecisions();
    for (const own of this.own) for (let c = 0; c < clusters; c++) own.climb(this.pair[c]);
  }

  private launchMerged(): void {
    const { labels } = this.model.grouping;
    this.model.allocation.hold();
    for (const i of this.others) labels[i] = this.pair[0];
    labels[this.anchors[1]] = this.pair[0];
    for (const own of this.own) own.copy(this.pair[0]);
    this.settle();
    for (let climb = 0; climb < MERGED_CLIMBS; climb++) this.climb(1);
  }

  /** From the merged launch to a split state: a new one, or `to`. Returns the log density of the last transition. */
  private split(random: Random, to?: Copy): number {
    const { pair, anchors } = this;
    const { allocation, grouping } = this.model;
    allocation.hold();
    for (const own of this.own) own.copy(pair[1], pair[0]);
    grouping.labels[anchors[1]] = pair[1];
    for (const i of this.others) {
      grouping.labels[i] =
        pair[Number(this.squaredDistance(i, anchors[0]) > this.squaredDistance(i, anchors[1]))];
    }
    this.settle();
    for (let round = 1; ; round++) {
      this.climb(2);
      if (round < SPLIT_ROUNDS) this.allocate(random);
      else return this.allocate(random, to) + this.jump(2, random, to);
    }
  }

  /** Draws the labels of the union between the two clusters, or sets those of `to`. Returns their log probability. */
  private allocate(random: Random, to?: Copy): number {
    const { pair, densities } = this;
    const { allocation, grouping, effects } = this.model;
    const { units } = effects;
    allocation.hold();
    for (let c = 0; c < 2; c++) allocation.logDensities(pair[c], densities, c * units);
    const priorOdds = Math.log(grouping.sizes[pair[1]] / grouping.sizes[pair[0]]);
    let logProbability = 0;
    for (const i of this.others) {
      const odds = priorOdds + densities[units + i] - densities[i];
      const logSecond = -softplus(-odds);
      const second = to ? to.labels[i] === pair[1] : logSecond > -random.exponential();
      grouping.labels[i] = pair[Number(second)];
      logProbability += second ? logSecond : logSecond - odds;
    }
    this.settle();
    return logProbability;
  }

  private jump(clusters: number, random: Random, to?: Copy): number {
    let logDensity = 0;
    this.own.forEach((own, r) => {
      for (const g of this.pair.subarray(0, clusters)) {
        logDensity += own.jump(
          g,
          random,
          to && { parameters: to.outcomes[r].parameters[g], precision: to.outcomes[r].precisions[g] },
        );
      }
    });
    return logDensity;
  }
}
