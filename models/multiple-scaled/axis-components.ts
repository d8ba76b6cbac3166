import { range, slices, toRows } from "../../core/arrays.ts";
import { addScaled, dot, multiply, setIdentity, setScaled } from "../../core/dense.ts";
import { SymmetricEigen } from "../../core/eigen.ts";
import type { Matrix } from "../../core/matrices.ts";
import { peakSign, scaled } from "../../core/matrices.ts";
import { at, type Heap } from "../../core/simd/heap.ts";
import { orthonormalizeRows } from "../../core/stiefel.ts";
import { AxisSweep } from "../../priors/covariance/axes.ts";
import type { Block, State } from "../../samplers/model.ts";
import { firstExpectation, maximizedBlock } from "../shared/mixture/blocks.ts";
import type { MixtureData } from "../shared/mixture/data.ts";
import { trimmedMoments } from "../shared/mixture/trimmed-start.ts";
import { CHUNK, type UnitMixture } from "../shared/mixture/unit-mixture.ts";

export interface AxisParameters {
  /** Clusters × columns. */
  readonly locations: Matrix;
  /** For each cluster, its orthonormal axes as rows, the widest first. */
  readonly axes: readonly Matrix[];
  /** Clusters × axes. */
  readonly axisScales: Matrix;
}

/** An axis's sums start with Σ e and two of the family's own. Then come Σ e u and the lower triangle of Σ e u uᵀ. */
const FIRST = 3;

/**
 * Components that are independent along axes of their own, with u = Dᵀ(x − μ). Each axis j gives each row a
 * weight eⱼ, and the M-step turns the axes to lower Σⱼ dⱼᵀMⱼdⱼ/aⱼ, where Mⱼ is the scatter under those weights.
 * The papers take every Mⱼ about the same location. Here each is about its own best one, so that the location moves
 * together with the axes and not in turn with them.
 *
 * Their printed updates of μ hold only at convergence.
 */
export abstract class AxisComponents {
  readonly size: number;
  readonly width: number;
  /** The numbers in one axis's sums. */
  protected readonly stride: number;
  protected readonly frames: State;
  /** Less the table's medians. */
  protected readonly locations: readonly Float64Array[];
  protected readonly axes: readonly Float64Array[];
  protected readonly scales: readonly Float64Array[];
  /** u for the rows last seen: `CHUNK` numbers per axis. */
  protected readonly coordinates: readonly Float64Array[];
  /** The Mⱼ of the component in hand, in its axes' coordinates. */
  protected readonly scatters: readonly Float64Array[];
  /** Where each axis would put that component's location. Only the part along the axis itself counts. */
  protected readonly offsets: readonly Float64Array[];
  /** Each axis's eⱼ for the rows in hand, and scratch for the products of their u. */
  protected readonly rowWeights: Float64Array;
  private readonly products: Float64Array;
  private readonly rows: number;
  private readonly values: Float64Array;
  private readonly deviations: Float64Array;
  private readonly rotation: Float64Array;
  private readonly turned: Float64Array;
  private readonly sweep: AxisSweep;
  /** Axis j's scatter counts along axis j alone. */
  private readonly selectors: readonly Float64Array[];

  constructor(
    protected readonly data: MixtureData,
    capacity: number,
    protected readonly heap: Heap,
  ) {
    const size = data.columns.length;
    this.size = size;
    this.rows = data.units.length;
    // The kernel takes moments four at a time and axes two at a time.
    const [moments, weights] = [4 * Math.ceil((size * (size + 3)) / 8), size + (size % 2)];
    this.stride = FIRST + moments;
    this.width = weights * this.stride;
    this.values = heap.floats(size * this.rows);
    data.columns.forEach((column, j) => {
      this.values.set(
        column.map((value) => value - data.scales.medians[j]),
        j * this.rows,
      );
    });
    const [locations, axes, scales] = [size, size * size, size].map((each) => heap.floats(capacity * each));
    this.frames = { locations, axes, scales };
    this.locations = slices(locations, capacity, size);
    this.axes = slices(axes, capacity, size * size);
    this.scales = slices(scales, capacity, size);
    this.coordinates = slices(heap.floats(capacity * size * CHUNK), capacity, size * CHUNK);
    this.deviations = heap.floats(size * CHUNK);
    this.rowWeights = heap.floats(weights * CHUNK);
    this.products = heap.floats(4 * CHUNK);
    this.scatters = slices(new Float64Array(size ** 3), size, size * size);
    this.selectors = slices(new Float64Array(size * size), size, size);
    this.offsets = slices(new Float64Array(size * size), size, size);
    [this.rotation, this.turned] = range(2).map(() => new Float64Array(size * size));
    this.sweep = new AxisSweep(size);
  }

  /** The M-step of component k, from its sums and its number of rows. */
  protected abstract maximize(k: number, sums: Float64Array, rows: number): void;

  blocks(mixture: UnitMixture): Block[] {
    const maximize = (): void => {
      for (let k = 0; k < mixture.count; k++) {
        this.data.guard.requireRows(mixture.sizes[k], this.size + 1);
        // Accelerated EM extrapolates the axes, and given ones may be rounded.
        orthonormalizeRows(this.axes[k], this.size);
        this.maximize(k, mixture.statistics[k], mixture.sizes[k]);
      }
    };
    return [maximizedBlock("axes", maximize)];
  }

