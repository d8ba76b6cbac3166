import { range } from "../core/arrays.ts";
import { addScaled, dot, setScaled } from "../core/dense.ts";
import type { Differentiable } from "./leapfrog.ts";

const REMEMBERED = 10;
const MOST_HALVINGS = 50;
/** The share of the gain that the slope promises, which a step must bring. */
const SUFFICIENT = 1e-4;

export interface Climbing {
  readonly maxIterations: number;
  /** Stop after three steps in a row that gain less than this. */
  readonly tolerance: number;
  /** Whether the curvature is about 1 every way. Then the gradient is a good step, and tells what is left to gain. */
  readonly whitened?: boolean;
}

/** Moves `position` uphill by L-BFGS (Nocedal 1980) with a backtracking search, and returns the height there. */
export function climb(
  target: Differentiable,
  position: Float64Array,
  { maxIterations, tolerance, whitened }: Climbing,
): number {
  const [gradient, direction, trial, next] = range(4).map(() => new Float64Array(position.length));
  /** The latest first: a step s, the fall y of the gradient over it, and s · y. */
  const pairs: { step: Float64Array; fall: Float64Array; curvature: number }[] = [];
  let height = target(position, gradient);
  for (
    let iteration = 0, idle = 0;
    iteration < maxIterations && idle < 3 && height > -Infinity;
    iteration++
  ) {
    const squaredSlope = dot(gradient, gradient);
    if (whitened && squaredSlope < tolerance) break;
    direction.set(gradient);
    const shares = pairs.map(({ step, fall, curvature }) => {
      const share = dot(step, direction) / curvature;
      addScaled(direction, -share, fall);
      return share;
    });
    const [latest] = pairs;
    const scale = latest
      ? latest.curvature / dot(latest.fall, latest.fall)
      : 1 / Math.sqrt(Math.max(squaredSlope, whitened ? 1 : 0));
    setScaled(direction, scale, direction);
    for (let k = pairs.length - 1; k >= 0; k--)
      addScaled(direction, shares[k] - dot(pairs[k].fall, direction) / pairs[k].curvature, pairs[k].step);

    const slope = dot(gradient, direction);
    let reached = -Infinity;
    for (let halvings = 0, length = 1; slope > 0 && halvings < MOST_HALVINGS; halvings++, length /= 2) {
      trial.set(position);
      addScaled(trial, length, direction);
      const found = target(trial, next);
      if (!(found >= height + SUFFICIENT * length * slope && next.every(Number.isFinite))) continue;
      reached = found;
      break;
    }
    if (reached === -Infinity) {
      if (pairs.splice(0).length === 0) break;
      continue;
    }
    const step = trial.map((value, i) => value - position[i]);
    const fall = gradient.map((value, i) => value - next[i]);
    const curvature = dot(step, fall);
    if (curvature > 0) pairs.unshift({ step, fall, curvature });
    pairs.length = curvature > 0 ? Math.min(pairs.length, REMEMBERED) : 0;
    idle = reached - height < tolerance ? idle + 1 : 0;
    height = reached;
    position.set(trial);
    gradient.set(next);
  }
  return height;
}
