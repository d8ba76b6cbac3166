// Hamiltonian dynamics, with a step that shortens where the target bends (after Bou-Rabee, Carpenter, Kleppe and Liu 2025).
import type { Metric } from "./metric.ts";

/** Returns a log density, up to a constant, and writes its gradient. −∞ where there is no density. */
export type Differentiable = (position: Float64Array, gradient: Float64Array) => number;

/** A leap that changes the energy by more than this is taken again in halves, at most so many times over. */
const MOST_ERROR = 3;
const MOST_HALVINGS = 4;

/** A point of a path. Its momentum and gradient are in units of the metric, in which the momentum is standard normal. */
export class Point {
  readonly position: Float64Array;
  readonly momentum: Float64Array;
  readonly gradient: Float64Array;
  energy = 0;

  constructor(size: number) {
    this.position = new Float64Array(size);
    this.momentum = new Float64Array(size);
    this.gradient = new Float64Array(size);
  }

  copy({ position, momentum, gradient, energy }: Point): void {
    for (let i = 0; i < position.length; i++) {
      this.position[i] = position[i];
      this.momentum[i] = momentum[i];
      this.gradient[i] = gradient[i];
    }
    this.energy = energy;
  }
}

export class Leapfrog {
  /** Whether the last leap had to be halved. */
  halved = false;
  /** The energy before the last plain step, which tells a path that left the support from one that blew up. */
  energyBefore = 0;
  private readonly other: Point;
  private readonly scratch: Float64Array;

  constructor(
    size: number,
    private readonly target: Differentiable,
    private readonly metric: Metric,
  ) {
    this.other = new Point(size);
    this.scratch = new Float64Array(size);
  }

  /**
   * Moves a point by the longest of `step`, `step`/2, … that keeps its energy. Returns false if a leap back would stop
   * at a longer one, and so would not undo it. A path must not pass there.
   */
  leap(point: Point, step: number): boolean {
    const { other } = this;
    other.copy(point);
    let halvings = 0;
    while (!this.keepsEnergy(point, step, halvings) && halvings < MOST_HALVINGS) {
      point.copy(other);
      halvings++;
    }
    this.halved = halvings > 0;
    for (let fewer = 0; fewer < halvings && point.energy < Infinity; fewer++) {
      other.copy(point);
      if (this.keepsEnergy(other, -step, fewer)) return false;
    }
    return true;
  }

  /** One plain leapfrog step. */
  advance(point: Point, step: number): void {
    const { position, momentum, gradient } = point;
    const { scratch, metric } = this;
    this.energyBefore = point.energy;
    for (let i = 0; i < position.length; i++) momentum[i] += 0.5 * step * gradient[i];
    metric.spread(momentum, scratch);
    for (let i = 0; i < position.length; i++) position[i] += step * scratch[i];
    let energy = -this.target(position, scratch);
    metric.whiten(scratch, gradient);
    for (let i = 0; i < position.length; i++) {
      momentum[i] += 0.5 * step * gradient[i];
      energy += 0.5 * momentum[i] * momentum[i];
    }
    point.energy = Number.isFinite(energy) ? energy : Infinity;
  }

  private keepsEnergy(point: Point, step: number, halvings: number): boolean {
    const { energy } = point;
    const parts = 1 << halvings;
    for (let part = 0; part < parts && point.energy < Infinity; part++) this.advance(point, step / parts);
    return Math.abs(point.energy - energy) <= MOST_ERROR;
  }
}
