import { logGamma } from "./special.ts";

/** The odd Taylor coefficients of 1/Γ(1 + μ). */
const RECIPROCAL_GAMMA = [
  0.5772156649015329, -0.0420026350340952, -0.0421977345555443, 0.007218943246663, -0.0002152416741149,
];
const PRECISION = 1e-15;
const MOST_TERMS = 500;

/**
 * The modified Bessel function Kₐ(x) of one order at many x > 0, in logs. It finds the orders μ and μ + 1 with
 * |μ| ≤ ½ by Temme's (1975) series below x = 2 and Steed's continued fraction above, then climbs by
 * Kₐ₊₁ = Kₐ₋₁ + (2a/x) Kₐ.
 */
export class BesselK {
  /** Kₐ₊₁(x)/Kₐ(x) and Kₐ₋₁(x)/Kₐ(x), at the last x given to `log`. */
  above = 0;
  below = 0;
  private readonly steps: number;
  private readonly fraction: number;
  /** Γ(1 + μ) and Γ(1 − μ), and the odd and even parts of their reciprocals. */
  private readonly plus: number;
  private readonly minus: number;
  private readonly odd: number;
  private readonly even: number;
  private readonly reflection: number;

  constructor(readonly order: number) {
    this.steps = Math.round(Math.abs(order));
    const mu = Math.abs(order) - this.steps;
    this.fraction = mu;
    this.plus = Math.exp(logGamma(1 + mu));
    this.minus = Math.exp(logGamma(1 - mu));
    this.odd =
      Math.abs(mu) < 0.05
        ? -RECIPROCAL_GAMMA.reduceRight((total, term) => total * mu * mu + term, 0)
        : (1 / this.minus - 1 / this.plus) / (2 * mu);
    this.even = (1 / this.minus + 1 / this.plus) / 2;
    this.reflection = this.plus * this.minus;
  }

  /** log Kₐ(x). */
  log(x: number): number {
    let total = x < 2 ? this.series(x) : this.continuedFraction(x);
    const twice = 2 / x;
    let current = 1;
    let next = this.above;
    let previous = next - this.fraction * twice;
    for (let step = 1; step <= this.steps; step++) {
      previous = current;
      current = next;
      if (current > 1e100) {
        total += Math.log(current);
        previous /= current;
        current = 1;
      }
      next = previous + (this.fraction + step) * twice * current;
    }
    this.above = (this.order < 0 ? previous : next) / current;
    this.below = (this.order < 0 ? next : previous) / current;
    return total + Math.log(current);
  }

  /** Both starts return log K_μ(x), and leave K_μ₊₁/K_μ in `above`. */
  private series(x: number): number {
    const mu = this.fraction;
    const log = -Math.log(x / 2);
    const power = Math.exp(mu * log);
    const sinh = mu === 0 ? log : Math.sinh(mu * log) / mu;
    let f = this.reflection * ((this.odd * (power + 1 / power)) / 2 + this.even * sinh);
    let p = (power * this.plus) / 2;
    let q = this.minus / (2 * power);
    let lower = f;
    let upper = p;
    for (let i = 1, weight = 1; i < MOST_TERMS; i++) {
      f = (i * f + p + q) / (i * i - mu * mu);
      weight *= (x * x) / (4 * i);
      p /= i - mu;
      q /= i + mu;
      lower += weight * f;
      upper += weight * (p - i * f);
      if (Math.abs(weight * f) < PRECISION * Math.abs(lower)) break;
    }
    this.above = (2 * upper) / (x * lower);
    return Math.log(lower);
  }

  private continuedFraction(x: number): number {
    const first = 0.25 - this.fraction ** 2;
    let b = 2 * (1 + x);
    let d = 1 / b;
    let change = d;
    let ratio = d;
    let earlier = 0;
    let later = 1;
    let weight = first;
    let q = first;
    let total = 1 + q * change;
    for (let i = 1, a = -first; i < MOST_TERMS; i++) {
      a -= 2 * i;
      weight *= -a / (i + 1);
      const next = (earlier - b * later) / a;
      earlier = later;
      later = next;
      q += weight * next;
      b += 2;
      d = 1 / (b + a * d);
      change *= b * d - 1;
      ratio += change;
      total += q * change;
      if (Math.abs(q * change) < PRECISION * total) break;
    }
    this.above = (this.fraction + x + 0.5 - first * ratio) / x;
    return Math.log(Math.sqrt(Math.PI / (2 * x)) / total) - x;
  }
}

/** log Kₐ(x), finite where Kₐ(x) itself overflows or underflows. For many x at one order, keep a `BesselK`. */
export function logBesselK(order: number, x: number): number {
  return new BesselK(order).log(x);
}
