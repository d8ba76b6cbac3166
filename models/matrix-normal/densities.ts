import { range, slices } from "../../core/arrays.ts";
import { addOuter, addScaled, dot, invertCholesky, multiply } from "../../core/dense.ts";
import { requireDefinite } from "../../core/errors.ts";
import type { Random } from "../../core/random.ts";
import type { Heap } from "../../core/simd/heap.ts";
import { LOG_2PI, NEGLIGIBLE_WEIGHT } from "../../core/special.ts";
import { CanonicalNormal } from "../../distributions/vector/canonical-normal.ts";
import { addScatterOfMoments, MatrixStack, type Side } from "../../priors/covariance/separable.ts";
import type { SidePrecisions } from "../../priors/covariance/sides.ts";
import type { Matrices } from "../../tables/matrices.ts";
import type { Densities } from "../shared/mixture/unit-mixture.ts";

/**
 * Matrix-normal densities of units, and their weighted moments. The scatter of each side depends on the newest
 * precision of the other, so it goes back to the complete units. Missing cells are integrated out, and the
 * incomplete units are kept as moments of all their cells.
 */
export class MatrixDensities implements Densities {
  readonly width = 0;
  readonly size: number;
  /** Each component's mean, less `origin`. */
  readonly means: readonly Float64Array[];
  /** What the uncertainty of each mean adds to the expected squared distance, under VB. */
  readonly spreads: Float64Array;
  /** Each component's Σ w X, with missing cells filled in. */
  readonly sums: readonly Float64Array[];
  /** After `impute`: the unit's deviations from the mean, with its missing cells at their conditional mean. */
  private readonly deviations: Float64Array;
  protected readonly gathered: Readonly<Record<string, Float64Array>>;
  private readonly stack: MatrixStack;
  private readonly gaps: readonly (Int32Array | undefined)[];
  /** Each component's weights of the complete units. */
  private readonly weights: readonly Float64Array[];
  /** Of each component's incomplete units: Σ w, Σ w d and Σ w d dᵀ, for deviations d from its mean. */
  private readonly counts: Float64Array;
  private readonly firstMoments: readonly Float64Array[];
  private readonly secondMoments: readonly Float64Array[];
  private readonly normals: CanonicalNormal[] = [];
  private readonly half: Float64Array;
  private readonly pulls: Float64Array;
  private readonly covariance: Float64Array;
  private distance = 0;

  constructor(
    heap: Heap,
    { cells, gaps, labels, units }: Matrices,
    readonly origin: Float64Array,
    slots: number,
    readonly sides: Readonly<Record<Side, SidePrecisions>>,
  ) {
    const size = cells.length;
    this.size = size;
    const values = cells.map((cell, c) => cell.map((value) => value - origin[c] || 0));
    this.stack = new MatrixStack(heap, values, labels.rows.length, labels.columns.length);
    this.gaps = gaps.size > 0 ? range(units.length).map((i) => gaps.get(i)) : [];
    const moments = gaps.size > 0 ? size : 0;
    const lengths = [size, size, units.length, moments, moments * moments];
    const storage = lengths.map((length) => new Float64Array(slots * length));
    [this.means, this.sums, this.weights, this.firstMoments, this.secondMoments] = storage.map((all, part) =>
      slices(all, slots, lengths[part]),
    );
    this.spreads = new Float64Array(slots);
    this.counts = new Float64Array(slots);
    const [means, sums, weights, firstMoments, secondMoments] = storage;
    this.gathered = {
      means,
      sums,
      weights,
      firstMoments,
      secondMoments,
      spreads: this.spreads,
      counts: this.counts,
    };
    [this.deviations, this.half, this.pulls] = range(3).map(() => new Float64Array(size));
    this.covariance = new Float64Array(moments * moments);
  }

  /** log |Ω⁻¹ ⊗ Φ⁻¹|, or under VB its expectation less the mean's spread. */
  logDeterminant(k: number): number {
    const { rows, columns } = this.sides;
    return columns.size * rows.logDeterminants[k] + rows.size * columns.logDeterminants[k] - this.spreads[k];
  }

  logDensities(
    k: number,
    from: number,
    to: number,
    logWeight: number,
    out: Float64Array,
    offset: number,
  ): void {
    const { gaps, sides } = this;
    const peak = logWeight + (this.logDeterminant(k) - this.size * LOG_2PI) / 2;
    this.stack.distances(
      this.means[k],
      sides.rows.factors[k],
      sides.columns.factors[k],
      out,
      offset,
      from,
      to,
    );
    for (let entry = offset; entry < offset + to - from; entry++) out[entry] = peak - out[entry] / 2;
    for (let i = from; i < to && gaps.length > 0; i++) {
      const missing = gaps[i];
      if (!missing) continue;
      const integral = this.condition(k, i, missing).logNormalizer() + (missing.length * LOG_2PI) / 2;
      out[offset + i - from] = peak - this.distance / 2 + integral;
    }
  }

