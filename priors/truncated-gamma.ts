import type { Random } from "../core/random.ts";
import { digamma, logGamma } from "../core/special.ts";
import { gamma } from "../distributions/number/gamma.ts";

/**
 * Gamma(a, b) cut off above U. With x = bU, τ/U is a mixture of Beta(a, n + 1) over n = 0, 1, … (Philippe 1997), with
 * weights in proportion to
 *
 *   tₙ = xⁿ / (a (a + 1) ⋯ (a + n)),  and  P(τ ≤ U) = xᵃ e⁻ˣ Σ tₙ / Γ(a)
 *
 * That gives draws and moments however little of the mass is left.
 */
export class TruncatedGamma {
  /** log P(τ ≤ U) before the cut, and E τ and E log τ after it. */
  logMass = 0;
  mean = 1;
  meanLog = 0;
  private total = 0;

  set(shape: number, rate: number, most: number): this {
    const x = rate * most;
    if (!cutsOff(shape, x)) {
      this.logMass = 0;
      this.mean = shape / rate;
      this.meanLog = digamma(shape) - Math.log(rate);
      return this;
    }
    const first = 1 / shape;
    let rest = 0;
    let harmonic = first;
    let weighted = first * harmonic;
    for (let n = 1, term = first; term > 1e-17 * rest; n++) {
      term *= x / (shape + n);
      harmonic += 1 / (shape + n);
      rest += term;
      weighted += term * harmonic;
    }
    this.total = first + rest;
    this.logMass = shape * Math.log(x) - x + Math.log(this.total) - logGamma(shape);
    this.mean = (shape * rest) / (this.total * rate);
    this.meanLog = Math.log(most) - weighted / this.total;
    return this;
  }

  draw(random: Random, shape: number, rate: number, most: number): number {
    const x = rate * most;
    const whole = random.gamma(shape) / rate;
    if (!(whole > most && cutsOff(shape, x))) return Math.min(whole, most);
    let left = random.uniform() * this.set(shape, rate, most).total - 1 / shape;
    let n = 0;
    for (let term = 1 / shape; left > 0 && term > 0; left -= term) term *= x / (shape + ++n);
    const part = random.gamma(shape);
    return (most * part) / (part + random.gamma(n + 1));
  }
}

/** Whether Gamma(shape, 1) has mass beyond x that a double can tell from none. */
function cutsOff(shape: number, x: number): boolean {
  return x < shape + 9 * Math.sqrt(shape) + 40;
}

/** For X ~ Gamma(a, 1): log P(X ≥ x), and E(X | X ≥ x) = a + xᵃ e⁻ˣ / Γ(a, x). */
export function gammaAbove(shape: number, x: number): { readonly logMass: number; readonly mean: number } {
  const logEdge = shape * Math.log(x) - x - logGamma(shape);
  if (cutsOff(shape, x)) {
    const logMass = gamma.logTail(x, [shape, 1], true);
    return { logMass, mean: shape + Math.exp(logEdge - logMass) };
  }
  // Far out, where the mass underflows: Γ(a, x) = xᵃ⁻¹ e⁻ˣ (1 + (a − 1)/x + (a − 1)(a − 2)/x² + …).
  let series = 0;
  for (let n = 1, term = 1; Math.abs(term) > 1e-16; term *= (shape - n++) / x) series += term;
  return { logMass: logEdge + Math.log(series / x), mean: shape + x / series };
}

/** A draw of Gamma(a, 1) given that it is x or more. In the tail it is proposed as x plus an exponential variable. */
export function drawGammaAbove(random: Random, shape: number, x: number): number {
  const inTail = x > shape + Math.sqrt(shape);
  const slope = Math.max(shape - 1, 0) / x;
  for (;;) {
    const value = inTail ? x + random.exponential() / (1 - slope) : random.gamma(shape);
    if (value < x) continue;
    if (!inTail || (shape - 1) * Math.log(value / x) - slope * (value - x) > -random.exponential())
      return value;
  }
}
