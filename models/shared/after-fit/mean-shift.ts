import { range } from "../../../core/arrays.ts";
import { addScaled, cholesky, dot, identity, invert, solveUpper } from "../../../core/dense.ts";
import type { Matrix } from "../../../core/matrices.ts";
import type { Random } from "../../../core/random.ts";
import { logSumExp } from "../../../core/special.ts";

/** Where a mixture's components lie, and their shapes: means and covariances, or locations and scale matrices. */
export interface Ellipsoids {
  readonly weights: readonly number[];
  readonly centers: Matrix;
  readonly scales: readonly Matrix[];
}

/** log wₖ + log fₖ(x) for each of some points and each component. */
export type LogJoint = (points: readonly Float64Array[]) => number[][];

/** Lengths, in units of the components' spread: of a finite difference, of the last step, and of the first. */
const DIFFERENCE = 1e-5;
const SETTLED = 1e-8;
const NUDGE = 1e-3;
const MOST_STEPS = 5000;
/** The multiples of the mean shift that are tried, in turn. */
const STRIDES = [
  2 ** -20,
  2 ** -15,
  2 ** -10,
  2 ** -7,
  2 ** -5,
  1 / 8,
  1 / 4,
  1 / 2,
  3 / 4,
  1,
  3 / 2,
  2,
  3,
  4,
  6,
  8,
];

/**
 * Mean shift on the density f of any mixture. For normal components the step is
 *
 *   x ← x + (Σₖ zₖ(x) Σₖ⁻¹)⁻¹ ∇log f(x) = (Σₖ zₖ Σₖ⁻¹)⁻¹ Σₖ zₖ Σₖ⁻¹ μₖ
 *
 * Kim (2022) derives a weight E[1/W | x] for each other family, which stretches or shortens it. Here the gradient
 * comes from the family's own density, and the length from following the step while f rises. So one routine
 * serves them all, f never falls, and no valley that is seen on the way is crossed.
 */
export class MeanShift {
  private readonly size: number;
  private readonly precisions: readonly Float64Array[];

  constructor(
    private readonly ellipsoids: Ellipsoids,
    private readonly logJoint: LogJoint,
  ) {
    this.size = ellipsoids.centers[0].length;
    this.precisions = ellipsoids.scales.map((scale) => {
      const precision = Float64Array.from(scale.flat());
      invert(precision, precision, this.size);
      return precision;
    });
  }

  /** The mode of the mixture that component k leads to, from its own mode. */
  modeFrom(k: number, random: Random): number[] {
    const own = this.climb(Float64Array.from(this.ellipsoids.centers[k]), [k]);
    // Symmetry can put that point on a saddle, where the gradient is zero too.
    const nudge = own.map(() => (NUDGE * random.normal()) / Math.sqrt(this.size));
    solveUpper(this.metric([k], [0]), nudge, this.size);
    addScaled(own, 1, nudge);
    return Array.from(this.climb(own, range(this.precisions.length)));
  }

  /** One step on the density of `components`. Returns its length, 0 at a mode. */
  step(x: Float64Array, components: readonly number[]): number {
    const { size } = this;
    const termsAt = (points: Float64Array[]): number[][] =>
      this.logJoint(points).map((terms) => components.map((k) => terms[k]));
    const moved = (direction: Float64Array, length: number): Float64Array =>
      x.map((value, j) => value + length * direction[j]);
    const [here] = termsAt([x]);
    let height = logSumExp(here);
    // A pole of the density is a mode.
    if (!Number.isFinite(height)) return 0;
    const factor = this.metric(components, here);
    const probes = range(size).flatMap((j) => {
      const axis = x.map((_, i) => Number(i === j));
      solveUpper(factor, axis, size);
      return [moved(axis, DIFFERENCE), moved(axis, -DIFFERENCE)];
    });
    const heights = termsAt(probes).map((terms) => logSumExp(terms));
    const shift = x.map((_, j) => (heights[2 * j] - heights[2 * j + 1]) / (2 * DIFFERENCE));
    const length = Math.sqrt(dot(shift, shift));
    if (!Number.isFinite(length)) return 0;
    solveUpper(factor, shift, size);
    const trials = STRIDES.map((stride) => moved(shift, stride));
    const rounding = 1e-13 * (1 + Math.abs(height));
    let best = -1;
    for (const [t, terms] of termsAt(trials).entries()) {
      const next = logSumExp(terms);
      if (!(next > height - rounding)) break;
      if (next > height) [best, height] = [t, next];
    }
    if (best < 0) return 0;
    x.set(trials[best]);
    return STRIDES[best] * length;
  }

  private climb(x: Float64Array, components: readonly number[]): Float64Array {
    for (let steps = 0; steps < MOST_STEPS && this.step(x, components) > SETTLED; steps++);
    return x;
  }

  /** The Cholesky factor of Σₖ zₖ Σₖ⁻¹. */
  private metric(components: readonly number[], terms: readonly number[]): Float64Array {
    const total = logSumExp(terms);
    const pooled = identity(this.size, 0);
    for (const [c, k] of components.entries())
      addScaled(pooled, Math.exp(terms[c] - total), this.precisions[k]);
    cholesky(pooled, pooled, this.size);
    return pooled;
  }
}

/** Each column's standard deviation under the mixture, with scale matrices standing in for covariances. */
export function marginalSpreads({ weights, centers, scales }: Ellipsoids): number[] {
  return centers[0].map((_, j) => {
    const column = centers.map((center) => center[j]);
    const middle = dot(weights, column);
    return Math.sqrt(
      dot(
        weights,
        column.map((value, k) => (value - middle) ** 2 + scales[k][j][j]),
      ),
    );
  });
}