  /** Units must come in order, from the first. */
  accumulate(
    k: number,
    from: number,
    to: number,
    weights: Float64Array,
    _sums?: Float64Array,
    random?: Random,
  ): void {
    const { gaps } = this;
    const kept = this.weights[k].subarray(from, to);
    if (from === 0) {
      for (const part of [this.sums, this.firstMoments, this.secondMoments]) part[k].fill(0);
      this.counts[k] = 0;
    }
    kept.set(weights.subarray(0, to - from));
    for (let i = from; i < to && gaps.length > 0; i++) {
      const missing = gaps[i];
      if (!missing) continue;
      if (kept[i - from] > NEGLIGIBLE_WEIGHT)
        this.accumulateIncomplete(k, i, missing, kept[i - from], random);
      kept[i - from] = 0;
    }
    this.stack.addSum(kept, this.sums[k], from, to);
  }

  /** Sets component k's mean, and takes the moments of its incomplete units about the new one. */
  moveMean(k: number, mean: Float64Array): void {
    const { size, half: shift } = this;
    const [first, second, count] = [this.firstMoments[k], this.secondMoments[k], this.counts[k]];
    for (let a = 0; a < size; a++) shift[a] = mean[a] - this.means[k][a];
    this.means[k].set(mean);
    if (count === 0) return;
    for (let a = 0; a < size; a++) {
      for (let b = 0; b < size; b++)
        second[a * size + b] += shift[a] * (count * shift[b] - first[b]) - first[a] * shift[b];
    }
    addScaled(first, -count, shift);
  }

  /** Adds component k's scatter of one side, given the precision of the other. */
  addScatter(side: Side, k: number, out: Float64Array): void {
    const other = this.sides[side === "rows" ? "columns" : "rows"];
    this.stack.addScatter(side, this.means[k], other.factors[k], this.weights[k], out);
    if (this.counts[k] > 0)
      addScatterOfMoments(side, this.secondMoments[k], other.precisions[k], this.stack, out);
  }

  /** The conditional means of unit i's missing cells under component k, on the scale of the data. */
  missingMeans(k: number, i: number): number[] {
    const missing = this.gaps[i] as Int32Array;
    this.impute(k, i, missing);
    return Array.from(missing, (c) => this.origin[c] + this.means[k][c] + this.deviations[c]);
  }

  /** Sets `deviations` for unit i under component k. With `random`, its missing cells are drawn. */
  private impute(k: number, i: number, missing: Int32Array, random?: Random): CanonicalNormal {
    const normal = this.condition(k, i, missing);
    if (random) normal.draw(random, this.half);
    else normal.mean(this.half);
    for (let a = 0; a < missing.length; a++) this.deviations[missing[a]] = this.half[a];
    return normal;
  }

  /**
   * The missing cells m given the others. With E the deviations, 0 where missing, they have the precision
   * (Ω⁻¹ ⊗ Φ⁻¹)ₘₘ and the linear term −(Ω⁻¹ E Φ⁻¹)ₘ. Leaves tr(Ω⁻¹ E Φ⁻¹ Eᵀ) in `distance`.
   */
  private condition(k: number, i: number, missing: Int32Array): CanonicalNormal {
    const { deviations, half, pulls } = this;
    const { values, count: units, rows, columns } = this.stack;
    const [mean, byRow, byColumn] = [
      this.means[k],
      this.sides.rows.precisions[k],
      this.sides.columns.precisions[k],
    ];
    const count = missing.length;
    for (let c = 0; c < deviations.length; c++) deviations[c] = values[c * units + i] - mean[c];
    for (let a = 0; a < count; a++) deviations[missing[a]] = 0;
    multiply(byRow, deviations, half, rows, rows, columns);
    multiply(half, byColumn, pulls, rows, columns, columns);
    this.distance = dot(deviations, pulls);
    this.normals[count] ??= new CanonicalNormal(count);
    const normal = this.normals[count];
    for (let a = 0; a < count; a++) {
      const row = Math.floor(missing[a] / columns) * rows;
      const column = (missing[a] % columns) * columns;
      normal.linear[a] = -pulls[missing[a]];
      for (let b = 0; b <= a; b++) {
        normal.precision[a * count + b] =
          byRow[row + Math.floor(missing[b] / columns)] * byColumn[column + (missing[b] % columns)];
      }
    }
    requireDefinite(normal.factorize());
    return normal;
  }

  private accumulateIncomplete(
    k: number,
    i: number,
    missing: Int32Array,
    weight: number,
    random?: Random,
  ): void {
    const { size, deviations, covariance } = this;
    const second = this.secondMoments[k];
    const { factor } = this.impute(k, i, missing, random);
    this.counts[k] += weight;
    addScaled(this.sums[k], weight, this.means[k]);
    addScaled(this.sums[k], weight, deviations);
    addScaled(this.firstMoments[k], weight, deviations);
    addOuter(second, weight, deviations, size);
    if (random) return;
    const count = missing.length;
    invertCholesky(factor, covariance, count);
    for (let a = 0; a < count; a++)
      for (let b = 0; b < count; b++)
        second[missing[a] * size + missing[b]] += weight * covariance[a * count + b];
  }
}
