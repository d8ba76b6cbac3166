import { range, sum } from "../../../core/arrays.ts";
import { at, type Heap, strideFor } from "../../../core/simd/heap.ts";
import { CHUNK } from "../../shared/mixture/unit-mixture.ts";

/** How far apart the columns of a chunk's units are. */
export const STRIDE = strideFor(CHUNK);

/** The position of entry (i, j) of a symmetric matrix whose lower triangle is stored row by row. */
export function packed(i: number, j: number): number {
  return i >= j ? (i * (i + 1)) / 2 + j : (j * (j + 1)) / 2 + i;
}

/** A quadratic in some of each unit's effects, about their mean: the columns of `UnitSums`. */
export interface Site {
  readonly firstEffect: number;
  readonly effects: number;
  readonly sums: Float64Array;
}

/**
 * The normal distributions q(bᵢ) = N(mᵢ, Sᵢ) of the random effects of some units in one cluster, stored as columns
 * of units. Given sites ℓ + gᵀδ − δᵀWδ/2 in δ = b − m that stand for the log-likelihood, `solve` finds
 *
 *   S′ = (Ω + W)⁻¹,  step = S′(g − Ωm),  log density = ℓ − mᵀΩm/2 + (g − Ωm)ᵀ step/2 + log |S′|/2
 *
 * That density is what the sites promise. The bound that q reaches where it stands is
 *
 *   ℓ − mᵀΩm/2 + (log |S| − tr((Ω + W) S) + size)/2
 */
export class UnitNormals {
  /** The units here, by their numbers among all, are the first `count`. */
  readonly units: Int32Array;
  count = 0;
  readonly means: Float64Array;
  /** −S, packed. */
  readonly spreads: Float64Array;
  readonly steps: Float64Array;
  /** What the step gains. */
  readonly gains: Float64Array;
  /** Both without the prior's log |Ω|/2. */
  readonly logDensities: Float64Array;
  readonly bounds: Float64Array;
  /** The share of the way that `improve` takes each unit. */
  readonly stepSizes: Float64Array;
  /** −log |S|. */
  private readonly logPrecisions: Float64Array;
  /** When `guarded`: the means and −S at the best bound so far, and what the sites promised beyond it. */
  private readonly bestMeans: Float64Array;
  private readonly bestSpreads: Float64Array;
  private readonly promises: Float64Array;
  /** The columns above, side by side. */
  private readonly storage: Float64Array;
  /** `spreads` and `bounds` before `improve`, with room to sweep the former. */
  private readonly earlier: Float64Array;
  private readonly lastBounds = new Float64Array(CHUNK);
  private readonly row: Float64Array;
  private readonly factors: Float64Array;
  private readonly places = new Int32Array(CHUNK);

  constructor(
    private readonly heap: Heap,
    readonly size: number,
    /** For likelihoods that are not log-concave: a step that lowers the bound is taken back, and not only followed by shorter ones. */
    private readonly guarded: boolean,
  ) {
    const widths = [
      size,
      packed(size, 0),
      size,
      1,
      1,
      1,
      1,
      1,
      ...(guarded ? [size, packed(size, 0), 1] : [0, 0, 0]),
    ];
    const starts = range(widths.length + 1).map((n) => STRIDE * sum(widths.slice(0, n)));
    this.units = heap.integers(CHUNK);
    this.storage = heap.floats(starts[widths.length]);
    [
      this.means,
      this.spreads,
      this.steps,
      this.gains,
      this.logDensities,
      this.bounds,
      this.stepSizes,
      this.logPrecisions,
      this.bestMeans,
      this.bestSpreads,
      this.promises,
    ] = widths.map((_, n) => this.storage.subarray(starts[n], starts[n + 1]));
    this.earlier = heap.floats(packed(size + 1, 0) * STRIDE);
    this.row = heap.floats(size);
    this.factors = heap.copyOf([1, -2]);
  }

  /** Becomes the first `count` of `slots` in `source`, which may be this; the slots increase. */
  take(source: UnitNormals, slots: Int32Array, count: number): void {
    const columns = this.storage.length / STRIDE;
    this.heap.kernels.gatherRows(
      at(source.storage),
      STRIDE,
      columns,
      count,
      slots.byteOffset,
      at(this.storage),
      STRIDE,
    );
    for (let n = 0; n < count; n++) this.units[n] = source.units[slots[n]];
    this.count = count;
  }

  /** Copies in the units of `part`, which are some of those here. */
  update(part: UnitNormals): void {
    const { storage, places } = this;
    for (let m = 0, n = 0; m < part.count; places[m++] = n) while (this.units[n] !== part.units[m]) n++;
    for (let column = 0; column < storage.length; column += STRIDE)
      for (let m = 0; m < part.count; m++) storage[column + places[m]] = part.storage[column + m];
  }

  /** Sets S to S′, and finds the step. */
  solve(precision: Float64Array, sites: readonly Site[]): void {
    this.assemble(precision, sites);
    this.sweep();
  }

