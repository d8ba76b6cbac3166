import { range } from "../../../core/arrays.ts";
import type { Random } from "../../../core/random.ts";
import { owns } from "../../../core/team.ts";
import { RowLikelihood } from "../../../distributions/outcome/rows.ts";
import type { Sweep } from "../../../priors/conditional.ts";
import {
  type Block,
  type Model,
  nested,
  type Start,
  type State,
  sampledBlock,
  snapshot,
} from "../../../samplers/model.ts";
import { standardizedFeatures } from "../../../samplers/partitions.ts";
import { Shards, shardBounds } from "../../../samplers/shards.ts";
import type { Candidate, Workspace } from "../../family.ts";
import { parameterBlock } from "../../shared/mixture/blocks.ts";
import type { RandomCovariance } from "../blocks/covariance.ts";
import { Recorder, sharesOf } from "../blocks/recorder.ts";
import { Unknowns } from "../blocks/unknowns.ts";
import type { PanelData } from "../data.ts";
import { unitFeatures } from "../features.ts";
import type { Estimates } from "../parameters.ts";
import { marginalMove } from "./marginal-move.ts";
import { OutcomeBlocks } from "./outcome-blocks.ts";
import { Shard, type Units } from "./shard.ts";
import { SplitMerge } from "./split-merge.ts";
import { UnitLabels } from "./unit-labels.ts";
import { SharedWeights } from "./weights.ts";

/**
 * Where clusters overlap by this much doubt, the labels and the clusters' parameters hold each other back. They then take
 * a second turn in each sweep, which costs far less than the moves of the effects.
 */
const OVERLAPPING = 0.04;

function unitsOf(
  { heap, team, place }: Omit<Workspace, "method">,
  data: PanelData,
  unknowns: Unknowns,
): Units {
  const count = data.units.ids.length;
  const bounds = shardBounds(count, data.shards);
  const benches = data.outcomes.map(({ law, stacked: { firstRow } }) => {
    const rows = Math.max(...range(data.shards).map((s) => firstRow[bounds[s + 1]] - firstRow[bounds[s]]));
    const [trial, scratch, weighted] = range(3).map(() => heap.floats(rows));
    return { likelihood: new RowLikelihood(heap, law, rows), trial, scratch, weighted };
  });
  const all = range(data.shards).map(
    (s) => new Shard(heap, unknowns, benches, bounds[s], bounds[s + 1], !owns(place, s)),
  );
  const sizes = new Float64Array(unknowns.covariance.precisions.length);
  return { heap, count, sizes, shards: new Shards(heap, team, all) };
}

/**
 * A mixture of multivariate generalized linear mixed models, as blocks for `mcmc`.
 *
 * Every move is exact, and tuning stops with the warm-up. Plain Gibbs would mix too slowly, so:
 * - Coefficients and cut points take Newton proposals, which need no step size and are exact draws for normal
 *   outcomes. Their strides are bounded where the curvature is unsteady, as with few events, since a full step
 *   would overshoot.
 * - Coefficients and labels move with the partially centered effects held. Precise data fix β + b, so β could not
 *   move alone, and effects drawn under one cluster would rule out the others.
 * - Each effect's variance also moves as a regression coefficient, since with weak data the effects all but fix it.
 * - Thresholds move with the latent normals integrated out. Given those, a threshold could only move within the gap
 *   between two of them, about 1/n. From seven levels on they move by the cube roots of their gaps, since a rare
 *   level's gap is far from normal.
 * - Labels move by a proposal to switch, twice where clusters overlap, since doubtful labels and the clusters'
 *   parameters hold each other back.
 * - With normal outcomes alone, if warm-up mixes slowly, NUTS moves the parameters with the effects and labels
 *   summed out.
 * - A law's further parameters take a random walk, which needs only its likelihood.
 * - An inferred count takes split–merge moves, since plain Gibbs loses clusters and all but never opens one.
 */
export class LongitudinalSampler implements Model<Estimates> {
  readonly blocks: Block[];
  readonly state: State;
  readonly mixture: UnitLabels;
  readonly unknowns: Unknowns;
  readonly units: Units;
  readonly parts: readonly OutcomeBlocks[];
  private readonly weights: SharedWeights;
  private readonly recorder: Recorder;
  private readonly poolings: readonly (() => void)[];
  /** The state outside the shards, as it is before any start. */
  private readonly blank: State;

