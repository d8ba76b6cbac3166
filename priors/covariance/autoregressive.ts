import { setIdentity } from "../../core/dense.ts";
import { CollapseError } from "../../core/errors.ts";
import type { Random } from "../../core/random.ts";
import { LOG_2PI } from "../../core/special.ts";
import type { Conditional, Sweep } from "../conditional.ts";
import { type SideModel, SidePrecisions } from "./sides.ts";

/** VB integrates over this many points on each side of the mode, half a standard deviation apart. */
const HALF_GRID = 24;
/** Proposals are this much wider than the conditional, whose covariance partner is about to change too. */
const WIDENING = 1.5;

/** Any update of a scalar that leaves its density invariant, such as `sliceStep`. */
export type ScalarStep = (
  random: Random,
  current: number,
  width: number,
  logDensity: (x: number) => number,
) => number;

/**
 * AR(1) correlation matrices Rₛₜ = b^|s − t|, with b ~ Uniform(−most, most). R⁻¹ is tridiagonal, so n residual
 * vectors of length r and scatter S have the log-likelihood
 *
 *   −n(r − 1)/2 · log(1 − b²) − (tr S + b² · inner − 2b · lagged) / (2(1 − b²))
 *
 * where `inner` is tr S without its two ends, and `lagged` is Σ Sₜ,ₜ₊₁. The work is done on z = atanh b.
 */
export class AutoregressiveSide extends SidePrecisions implements SideModel {
  readonly parameters = 1;
  /** b, or E b under VB. */
  readonly coefficients: Float64Array;
  private steps = 0;
  private trace = 0;
  private inner = 0;
  private lagged = 0;

  constructor(
    size: number,
    slots: number,
    private readonly step: ScalarStep,
    /** Below 1, it keeps series that never change from taking b to 1. */
    private readonly most = 1,
  ) {
    super(size, slots);
    this.coefficients = new Float64Array(slots);
    this.state.coefficients = this.coefficients;
  }

  reset(): void {
    for (let k = 0; k < this.coefficients.length; k++) this.setCoefficient(k, 0);
  }

  setCoefficient(k: number, b: number): void {
    const gain = 1 / (1 - b * b);
    this.setMoments(k, b, gain, b * gain, Math.log(gain));
  }

  override copy(from: number, to: number): void {
    super.copy(from, to);
    this.coefficients[to] = this.coefficients[from];
  }

  update(k: number, count: number, scatter: Float64Array, take: keyof Conditional, sweep?: Sweep): number {
    this.given(count, scatter);
    if (take === "expect") return this.expect(k);
    const current = Math.atanh(this.within(this.coefficients[k]));
    const z = sweep && this.step(sweep.random, current, 3 * this.sd(), this.logPosterior);
    this.setCoefficient(k, z === undefined ? this.mode(this.steps) : Math.tanh(z));
    return 0;
  }

  drawFromPrior(k: number, random: Random): void {
    this.setCoefficient(k, this.most * (2 * random.uniform() - 1));
  }

  /** z is proposed from a normal about the mode of its conditional. */
  propose(k: number, count: number, scatter: Float64Array, random: Random, target?: number): number {
    this.given(count, scatter);
    const [center, sd] = [Math.atanh(this.mode(this.steps - 2)), WIDENING * this.sd()];
    const z = target === undefined ? center + sd * random.normal() : Math.atanh(this.coefficients[target]);
    this.setCoefficient(k, this.within(Math.tanh(z)));
    return this.logPrior(z) + Math.log(sd) + (LOG_2PI + ((z - center) / sd) ** 2) / 2;
  }

  private given(count: number, scatter: Float64Array): void {
    const { size } = this;
    this.steps = count * (size - 1);
    this.trace = this.inner = this.lagged = 0;
    for (let t = 0; t < size; t++) {
      this.trace += scatter[t * size + t];
      if (t > 0) this.lagged += scatter[t * size + t - 1];
      if (t > 0 && t < size - 1) this.inner += scatter[t * size + t];
    }
  }

  /** About the standard deviation of z. */
  private sd(): number {
    return 1 / Math.sqrt(this.steps + 2);
  }

  private logLikelihood(z: number): number {
    const [cosh, sinh] = [Math.cosh(z), Math.sinh(z)];
    const squares = this.trace * cosh * cosh + this.inner * sinh * sinh - 2 * this.lagged * sinh * cosh;
    return this.steps * Math.log(cosh) - squares / 2;
  }

  /** The prior of z is 1/(2 most cosh² z). */
  private logPrior(z: number): number {
    return Math.abs(z) > Math.atanh(this.most)
      ? -Infinity
      : -Math.log(2 * this.most) - 2 * Math.log(Math.cosh(z));
  }

  private readonly logPosterior = (z: number): number => this.logLikelihood(z) + this.logPrior(z);

  private within(b: number): number {
    return Math.min(Math.max(b, -this.most), this.most);
  }

  /** The peak in b with `steps` for n(r − 1). It has the sign of `lagged`, and there the slope changes sign once. */
  private mode(steps: number): number {
    const lagged = Math.abs(this.lagged);
    let [low, high] = [0, 1];
    for (let halving = 0; halving < 50; halving++) {
      const b = (low + high) / 2;
      if (steps * b * (1 - b * b) + lagged * (1 + b * b) > b * (this.trace + this.inner)) low = b;
      else high = b;
    }
    return this.within(this.lagged < 0 ? -low : low);
  }

  /** q(b) is the conditional itself, and its expectations are sums over a grid. KL = E log L − log ∫ p L. */
  private expect(k: number): number {
    const center = Math.atanh(this.mode(this.steps - 2));
    const peak = this.logPosterior(center);
    // At the bound the density falls away at once, and faster than its curvature says.
    const onBound = Math.abs(center) === Math.atanh(this.most);
    const fall = onBound ? peak - this.logPosterior(center - Math.sign(center) * this.sd()) : 0;
    const spacing = this.sd() / (2 * Math.max(fall, 1));
    let [total, b, gain, product, logGain, logLikelihood] = [0, 0, 0, 0, 0, 0];
    for (let point = -HALF_GRID; point <= HALF_GRID; point++) {
      const z = center + (onBound ? point + 0.5 : point) * spacing;
      const [weight, cosh] = [Math.exp(this.logPosterior(z) - peak), Math.cosh(z)];
      total += weight;
      b += weight * Math.tanh(z);
      gain += weight * cosh * cosh;
      product += weight * cosh * Math.sinh(z);
      logGain += weight * 2 * Math.log(cosh);
      logLikelihood += weight * this.logLikelihood(z);
    }
    this.setMoments(k, b / total, gain / total, product / total, logGain / total);
    return peak + Math.log(total * spacing) - logLikelihood / total;
  }

  /** From b, g = 1/(1 − b²), bg and log g, or their expectations. */
  private setMoments(k: number, b: number, gain: number, product: number, logGain: number): void {
    const { size, scratch } = this;
    if (!(gain < 1e12)) throw new CollapseError("a correlation in time reached 1");
    setIdentity(scratch, size, 2 * gain - 1);
    scratch[0] = scratch[size * size - 1] = gain;
    for (let t = 1; t < size; t++) scratch[t * size + t - 1] = scratch[(t - 1) * size + t] = -product;
    this.set(k, scratch, (size - 1) * logGain);
    this.coefficients[k] = b;
  }
}
