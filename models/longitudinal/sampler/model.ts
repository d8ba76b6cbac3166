import { sum } from "../../../core/arrays.ts";
import { setIdentity } from "../../../core/dense.ts";
import type { Random } from "../../../core/random.ts";
import type { Heap } from "../../../core/simd/heap.ts";
import { Labels } from "../../../priors/categorical.ts";
import {
  type Block,
  type Model,
  nested,
  restore,
  type Start,
  type State,
  sampledBlock,
  snapshot,
} from "../../../samplers/model.ts";
import { standardizedFeatures } from "../../../samplers/partitions.ts";
import type { Candidate } from "../../family.ts";
import type { PanelData } from "../data.ts";
import { unitFeatures } from "../features.ts";
import type { Estimates } from "../parameters.ts";
import { Allocation } from "./allocation.ts";
import { RandomEffects } from "./effects.ts";
import { Grouping } from "./grouping.ts";
import { MembershipRegression } from "./membership.ts";
import { Outcome } from "./outcome.ts";
import { OutcomeBlocks } from "./outcome-blocks.ts";
import { Recorder } from "./recorder.ts";
import { Shortlist } from "./shortlist.ts";
import { SplitMerge } from "./split-merge.ts";
import { type ClusterPrior, SharedWeights } from "./weights.ts";

/** A mixture of multivariate generalized linear mixed models, as blocks. */
export class LongitudinalModel implements Model<Estimates> {
  readonly blocks: Block[];
  readonly state: State;
  readonly mixture: {
    units: number;
    count: number;
    probabilities: Float64Array;
    sizes: Float64Array;
    logLik: number;
  };
  readonly parts: readonly OutcomeBlocks[];
  private readonly labels: Labels;
  private readonly grouping: Grouping;
  private readonly effects: RandomEffects;
  private readonly weights: ClusterPrior;
  private readonly allocation: Allocation;
  private readonly recorder: Recorder;
  private readonly shortlist?: Shortlist;
  private readonly blank: State;

  constructor(data: PanelData, { clusters, inferred }: Candidate, heap: Heap) {
    const { priors, options } = data;
    const units = data.units.ids.length;
    const varies = (what: "sigma" | "randomCovariance"): boolean =>
      clusters > 1 && options.vary.includes(what);
    const sizes = data.outcomes.map(({ shape }) => shape.effects);
    this.labels = new Labels(heap, units, clusters);
    this.labels.probabilities.fill(1 / clusters);
    this.grouping = new Grouping(heap, this.labels.values, clusters);
    this.effects = new RandomEffects(
      heap,
      this.grouping,
      sum(sizes),
      priors.randomCovariance,
      varies("randomCovariance"),
    );
    const outcomes = data.outcomes.map(
      (outcome, r) => new Outcome(heap, outcome, this.grouping, this.effects, sum(sizes.slice(0, r))),
    );
    this.parts = outcomes.map((outcome) => new OutcomeBlocks(outcome, priors, varies("sigma"), inferred));
    const shared = new SharedWeights(this.grouping.sizes, priors.weights.concentration);
    const membership = clusters > 1 ? data.membership : undefined;
    this.weights = membership
      ? new MembershipRegression(heap, membership, priors, this.labels.values, clusters)
      : shared;
    this.allocation = new Allocation(heap, this.parts, this.effects, this.labels.values);
    this.recorder = new Recorder(data, outcomes, this.effects, this.weights);
    this.mixture = {
      units,
      count: clusters,
      probabilities: this.labels.probabilities,
      sizes: this.grouping.sizes,
      logLik: 0,
    };

    this.blocks = this.parts.flatMap(({ blocks }) => blocks);
    // Σ and the weakly informed effects mix slowest, so each sweep gives them a second turn.
    const covariance = sampledBlock("randomCovariance", (sweep) => this.effects.drawPrecisions(sweep));
    const loosening = this.parts.map((part) =>
      sampledBlock(`stretch.${part.outcome.data.encoding.name}`, (sweep) => part.loosen(sweep)),
    );
    this.blocks.push(covariance, ...loosening, covariance);
    if (inferred) {
      const { parts, effects, grouping, allocation } = this;
      const features = standardizedFeatures(unitFeatures(data));
      const move = new SplitMerge(heap, {
        parts,
        effects,
        grouping,
        allocation,
        features,
        weights: shared,
        regroup: () => this.regroup(),
      });
      this.blocks.push({ name: "splitMerge", role: "latent", conditional: () => move });
      this.shortlist = new Shortlist(shared.weights.logs, this.labels.values);
    }
    if (clusters > 1) {
      const labels = { draw: ({ random }: { random: Random }) => this.drawLabels(random) };
      this.blocks.push(
        { name: "weights", role: "parameter", conditional: () => this.weights },
        { name: "labels", role: "latent", conditional: () => labels },
      );
    }
    this.state = Object.assign(
      {
        labels: this.labels.values,
        ...nested("effects", this.effects.state),
        ...nested("weights", this.weights.state),
      },
      ...this.parts.map((part, r) => nested(`outcome${r}`, part.state)),
    );
    this.blank = snapshot(this);
  }

  restored(): void {
    this.grouping.update();
    for (const { centering } of this.parts) centering.rebuild();
  }

  start({ labels, parameters }: Start<Estimates>, random: Random): void {
    const { effects } = this;
    restore(this, { ...this.blank, labels: labels ?? this.blank.labels });
    const variances = this.parts.flatMap((part) =>
      Array<number>(part.outcome.shape.effects).fill(part.guess()),
    );
    setIdentity(effects.prior.rate, effects.size);
    variances.forEach((variance, j) => {
      effects.prior.rate[j * effects.size + j] = effects.prior.df * variance;
      for (const precision of effects.prior.precisions) precision[j * effects.size + j] = 1 / variance;
    });
    if (parameters) {
      this.recorder.load(parameters);
      this.weights.load(parameters);
    }
    for (const part of this.parts) part.climb(random, !parameters);
    if (parameters) this.drawLabels(random);
  }

  record(out: Float64Array, components: Int32Array): void {
    this.recorder.record(out, components);
  }

  private drawLabels(random: Random): void {
    const { labels, allocation } = this;
    const { units, count } = this.mixture;
    const { probabilities } = labels;
    allocation.hold();
    this.shortlist?.draw(random);
    for (let k = 0; k < count; k++) {
      if (this.shortlist?.excludes(k)) probabilities.fill(-Infinity, k * units, (k + 1) * units);
      else {
        allocation.logDensities(k, probabilities, k * units);
        (this.shortlist ?? this.weights).addLogs(k, probabilities, k * units, units);
      }
    }
    this.mixture.logLik = labels.normalize(count);
    labels.draw(random, count);
    allocation.release();
    this.regroup();
  }

  private regroup(): void {
    this.grouping.update();
    for (const { centering } of this.parts) centering.regroup();
  }
}
