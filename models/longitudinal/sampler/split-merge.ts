import type { Random } from "../../../core/random.ts";
import type { Conditional, Sweep } from "../../../priors/conditional.ts";
import type { RandomCovariance } from "../blocks/covariance.ts";
import type { Unknowns } from "../blocks/unknowns.ts";
import { ClusterParameters } from "./cluster-parameters.ts";
import type { OutcomeBlocks } from "./outcome-blocks.ts";
import type { Units } from "./shard.ts";
import { Union } from "./union.ts";
import type { UnitLabels } from "./unit-labels.ts";
import type { SharedWeights } from "./weights.ts";

/** An attempt costs several sweeps, so most sweeps make none. */
const ATTEMPTS_IN_WARMUP = 0.2;
const ATTEMPTS_LATER = 0.02;
/** Beyond this many units few are accepted, so warm-up makes fewer. */
const FULL_RATE_UNITS = 2000;
const NEIGHBORS_TRIED = 10;
const MERGED_CLIMBS = 4;
const SPLIT_ROUNDS = 8;

export interface SplitMergeParts {
  readonly units: Units;
  readonly unknowns: Unknowns;
  readonly parts: readonly OutcomeBlocks[];
  readonly labels: UnitLabels;
  readonly weights: SharedWeights;
  /** Standardized descriptions of the units, from which a split takes its first labels. */
  readonly features: readonly Float64Array[];
  /** Ω's conditional, given the current effects. */
  withScatter(): RandomCovariance;
}

/** A copy of all that an attempt changes. */
class Copy {
  /** For each shard. */
  readonly labels: readonly Int32Array[];
  private readonly effects: readonly Float64Array[];
  readonly outcomes: readonly { parameters: Float64Array[]; further: Float64Array[] }[];
  private readonly pairs: readonly (readonly [Float64Array, Float64Array])[];

  constructor(private readonly model: SplitMergeParts) {
    const { parts, units } = model;
    const { storage } = model.unknowns.covariance.prior;
    this.labels = units.shards.all.map(({ labels }) => labels.values.slice());
    this.effects = units.shards.all.map(({ effects }) => effects.values.slice());
    this.outcomes = parts.map(({ outcome }) => ({
      parameters: outcome.parameters.map((own) => own.slice()),
      further: outcome.further.map((values) => values.slice()),
    }));
    this.pairs = [
      [storage, storage.slice()],
      ...parts.flatMap(({ outcome }, r) => [
        ...outcome.further.map((live, j) => [live, this.outcomes[r].further[j]] as const),
        ...outcome.parameters.map((live, g) => [live, this.outcomes[r].parameters[g]] as const),
      ]),
    ];
  }

  take(): void {
    for (const [live, copy] of this.pairs) copy.set(live);
    this.model.units.shards.each(({ labels, effects }, s) => {
      this.labels[s].set(labels.values);
      this.effects[s].set(effects.values);
    });
  }

