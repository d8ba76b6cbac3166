import { range, slices } from "../../../core/arrays.ts";
import { addOuter, addScaled, cholesky, logDeterminant } from "../../../core/dense.ts";
import { requireDefinite } from "../../../core/errors.ts";
import type { Random } from "../../../core/random.ts";
import { at, type Heap, strideFor } from "../../../core/simd/heap.ts";
import { LOG_2PI, NEGLIGIBLE_WEIGHT } from "../../../core/special.ts";
import { MissingCells } from "../../../priors/missing-cells.ts";
import { CHUNK, type Densities } from "../mixture/unit-mixture.ts";
import type { TableData } from "../reading/table-data.ts";

/**
 * Within this many of its standard deviations from the origin, a component's mean is subtracted after the rows are
 * whitened, which saves a pass and loses at most three digits. Further out it is subtracted first.
 */
const NEAR = 1000;

/**
 * Normal densities of a table's rows, and their weighted moments. A component's sums are Σ w d and the lower
 * triangle of Σ w d dᵀ, for the deviations d from its current mean. Missing cells are integrated out.
 */
export class GaussianDensities implements Densities {
  readonly width: number;
  readonly size: number;
  /** Each component's mean, less `origin`. Set these and the precisions, then call `factorize`. */
  readonly means: readonly Float64Array[];
  readonly meanStorage: Float64Array;
  /** The log density at the mean. */
  readonly peaks: Float64Array;
  /** With gaps or `diagonal`, the deviations of the rows last seen, missing cells at their conditional mean. */
  private readonly deviations: readonly Float64Array[];
  private readonly stride: number;
  private readonly values: Float64Array;
  private readonly factors: readonly Float64Array[];
  private readonly precisions: Float64Array[] = [];
  private readonly gaps: readonly (Int32Array | undefined)[];
  private readonly missing: MissingCells;
  /** What each row's missing cells add to its log density. */
  private readonly corrections: Float64Array;
  private readonly noShift: Float64Array;
  private readonly work: Float64Array;
  private readonly row: Float64Array;
  private readonly noise: Float64Array;
  private readonly outer: Float64Array;

  /** With `diagonal`, correlations are neither used nor gathered. */
  constructor(
    private readonly heap: Heap,
    { columns, gaps }: Pick<TableData, "columns" | "gaps">,
    readonly origin: ArrayLike<number>,
    capacity: number,
    private readonly diagonal = false,
  ) {
    const size = columns.length;
    this.size = size;
    this.stride = strideFor(columns[0].length);
    this.width = size + size * size;
    this.values = heap.floats(size * this.stride);
    columns.forEach((column, j) => {
      for (let i = 0; i < column.length; i++) this.values[j * this.stride + i] = column[i] - origin[j] || 0;
    });
    this.meanStorage = heap.floats(capacity * size);
    this.means = slices(this.meanStorage, capacity, size);
    this.peaks = new Float64Array(capacity);
    this.factors = slices(heap.floats(capacity * size * size), capacity, size * size);
    this.deviations = slices(heap.floats(capacity * size * CHUNK), capacity, size * CHUNK);
    this.gaps = gaps.size > 0 ? range(columns[0].length).map((i) => gaps.get(i)) : [];
    this.missing = new MissingCells(size);
    this.corrections = new Float64Array(CHUNK);
    this.noShift = heap.floats(size);
    this.work = heap.floats((size + 2) * strideFor(CHUNK));
    this.row = new Float64Array(size);
    this.noise = new Float64Array(size);
    this.outer = new Float64Array(size * size);
  }

  /** Takes component k's precision, which must stay as it is during a pass. Returns its log determinant. */
  factorize(k: number, precision: Float64Array): number {
    const { size } = this;
    requireDefinite(cholesky(precision, this.factors[k], size));
    const logDet = logDeterminant(this.factors[k], size);
    this.precisions[k] = precision;
    this.peaks[k] = (logDet - size * LOG_2PI) / 2;
    return logDet;
  }

  /** Writes constant + scale · (squared Mahalanobis distance) to the address `out`. */
  distances(k: number, from: number, to: number, constant: number, scale: number, out: number): void {
    const { size, gaps } = this;
    const { kernels } = this.heap;
    const factor = at(this.factors[k]);
    const shift = at(this.work);
    const plain = !this.diagonal && gaps.length === 0 && (to - from) % 8 === 0;
    if (plain && kernels.whitenCenter(at(this.means[k]), size, factor, shift) < NEAR) {
      kernels.shiftedForms(
        at(this.values, from),
        this.stride,
        size,
        to - from,
        factor,
        shift,
        constant,
        scale,
        out,
      );
      return;
    }
    const deviations = this.deviations[k];
    kernels.centerColumns(
      at(this.values, from),
      this.stride,
      size,
      to - from,
      at(this.means[k]),
      at(deviations),
      CHUNK,
    );
    for (let i = from; i < to && gaps.length > 0; i++) {
      const missing = gaps[i];
      if (missing) this.missing.impute(this.precisions[k], missing, deviations, i - from, CHUNK);
      this.corrections[i - from] = missing ? this.missing.logCorrection : 0;
    }
    kernels.quadraticForms(
      at(deviations),
      CHUNK,
      size,
      to - from,
      factor,
      this.diagonal ? 1 : size,
      constant,
      scale,
      out,
    );
  }

