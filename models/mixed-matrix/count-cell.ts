import type { Random } from "../../core/random.ts";
import { LOG_2PI } from "../../core/special.ts";

/** The proposal's scale, in standard deviations of the normal approximation. */
const WIDTH = 0.6;
const MOST_STEPS = 30;
/** After a step this short, the next would move the center by a negligible amount. */
const SHORT_STEP = 0.5;

/**
 * The latent z of a count y ~ Poisson(eᶻ), with z ~ N(m, s²). The proposal q is logistic about the mode, and its
 * tails keep the weight bounded:
 *
 *   w(z) = exp(yz − eᶻ) N(z; m, s²) / q(z)
 *
 * The weight of a draw has the mean y! p(y).
 */
export class CountCell {
  /** The weight of the last value drawn or scored is factor · exp(exponent). */
  factor = 0.5;
  exponent = 0.5;
  private count = 0.5;
  private mean = 0.5;
  private inverseSd = 0.5;
  private center = 0.5;
  private scale = 0.5;

  /** `crude` is log(y + ½). The mode is found by Halley's method, which mostly needs one step. */
  given(count: number, crude: number, mean: number, sd: number): void {
    const inverseSd = 1 / sd;
    const precision = inverseSd * inverseSd;
    let center = (mean * precision + (count + 0.5) * crude) / (precision + count + 0.5);
    let rate = 0;
    for (let steps = 0; steps < MOST_STEPS; steps++) {
      rate = Math.exp(center);
      const slope = count - rate - (center - mean) * precision;
      const curvature = rate + precision;
      if (Math.abs(slope) > SHORT_STEP * curvature) {
        center += Math.min(slope / curvature, 1);
        continue;
      }
      const step = (slope * curvature) / (curvature * curvature + 0.5 * slope * rate);
      center += step;
      rate *= 1 + step * (1 + 0.5 * step);
      break;
    }
    this.count = count;
    this.mean = mean;
    this.inverseSd = inverseSd;
    this.center = center;
    this.scale = WIDTH / Math.sqrt(rate + precision);
  }

  /** A draw from the proposal. */
  draw(random: Random): number {
    const share = random.uniform();
    const z = this.center + this.scale * Math.log(share / (1 - share));
    this.factor = (this.scale * this.inverseSd) / (share * (1 - share));
    this.exponent = this.logTarget(z);
    return z;
  }

  score(z: number): void {
    const distance = Math.abs(z - this.center) / this.scale;
    const tail = 1 + Math.exp(-distance);
    this.factor = this.scale * this.inverseSd * tail * tail;
    this.exponent = this.logTarget(z) + distance;
  }

  /** An independence Metropolis step from z. */
  step(z: number, random: Random): number {
    this.score(z);
    const { factor, exponent } = this;
    const proposal = this.draw(random);
    return random.uniform() * factor < this.factor * Math.exp(this.exponent - exponent) ? proposal : z;
  }

  /** Without the 1/s of the normal density, which is in `factor`. */
  private logTarget(z: number): number {
    const deviation = (z - this.mean) * this.inverseSd;
    return this.count * z - Math.exp(z) - 0.5 * (deviation * deviation + LOG_2PI);
  }
}
