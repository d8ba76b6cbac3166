import { range, slices } from "../../core/arrays.ts";
import {
  addOuter,
  addScaled,
  cholesky,
  congruence,
  identity,
  invert,
  logDeterminant,
  multiply,
  solveCholesky,
  solveUpper,
} from "../../core/dense.ts";
import { fromAxes, SymmetricEigen } from "../../core/eigen.ts";
import { requireDefinite } from "../../core/errors.ts";
import { leastShares } from "../../core/simplex.ts";
import type { Components } from "../shared/mixture/model.ts";
import { BlendedNormals, type BlendParameters } from "../shared/normal/blends.ts";

/** Chimeras: the natural parameters Λ = Σ⁻¹ and η = Λμ of a blend are the average of the prototypes'. */
export class Chimeras extends BlendedNormals implements Components<BlendParameters> {
  readonly state = this.blendState;
  readonly centers = this.blendCenters;
  private readonly linear = slices(new Float64Array(this.count * this.size), this.count, this.size);
  private readonly eigen = new SymmetricEigen(this.size);
  private readonly squares = range(5).map(() => identity(this.size));
  private readonly vector = new Float64Array(this.size);
  private readonly steps = new Float64Array(this.counts.prototypes * this.size);
  private readonly curvature = identity(this.steps.length);

  load(parameters: BlendParameters): void {
    this.loadBlends(parameters);
  }

  /** Where one prototype is a blend of others the shares are not unique, and those of least norm are given. */
  estimates(components: readonly number[]): BlendParameters {
    const { size } = this;
    const found = this.blendEstimates(components);
    const sd = (j: number): number => Math.sqrt(this.data.moments.covariance[j * size + j]);
    const points = found.prototypes.clusters.map((cluster) => {
      const p = components[cluster - 1];
      this.digest(p);
      const precision = this.inverses[p].map(
        (value, at) => value * sd(at % size) * sd(Math.floor(at / size)),
      );
      return Float64Array.from([...this.linear[p].map((value, j) => value * sd(j)), ...precision]);
    });
    const blends = found.blends.map((shares, k) =>
      found.prototypes.clusters.includes(k + 1) ? shares : leastShares(shares, points),
    );
    return { ...found, blends };
  }

  df(): number {
    const { prototypes, blends } = this.counts;
    const natural = (this.size * (this.size + 3)) / 2;
    return prototypes * natural + blends * Math.min(prototypes - 1, natural);
  }

  protected digest(p: number): void {
    multiply(this.inverses[p], this.means[p], this.linear[p], this.size, this.size, 1);
  }

  protected compose(k: number): number {
    const [factor] = this.squares;
    const [mean, precision, shares] = [this.means[k].fill(0), this.inverses[k].fill(0), this.shares[k]];
    for (let p = 0; p < shares.length; p++) {
      if (shares[p] === 0) continue;
      addScaled(mean, shares[p], this.linear[p]);
      addScaled(precision, shares[p], this.inverses[p]);
    }
    requireDefinite(cholesky(precision, factor, this.size));
    solveCholesky(factor, mean, this.size);
    return logDeterminant(factor, this.size);
  }

  protected updatePrototypes(prototypes: readonly number[], blends: readonly number[]): void {
    for (const p of prototypes) this.data.guard.requireRows(this.sizes[p], this.size + 1);
    this.updateMeans(prototypes);
    for (const p of prototypes) {
      for (const k of blends) this.compose(k);
      this.updatePrecision(p, blends);
    }
  }

  /** All η at once, in which Q is quadratic: its gradient is Σₖ αₖₚ nₖ (ȳₖ − μₖ), its curvature Σₖ αₖₚ αₖq nₖ Σₖ. */
  private updateMeans(prototypes: readonly number[]): void {
    const { size, steps, curvature, shares, vector } = this;
    const [covariance] = this.squares;
    steps.fill(0);
    curvature.fill(0);
    for (let k = 0; k < this.count; k++) {
      requireDefinite(invert(this.inverses[k], covariance, size));
      for (let row = 0; row < steps.length; row++) {
        const a = row % size;
        const weight = this.sizes[k] * shares[k][prototypes[(row - a) / size]];
        steps[row] += weight * (this.sampleMeans[k][a] - this.means[k][a]);
        for (let column = 0; column <= row && weight > 0; column++) {
          const b = column % size;
          curvature[row * steps.length + column] +=
            weight * shares[k][prototypes[(column - b) / size]] * covariance[a * size + b];
        }
      }
    }
    requireDefinite(cholesky(curvature, curvature, steps.length));
    solveCholesky(curvature, steps, steps.length);
    prototypes.forEach((p, position) => {
      for (let j = 0; j < size; j++) vector[j] = steps[position * size + j];
      cholesky(this.inverses[p], covariance, size);
      solveCholesky(covariance, vector, size);
      addScaled(this.means[p], 1, vector);
      this.digest(p);
    });
  }

  /**
   * A minorizer of Q is highest where n Λ⁻¹ + Λ⁻¹ M Λ⁻¹ = W, with W = Σₖ αₖₚ Σᵢ zᵢₖ yᵢyᵢᵀ and M = Λₚ (Σ_c α_cp n_c E_c yyᵀ) Λₚ.
   * For W = LLᵀ and LᵀML = U diag(κ) Uᵀ, the root of that Riccati equation is
   *
   *   Λ = L⁻ᵀ U diag((n + √(n² + 4κ))/2) Uᵀ L⁻¹
   *
   * Rows are measured from μₚ, not from 0 as in the thesis. Then the mean stays put, and the steps are far longer.
   */
  private updatePrecision(p: number, blends: readonly number[]): void {
    const { size, vector, sizes } = this;
    const [observed, implied, transform, axes, scratch] = this.squares;
    const addGap = (matrix: Float64Array, weight: number, point: Float64Array): void => {
      for (let j = 0; j < size; j++) vector[j] = point[j] - this.means[p][j];
      addOuter(matrix, weight, vector, size);
    };
    observed.set(this.scatters[p]);
    addGap(observed, sizes[p], this.sampleMeans[p]);
    implied.fill(0);
    for (const k of blends) {
      const share = this.shares[k][p];
      addScaled(observed, share, this.scatters[k]);
      addGap(observed, share * sizes[k], this.sampleMeans[k]);
      invert(this.inverses[k], scratch, size);
      addScaled(implied, share * sizes[k], scratch);
      addGap(implied, share * sizes[k], this.means[k]);
    }
    requireDefinite(cholesky(observed, observed, size));
    for (let a = 0; a < size; a++) for (let b = 0; b < size; b++) axes[a * size + b] = observed[b * size + a];
    multiply(axes, this.inverses[p], transform, size, size, size);
    congruence(transform, implied, implied, scratch, size);
    const values = this.eigen.decompose(implied, axes);
    for (let j = 0; j < size; j++) {
      values[j] = (sizes[p] + Math.sqrt(sizes[p] ** 2 + 4 * Math.max(values[j], 0))) / 2;
      solveUpper(observed, axes.subarray(j * size, (j + 1) * size), size);
    }
    fromAxes(axes, values, 1, this.inverses[p], size);
    this.digest(p);
  }
}
