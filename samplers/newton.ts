import { setScaled } from "../core/dense.ts";
import type { Random } from "../core/random.ts";
import { LOG_2PI } from "../core/special.ts";
import { CanonicalNormal } from "../distributions/vector/canonical-normal.ts";
import type { Conditional, Sweep } from "../priors/conditional.ts";

/** A conditional with no closed form, given as a function of the step away from the current value. */
export interface SmoothTarget {
  readonly size: number;
  /** True when the log density is exactly quadratic, so that no proposal needs checking. */
  readonly quadratic: boolean;
  /**
   * The log density at current + step, up to a constant; −∞ outside the support. Adds its gradient to
   * `local.linear`, and a positive definite stand-in for minus its Hessian to `local.precision`.
   */
  evaluate(step: Float64Array, local: CanonicalNormal): number;
  /** Makes current + step the current value. Unless `quadratic`, that step was the last one evaluated. */
  move(step: Float64Array): void;
}

/** The stride of an overrelaxed draw, and the longest that a Newton proposal takes. */
export const LONGEST_STRIDE = 1.5;
const TARGET_ACCEPTANCE = 0.55;
/** Some proposals stay unbounded, since only those cross a long way at once. */
const MOST_BOUNDED = 0.9;

/**
 * The stride for one proposal. Now and then it is much shorter than the tuned one: far out in a tail a
 * full Newton step is almost never reversible, and a chain with no other would stay there.
 */
export function proposalStride({ random }: Sweep, tuned: number): number {
  const u = random.uniform();
  return u < 0.06 ? tuned * (u / 0.06) ** 3 : tuned;
}

/** One Robbins–Monro step of a stride towards the target acceptance rate. */
export function tunedStride(stride: number, acceptance: number, { age }: Sweep): number {
  const next = stride * Math.exp((acceptance - TARGET_ACCEPTANCE) / Math.sqrt(age + 10));
  return Math.min(Math.max(next, 0.05), LONGEST_STRIDE);
}

/** A `NewtonStep`'s `tuning` before any warm-up. */
export function initialTuning(size: number): Float64Array {
  return new Float64Array(1 + size).fill(1, 0, 1);
}

/**
 * Newton's method as a conditional. With g and H the gradient and curvature at the current value θ,
 *
 *   θ′ ~ N(θ + s H⁻¹g, s(2 − s) H⁻¹)
 *
 * is proposed and accepted with the full Hastings ratio. For a quadratic target that is a Gibbs draw.
 *
 * In an exponential tail, as with one event in many rows, H vanishes and that step overshoots without limit, so that
 * a chain seldom enters the tail or leaves it. A flat direction shows as one small pivot of H's Cholesky factor, so the
 * stride is bounded axis by axis (`boundedStride`). That would slow a nearly normal axis, so each is bounded only in a share
 * of the proposals, which follows how much its pivot changed over the steps of the warm-up. Short strides are always
 * bounded, for tails that appear later. The choice does not depend on θ, and holds for the reverse step too.
 *
 * The mode is approached by the same step without noise, halved until it goes uphill.
 */
export class NewtonStep implements Conditional {
  private readonly bounded: Uint8Array;
  private readonly here: CanonicalNormal;
  private readonly there: CanonicalNormal;
  private readonly step: Float64Array;

  constructor(
    private readonly target: SmoothTarget,
    /** The stride s, then how unsteady each axis's curvature is, from 0 to 1. It belongs in the model's state. */
    readonly tuning: Float64Array = initialTuning(target.size),
  ) {
    this.bounded = new Uint8Array(target.size);
    this.here = new CanonicalNormal(target.size);
    this.there = new CanonicalNormal(target.size);
    this.step = new Float64Array(target.size);
  }

  draw(sweep: Sweep): void {
    const { target, here, there, step, bounded, tuning } = this;
    const current = this.expand(step.fill(0), here);
    if (current === -Infinity) {
      sweep.tally(0, 1);
      return;
    }
    if (target.quadratic) {
      here.draw(sweep.random, step, LONGEST_STRIDE);
      target.move(step);
      return;
    }
    const stride = proposalStride(sweep, tuning[0]);
    for (let j = 0; j < bounded.length; j++) {
      const share = stride < tuning[0] ? 1 : Math.min(2 * tuning[1 + j], MOST_BOUNDED);
      bounded[j] = Number(sweep.random.uniform() < share);
    }
    here.draw(sweep.random, step, stride, bounded);
    let logRatio = this.expand(step, there) - current;
    if (logRatio > -Infinity) {
      logRatio += there.logDensity(step, stride, -1, bounded) - here.logDensity(step, stride, 1, bounded);
      if (sweep.tuning) this.compareCurvatures(sweep);
    }
    const accepted = logRatio > -sweep.random.exponential();
    if (accepted) target.move(step);
    sweep.tally(Number(accepted), 1);
    if (sweep.tuning) tuning[0] = tunedStride(tuning[0], Number(accepted), sweep);
  }

  mode(): number {
    const { target, here, step } = this;
    const current = this.expand(step.fill(0), here);
    if (current === -Infinity) return 0;
    here.mean(step);
    for (let halvings = 0; halvings < 30; halvings++) {
      if (target.quadratic || this.expand(step, this.there) >= current) {
        target.move(step);
        break;
      }
      setScaled(step, 0.5, step);
    }
    return 0;
  }

  /**
   * Moves by a draw from the local normal, with no test, or by the step `to`; for moves that make a test of
   * their own. Returns the log density of the step, or NaN when it cannot be taken.
   */
  jump(random: Random, to?: Float64Array): number {
    const { here, step } = this;
    if (this.expand(step.fill(0), here) === -Infinity) return Number.NaN;
    if (to) step.set(to);
    else here.draw(random, step);
    if (this.expand(step, this.there) === -Infinity) return Number.NaN;
    this.target.move(step);
    return here.logDensity(step) - (step.length * LOG_2PI) / 2;
  }

  /** Keeps a running mean of min(1, log⁴(H′/H)) for each axis. */
  private compareCurvatures({ age }: Sweep): void {
    const { here, there, tuning } = this;
    for (let j = 0; j < here.size; j++) {
      const pivot = j * (here.size + 1);
      const change = (2 * Math.log(there.factor[pivot] / here.factor[pivot])) ** 2;
      tuning[1 + j] += (Math.min(change * change, 1) - tuning[1 + j]) / (10 + age / 8);
    }
  }

  /** Fits the local normal at `step`. Where that fails the point counts as outside the support. */
  private expand(step: Float64Array, local: CanonicalNormal): number {
    local.clear();
    const logDensity = this.target.evaluate(step, local);
    return Number.isFinite(logDensity) && local.factorize() ? logDensity : -Infinity;
  }
}
