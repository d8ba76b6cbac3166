import type { Heap } from "../../../core/simd/heap.ts";
import { Labels } from "../../../priors/categorical.ts";
import { nested, type State } from "../../../samplers/model.ts";
import type { Shards } from "../../../samplers/shards.ts";
import type { Outcome } from "../blocks/outcome.ts";
import type { ParameterPrior } from "../blocks/parameter-prior.ts";
import type { Unknowns } from "../blocks/unknowns.ts";
import type { LateEntry } from "../events/late-entry.ts";
import { stackedPart } from "../observations.ts";
import { Allocation } from "./allocation.ts";
import { Centering } from "./centering.ts";
import { RandomEffects } from "./effects.ts";
import { Grouping } from "./grouping.ts";
import { OutcomeShard, type Workbench } from "./outcome-shard.ts";

/** The rows and latent variables of the units `from` to `to`. Within it they are numbered from 0. */
export class Shard {
  readonly units: number;
  readonly labels: Labels;
  readonly grouping: Grouping;
  readonly effects: RandomEffects;
  readonly outcomes: readonly OutcomeShard[];
  readonly centerings: readonly Centering[];
  readonly allocation: Allocation;
  readonly state: State;

  constructor(
    heap: Heap,
    { outcomes, covariance }: Unknowns,
    benches: readonly Workbench[],
    readonly from: number,
    readonly to: number,
    /** For another thread's shard, which holds its state here but not its rows. */
    vacant = false,
  ) {
    const clusters = covariance.precisions.length;
    this.units = to - from;
    this.labels = new Labels(heap, this.units, clusters);
    this.grouping = new Grouping(heap, this.labels.values, clusters);
    this.effects = new RandomEffects(heap, this.grouping, covariance);
    this.outcomes = outcomes.map(({ outcome }, r) => {
      const stacked = stackedPart(outcome.data.stacked, from, to);
      return new OutcomeShard(heap, outcome, stacked, this.grouping, this.effects, benches[r], vacant);
    });
    this.centerings = this.outcomes.map((rows) => new Centering(rows));
    this.allocation = new Allocation(heap, this.centerings, this.effects, this.labels.values);
    this.state = Object.assign(
      { labels: this.labels.values, effects: this.effects.values },
      ...this.centerings.map(({ state }, r) => nested(`centering${r}`, state)),
    );
  }

  /** Follows a change of the labels. */
  regroup(): void {
    this.grouping.update();
    for (const centering of this.centerings) centering.regroup();
  }

  /** Follows a change of all the state. */
  rebuild(): void {
    this.grouping.update();
    for (const centering of this.centerings) centering.rebuild();
  }
}

/** What the moves of one outcome work on. */
export interface OutcomePlace {
  readonly units: Units;
  readonly outcome: Outcome;
  readonly prior: ParameterPrior;
  /** For an event that some unit entered late for. */
  readonly lateEntry?: LateEntry;
  /** The outcome's position in each shard. */
  readonly index: number;
}

/** All the units of a chain. */
export interface Units {
  readonly heap: Heap;
  readonly count: number;
  readonly shards: Shards<Shard>;
  /** How many are in each cluster. */
  readonly sizes: Float64Array;
}
