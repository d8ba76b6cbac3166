import { range } from "../../../core/arrays.ts";
import { cholesky, solveUpper } from "../../../core/dense.ts";
import type { Heap } from "../../../core/simd/heap.ts";
import { packed, STRIDE, type UnitNormals } from "./unit-normals.ts";

/** The first of the doubling amounts by which LᵀW L is raised. */
const LEAST_LIFT = 1e-4;

/**
 * Expectations over one outcome's q effects, for many units at once. With S = L Lᵀ and c² = max(3, q),
 *
 *   E ℓ(b) ≈ (1 − q/c²) ℓ(m) + Σⱼ [ℓ(m + c Lⱼ) + ℓ(m − c Lⱼ)] / 2c²
 *
 * which for one effect is Gauss–Hermite with three nodes. A site's curvature W is −2 times the derivative of this very
 * sum in S, not the mean of the curvatures, so that its updates climb the bound that is reported. For one effect it
 * is the secant of the gradient. In general LᵀW L is the symmetric matrix with the lower triangle of LᵀM, where
 *
 *   Mⱼ = [g(m − c Lⱼ) − g(m + c Lⱼ)] / 2c
 */
export class Cubature {
  /** The nodes other than the center. */
  readonly nodes: number;
  readonly centerWeight: number;
  readonly nodeWeight: number;
  private readonly radius: number;
  /** Columns of units: L and M, by rows, and the effects at a node. */
  private readonly factors: Float64Array;
  private readonly secants: Float64Array;
  private readonly point: Float64Array;
  /** One unit's L, a matrix on the way to its W, and a column. */
  private readonly factor: Float64Array;
  private readonly matrix: Float64Array;
  private readonly column: Float64Array;
  private means: Float64Array;
  private count = 0;

  constructor(
    heap: Heap,
    private readonly first: number,
    private readonly size: number,
    /** Unless the likelihood is log-concave, W can be negative, and is then raised until it is not. */
    private readonly logConcave: boolean,
  ) {
    this.nodes = 2 * size;
    this.radius = Math.sqrt(Math.max(3, size));
    this.nodeWeight = 1 / (2 * Math.max(3, size));
    this.centerWeight = 1 - size / Math.max(3, size);
    [this.factors, this.secants] = range(2).map(() => new Float64Array(size * size * STRIDE));
    this.point = heap.floats(size * STRIDE);
    this.means = this.point;
    [this.factor, this.matrix, this.column] = range(3).map(() => new Float64Array(size * size));
  }

  /** Gets ready for these units, and weighs the center's `sums` if they are given. */
  begin({ means, spreads, count }: UnitNormals, sums?: Float64Array): void {
    const { first, size, factors, factor } = this;
    this.means = means;
    this.count = count;
    const corner = packed(first, first) * STRIDE;
    if (size === 1) for (let i = 0; i < count; i++) factors[i] = Math.sqrt(-spreads[corner + i]);
    for (let i = 0; i < count && size > 1; i++) {
      for (let j = 0; j < size; j++)
        for (let k = 0; k <= j; k++)
          factor[j * size + k] = -spreads[packed(first + j, first + k) * STRIDE + i];
      cholesky(factor, factor, size);
      for (let j = 0; j < size; j++)
        for (let k = 0; k <= j; k++) factors[(j * size + k) * STRIDE + i] = factor[j * size + k];
    }
    if (!sums) return;
    this.secants.fill(0);
    for (let j = 0; j <= size; j++) for (let i = 0; i < count; i++) sums[j * STRIDE + i] *= this.centerWeight;
  }

  /** The effects at a node, as columns of units. */
  place(node: number): Float64Array {
    const { first, size, count, point, means, factors } = this;
    const reach = node % 2 === 0 ? this.radius : -this.radius;
    for (let j = 0; j < size; j++) {
      const mean = (first + j) * STRIDE;
      const direction = (j * size + (node >> 1)) * STRIDE;
      for (let i = 0; i < count; i++)
        point[j * STRIDE + i] = means[mean + i] + reach * factors[direction + i];
    }
    return point;
  }

  /** Adds a node's log-likelihoods and gradients to `sums`. */
  add(node: number, atNode: Float64Array, sums: Float64Array): void {
    const { size, count, secants, nodeWeight } = this;
    const slope = (node % 2 === 0 ? -0.5 : 0.5) / this.radius;
    for (let i = 0; i < count; i++) sums[i] += nodeWeight * atNode[i];
    for (let j = 0; j < size; j++) {
      const gradient = (1 + j) * STRIDE;
      const secant = (j * size + (node >> 1)) * STRIDE;
      for (let i = 0; i < count; i++) {
        sums[gradient + i] += nodeWeight * atNode[gradient + i];
        secants[secant + i] += slope * atNode[gradient + i];
      }
    }
  }

  /** Writes W, and raises the site by tr(W S)/2, so that its expectation is E ℓ. */
  finish(sums: Float64Array): void {
    const { count, factors, secants } = this;
    for (let i = 0; i < count; i++) {
      if (this.size > 1) this.finishUnit(i, sums);
      else {
        if (!this.logConcave) secants[i] = Math.max(secants[i], 0);
        sums[2 * STRIDE + i] = secants[i] / factors[i];
        sums[i] += 0.5 * secants[i] * factors[i];
      }
    }
  }

  private finishUnit(i: number, sums: Float64Array): void {
    const { size, factors, secants, factor, matrix, column } = this;
    for (let entry = 0; entry < size * size; entry++) factor[entry] = factors[entry * STRIDE + i];
    for (let j = 0; j < size; j++) {
      for (let k = 0; k <= j; k++) {
        let value = 0;
        for (let l = j; l < size; l++) value += factor[l * size + j] * secants[(l * size + k) * STRIDE + i];
        matrix[j * size + k] = value;
        matrix[k * size + j] = value;
      }
    }
    for (let lift = LEAST_LIFT; !this.logConcave && lift < 1e6 && !cholesky(matrix, column, size); lift *= 2)
      for (let j = 0; j < size; j++) matrix[j * size + j] += lift;
    for (let j = 0; j < size; j++) sums[i] += 0.5 * matrix[j * size + j];
    for (let k = 0; k < size; k++) {
      for (let j = 0; j < size; j++) column[j] = matrix[j * size + k];
      solveUpper(factor, column, size);
      for (let j = 0; j < size; j++) matrix[j * size + k] = column[j];
    }
    for (let j = 0; j < size; j++) {
      for (let k = 0; k < size; k++) column[k] = matrix[j * size + k];
      solveUpper(factor, column, size);
      for (let k = 0; k <= j; k++) sums[(1 + size + packed(j, k)) * STRIDE + i] = column[k];
    }
  }
}
