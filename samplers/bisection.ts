import { mean, variance } from "../core/arrays.ts";
import type { Random } from "../core/random.ts";
import { at, type Heap } from "../core/simd/heap.ts";

const MOST_STEPS = 3;

/** Cuts a weighted set of units in two at random: two of them are the first centers of a few steps of 2-means. */
export class Bisection {
  /** The standardized features, by column, with missing values at 0. */
  private readonly values: Float64Array;
  private readonly centers: readonly Float64Array[];
  private readonly direction: Float64Array;
  private readonly projections: Float64Array;

  constructor(
    private readonly heap: Heap,
    features: readonly Float64Array[],
    units: number,
  ) {
    this.values = heap.floats(features.length * units);
    features.forEach((column, j) => {
      const seen = column.filter((value) => !Number.isNaN(value));
      const [center, sd] = [mean(seen), Math.sqrt(variance(seen))];
      for (let i = 0; i < units && sd > 0; i++) this.values[j * units + i] = (column[i] - center) / sd || 0;
    });
    this.centers = [heap.floats(features.length), heap.floats(features.length)];
    this.direction = heap.floats(features.length);
    this.projections = heap.floats(units);
  }

  /** Writes each unit's weight to one of the two `sides`, and 0 to the other. All three are on the heap. */
  cut(weights: Float64Array, sides: readonly Float64Array[], random: Random): void {
    const { values, centers } = this;
    const { kernels } = this.heap;
    const units = weights.length;
    const total = kernels.sumOf(at(weights), units);
    for (const center of centers) {
      let unit = 0;
      for (let left = total * random.uniform() - weights[0]; left > 0 && unit < units - 1; )
        left -= weights[++unit];
      for (let j = 0; j < center.length; j++) center[j] = values[j * units + unit];
    }
    this.assign(weights, sides);
    for (let steps = random.integer(MOST_STEPS + 1); steps > 0; steps--) {
      for (let side = 0; side < 2; side++) {
        const center = centers[side].fill(0);
        const size = kernels.sumOf(at(sides[side]), units);
        kernels.addDots(at(values), units, center.length, units, at(sides[side]), at(center));
        for (let j = 0; j < center.length && size > 0; j++) center[j] /= size;
      }
      this.assign(weights, sides);
    }
  }

  private assign(weights: Float64Array, sides: readonly Float64Array[]): void {
    const { direction, projections } = this;
    const [first, second] = this.centers;
    const units = weights.length;
    let boundary = 0;
    for (let j = 0; j < direction.length; j++) {
      direction[j] = first[j] - second[j];
      boundary += (direction[j] * (first[j] + second[j])) / 2;
    }
    this.heap.kernels.combine(
      at(this.values),
      units,
      direction.length,
      units,
      at(direction),
      0,
      at(projections),
    );
    for (let i = 0; i < units; i++) {
      sides[0][i] = projections[i] > boundary ? weights[i] : 0;
      sides[1][i] = weights[i] - sides[0][i];
    }
  }
}
