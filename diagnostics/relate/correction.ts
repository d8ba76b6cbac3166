import { range, sum } from "../../core/arrays.ts";
import { choleskyRank, dot, multiply, solveCholesky, transposed } from "../../core/dense.ts";
import { InputError } from "../../core/errors.ts";
import type { Linearized } from "./estimate.ts";

/** How a fit sorts its units. */
export interface Sorting {
  readonly clusters: number;
  /** Each unit's likeliest cluster, from 0. */
  readonly likeliest: Int32Array;
  /** One column of units per cluster. */
  readonly probabilities: Float64Array;
  /** How many times each unit counts. */
  readonly counts: Float64Array;
}

/** A[s, k] = Σᵢ cᵢ [Wᵢ = s] pᵢₖ: the expected number of units of cluster k whose likeliest cluster W is s. */
export function confusionOf({ clusters, likeliest, probabilities, counts }: Sorting): Float64Array {
  const confusion = new Float64Array(clusters * clusters);
  for (let k = 0; k < clusters; k++)
    for (let i = 0; i < counts.length; i++)
      confusion[likeliest[i] * clusters + k] += counts[i] * probabilities[k * counts.length + i];
  return confusion;
}

/**
 * The weights of Bolck, Croon and Hagenaars (2004). Unit i has the weight D⁻¹[Wᵢ, k] in cluster k, where
 * D[k, s] = A[s, k]/Nₖ is the chance that a unit of cluster k is taken for one of s.
 */
export class Correction {
  /** Nₖ, the expected number of units in each cluster. */
  readonly sizes: readonly number[];
  /** Row k has column k of D⁻¹. */
  private readonly inverse: Float64Array;

  /** The covariance of A under the doubt in the fit is the sum of the outer products of `shifts`. */
  constructor(
    readonly sorting: Sorting,
    private readonly shifts: readonly Float64Array[],
  ) {
    const { clusters } = sorting;
    const confusion = confusionOf(sorting);
    this.sizes = range(clusters).map((k) => sum(range(clusters).map((s) => confusion[s * clusters + k])));
    const chances = confusion.map((count, entry) => count / this.sizes[entry % clusters]);
    const gram = new Float64Array(chances.length);
    multiply(chances, transposed(chances, clusters, clusters), gram, clusters, clusters, clusters);
    const dependent = choleskyRank(gram, gram, clusters, 1e-10);
    if (dependent < clusters)
      throw new InputError(
        `The clusters overlap too much for the correction: cluster ${dependent + 1} is no unit's likeliest, or ` +
          "cannot be told from the others. Fit fewer clusters.",
      );
    // D⁻¹ = (DᵀD)⁻¹Dᵀ, a column at a time.
    this.inverse = transposed(chances, clusters, clusters);
    for (let k = 0; k < clusters; k++) solveCholesky(gram, this.rowOf(k), clusters);
  }

  /** Each unit's weight in cluster k, times its count; 0 where `values` is missing. */
  weightsIn(k: number, values: Float64Array): Float64Array {
    const { counts, likeliest } = this.sorting;
    const own = this.rowOf(k);
    return counts.map((count, i) => (Number.isNaN(values[i]) ? 0 : count * own[likeliest[i]]));
  }

  /** How many units of known cluster would tell as much as these weights: (Σ cᵢwᵢ)² / Σ cᵢwᵢ², or 0. */
  effectiveSize(weights: Float64Array): number {
    const { counts } = this.sorting;
    const total = sum(weights);
    return total > 0 ? total ** 2 / sum(weights.map((w, i) => (w === 0 ? 0 : w ** 2 / counts[i]))) : 0;
  }

  /**
   * The errors of a figure of cluster k that does not change when all weights are scaled, given its derivative uᵢ by
   * each of `weightsIn`. With m = A⁻¹U and Uₛ = Σ cᵢ uᵢ [Wᵢ = s], a unit adds wᵢₖ (uᵢ − pᵢ·m), which allows for D
   * being estimated from the same units, and a shift of the fit adds −wₖᵀ ΔA m. Given the fitted data a unit's term
   * has mean 0, so the two are uncorrelated.
   */
  linearize(k: number, value: number, derivatives: Float64Array): Linearized {
    const { clusters, likeliest, probabilities, counts } = this.sorting;
    const units = counts.length;
    const totals = new Float64Array(clusters);
    for (let i = 0; i < units; i++) totals[likeliest[i]] += counts[i] * derivatives[i];
    const means = this.sizes.map((size, b) => dot(this.rowOf(b), totals) / size);
    const own = this.rowOf(k);
    const errors = new Float64Array(units + this.shifts.length);
    for (let i = 0; i < units; i++) {
      let residual = derivatives[i];
      for (let b = 0; b < clusters; b++) residual -= probabilities[b * units + i] * means[b];
      errors[i] = Math.sqrt(counts[i]) * own[likeliest[i]] * residual;
    }
    this.shifts.forEach((shift, j) => {
      for (let s = 0; s < clusters; s++)
        errors[units + j] -= own[s] * dot(means, shift.subarray(s * clusters));
    });
    return { value, errors };
  }

  private rowOf(k: number): Float64Array {
    const { clusters } = this.sorting;
    return this.inverse.subarray(k * clusters, (k + 1) * clusters);
  }
}
