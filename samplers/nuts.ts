// The no-U-turn sampler of Hoffman and Gelman (2014), with the multinomial sampling of Betancourt (2017).

import { range } from "../core/arrays.ts";
import type { Random } from "../core/random.ts";
import { softplus } from "../core/special.ts";
import type { Sweep } from "../priors/conditional.ts";
import { type Differentiable, Leapfrog, Point } from "./leapfrog.ts";
import type { Metric } from "./metric.ts";
import { NutsTuning } from "./nuts-tuning.ts";

const MOST_DOUBLINGS = 10;
const MOST_ROUGH_DOUBLINGS = 6;
/** A path has diverged once its energy has grown by this much. */
const DIVERGENT = 1000;
/** One whose energy was within this of its start had not begun to. */
const CALM = 20;
const MOST_RESCALINGS = 60;

/** A stretch of a path: its first, last and total momentum, its weight Σ exp(−energy), and a point drawn by weight. */
class Stretch {
  first: Float64Array;
  last: Float64Array;
  readonly total: Float64Array;
  readonly drawn: Float64Array;
  logWeight = 0;
  drawnLogWeight = 0;

  constructor(size: number) {
    this.first = new Float64Array(size);
    this.last = new Float64Array(size);
    this.total = new Float64Array(size);
    this.drawn = new Float64Array(size);
  }

  begin({ position, momentum }: Point, logWeight: number): void {
    for (let i = 0; i < position.length; i++) {
      this.first[i] = this.last[i] = this.total[i] = momentum[i];
      this.drawn[i] = position[i];
    }
    this.logWeight = this.drawnLogWeight = logWeight;
  }

  reverse(): void {
    const { first } = this;
    this.first = this.last;
    this.last = first;
  }

  takeDraw({ drawn, drawnLogWeight }: Stretch): void {
    for (let i = 0; i < drawn.length; i++) this.drawn[i] = drawn[i];
    this.drawnLogWeight = drawnLogWeight;
  }

  /** Appends a stretch. Returns false if the whole turns back, or either part does with one point of the other. */
  append(next: Stretch): boolean {
    const { first, last, total } = this;
    const onward = goesOn(first, next.first, total, next.first) && goesOn(last, next.last, last, next.total);
    const whole = goesOn(first, next.last, total, next.total);
    for (let i = 0; i < total.length; i++) {
      total[i] += next.total[i];
      last[i] = next.last[i];
    }
    this.logWeight += softplus(next.logWeight - this.logWeight);
    return onward && whole;
  }
}

/** Whether the momenta at both ends point along the total momentum, a + b. */
function goesOn(first: Float64Array, last: Float64Array, a: Float64Array, b: Float64Array): boolean {
  let atFirst = 0;
  let atLast = 0;
  for (let i = 0; i < a.length; i++) {
    atFirst += first[i] * (a[i] + b[i]);
    atLast += last[i] * (a[i] + b[i]);
  }
  return atFirst > 0 && atLast > 0;
}

export interface NutsOptions {
  /** Default: one that is learned in warm-up. It may change between moves, with anything but the position. */
  readonly metric?: Metric;
  /** Whether nothing else moves in a sweep. Only then do the energies of successive moves compare. */
  readonly alone?: boolean;
  /** For a learned metric: the widest that each number's conditional can be. The caller keeps it up to date. */
  readonly widest?: Float64Array;
  /** For a move that must stay cheap. */
  readonly mostDoublings?: number;
}

/** Moves unconstrained numbers jointly. All that outlives a move is in `memory`, which belongs in the model's state. */
export class Nuts {
  readonly memory: Float64Array;
  private readonly tuning: NutsTuning;
  private readonly metric: Metric;
  private readonly leapfrog: Leapfrog;
  private readonly forward: Point;
  private readonly backward: Point;
  private readonly gradient: Float64Array;
  private readonly path: Stretch;
  /** Room for a stretch of 2ᵈ points, by d. */
  private readonly stretches: Stretch[];
  private startEnergy = 0;
  private leaps = 0;
  /** The sum over the path's points of the chance that a Metropolis step would accept them. */
  private chances = 0;
  private diverged = false;

  constructor(
    size: number,
    private readonly target: Differentiable,
    private readonly options: NutsOptions = {},
  ) {
    this.tuning = new NutsTuning(options.metric ? 0 : size);
    this.memory = this.tuning.memory;
    this.metric = (options.metric ?? this.tuning.metric) as Metric;
    this.leapfrog = new Leapfrog(size, target, this.metric);
    this.forward = new Point(size);
    this.backward = new Point(size);
    this.gradient = new Float64Array(size);
    this.path = new Stretch(size);
    this.stretches = range(MOST_DOUBLINGS).map(() => new Stretch(size));
  }

