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
const LONGEST_STRIDE = 1.5;
const TARGET_ACCEPTANCE = 0.55;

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

/**
 * Newton's method as a conditional. With g and H the gradient and curvature at the current value θ,
 *
 *   θ′ ~ N(θ + s H⁻¹g, s(2 − s) H⁻¹)
 *
 * is proposed and accepted with the full Hastings ratio. For a quadratic target that is a Gibbs draw.
 * The mode is approached by the same step without noise, halved until it goes uphill.
 */
export class NewtonStep implements Conditional {
  /** The stride s, tuned in warm-up. It belongs in the model's state. */
  readonly stride = Float64Array.of(1);
  private readonly here: CanonicalNormal;
  private readonly there: CanonicalNormal;
  private readonly step: Float64Array;

  constructor(private readonly target: SmoothTarget) {
    this.here = new CanonicalNormal(target.size);
    this.there = new CanonicalNormal(target.size);
    this.step = new Float64Array(target.size);
  }

  draw(sweep: Sweep): void {
    const { target, here, there, step } = this;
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
    const stride = proposalStride(sweep, this.stride[0]);
    here.draw(sweep.random, step, stride);
    let logRatio = this.expand(step, there) - current;
    if (logRatio > -Infinity) logRatio += there.logDensity(step, stride, -1) - here.logDensity(step, stride);
    const accepted = logRatio > -sweep.random.exponential();
    if (accepted) target.move(step);
    sweep.tally(Number(accepted), 1);
    if (sweep.tuning) this.stride[0] = tunedStride(this.stride[0], Number(accepted), sweep);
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

  /** Fits the local normal at `step`. Where that fails the point counts as outside the support. */
  private expand(step: Float64Array, local: CanonicalNormal): number {
    local.clear();
    const logDensity = this.target.evaluate(step, local);
    return Number.isFinite(logDensity) && local.factorize() ? logDensity : -Infinity;
  }
}
