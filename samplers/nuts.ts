// The no-U-turn sampler of Hoffman and Gelman (2014), with the multinomial sampling of Betancourt (2017).
import { range } from "../core/arrays.ts";
import type { Random } from "../core/random.ts";
import { softplus } from "../core/special.ts";
import type { Sweep } from "../priors/conditional.ts";
import { NutsTuning } from "./nuts-tuning.ts";

/** Returns a log density, up to a constant, and writes its gradient. −∞ where there is no density. */
export type Differentiable = (position: Float64Array, gradient: Float64Array) => number;

const MOST_DOUBLINGS = 10;
/** A path has diverged once its energy has grown by this much. */
const DIVERGENT = 1000;
const MOST_RESCALINGS = 60;

/** One end of a path. Its momentum is in units of the metric, so that it is standard normal. */
class End {
  readonly position: Float64Array;
  readonly momentum: Float64Array;
  readonly gradient: Float64Array;

  constructor(size: number) {
    this.position = new Float64Array(size);
    this.momentum = new Float64Array(size);
    this.gradient = new Float64Array(size);
  }

  copy(other: End): void {
    this.position.set(other.position);
    this.momentum.set(other.momentum);
    this.gradient.set(other.gradient);
  }
}

/** A stretch of a path: its first, last and total momentum, its weight Σ exp(−energy), and a point drawn by weight. */
class Stretch {
  first: Float64Array;
  last: Float64Array;
  readonly total: Float64Array;
  readonly drawn: Float64Array;
  logWeight = 0;

  constructor(size: number) {
    this.first = new Float64Array(size);
    this.last = new Float64Array(size);
    this.total = new Float64Array(size);
    this.drawn = new Float64Array(size);
  }

  begin({ position, momentum }: End, logWeight: number): void {
    for (let i = 0; i < position.length; i++) {
      this.first[i] = this.last[i] = this.total[i] = momentum[i];
      this.drawn[i] = position[i];
    }
    this.logWeight = logWeight;
  }

  reverse(): void {
    const { first } = this;
    this.first = this.last;
    this.last = first;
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

function kineticEnergy({ momentum }: End): number {
  let squares = 0;
  for (let i = 0; i < momentum.length; i++) squares += momentum[i] * momentum[i];
  return squares / 2;
}

/** Moves unconstrained numbers jointly. All that outlives a move is in `memory`, which belongs in the model's state. */
export class Nuts {
  readonly memory: Float64Array;
  private readonly tuning: NutsTuning;
  private readonly forward: End;
  private readonly backward: End;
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
  ) {
    this.tuning = new NutsTuning(size);
    this.memory = this.tuning.memory;
    this.forward = new End(size);
    this.backward = new End(size);
    this.path = new Stretch(size);
    this.stretches = range(MOST_DOUBLINGS).map(() => new Stretch(size));
  }

  /** Overwrites `position` with the next draw. */
  move(position: Float64Array, sweep: Sweep): void {
    const { forward, backward, tuning } = this;
    const { random } = sweep;
    forward.position.set(position);
    for (let i = 0; i < position.length; i++) forward.momentum[i] = random.normal();
    this.startEnergy = kineticEnergy(forward) - this.target(forward.position, forward.gradient);
    if (!Number.isFinite(this.startEnergy)) {
      sweep.tallyDivergence?.();
      return;
    }
    if (sweep.tuning && tuning.isFresh) tuning.restart(this.roughStep());
    backward.copy(forward);
    this.explore(sweep.tuning ? tuning.trialStep : tuning.step, random);
    position.set(this.path.drawn);
    sweep.tally(this.chances / this.leaps, 1);
    if (this.diverged) sweep.tallyDivergence?.();
    if (sweep.tuning) tuning.learn(position, this.chances / this.leaps, sweep.warmupLeft ?? Infinity);
  }

  /** Doubles the path, each time in a random direction, until it turns back. The draw favors the newer half. */
  private explore(step: number, random: Random): void {
    const { path } = this;
    path.begin(this.forward, 0);
    this.leaps = this.chances = 0;
    this.diverged = false;
    for (let depth = 0, facing = 1; depth < MOST_DOUBLINGS; depth++) {
      if (random.uniform() < 0.5) {
        facing = -facing;
        path.reverse();
      }
      const next = this.stretches[depth];
      if (!this.grow(next, depth, facing > 0 ? this.forward : this.backward, facing * step, random)) return;
      if (next.logWeight - path.logWeight > -random.exponential()) path.drawn.set(next.drawn);
      if (!path.append(next)) return;
    }
  }

  /** Fills `stretch` with the next 2^depth points. Returns false if they diverge or turn back. */
  private grow(stretch: Stretch, depth: number, end: End, step: number, random: Random): boolean {
    if (depth === 0) {
      const logWeight = this.leap(end, step);
      this.leaps++;
      this.chances += Math.exp(Math.min(logWeight, 0));
      this.diverged = logWeight < -DIVERGENT;
      stretch.begin(end, logWeight);
      return !this.diverged;
    }
    const next = this.stretches[depth - 1];
    if (!this.grow(stretch, depth - 1, end, step, random) || !this.grow(next, depth - 1, end, step, random))
      return false;
    const onward = stretch.append(next);
    if (next.logWeight - stretch.logWeight > -random.exponential()) stretch.drawn.set(next.drawn);
    return onward;
  }

  /** One leapfrog step. Returns the energy at the path's start less the energy here. */
  private leap(end: End, step: number): number {
    const { position, momentum, gradient } = end;
    const { scales } = this.tuning;
    for (let i = 0; i < position.length; i++) {
      momentum[i] += 0.5 * step * scales[i] * gradient[i];
      position[i] += step * scales[i] * momentum[i];
    }
    const logDensity = this.target(position, gradient);
    for (let i = 0; i < position.length; i++) momentum[i] += 0.5 * step * scales[i] * gradient[i];
    const logWeight = this.startEnergy + logDensity - kineticEnergy(end);
    return logWeight < Infinity ? logWeight : -Infinity;
  }

  /** Doubles or halves a step of 1 until the chance of accepting one leap crosses a half. */
  private roughStep(): number {
    const isShort = (step: number): boolean => {
      this.backward.copy(this.forward);
      return this.leap(this.backward, step) > -Math.LN2;
    };
    const growing = isShort(1);
    let step = 1;
    for (let tries = 0; tries < MOST_RESCALINGS && isShort(step) === growing; tries++)
      step *= growing ? 2 : 0.5;
    return growing ? step / 2 : step;
  }
}