  putBack(): void {
    for (const [live, copy] of this.pairs) live.set(copy);
    this.model.units.shards.each((shard, s) => {
      shard.labels.values.set(this.labels[s]);
      shard.effects.values.set(this.effects[s]);
      shard.regroup();
    });
    this.model.labels.countSizes();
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
  /** The two clusters, the unit that anchors each, and each shard's part of their union. */
  private readonly pair = new Int32Array(2);
  private readonly anchors = new Int32Array(2);
  private readonly unions: readonly Union[];

  constructor(private readonly model: SplitMergeParts) {
    const { heap, shards } = model.units;
    this.own = model.parts.map((part) => new ClusterParameters(part));
    [this.current, this.mergedLaunch] = [0, 1].map(() => new Copy(model));
    this.unions = shards.all.map((shard) => new Union(heap, shard, this.pair, this.anchors));
  }

  /** Draws the parameters of every empty component from the prior. */
  refreshEmpty(random: Random): void {
    const { sizes } = this.model.units;
    for (let g = 0; g < sizes.length; g++)
      if (sizes[g] === 0) for (const own of this.own) own.drawFromPrior(g, random);
  }

  draw(sweep: Sweep): void {
    const { random } = sweep;
    const share = Math.min(FULL_RATE_UNITS / this.model.units.count, 1);
    if (random.uniform() < Math.max(sweep.tuning ? share * ATTEMPTS_IN_WARMUP : 0, ATTEMPTS_LATER))
      this.attempt(sweep);
    this.refreshEmpty(random);
  }

  attempt(sweep: Sweep): void {
    const { random } = sweep;
    const { pair, current } = this;
    const { shards, sizes } = this.model.units;
    this.pickAnchors(random);
    for (let c = 0; c < 2; c++) pair[c] = shards.total((_, s) => this.unions[s].anchorLabel(c));
    const splitting = pair[0] === pair[1];
    // The empty components of the merged state, among which a split chooses.
    const empty = sizes.reduce((count, size) => count + Number(size === 0), Number(!splitting));
    if (empty === 0) return;
    if (splitting)
      for (let g = 0, left = random.integer(empty); left >= 0; g++)
        if (sizes[g] === 0 && left-- === 0) pair[1] = g;
    shards.each((_, s) => this.unions[s].find());

    current.take();
    const before = this.logTarget(!splitting);
    this.launchMerged();
    this.mergedLaunch.take();
    const reverse = splitting ? this.jump(1, random, current) : this.split(random, current);
    this.mergedLaunch.putBack();
    const forward = splitting ? this.split(random) - Math.log(empty) : this.jump(1, random) + Math.log(empty);
    const ratio = Number.isFinite(forward)
      ? this.logTarget(splitting) - before + reverse - forward
      : -Infinity;
    const accepted = Number.isFinite(forward) && ratio > -random.exponential();
    sweep.tallyJump?.(ratio);
    sweep.tally(Number(accepted), 1);
    if (accepted) this.model.withScatter().draw(sweep);
    else current.putBack();
  }

  /**
   * Any rule that ignores the state is valid. Half the time the second unit is the nearest of several, which finds
   * the pieces of a real cluster that are worth merging far more often than chance does.
   */
  private pickAnchors(random: Random): void {
    const { anchors } = this;
    const units = this.model.units.count;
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
    const { units, weights } = this.model;
    let total = weights.logMarginal() + this.model.withScatter().logMarginal();
    total += units.shards.total(({ outcomes }) =>
      outcomes.reduce((logLik, rows) => logLik + rows.logLik(), 0),
    );
    for (const own of this.own)
      total += own.logPrior(this.pair[0]) + (split ? own.logPrior(this.pair[1]) : 0);
    return total;
  }

  /**
   * Changes labels with the centered effects held, and returns the sum of what `relabel` returns. `between` may change
   * the clusters' own parameters.
   */
  private relabel(relabel: (union: Union, index: number) => number, between?: () => void): number {
    const { shards } = this.model.units;
    shards.each(({ allocation }) => allocation.hold());
    between?.();
    const total = shards.total((shard, s) => {
      const term = relabel(this.unions[s], s);
      shard.allocation.release();
      shard.regroup();
      return term;
    });
    this.model.labels.countSizes();
    return total;
  }

  private climb(clusters: number): void {
    this.model.withScatter().expectPrecisions();
    for (const own of this.own) for (let c = 0; c < clusters; c++) own.climb(this.pair[c]);
  }

  private launchMerged(): void {
    this.relabel(
      (union) => union.assign(() => false, false),
      () => {
        for (const own of this.own) own.copy(this.pair[0]);
      },
    );
    for (let climb = 0; climb < MERGED_CLIMBS; climb++) this.climb(1);
  }

  /** From the merged launch to a split state: a new one, or `to`. Returns the log density of the last transition. */
  private split(random: Random, to?: Copy): number {
    const { pair, anchors } = this;
    const nearerSecond = (i: number): boolean =>
      this.squaredDistance(i, anchors[0]) > this.squaredDistance(i, anchors[1]);
    this.relabel(
      (union) => union.assign(nearerSecond, true),
      () => {
        for (const own of this.own) own.copy(pair[1], pair[0]);
      },
    );
    for (let round = 1; ; round++) {
      this.climb(2);
      if (round < SPLIT_ROUNDS) this.allocate(random);
      else return this.allocate(random, to) + this.jump(2, random, to);
    }
  }

  /** Draws the labels of the union between the two clusters, or sets those of `to`. Returns their log probability. */
  private allocate(random: Random, to?: Copy): number {
    const { shards, sizes } = this.model.units;
    const priorOdds = Math.log(sizes[this.pair[1]] / sizes[this.pair[0]]);
    const streams = shards.seed(random);
    return this.relabel((union, s) => union.allocate(priorOdds, streams[s], to?.labels[s]));
  }

  private jump(clusters: number, random: Random, to?: Copy): number {
    let logDensity = 0;
    this.own.forEach((own, r) => {
      for (const g of this.pair.subarray(0, clusters)) {
        logDensity += own.jump(
          g,
          random,
          to && { parameters: to.outcomes[r].parameters[g], further: to.outcomes[r].further },
        );
      }
    });
    return logDensity;
  }
}
