import type { Random } from "../core/random.ts";
import { logGamma } from "../core/special.ts";
import type { Conditional, Sweep } from "./conditional.ts";
import { TruncatedGamma } from "./truncated-gamma.ts";

export interface Gamma {
  readonly shape: number;
  readonly rate: number;
}

/** A gamma law, cut off above `most` if that is given. */
export interface BoundedGamma extends Gamma {
  readonly most?: number;
}

/** Below this shape a cube root is too far from normal for overrelaxation. */
const LEAST_OVERRELAXED = 2;
const PLAIN_SHARE = 0.05;

const truncated = new TruncatedGamma();

/** The log of the mass that the cut leaves. */
export function gammaLogMass({ shape, rate, most = Infinity }: BoundedGamma): number {
  return most < Infinity ? truncated.set(shape, rate, most).logMass : 0;
}

export function gammaLogDensity(x: number, law: BoundedGamma): number {
  const { shape, rate } = law;
  return shape * Math.log(rate) - logGamma(shape) + (shape - 1) * Math.log(x) - rate * x - gammaLogMass(law);
}

export function drawGamma(random: Random, { shape, rate, most = Infinity }: BoundedGamma): number {
  return truncated.draw(random, shape, rate, most);
}

/**
 * The conditional of a precision τ with prior Gamma(a, b), b a rate:
 *
 *   τ | residuals ~ Gamma(a + n/2, b + S/2),  n = Σ wᵢ,  S = Σ wᵢ rᵢ²
 *
 * Gibbs passes 0/1 weights and draws. EM passes responsibilities and takes n/S. VB passes E[S].
 * A prior's `most` cuts off the conditional too; the mass that the prior loses by it is the caller's to count.
 * One object serves any number of precisions in turn: read `value` after each.
 */
export class GammaPrecision implements Conditional {
  /** τ, or E τ under VB. */
  value = 1;
  /** log τ, or E log τ under VB. */
  log = 0;
  shape = 1;
  rate = 1;
  most = Infinity;
  private prior: Gamma = { shape: 1, rate: 1 };
  private count = 0;
  private squares = 0;

  given(prior: BoundedGamma, count: number, squares: number): this {
    this.prior = prior;
    this.most = prior.most ?? Infinity;
    this.count = count;
    this.squares = squares;
    this.shape = prior.shape + count / 2;
    this.rate = prior.rate + squares / 2;
    return this;
  }

  draw({ random }: Pick<Sweep, "random">): void {
    this.set(Math.max(drawGamma(random, this), 1e-300));
  }

  /**
   * A move from `current` that overshoots as `CanonicalNormal.draw` does, with the correlation −½. The cube root t of
   * rate · τ has the density t^(3a − 1) exp(−t³), which is so nearly normal that the proposal is almost always accepted.
   * It is for a conditional without a cut. Now and then it is a plain draw, which comes back from any tail.
   */
  overrelax(sweep: Pick<Sweep, "random">, current: number): void {
    const { random } = sweep;
    if (this.shape < LEAST_OVERRELAXED || random.uniform() < PLAIN_SHARE) {
      this.draw(sweep);
      return;
    }
    const power = 3 * this.shape - 1;
    const mode = Math.cbrt(power / 3);
    const sd = 1 / (3 * Math.sqrt(mode));
    const from = Math.cbrt(this.rate * current);
    const before = (from - mode) / sd;
    const after = -0.5 * before + Math.sqrt(0.75) * random.normal();
    const to = mode + sd * after;
    const logRatio =
      power * Math.log(to / from) -
      (to * to * to - from * from * from) +
      (after * after - before * before) / 2;
    this.set(logRatio > -random.exponential() ? (to * to * to) / this.rate : current);
  }

  expect(): number {
    const { shape, rate, prior } = this;
    const { mean, meanLog, logMass } = truncated.set(shape, rate, this.most);
    const psi = meanLog + Math.log(rate);
    this.value = mean;
    this.log = meanLog;
    const normalizers = logGamma(prior.shape) - logGamma(shape) + prior.shape * Math.log(rate / prior.rate);
    return logMass - ((shape - prior.shape) * psi + normalizers + mean * (prior.rate - rate));
  }

  mode(): number {
    this.set(this.count / this.squares);
    return 0;
  }

  private set(value: number): void {
    this.value = value;
    this.log = Math.log(value);
  }
}
