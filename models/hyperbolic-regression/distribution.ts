import { BesselK, logBesselK } from "../../core/bessel.ts";
import type { Random } from "../../core/random.ts";
import { LOG_2PI } from "../../core/special.ts";

/** An error βW + σ√W·Z, with Z standard normal and W of density ∝ w^(λ−1) exp(−ω(w + 1/w)/2). */
export interface ErrorShape {
  /** β. */
  readonly skewness: number;
  /** σ². */
  readonly variance: number;
  /** ω. */
  readonly concentration: number;
  /** λ. */
  readonly index: number;
}

const ORDER_STEP = 1e-7;

/**
 * The generalized hyperbolic distribution about 0. With A = ω + r²/σ², B = ω + β²/σ² and ν = λ − ½,
 *
 *   f(r) = (A/B)^(ν/2) K_ν(√(AB)) exp(rβ/σ²) / (√(2π) σ K_λ(ω))
 *
 * Kim (2022) prints the exponential in the denominator, which reverses the skew.
 */
export class Hyperbolic {
  /** E(W | r) and E(1/W | r), at the last r given to `logDensity`. */
  expectedW = 0;
  expectedInverse = 0;
  readonly mean: number;
  private readonly bessel: BesselK;
  private readonly shifted: BesselK;
  private readonly constant: number;
  private readonly pull: number;
  private argument = 0;
  private logBessel = 0;
  private logRatio = 0;

  constructor(private readonly shape: ErrorShape) {
    const { skewness, variance, concentration, index } = shape;
    const logNormalizer = logBesselK(index, concentration);
    this.bessel = new BesselK(index - 0.5);
    this.shifted = new BesselK(index - 0.5 + ORDER_STEP);
    this.constant = -(LOG_2PI + Math.log(variance)) / 2 - logNormalizer;
    this.pull = Math.sqrt(concentration + skewness ** 2 / variance);
    this.mean = skewness * Math.exp(logBesselK(index + 1, concentration) - logNormalizer);
  }

  logDensity(r: number): number {
    const { shape, bessel, pull } = this;
    const distance = Math.sqrt(shape.concentration + (r * r) / shape.variance);
    this.argument = distance * pull;
    this.logBessel = bessel.log(this.argument);
    this.logRatio = Math.log(distance / pull);
    this.expectedW = (distance / pull) * bessel.above;
    this.expectedInverse = (pull / distance) * bessel.below;
    return (
      this.constant +
      (shape.index - 0.5) * this.logRatio +
      this.logBessel +
      (r * shape.skewness) / shape.variance
    );
  }

  /** E(log W | r), at the last r given to `logDensity`. */
  expectedLog(): number {
    return this.logRatio + (this.shifted.log(this.argument) - this.logBessel) / ORDER_STEP;
  }

  /** The density of log W is log-concave, so it lies under a flat top with two exponential tails. */
  draw(random: Random): number {
    const { skewness, variance, concentration, index } = this.shape;
    const mode = Math.asinh(index / concentration);
    const fall = (t: number): number => concentration * (Math.cosh(mode + t) - Math.cosh(mode)) - index * t;
    const [left, right] = [-1, 1].map((side) => {
      let reach = side / 64;
      while (fall(reach) < 1) reach *= 1.5;
      return reach;
    });
    for (;;) {
      const reach = random.uniform() * (right - left) < right ? right : left;
      const along = random.uniform() * (1 + 1 / Math.E) < 1 ? random.uniform() : 1 + random.exponential();
      if (random.exponential() < fall(reach * along) - (along > 1 ? along : 0)) continue;
      const w = Math.exp(mode + reach * along);
      return skewness * w + Math.sqrt(variance * w) * random.normal();
    }
  }
}
