import { slices, sum } from "../../core/arrays.ts";
import { addOuter, addScaled, cholesky, quadraticForm, solveUpper } from "../../core/dense.ts";
import { requireDefinite } from "../../core/errors.ts";
import type { Conditional } from "../conditional.ts";

/** T is Equal or Variable; so is D; and D is Anisotropic or Isotropic (McNicholas and Murphy 2010). */
export const CHOLESKY_STRUCTURES = ["EEI", "EVI", "VEI", "VVI", "EEA", "EVA", "VEA", "VVA"] as const;

export type CholeskyStructure = (typeof CHOLESKY_STRUCTURES)[number];

export function choleskyParameters([t, d, form]: string, size: number, clusters: number): number {
  return (
    ((t === "V" ? clusters : 1) * size * (size - 1)) / 2 +
    (d === "V" ? clusters : 1) * (form === "A" ? size : 1)
  );
}

/**
 * Precisions Λₖ = Tₖᵀ Dₖ⁻¹ Tₖ, with T unit lower triangular and D diagonal. Row r of T regresses variable r on
 * those before it, and dᵣ is the variance left. Given scatters Wₖ,
 *
 *   row r of T = (−A₍<r,<r₎⁻¹ A₍<r,r₎, 1),  dₖᵣ = tᵣᵀWₖtᵣ / nₖ
 *
 * where A = Wₖ, or Σₖ Wₖ/dₖᵣ at the last D if T is shared. The dₖᵣ are pooled as the structure says.
 */
export class CholeskyPrecisions implements Conditional {
  readonly precisions: readonly Float64Array[];
  readonly state: Readonly<Record<string, Float64Array>>;
  /** The diagonals of the Dₖ, one after another. */
  private readonly variances: Float64Array;
  private readonly rows: readonly Float64Array[];
  private readonly pooled: Float64Array;
  private sizes: ArrayLike<number> = [];
  private scatters: readonly Float64Array[] = [];

  constructor(
    private readonly structure: CholeskyStructure,
    private readonly size: number,
    private readonly count: number,
  ) {
    const precisions = new Float64Array(count * size * size);
    this.precisions = slices(precisions, count, size * size);
    this.variances = new Float64Array(count * size);
    this.rows = slices(new Float64Array(count * size * size), count * size, size);
    this.pooled = new Float64Array(size * size);
    this.state = { precisions, variances: this.variances };
  }

  /** Takes Dₖ from the Cholesky factor of a covariance, whose squared diagonal it is. */
  setVariances(k: number, factor: Float64Array): void {
    for (let r = 0; r < this.size; r++) this.variances[k * this.size + r] = factor[r * this.size + r] ** 2;
  }

  given(sizes: ArrayLike<number>, scatters: readonly Float64Array[]): this {
    this.sizes = sizes;
    this.scatters = scatters;
    return this;
  }

  mode(): number {
    const { structure, size, count, variances, rows, pooled, scatters } = this;
    for (let k = 0; k < count && structure[0] === "V"; k++) {
      this.factorize(scatters[k]);
      for (let r = 0; r < size; r++) this.regress(r, rows[k * size + r]);
    }
    for (let r = 0; r < size && structure[0] === "E"; r++) {
      // Only under EVA do the weights differ from row to row.
      if (r === 0 || structure === "EVA") {
        pooled.fill(0);
        for (let k = 0; k < count; k++)
          addScaled(pooled, structure[1] === "V" ? 1 / variances[k * size + r] : 1, scatters[k]);
        this.factorize(pooled);
      }
      this.regress(r, rows[r]);
      for (let k = 1; k < count; k++) rows[k * size + r].set(rows[r]);
    }
    this.updateVariances();
    for (let k = 0; k < count; k++) {
      this.precisions[k].fill(0);
      for (let e = k * size; e < (k + 1) * size; e++)
        addOuter(this.precisions[k], 1 / variances[e], rows[e], size);
    }
    return 0;
  }

  private factorize(matrix: Float64Array): void {
    requireDefinite(cholesky(matrix, this.pooled, this.size));
  }

  /** With A = LLᵀ, row r of T is row r of L⁻¹, scaled to end in 1. */
  private regress(r: number, row: Float64Array): void {
    row.fill(0)[r] = this.pooled[r * this.size + r];
    solveUpper(this.pooled, row, this.size);
  }

  private updateVariances(): void {
    const { structure, size, count, variances, sizes } = this;
    const clusters = structure[1] === "E" ? count : 1;
    const span = structure[2] === "I" ? size : 1;
    for (let from = 0; from < count; from += clusters) {
      const weight = span * (clusters > 1 ? sum(sizes) : sizes[from]);
      for (let first = 0; first < size; first += span) {
        let squares = 0;
        for (let k = from; k < from + clusters; k++)
          for (let r = first; r < first + span; r++)
            squares += quadraticForm(this.scatters[k], this.rows[k * size + r], size);
        for (let k = from; k < from + clusters; k++)
          variances.fill(squares / weight, k * size + first, k * size + first + span);
      }
    }
  }
}