  /**
   * As `solve`, but it also measures the bound, and S moves by each unit's step size. That halves whenever the unit's bound
   * has fallen: where an effect's variance is very large, as for a state that seldom changes, full steps overshoot.
   */
  improve(precision: Float64Array, sites: readonly Site[]): void {
    const { size, count, spreads, earlier, bounds, lastBounds, stepSizes, logDensities, logPrecisions } =
      this;
    earlier.set(spreads);
    this.assemble(precision, sites);
    for (let i = 0; i < count; i++) {
      lastBounds[i] = bounds[i];
      bounds[i] = (size - logDensities[i] - logPrecisions[i]) / 2;
    }
    for (let j = 0, column = 0; j < size; j++) {
      for (let k = 0; k <= j; k++, column += STRIDE) {
        const times = k < j ? 1 : 0.5;
        for (let i = 0; i < count; i++) bounds[i] += times * spreads[column + i] * earlier[column + i];
      }
    }
    this.sweep();
    let slowed = false;
    for (let i = 0; i < count; i++) {
      stepSizes[i] = bounds[i] < lastBounds[i] ? stepSizes[i] / 2 : Math.min(1.2 * stepSizes[i], 1);
      slowed ||= stepSizes[i] < 1;
      if (this.guarded) this.guard(i);
    }
    if (slowed) this.holdBack();
  }

  /** Moves each unit's mean by its entry of `shares` times its step. */
  move(shares: Float64Array): void {
    const { means, steps, count } = this;
    for (let column = 0; column < means.length; column += STRIDE)
      for (let i = 0; i < count; i++) means[column + i] += shares[i] * steps[column + i];
  }

  /** Notes where unit i stands if its bound has risen. Otherwise sends it half the way back, and expects less of it. */
  private guard(i: number): void {
    const { means, spreads, earlier, bestMeans, bestSpreads, bounds, logDensities, promises } = this;
    if (bounds[i] >= this.lastBounds[i]) {
      for (let cell = i; cell < means.length; cell += STRIDE) bestMeans[cell] = means[cell];
      for (let cell = i; cell < spreads.length; cell += STRIDE) bestSpreads[cell] = earlier[cell];
      promises[i] = logDensities[i] - bounds[i];
      return;
    }
    for (let cell = i; cell < means.length; cell += STRIDE) {
      means[cell] = (means[cell] + bestMeans[cell]) / 2;
      this.steps[cell] = 0;
    }
    for (let cell = i; cell < spreads.length; cell += STRIDE) {
      earlier[cell] = (earlier[cell] + bestSpreads[cell]) / 2;
      spreads[cell] = earlier[cell];
    }
    promises[i] /= 4;
    bounds[i] = this.lastBounds[i];
    logDensities[i] = bounds[i] + promises[i];
  }

  private holdBack(): void {
    const { size, count, spreads, earlier, stepSizes, logPrecisions } = this;
    for (let column = 0; column < spreads.length; column += STRIDE) {
      for (let i = 0, cell = column; i < count; i++, cell++) {
        spreads[cell] += (1 - stepSizes[i]) * (earlier[cell] - spreads[cell]);
        earlier[cell] = -spreads[cell];
      }
    }
    earlier.fill(0, spreads.length);
    this.heap.kernels.sweepEach(at(earlier), STRIDE, size + 1, count, at(logPrecisions.fill(0)));
    for (let i = 0; i < count; i++) logPrecisions[i] *= -1;
  }

  /** Writes Ω + W into `spreads`, g − Ωm into `steps`, and mᵀΩm − 2ℓ into `logDensities`. */
  private assemble(precision: Float64Array, sites: readonly Site[]): void {
    const { size, count, means, spreads, steps, logDensities, row } = this;
    logDensities.fill(0, 0, count);
    for (let j = 0; j < size; j++) {
      const column = j * STRIDE;
      for (let k = 0; k < size; k++) row[k] = -precision[j * size + k];
      for (let k = 0; k <= j; k++)
        spreads.fill(-row[k], packed(j, k) * STRIDE, packed(j, k) * STRIDE + count);
      this.heap.kernels.combine(at(means), STRIDE, size, count, at(row), 0, at(steps, column));
      for (let i = 0; i < count; i++) logDensities[i] -= means[column + i] * steps[column + i];
    }
    for (const { firstEffect, effects, sums } of sites) {
      this.addColumn(at(sums), at(logDensities), at(this.factors, 1));
      for (let j = 0, entry = (1 + effects) * STRIDE; j < effects; j++) {
        this.addColumn(at(sums, (1 + j) * STRIDE), at(steps, (firstEffect + j) * STRIDE));
        for (let k = 0; k <= j; k++, entry += STRIDE)
          this.addColumn(at(sums, entry), at(spreads, packed(firstEffect + j, firstEffect + k) * STRIDE));
      }
    }
  }

  /** `spreads`, `steps` and `gains` are the columns of one matrix with a last row. */
  private sweep(): void {
    const { size, count, spreads, gains, logDensities, logPrecisions } = this;
    gains.fill(0);
    this.heap.kernels.sweepEach(at(spreads), STRIDE, size + 1, count, at(logPrecisions.fill(0)));
    for (let i = 0; i < count; i++) {
      gains[i] *= -0.5;
      logDensities[i] = gains[i] - 0.5 * (logDensities[i] + logPrecisions[i]);
    }
  }

  private addColumn(column: number, out: number, factor = at(this.factors)): void {
    this.heap.kernels.combine(column, 0, 1, this.count, factor, out, out);
  }
}
