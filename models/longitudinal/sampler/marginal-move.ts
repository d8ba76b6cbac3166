import type { Conditional, Sweep } from "../../../priors/conditional.ts";
import type { State } from "../../../samplers/model.ts";
import { Nuts } from "../../../samplers/nuts.ts";
import type { Unknowns } from "../blocks/unknowns.ts";
import { MarginalDensity } from "./marginal-density.ts";
import type { Units } from "./shard.ts";
import type { UnitLabels } from "./unit-labels.ts";
import type { SharedWeights } from "./weights.ts";

/** A move costs several sweeps, and a few hundred of them give all the effective draws that a verdict asks for. */
const SWEEPS_PER_MOVE = 4;
const MOST_DOUBLINGS = 4;
/** Warm-up watches the other blocks from this age on, and decides when this many sweeps are left, or at this age. */
const [WATCHING_AGE, DECIDING_LEFT, DECIDING_AGE] = [20, 400, 80];
/** The move is taken if some number has an autocorrelation above this. */
const SLOW = 0.85;

/** Beyond so many numbers, warm-up is too short to learn a metric. */
const LARGEST = 80;

/** Places in `decision`, and the values of its first. */
const [CHOICE, MOVES] = [0, 1];
const [UNDECIDED, TAKEN, SPARED] = [0, 1, 2];

/**
 * NUTS on a `MarginalDensity`, for fits in which the blocks that hold the effects and labels turn out to mix slowly.
 * The other blocks reach all of the posterior without it, so a path that diverges is no more than a move that failed.
 */
class MarginalMove implements Conditional {
  readonly state: State;
  private readonly decision = new Float64Array(2);
  /** For each number: its last value, and running means of it, of its squared deviation and of its squared change. */
  private readonly watched: Float64Array;
  private readonly position: Float64Array;
  private readonly nuts: Nuts;

  constructor(
    private readonly density: MarginalDensity,
    /** Brings the labels' prior up to date. */
    private readonly prepare: () => void,
  ) {
    this.watched = new Float64Array(4 * density.size);
    this.position = new Float64Array(density.size);
    this.nuts = new Nuts(density.size, density.evaluate, { mostDoublings: MOST_DOUBLINGS });
    this.state = { decision: this.decision, watched: this.watched, tuning: this.nuts.memory };
  }

  get isTaken(): boolean {
    return this.decision[CHOICE] === TAKEN;
  }

  draw(sweep: Sweep): void {
    const { density, position, decision } = this;
    const { random, tuning, age, warmupLeft = Infinity } = sweep;
    if (decision[CHOICE] === UNDECIDED && tuning && age >= WATCHING_AGE) {
      const slow = this.watch(age - WATCHING_AGE);
      if (age >= DECIDING_AGE && warmupLeft <= DECIDING_LEFT && warmupLeft >= DECIDING_AGE)
        decision[CHOICE] = slow ? TAKEN : SPARED;
    }
    if (!this.isTaken || age % SWEEPS_PER_MOVE > 0) return;
    this.prepare();
    density.begin(position);
    const left = Math.floor(warmupLeft / SWEEPS_PER_MOVE);
    this.nuts.move(position, {
      random,
      tuning,
      age: decision[MOVES]++,
      warmupLeft: left,
      tally: (accepted, proposed) => sweep.tally(accepted, proposed),
    });
    density.finish(position, random);
  }

  /** Takes in one more sweep. Returns whether some number moves slowly: its squared change is 2 (1 − ρ) variances. */
  private watch(seen: number): boolean {
    const { watched, position } = this;
    const rate = 1 / (1 + seen / 2);
    let slow = false;
    this.density.begin(position);
    for (let j = 0, at = 0; j < position.length; j++, at += 4) {
      const change = seen > 0 ? position[j] - watched[at] : 0;
      const gap = position[j] - watched[at + 1];
      watched[at] = position[j];
      watched[at + 1] += rate * gap;
      watched[at + 2] = (1 - rate) * (watched[at + 2] + rate * gap * gap);
      watched[at + 3] += rate * (change * change - watched[at + 3]);
      slow ||= watched[at + 3] < 2 * (1 - SLOW) * watched[at + 2];
    }
    return slow;
  }
}

/** The move, if the outcomes are all normal and have random effects. */
export function marginalMove(
  units: Units,
  unknowns: Unknowns,
  labels: UnitLabels,
  weights: SharedWeights,
): MarginalMove | undefined {
  const { outcomes, covariance, membership } = unknowns;
  if (covariance.size === 0 || !outcomes.every(({ outcome }) => outcome.law.quadratic)) return undefined;
  const density = new MarginalDensity(
    units,
    unknowns,
    labels,
    membership || units.sizes.length === 1 ? undefined : weights,
  );
  return density.size <= LARGEST ? new MarginalMove(density, () => membership?.update()) : undefined;
}
