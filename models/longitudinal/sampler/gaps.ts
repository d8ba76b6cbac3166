import { cholesky, symmetrize } from "../../../core/dense.ts";
import { CanonicalNormal } from "../../../distributions/vector/canonical-normal.ts";
import type { SmoothTarget } from "../../../samplers/newton.ts";

/** One set of thresholds in a step. */
export interface Scale {
  /** Their current values, which begin these parameters. */
  readonly parameters: Float64Array;
  /** Where they are in the step, and where the intercepts that go with them are. */
  readonly thresholds: Int32Array;
  readonly intercepts: readonly number[];
}

/**
 * A step in the cube roots t of the gaps between thresholds. A rare level's gap is about gamma, whose cube root is nearly
 * normal. The intercept is taken from the `middle` threshold, so that a gap moves only the rows on its own, smaller side:
 *
 *   Δγₖ = Σⱼ≤ₖ ((tⱼ + uⱼ)³ − tⱼ³),   Δ intercept = Δγ_middle + its own step
 *
 * With J the Jacobian, the gradient in u is Jᵀg + 2/t, and the curvature is JᵀHJ plus the diagonal 2/t² − 2 Jᵀg/t.
 * Far from the peak that may not be positive definite, and the diagonal's negative entries are left out.
 */
export class GapTarget implements SmoothTarget {
  readonly size: number;
  readonly quadratic = false;
  private readonly inner: CanonicalNormal;
  private readonly plain: Float64Array;
  /** At the place of each threshold in the step: the cube root of the gap below it. */
  private readonly roots: Float64Array;
  private readonly trial: Float64Array;

  constructor(
    private readonly target: SmoothTarget,
    private readonly scales: readonly Scale[],
    private readonly middle: number,
  ) {
    this.size = target.size;
    this.inner = new CanonicalNormal(this.size);
    this.plain = new Float64Array(this.size);
    this.roots = new Float64Array(this.size);
    this.trial = new Float64Array(this.size * this.size);
  }

  evaluate(step: Float64Array, { linear, precision }: CanonicalNormal): number {
    const { inner, size, trial } = this;
    inner.clear();
    let logDensity = this.target.evaluate(this.toPlain(step), inner);
    linear.set(inner.linear);
    precision.set(inner.precision);
    symmetrize(precision, size);
    this.pullBack(linear, 0, 1);
    for (let j = 0; j < size; j++) this.pullBack(precision, j * size, 1);
    for (let j = 0; j < size; j++) this.pullBack(precision, j, size);
    trial.set(precision);
    for (const { thresholds } of this.scales) {
      for (const place of thresholds) {
        const root = this.roots[place];
        const bend = (2 * (1 / root - linear[place])) / root;
        logDensity += 2 * Math.log(root);
        linear[place] += 2 / root;
        trial[place * (size + 1)] += bend;
        precision[place * (size + 1)] += Math.max(bend, 0);
      }
    }
    if (cholesky(trial, inner.factor, size)) precision.set(trial);
    return logDensity;
  }

  move(step: Float64Array): void {
    this.target.move(this.toPlain(step));
  }

  private toPlain(step: Float64Array): Float64Array {
    const { plain, roots, middle } = this;
    plain.set(step);
    for (const { parameters, thresholds, intercepts } of this.scales) {
      for (let k = 0, shift = 0; k < thresholds.length; k++) {
        const u = step[thresholds[k]];
        const root = Math.cbrt(parameters[k] - (k > 0 ? parameters[k - 1] : 0));
        roots[thresholds[k]] = root + u;
        shift += u * (3 * root * (root + u) + u * u);
        plain[thresholds[k]] = shift;
        if (k === middle) for (const place of intercepts) plain[place] += shift;
      }
    }
    return plain;
  }

  /** v ← Jᵀv, for the vector that lies in `values` from `from` on, `stride` apart. */
  private pullBack(values: Float64Array, from: number, stride: number): void {
    for (let s = 0; s < this.scales.length; s++) {
      const { thresholds, intercepts } = this.scales[s];
      for (let k = thresholds.length - 1, total = 0; k >= 0; k--) {
        for (let i = 0; k === this.middle && i < intercepts.length; i++)
          total += values[from + stride * intercepts[i]];
        total += values[from + stride * thresholds[k]];
        values[from + stride * thresholds[k]] =
          3 * this.roots[thresholds[k]] * this.roots[thresholds[k]] * total;
      }
    }
  }
}
