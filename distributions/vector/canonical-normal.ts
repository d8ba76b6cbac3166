import { cholesky, logDeterminant, solveLower, solveUpper } from "../../core/dense.ts";
import type { Random } from "../../core/random.ts";

/**
 * The stride s′ towards a mean that is w standard deviations away, 1/s′ = 1/min(s, 1) + w²/2. With slope g and
 * curvature H, w² = g²/H. So as H vanishes the step tends to N(2/g, 4/g²), whose scale comes from the slope alone.
 */
export function boundedStride(stride: number, squaredDistance: number): number {
  return 1 / (Math.max(1 / stride, 1) + squaredDistance / 2);
}

/**
 * A normal distribution in the form that conditionals arrive in, exp(hᵀx − xᵀPx/2), so N(P⁻¹h, P⁻¹).
 * Fill in `precision` (its lower triangle) and `linear`, then call `factorize`.
 */
export class CanonicalNormal {
  readonly precision: Float64Array;
  readonly linear: Float64Array;
  /** The lower Cholesky factor L of the precision. */
  readonly factor: Float64Array;
  /** L⁻¹h: the mean, in coordinates where the distribution is standard. */
  private readonly whitened: Float64Array;

  constructor(readonly size: number) {
    this.precision = new Float64Array(size * size);
    this.linear = new Float64Array(size);
    this.factor = new Float64Array(size * size);
    this.whitened = new Float64Array(size);
  }

  clear(): void {
    this.precision.fill(0);
    this.linear.fill(0);
  }

  /** Returns false when the precision is not positive definite. */
  factorize(): boolean {
    if (!cholesky(this.precision, this.factor, this.size)) return false;
    for (let i = 0; i < this.size; i++) this.whitened[i] = this.linear[i];
    solveLower(this.factor, this.whitened, this.size);
    return true;
  }

  mean(out: Float64Array): void {
    for (let i = 0; i < this.size; i++) out[i] = this.whitened[i];
    solveUpper(this.factor, out, this.size);
  }

  /** log ∫ exp(hᵀx − xᵀPx/2) dx, less (size/2) log 2π. */
  logNormalizer(): number {
    let square = 0;
    for (let i = 0; i < this.size; i++) square += this.whitened[i] ** 2;
    return 0.5 * (square - logDeterminant(this.factor, this.size));
  }

  /**
   * A draw, when `stride` s is 1. Any s in (0, 2) gives a step from the origin that leaves the
   * distribution invariant, N(s · mean, s(2 − s) P⁻¹). Above 1 it overrelaxes: it lands beyond the
   * mean, which keeps a Gibbs sampler moving one way instead of wandering (Adler 1981).
   *
   * The axes are those in which the distribution is standard. Those marked in `bounded` take `boundedStride`.
   */
  draw(random: Random, out: Float64Array, stride = 1, bounded?: Uint8Array): void {
    for (let i = 0; i < this.size; i++) {
      const s = bounded?.[i] ? boundedStride(stride, this.whitened[i] ** 2) : stride;
      out[i] = s * this.whitened[i] + Math.sqrt(s * (2 - s)) * random.normal();
    }
    solveUpper(this.factor, out, this.size);
  }

  /** The log density of `draw` at sign · x, less (size/2) log(2π s(2 − s)) for the s given. */
  logDensity(x: Float64Array, stride = 1, sign = 1, bounded?: Uint8Array): number {
    const { size, factor } = this;
    let total = logDeterminant(factor, size);
    for (let j = 0; j < size; j++) {
      let value = 0;
      for (let i = j; i < size; i++) value += factor[i * size + j] * x[i];
      const s = bounded?.[j] ? boundedStride(stride, this.whitened[j] ** 2) : stride;
      total -= (sign * value - s * this.whitened[j]) ** 2 / (s * (2 - s));
      if (s !== stride) total -= Math.log((s * (2 - s)) / (stride * (2 - stride)));
    }
    return total / 2;
  }
}