  reset(): void {
    this.axes.forEach((axes, k) => {
      setIdentity(axes, this.size);
      this.locations[k].fill(0);
      this.scales[k].set(this.data.scales.spreads.map((spread) => spread * spread));
    });
  }

  initialize(mixture: UnitMixture): void {
    const eigen = new SymmetricEigen(this.size);
    for (let k = 0; k < mixture.count; k++) {
      const { mean, covariance } = trimmedMoments(this.data, mixture, k);
      this.locations[k].set(mean);
      for (const [j, value] of eigen.decompose(covariance, this.axes[k]).entries())
        this.setScale(k, j, value);
    }
    firstExpectation(mixture);
  }

  warnings(components: readonly number[]): string[] {
    return this.data.guard.warnings(components, (k) =>
      Math.min(...this.scales[k].map((scale, j) => scale / this.floorOf(k, j))),
    );
  }

  df(count: number): number {
    return count * (2 * this.size + (this.size * (this.size - 1)) / 2);
  }

  protected loadFrames({ locations, axes, axisScales }: AxisParameters): void {
    locations.forEach((location, k) => {
      this.locations[k].set(location.map((value, j) => value - this.data.scales.medians[j]));
      this.axes[k].set(axes[k].flat());
      this.scales[k].set(axisScales[k]);
    });
  }

  /** The axes of component k, the widest first. */
  protected axisOrder(k: number): number[] {
    return range(this.size).sort((a, b) => this.scales[k][b] - this.scales[k][a]);
  }

  protected frameEstimates(components: readonly number[]): AxisParameters {
    const { size } = this;
    const signed = (axis: number[]): number[] => scaled([axis], peakSign(axis))[0];
    return {
      locations: components.map((k) =>
        Array.from(this.locations[k], (value, j) => value + this.data.scales.medians[j]),
      ),
      axes: components.map((k) => {
        const rows = toRows(this.axes[k], size, size);
        return this.axisOrder(k).map((j) => signed(rows[j]));
      }),
      axisScales: components.map((k) => this.axisOrder(k).map((j) => this.scales[k][j])),
    };
  }

  /** Sets `coordinates[k]`. */
  protected project(k: number, from: number, to: number): void {
    const { size, deviations } = this;
    const { kernels } = this.heap;
    kernels.centerColumns(
      at(this.values, from),
      this.rows,
      size,
      to - from,
      at(this.locations[k]),
      at(deviations),
      CHUNK,
    );
    for (let j = 0; j < size; j++)
      kernels.combine(
        at(deviations),
        CHUNK,
        size,
        to - from,
        at(this.axes[k], j * size),
        0,
        at(this.coordinates[k], j * CHUNK),
      );
  }

  /** Adds the moments of u under each column of `rowWeights` to that axis's sums. */
  protected gather(k: number, rows: number, sums: Float64Array): void {
    const { size, stride } = this;
    const { kernels } = this.heap;
    const weights = at(this.rowWeights);
    for (let j = 0; j < size; j++) sums[j * stride] += kernels.sumOf(weights + 8 * j * CHUNK, rows);
    kernels.addWeightedMoments(
      at(this.coordinates[k]),
      weights,
      CHUNK,
      size,
      rows,
      at(this.products),
      at(sums, FIRST),
      stride,
    );
  }

  /** Axis j's Σ e u. */
  private firstMoments(sums: Float64Array, j: number): Float64Array {
    return sums.subarray(j * this.stride + FIRST, j * this.stride + FIRST + this.size);
  }

  /** Sets Mⱼ to axis j's scatter about its own weighted mean, and that mean as `offsets[j]`. */
  protected center(sums: Float64Array, j: number): void {
    const { size } = this;
    const first = this.firstMoments(sums, j);
    const second = j * this.stride + FIRST + size;
    setScaled(this.offsets[j], 1 / sums[j * this.stride], first);
    for (let a = 0; a < size; a++)
      for (let b = 0; b <= a; b++)
        this.scatters[j][b * size + a] = this.scatters[j][a * size + b] =
          sums[second + (a * (a + 1)) / 2 + b] - this.offsets[j][a] * first[b];
  }

  /** Turns the axes and `scatters` by `rotation`, and moves the location along each new axis as its offset says. */
  protected turn(k: number): void {
    const { size, rotation, turned } = this;
    for (let j = 0; j < size; j++) this.selectors[j][j] = 1 / this.scales[k][j];
    this.sweep.run(setIdentity(rotation, size), this.scatters, this.selectors, 0, size);
    multiply(rotation, this.axes[k], turned, size, size, size);
    this.axes[k].set(turned);
    for (let j = 0; j < size; j++)
      addScaled(this.locations[k], this.along(j, this.offsets[j]), turned.subarray(j * size));
  }

  /** The part along the new axis j of a vector in the old axes' coordinates. */
  protected along(j: number, vector: Float64Array): number {
    return dot(vector, this.rotation.subarray(j * this.size));
  }

  protected setScale(k: number, j: number, value: number): void {
    this.scales[k][j] = this.data.guard.variance(value, this.floorOf(k, j));
  }

  private floorOf(k: number, j: number): number {
    const { size } = this;
    let floor = 0;
    for (let i = 0; i < size; i++) floor += this.axes[k][j * size + i] ** 2 * this.data.scales.floors[i];
    return floor;
  }
}
