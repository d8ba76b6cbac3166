import type { Random } from "../../core/random.ts";
import { LOG_2PI } from "../../core/special.ts";

/** The proposal's scale, in standard deviations of the normal approximation. */
const WIDTH = 0.6;
const MOST_STEPS = 30;
/** After a step this short, the next would move the center by a negligible amount. */
const SHORT_STEP = 0.5;

/** eˣ is tabulated on [−REACH, REACH], at NODES points per unit. */
const REACH = 16;
const NODES = 64;
const POWERS = new Float64Array(2 * REACH * NODES + 1).map((_, node) => Math.exp(node / NODES - REACH));

/** eˣ to 14 digits, by a series about the nearest node. It is inlined, where `Math.exp` is a call. */
function quickExp(x: number): number {
  if (!(Math.abs(x) < REACH)) return Math.exp(x);
  const node = ((x + REACH) * NODES + 0.5) | 0;
  const step = x - (node / NODES - REACH);
  const square = step * step;
  return POWERS[node] * (1 + step + square * (0.5 + step * (1 / 6) + square * (1 / 24 + step * (1 / 120))));
}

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
  /** y, log(y + ½), m and 1/s. */
  private count = 0.5;
  private crude = 0.5;
  private mean = 0.5;
  private inverseSd = 0.5;
  private center = 0.5;
  private scale = 0.5;

  given(count: number, crude: number, mean: number, inverseSd: number): void {
    this.count = count;
    this.crude = crude;
    this.mean = mean;
    this.inverseSd = inverseSd;
    this.locate();
  }

  /** Halley's method, which mostly needs one step. It takes no arguments, which a call would box. */
  private locate(): void {
    const { count, crude, mean, inverseSd } = this;
    const precision = inverseSd * inverseSd;
    let center = (mean * precision + (count + 0.5) * crude) / (precision + count + 0.5);
    let rate = 0;
    for (let steps = 0; steps < MOST_STEPS; steps++) {
      rate = quickExp(center);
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
    const tail = 1 + quickExp(-distance);
    this.factor = this.scale * this.inverseSd * tail * tail;
    this.exponent = this.logTarget(z) + distance;
  }

  /** An independence Metropolis step from z. */
  step(z: number, random: Random): number {
    this.score(z);
    const { factor, exponent } = this;
    const proposal = this.draw(random);
    return random.uniform() * factor < this.factor * quickExp(this.exponent - exponent) ? proposal : z;
  }

  /** Without the 1/s of the normal density, which is in `factor`. */
  private logTarget(z: number): number {
    const deviation = (z - this.mean) * this.inverseSd;
    return this.count * z - quickExp(z) - 0.5 * (deviation * deviation + LOG_2PI);
  }
}