  /** Overwrites `position` with the next draw. */
  move(position: Float64Array, sweep: Sweep): void {
    const { forward, backward, tuning, gradient, path } = this;
    const { random } = sweep;
    forward.energy = -this.target(position, gradient);
    if (!Number.isFinite(forward.energy)) {
      sweep.tallyPath?.(true, false);
      return;
    }
    const { widest } = this.options;
    if (widest) tuning.metric?.narrow(widest);
    if (sweep.tuning) tuning.learnMetric(position, gradient, sweep.age, sweep.warmupLeft ?? Infinity);
    // A window may just have ended, with new scales.
    if (widest && sweep.tuning) tuning.metric?.narrow(widest);
    this.metric.whiten(gradient, forward.gradient);
    for (let i = 0; i < position.length; i++) {
      forward.position[i] = position[i];
      forward.momentum[i] = random.normal();
      forward.energy += 0.5 * forward.momentum[i] * forward.momentum[i];
    }
    this.startEnergy = forward.energy;
    if (sweep.tuning && tuning.isFresh) tuning.restart(this.roughStep());
    backward.copy(forward);
    const doublings =
      this.options.mostDoublings ?? (sweep.tuning && tuning.isRough ? MOST_ROUGH_DOUBLINGS : MOST_DOUBLINGS);
    const cutShort = this.explore(sweep.tuning ? tuning.trialStep : tuning.step, doublings, random);
    for (let i = 0; i < position.length; i++) position[i] = path.drawn[i];
    sweep.tally(this.chances / this.leaps, 1);
    sweep.tallyPath?.(
      this.diverged,
      cutShort,
      this.options.alone ? this.startEnergy - path.drawnLogWeight : undefined,
    );
    if (sweep.tuning) tuning.learnStep(this.chances / this.leaps);
  }

  /**
   * Doubles the path, each time in a random direction, until it turns back. The draw favors the newer half.
   * Returns true if it had not turned when the doublings ran out.
   */
  private explore(step: number, doublings: number, random: Random): boolean {
    const { path } = this;
    path.begin(this.forward, 0);
    this.leaps = this.chances = 0;
    this.diverged = false;
    for (let depth = 0, facing = 1; depth < doublings; depth++) {
      if (random.uniform() < 0.5) {
        facing = -facing;
        path.reverse();
      }
      const next = this.stretches[depth];
      if (!this.grow(next, depth, facing > 0 ? this.forward : this.backward, facing * step, random))
        return false;
      if (next.logWeight - path.logWeight > -random.exponential()) path.takeDraw(next);
      if (!path.append(next)) return false;
    }
    return true;
  }

  /** Fills `stretch` with the next 2^depth points. Returns false if they diverge, turn back or cannot be retraced. */
  private grow(stretch: Stretch, depth: number, end: Point, step: number, random: Random): boolean {
    if (depth === 0) {
      const reversible = this.leapfrog.leap(end, step);
      const logWeight = this.logWeightOf(end);
      this.leaps++;
      if (!this.leapfrog.halved) this.chances += logWeight < 0 ? Math.exp(logWeight) : 1;
      // The edge of the support ends a path too, but hides nothing from the chain.
      const atEdge =
        end.energy === Infinity && Math.abs(this.leapfrog.energyBefore - this.startEnergy) < CALM;
      this.diverged = logWeight < -DIVERGENT && !atEdge;
      stretch.begin(end, logWeight);
      return reversible && logWeight >= -DIVERGENT;
    }
    const next = this.stretches[depth - 1];
    if (!this.grow(stretch, depth - 1, end, step, random) || !this.grow(next, depth - 1, end, step, random))
      return false;
    const onward = stretch.append(next);
    if (next.logWeight - stretch.logWeight > -random.exponential()) stretch.takeDraw(next);
    return onward;
  }

  private logWeightOf({ energy }: Point): number {
    return this.startEnergy - energy;
  }

  /** Doubles or halves a step of 1 until the chance of accepting one leap crosses a half. */
  private roughStep(): number {
    const isShort = (step: number): boolean => {
      this.backward.copy(this.forward);
      this.leapfrog.advance(this.backward, step);
      return this.logWeightOf(this.backward) > -Math.LN2;
    };
    const growing = isShort(1);
    let step = 1;
    for (let tries = 0; tries < MOST_RESCALINGS && isShort(step) === growing; tries++)
      step *= growing ? 2 : 0.5;
    return growing ? step / 2 : step;
  }
}
