import { range, slices } from "../core/arrays.ts";
import { addOuter, multiply, quadraticForm } from "../core/dense.ts";
import { SymmetricEigen } from "../core/eigen.ts";
import type { Random } from "../core/random.ts";
import type { Side } from "./covariance/separable.ts";

/** How far an overrelaxed step passes the mean. More would sharpen averages further, at the cost of the tails. */
const REBOUND = 0.6;

/** Independent cells Mᵢⱼ ~ N(centerᵢⱼ, variancesᵢ): each row has one variance. */
export interface MatrixMeanPrior {
  readonly center: Float64Array;
  readonly variances: readonly number[];
}

/**
 * The conditional of the mean M of n matrices with row precision A and column precision B. With D the prior's
 * standard deviations, DAD = Σ aᵢuᵢuᵢᵀ and B = Σ bⱼvⱼvⱼᵀ, the coordinates of
 *
 *   M = center + D Σ zᵢⱼ uᵢvⱼᵀ
 *
 * are independent, N(0, 1) under the prior and of precision 1 + n aᵢbⱼ given the data. So nothing larger than
 * one side is factorized.
 */
export class MatrixMean {
  /** M, or its expectation. */
  readonly value: Float64Array;
  private readonly sizes: Readonly<Record<Side, number>>;
  private readonly sds: Float64Array;
  private readonly eigens: Readonly<Record<Side, SymmetricEigen>>;
  /** The uᵢ and the vⱼ, as rows. */
  private readonly axes: Readonly<Record<Side, Float64Array>>;
  /** The Duᵢ and the vⱼ. */
  private readonly directions: Readonly<Record<Side, readonly Float64Array[]>>;
  /** The conditional mean and variance of each z. */
  private readonly centers: Float64Array;
  private readonly variances: Float64Array;
  private readonly z: Float64Array;
  private readonly half: Float64Array;
  private readonly scaled: Float64Array;

  constructor(private readonly prior: MatrixMeanPrior) {
    const cells = prior.center.length;
    const rows = prior.variances.length;
    const columns = cells / rows;
    this.sizes = { rows, columns };
    this.sds = Float64Array.from(prior.variances, Math.sqrt);
    this.eigens = { rows: new SymmetricEigen(rows), columns: new SymmetricEigen(columns) };
    this.axes = { rows: new Float64Array(rows * rows), columns: new Float64Array(columns * columns) };
    this.scaled = new Float64Array(rows * rows);
    this.directions = {
      rows: slices(this.scaled, rows, rows),
      columns: slices(this.axes.columns, columns, columns),
    };
    [this.value, this.centers, this.variances, this.z, this.half] = range(5).map(
      () => new Float64Array(cells),
    );
  }

  /** `sum` is Σ w X, and `count` is Σ w. */
  given(count: number, sum: Float64Array, rowPrecision: Float64Array, columnPrecision: Float64Array): this {
    const { sds, scaled, axes, centers, variances } = this;
    const { rows, columns } = this.sizes;
    for (let i = 0; i < rows; i++)
      for (let j = 0; j < rows; j++) scaled[i * rows + j] = sds[i] * rowPrecision[i * rows + j] * sds[j];
    const a = this.eigens.rows.decompose(scaled, axes.rows);
    const b = this.eigens.columns.decompose(columnPrecision, axes.columns);
    for (let i = 0; i < rows; i++)
      for (let j = 0; j < rows; j++) scaled[i * rows + j] = axes.rows[i * rows + j] * sds[j];
    this.project(sum, count, centers);
    for (let i = 0, c = 0; i < rows; i++) {
      for (let j = 0; j < columns; j++, c++) {
        variances[c] = 1 / (1 + count * a[i] * b[j]);
        centers[c] *= a[i] * b[j] * variances[c];
      }
    }
    return this;
  }

  draw(random: Random): void {
    const { z, centers, variances } = this;
    for (let c = 0; c < z.length; c++) z[c] = centers[c] + Math.sqrt(variances[c]) * random.normal();
    this.compose(z);
  }

  /**
   * A step from `current` that leaves the conditional invariant, and lands beyond its mean (Adler 1981). Successive
   * values are then negatively correlated, so that their average is more precise than that of independent draws.
   */
  overrelax(current: Float64Array, random: Random): void {
    const { z, centers, variances } = this;
    this.project(current, 1, z);
    for (let c = 0; c < z.length; c++) {
      const noise = Math.sqrt((1 - REBOUND ** 2) * variances[c]) * random.normal();
      z[c] = centers[c] - REBOUND * (z[c] - centers[c]) + noise;
    }
    this.compose(z);
  }

  drawFromPrior(random: Random): void {
    const { value, sds, prior } = this;
    for (let c = 0; c < value.length; c++)
      value[c] = prior.center[c] + sds[Math.floor(c / this.sizes.columns)] * random.normal();
  }

  /** Returns minus the divergence from the prior. */
  expect(): number {
    const { centers, variances } = this;
    let divergence = 0;
    for (let c = 0; c < centers.length; c++)
      divergence += centers[c] ** 2 + variances[c] - 1 - Math.log(variances[c]);
    this.compose(centers);
    return -divergence / 2;
  }

  /** log prior − log conditional, at `mean`. */
  logRatio(mean: Float64Array): number {
    const { z, centers, variances } = this;
    this.project(mean, 1, z);
    let total = 0;
    for (let c = 0; c < z.length; c++)
      total += (z[c] - centers[c]) ** 2 / variances[c] + Math.log(variances[c]) - z[c] ** 2;
    return total / 2;
  }

  /** Adds `weight` times what the uncertainty of M adds to one side's scatter: E[ΔBΔᵀ] or E[ΔᵀAΔ], Δ = M − E M. */
  addUncertainty(side: Side, otherPrecision: Float64Array, weight: number, out: Float64Array): void {
    const { half: forms, variances, sizes, directions } = this;
    const other = side === "rows" ? "columns" : "rows";
    for (let j = 0; j < sizes[other]; j++)
      forms[j] = quadraticForm(otherPrecision, directions[other][j], sizes[other]);
    for (let i = 0; i < sizes[side]; i++) {
      let total = 0;
      for (let j = 0; j < sizes[other]; j++)
        total += forms[j] * variances[side === "rows" ? i * sizes.columns + j : j * sizes.columns + i];
      addOuter(out, weight * total, directions[side][i], sizes[side]);
    }
  }

  /** The coordinates of matrix − count · center. */
  private project(matrix: Float64Array, count: number, out: Float64Array): void {
    const { half, sds, prior, axes } = this;
    const { rows, columns } = this.sizes;
    for (let i = 0; i < rows; i++) {
      for (let j = 0; j < columns; j++) {
        let total = 0;
        for (let t = 0, c = i * columns; t < columns; t++, c++)
          total += (matrix[c] - count * prior.center[c]) * axes.columns[j * columns + t];
        half[i * columns + j] = total / sds[i];
      }
    }
    multiply(axes.rows, half, out, rows, rows, columns);
  }

  private compose(z: Float64Array): void {
    const { half, scaled, value } = this;
    const { rows, columns } = this.sizes;
    multiply(z, this.axes.columns, half, rows, columns, columns);
    value.set(this.prior.center);
    for (let axis = 0; axis < rows; axis++) {
      for (let i = 0, c = 0; i < rows; i++)
        for (let j = 0; j < columns; j++, c++) value[c] += scaled[axis * rows + i] * half[axis * columns + j];
    }
  }
}