  logDensities(
    k: number,
    from: number,
    to: number,
    logWeight: number,
    out: Float64Array,
    offset: number,
  ): void {
    this.distances(k, from, to, logWeight + this.peaks[k], -0.5, at(out, offset));
    for (let i = 0; i < to - from && this.gaps.length > 0; i++) out[offset + i] += this.corrections[i];
  }

  accumulate(
    k: number,
    from: number,
    to: number,
    weights: Float64Array,
    sums: Float64Array,
    random?: Random,
  ): void {
    const { size, gaps } = this;
    const { kernels } = this.heap;
    for (let i = from; i < to && gaps.length > 0; i++) {
      const missing = gaps[i];
      if (missing && weights[i - from] > NEGLIGIBLE_WEIGHT)
        this.accumulateGaps(k, i - from, missing, weights[i - from], sums, random);
    }
    const rows = to - from;
    const w = at(weights);
    if (this.diagonal) {
      const x = at(this.deviations[k]);
      kernels.addDots(x, CHUNK, size, rows, w, at(sums));
      for (let j = 0; j < size; j++)
        kernels.addGram(x + 8 * j * CHUNK, CHUNK, 1, rows, w, at(sums, size + j * (size + 1)), size);
      return;
    }
    const imputed = gaps.length > 0;
    const x = imputed ? at(this.deviations[k]) : at(this.values, from);
    const center = at(imputed ? this.noShift : this.means[k]);
    const stride = imputed ? CHUNK : this.stride;
    kernels.addMoments(x, stride, size, rows, w, NEGLIGIBLE_WEIGHT, center, at(this.work), at(sums));
  }

  /** The conditional means of row i's missing cells under component k, on the scale of the data. */
  missingMeans(k: number, i: number): number[] {
    const { row, origin } = this;
    const mean = this.means[k];
    const missing = this.gaps[i] as Int32Array;
    for (let j = 0; j < this.size; j++) row[j] = this.values[j * this.stride + i] - mean[j];
    this.missing.impute(this.precisions[k], missing, row, 0, 1);
    const means: number[] = [];
    for (const j of missing) means.push(origin[j] + mean[j] + row[j]);
    return means;
  }

  /** Adds what the conditional mean of a row's missing cells leaves out: their covariance, or the effect of a draw. */
  private accumulateGaps(
    k: number,
    i: number,
    missing: Int32Array,
    weight: number,
    sums: Float64Array,
    random?: Random,
  ): void {
    const { size, row, noise, outer } = this;
    const deviations = this.deviations[k];
    const normal = this.missing.impute(this.precisions[k], missing, deviations, i, CHUNK);
    if (!random) {
      this.missing.addCovariance(missing, weight, sums, size);
      return;
    }
    for (let j = 0; j < size; j++) row[j] = deviations[j * CHUNK + i];
    addScaled(sums, -weight, row, size);
    addOuter(outer.fill(0), -weight, row, size);
    for (let left = weight; left > 0; left--) {
      normal.draw(random, noise);
      for (let a = 0; a < missing.length; a++) row[missing[a]] = noise[a];
      addScaled(sums, Math.min(left, 1), row, size);
      addOuter(outer, Math.min(left, 1), row, size);
    }
    for (let entry = 0; entry < outer.length; entry++) sums[size + entry] += outer[entry];
  }
}

/**
 * From a component's sums about `center`, and a prior N(m₀, (β₀Λ)⁻¹) on its mean, writes
 *
 *   m = (β₀m₀ + Σ w y)/(β₀ + n),  W = Σ w (y − m)(y − m)ᵀ + β₀(m − m₀)(m − m₀)ᵀ
 *
 * With β₀ = 0 these are the weighted mean and scatter. `mean` may be `center`.
 */
export function meanAndScatter(
  sums: Float64Array,
  count: number,
  center: Float64Array,
  prior: { readonly center: ArrayLike<number>; readonly weight: number },
  mean: Float64Array,
  scatter: Float64Array,
): void {
  const size = center.length;
  const total = prior.weight + count;
  for (let a = 0; a < size; a++) {
    const pullA = prior.center[a] - center[a];
    const sumA = sums[a] + prior.weight * pullA;
    for (let b = 0; b <= a; b++) {
      const pullB = prior.center[b] - center[b];
      const value =
        sums[size + a * size + b] +
        prior.weight * pullA * pullB -
        (sumA * (sums[b] + prior.weight * pullB)) / total;
      scatter[b * size + a] = scatter[a * size + b] = value;
    }
  }
  for (let a = 0; a < size; a++)
    mean[a] = center[a] + (sums[a] + prior.weight * (prior.center[a] - center[a])) / total;
}
