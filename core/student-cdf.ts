import { digamma, logBeta } from "./special.ts";

const MOST_PAIRS = 400;
const PRECISION = 1e-13;

/**
 * The continued fraction F = 1/(1 + d₁x/(1 + d₂x/(1 + …))) in Iₓ(a, b) = xᵃ(1 − x)ᵇ F/(a B(a, b)), and the
 * derivative of log F in a or in b. The terms are kept, so that a value costs no division until its end.
 */
class BetaFraction {
  slope = 0;
  /** Each d and its derivative, in turn. */
  private readonly terms = new Float64Array(4 * MOST_PAIRS);
  private known = 0;
  private a = 1;
  private b = 1;

  constructor(private readonly varies: "a" | "b") {}

  set(a: number, b: number): void {
    this.a = a;
    this.b = b;
    this.known = 0;
  }

  value(x: number): number {
    const { terms } = this;
    // The last two convergents of 1/F are p₀/q₀ and p₁/q₁; dp and dq are their derivatives.
    let [p0, p1, q0, q1] = [1, 1, 0, 1];
    let [dp0, dp1, dq0, dq1] = [0, 0, 0, 0];
    for (let m = 0; m < MOST_PAIRS; m++) {
      if (m === this.known) this.extend();
      const odd = terms[4 * m] * x;
      const oddSlope = terms[4 * m + 1] * x;
      const even = terms[4 * m + 2] * x;
      const evenSlope = terms[4 * m + 3] * x;
      dp0 = dp1 + (odd * dp0 + oddSlope * p0);
      dq0 = dq1 + (odd * dq0 + oddSlope * q0);
      p0 = p1 + odd * p0;
      q0 = q1 + odd * q0;
      dp1 = dp0 + (even * dp1 + evenSlope * p1);
      dq1 = dq0 + (even * dq1 + evenSlope * q1);
      p1 = p0 + even * p1;
      q1 = q0 + even * q1;
      // A term that is zero ends the fraction, but not its derivative.
      if (
        Math.abs(p1 * q0 - p0 * q1) < PRECISION * Math.abs(p1 * q0) &&
        Math.abs(dp1 * q0 - dp0 * q1 + p1 * dq0 - p0 * dq1) < 1e3 * PRECISION * Math.abs(p1 * q0)
      )
        break;
    }
    this.slope = dq1 / q1 - dp1 / p1;
    return q1 / p1;
  }

  private extend(): void {
    const { a, b, terms } = this;
    const m = this.known++;
    const s = a + 2 * m;
    const odd = -((a + m) * (a + b + m)) / (s * (s + 1));
    const perB = (m + 1) / ((s + 1) * (s + 2));
    const even = perB * (b - m - 1);
    const inA = this.varies === "a";
    terms[4 * m] = odd;
    terms[4 * m + 1] = odd * (1 / (a + b + m) + (inA ? 1 / (a + m) - 1 / s - 1 / (s + 1) : 0));
    terms[4 * m + 2] = even;
    terms[4 * m + 3] = inA ? -even * (1 / (s + 1) + 1 / (s + 2)) : perB;
  }
}

/**
 * Student's distribution function T with 2a degrees of freedom, at many points, in logs and far into the tail.
 * A point t is given as u = t/√(2a + t²), with log(1 − u²) beside it: T = ½ I₁₋ᵤ²(a, ½) for t < 0.
 * stdlib's incomplete beta function has no logarithm and no derivative in a.
 */
export class StudentCdf {
  /** At the last point: (1 − u²)ᵃ/(B(a, ½) T), and ∂ log T/∂a with u held. */
  hazard = 0;
  slope = 0;
  private readonly tail = new BetaFraction("a");
  private readonly middle = new BetaFraction("b");
  private half = 1;
  private logBeta = 0;
  private betaSlope = 0;

  set(degrees: number): void {
    const a = degrees / 2;
    this.half = a;
    this.logBeta = logBeta(a, 0.5);
    this.betaSlope = digamma(a) - digamma(a + 0.5);
    this.tail.set(a, 0.5);
    this.middle.set(0.5, a);
  }

  log(u: number, logRest: number): number {
    const { half, tail, middle } = this;
    const logFront = half * logRest - this.logBeta;
    const frontSlope = logRest - this.betaSlope;
    // The fraction of the middle is the quicker one up to about |t| = 3, where it has lost 3 digits.
    if (u * u * (half + 9) < 4.5) {
      const front = Math.exp(logFront);
      const excess = front * u * middle.value(u * u);
      this.hazard = front / (0.5 + excess);
      this.slope = (excess * (frontSlope + middle.slope)) / (0.5 + excess);
      return Math.log(0.5 + excess);
    }
    const share = (Math.abs(u) * tail.value(1 - u * u)) / (2 * half);
    const tailSlope = frontSlope + tail.slope - 1 / half;
    if (u < 0) {
      this.hazard = 1 / share;
      this.slope = tailSlope;
      return logFront + Math.log(share);
    }
    const front = Math.exp(logFront);
    const rest = front * share;
    this.hazard = front / (1 - rest);
    this.slope = (-rest * tailSlope) / (1 - rest);
    return Math.log(1 - rest);
  }
}
