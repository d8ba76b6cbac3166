import { cholesky, logDeterminant, solveLower, solveUpper } from "../../core/dense.ts";
import type { Random } from "../../core/random.ts";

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
   */
  draw(random: Random, out: Float64Array, stride = 1): void {
    const spread = Math.sqrt(stride * (2 - stride));
    for (let i = 0; i < this.size; i++) out[i] = stride * this.whitened[i] + spread * random.normal();
    solveUpper(this.factor, out, this.size);
  }

  /** The log density of `draw` at sign · x, less (size/2) log(2π s(2 − s)). */
  logDensity(x: Float64Array, stride = 1, sign = 1): number {
    const { size, factor } = this;
    let square = 0;
    for (let j = 0; j < size; j++) {
      let value = 0;
      for (let i = j; i < size; i++) value += factor[i * size + j] * x[i];
      square += (sign * value - stride * this.whitened[j]) ** 2;
    }
    return 0.5 * (logDeterminant(factor, size) - square / (stride * (2 - stride)));
  }
}
