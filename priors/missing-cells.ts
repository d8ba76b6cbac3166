import { invertCholesky } from "../core/dense.ts";
import { requireDefinite } from "../core/errors.ts";
import { LOG_2PI } from "../core/special.ts";
import { CanonicalNormal } from "../distributions/vector/canonical-normal.ts";

/**
 * The conditional of the missing cells m of a normal vector with precision Λ, as deviations d from its mean:
 *
 *   d_m | d_o ~ N(−Λ_mm⁻¹ Λ_mo d_o, Λ_mm⁻¹)
 */
export class MissingCells {
  /** The conditional mean of the missing cells, in their order. */
  readonly mean: Float64Array;
  /** What to add to the full log density at that mean to get the density of the observed cells. */
  logCorrection = 0;
  private readonly normals: CanonicalNormal[] = [];
  private readonly covariance: Float64Array;

  constructor(private readonly size: number) {
    this.mean = new Float64Array(size);
    this.covariance = new Float64Array(size * size);
  }

  /** `deviations` holds one vector, `stride` apart from `offset`. Its missing cells are set to their mean. */
  impute(
    precision: Float64Array,
    missing: Int32Array,
    deviations: Float64Array,
    offset: number,
    stride: number,
  ): CanonicalNormal {
    const { size, mean } = this;
    const count = missing.length;
    this.normals[count] ??= new CanonicalNormal(count);
    const normal = this.normals[count];
    for (let a = 0; a < count; a++) deviations[offset + missing[a] * stride] = 0;
    for (let a = 0; a < count; a++) {
      const row = missing[a] * size;
      let pull = 0;
      for (let j = 0; j < size; j++) pull -= precision[row + j] * deviations[offset + j * stride];
      normal.linear[a] = pull;
      for (let b = 0; b <= a; b++) normal.precision[a * count + b] = precision[row + missing[b]];
    }
    requireDefinite(normal.factorize());
    normal.mean(mean);
    for (let a = 0; a < count; a++) deviations[offset + missing[a] * stride] = mean[a];
    this.logCorrection = (count * LOG_2PI) / 2 - normal.logDensity(mean);
    return normal;
  }

  /** Adds weight · Λ_mm⁻¹ to the missing cells' part of a scatter matrix. Follows `impute`. */
  addCovariance(missing: Int32Array, weight: number, scatter: Float64Array, offset = 0): void {
    const count = missing.length;
    invertCholesky(this.normals[count].factor, this.covariance, count);
    for (let a = 0; a < count; a++) {
      for (let b = 0; b < count; b++)
        scatter[offset + missing[a] * this.size + missing[b]] += weight * this.covariance[a * count + b];
    }
  }
}