  constructor(data: PanelData, { clusters, inferred }: Candidate, workspace: Omit<Workspace, "method">) {
    const { heap } = workspace;
    const { priors } = data;
    const unknowns = new Unknowns(heap, data, clusters);
    const { covariance, membership, lateEntry } = unknowns;
    const units = unitsOf(workspace, data, unknowns);
    const { shards } = units;
    const parts = unknowns.outcomes.map(
      (one, r) =>
        new OutcomeBlocks(units, one, r, covariance, priors, inferred, unknowns.lateEntryOf(one.outcome)),
    );
    const weights = new SharedWeights(units.sizes, priors.weights.concentration);
    const labels = new UnitLabels(units, membership ?? weights.weights.logs, inferred);
    this.unknowns = unknowns;
    this.units = units;
    this.parts = parts;
    this.weights = weights;
    this.mixture = labels;
    this.recorder = new Recorder(data, unknowns, membership ?? sharesOf(weights.weights));
    shards.reserve(covariance.statistics.length);

    const withScatter = (): RandomCovariance => {
      shards.sum(covariance.statistics, ({ effects }, sums) => effects.addStatistics(sums));
      return covariance;
    };
    // Σ and the weakly informed effects mix slowest, so each sweep gives them a second turn.
    const spread: Block = { name: "randomCovariance", role: "parameter", conditional: withScatter };
    const loosening = parts.map((part) =>
      sampledBlock(`stretch.${part.outcome.data.encoding.name}`, (sweep) => part.loosen(sweep)),
    );
    this.blocks = [...parts.flatMap(({ blocks }) => blocks), spread, ...loosening, spread];
    if (lateEntry?.hasFrailty) covariance.tilt = () => lateEntry.update();
    if (lateEntry && membership) this.blocks.push(sampledBlock("entry", () => lateEntry.update()));
    if (inferred) {
      const features = data.standardized ?? standardizedFeatures(unitFeatures(data));
      const move = new SplitMerge({ units, unknowns, parts, labels, weights, features, withScatter });
      this.blocks.push({ name: "splitMerge", role: "latent", conditional: () => move });
    }
    const marginal = inferred ? undefined : marginalMove(units, unknowns, labels, weights);
    if (marginal) {
      this.blocks.push(parameterBlock("marginal", marginal));
      for (const part of parts) part.isRelieved = () => marginal.isTaken;
    }
    if (clusters > 1) {
      const allocating: Block[] = [
        {
          name: "weights",
          role: "parameter",
          conditional: () => (membership ? labels.withTotals(membership) : weights),
        },
        { name: "labels", role: "latent", conditional: () => labels },
      ];
      const round = [
        ...parts.map(({ coefficients }) => parameterBlock("beta", coefficients)),
        spread,
        ...allocating,
      ];
      const repeat = (sweep: Sweep): void => {
        if (labels.doubt[0] < OVERLAPPING || marginal?.isTaken) return;
        for (const block of round) block.conditional().draw?.(sweep);
      };
      this.blocks.push(...allocating);
      if (!inferred && !lateEntry) this.blocks.push(sampledBlock("overlap", repeat));
    }
    const own: State = Object.assign(
      {
        ...unknowns.state,
        ...nested("weights", weights.state),
        doubt: labels.doubt,
        ...nested("marginal", marginal?.state ?? {}),
      },
      ...parts.map((part, r) => nested(`moves${r}`, part.state)),
    );
    this.blank = snapshot({ state: own });
    this.state = Object.assign({}, own, ...shards.all.map(({ state }, s) => nested(`shard${s}`, state)));
    this.poolings = Object.keys(shards.all[0].state).map((name) =>
      shards.pooling(shards.all.map(({ state }) => state[name])),
    );
  }

  pool(): void {
    for (const pooling of this.poolings) pooling();
  }

  restored(): void {
    this.units.shards.each((shard) => shard.rebuild());
    this.mixture.countSizes();
  }

  start({ labels, parameters }: Start<Estimates>, random: Random): void {
    for (const [name, values] of Object.entries(this.state)) {
      if (name in this.blank) values.set(this.blank[name]);
      else values.fill(0);
    }
    if (labels)
      for (const shard of this.units.shards.all)
        shard.labels.values.set(labels.subarray(shard.from, shard.to));
    this.restored();
    this.unknowns.guess();
    if (parameters) {
      this.recorder.load(parameters);
      (this.unknowns.membership ?? this.weights).load(parameters);
    }
    // Given parameters, the first labels are drawn with effects that suit cluster 1, and the second with better ones.
    for (let round = 0; round < (parameters ? 2 : 1); round++) {
      for (const part of this.parts) part.climb(random, !parameters);
      if (parameters) this.mixture.draw({ random });
    }
  }

  record(out: Float64Array, components: Int32Array): void {
    this.recorder.record(out, components);
  }
}
