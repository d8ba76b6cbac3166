import { slices } from "../../core/arrays.ts";
import type { Matrix } from "../../core/matrices.ts";
import { at, type Heap } from "../../core/simd/heap.ts";
import { studentPeak } from "../../distributions/vector/elliptical.ts";
import type { Block, State } from "../../samplers/model.ts";
import { maximizedBlock } from "../shared/mixture/blocks.ts";
import type { MixtureData } from "../shared/mixture/data.ts";
import type { Components } from "../shared/mixture/model.ts";
import { CHUNK, type UnitMixture } from "../shared/mixture/unit-mixture.ts";
import { DegreesOfFreedom, type Tying } from "../shared/normal/degrees-of-freedom.ts";
import { AxisComponents, type AxisParameters } from "./axis-components.ts";

export interface ScaledStudentParameters extends AxisParameters {
  /** Clusters × axes. */
  readonly degreesOfFreedom: Matrix;
}

const LEAST_DEGREES = 0.5;
/** The paper starts at 20, from where the first M-step follows the most extreme rows. */
const STARTING_DEGREES = 4;

/**
 * A t distribution along each axis. A row's weight there is wⱼ = (νⱼ + 1)/(νⱼ + uⱼ²/aⱼ), and
 *
 *   aⱼ = Σ z wⱼ uⱼ² / Σ z wⱼ
 *
 * The divisor is n at a fixed point; this one gets there in fewer steps (Kent, Tyler and Vardi 1994).
 */
export class ScaledStudentComponents extends AxisComponents implements Components<ScaledStudentParameters> {
  readonly state: State;
  readonly centers: readonly Float64Array[];
  private readonly degrees: DegreesOfFreedom;
  /** 1 + u²/(νa) for the rows last seen, and its logarithm. */
  private readonly ratios: readonly Float64Array[];
  private readonly logs: readonly Float64Array[];
  private readonly exponents: Float64Array;
  private readonly peaks: Float64Array;

  constructor(data: MixtureData, tying: Tying, capacity: number, heap: Heap) {
    super(data, capacity, heap);
    const { size } = this;
    this.degrees = new DegreesOfFreedom(tying, capacity, LEAST_DEGREES, size);
    this.state = { ...this.frames, degrees: this.degrees.values };
    this.centers = Object.values(this.frames) as Float64Array[];
    this.ratios = slices(heap.floats(capacity * size * CHUNK), capacity, size * CHUNK);
    this.logs = slices(heap.floats(capacity * size * CHUNK), capacity, size * CHUNK);
    this.exponents = heap.floats(capacity * size);
    this.peaks = new Float64Array(capacity);
  }

  override blocks(mixture: UnitMixture): Block[] {
    return [
      ...super.blocks(mixture),
      maximizedBlock("degrees of freedom", () => this.degrees.update(mixture.count, mixture.sizes, 1)),
    ];
  }

  beginPass(count: number): void {
    const { size } = this;
    for (let k = 0; k < count; k++) {
      this.peaks[k] = 0;
      for (let j = 0; j < size; j++) {
        const degrees = this.degrees.values[k * size + j];
        this.exponents[k * size + j] = -(degrees + 1) / 2;
        this.peaks[k] += studentPeak(degrees, 1) - Math.log(this.scales[k][j]) / 2;
      }
    }
  }

  logDensities(
    k: number,
    from: number,
    to: number,
    logWeight: number,
    out: Float64Array,
    offset: number,
  ): void {
    const { size } = this;
    const { kernels } = this.heap;
    const rows = to - from;
    this.project(k, from, to);
    for (let j = 0; j < size; j++) {
      const ratios = at(this.ratios[k], j * CHUNK);
      const scale = 1 / (this.degrees.values[k * size + j] * this.scales[k][j]);
      kernels.squaresPlusOne(at(this.coordinates[k], j * CHUNK), rows, scale, ratios);
      kernels.logEach(ratios, at(this.logs[k], j * CHUNK), rows);
    }
    out.fill(logWeight + this.peaks[k], offset, offset + rows);
    kernels.combine(
      at(this.logs[k]),
      CHUNK,
      size,
      rows,
      at(this.exponents, k * size),
      at(out, offset),
      at(out, offset),
    );
  }

  /** The family's own sums are Σ z log(1 + u²/(νa)) and Σ z log(1 + 1/ν), which differ by Σ z log w. */
  accumulate(k: number, from: number, to: number, weights: Float64Array, sums: Float64Array): void {
    const { kernels } = this.heap;
    const rows = to - from;
    const total = kernels.sumOf(at(weights), rows);
    for (let j = 0; j < this.size; j++) {
      const most = 1 + 1 / this.degrees.values[k * this.size + j];
      kernels.quotients(
        at(weights),
        at(this.ratios[k], j * CHUNK),
        rows,
        0,
        most,
        at(this.rowWeights, j * CHUNK),
      );
      kernels.addDots(
        at(this.logs[k], j * CHUNK),
        CHUNK,
        1,
        rows,
        at(weights),
        at(sums, j * this.stride + 1),
      );
      sums[j * this.stride + 2] += Math.log(most) * total;
    }
    this.gather(k, rows, sums);
  }

  override reset(): void {
    super.reset();
    this.degrees.reset(STARTING_DEGREES);
  }

  load(parameters: ScaledStudentParameters): void {
    this.loadFrames(parameters);
    this.degrees.load(parameters.degreesOfFreedom.flat());
  }

  estimates(components: readonly number[]): ScaledStudentParameters {
    const degreesOfFreedom = components.map((k) =>
      this.axisOrder(k).map((j) => this.degrees.values[k * this.size + j]),
    );
    return { ...this.frameEstimates(components), degreesOfFreedom };
  }

  override df(count: number): number {
    return super.df(count) + this.degrees.df(count);
  }

  override warnings(components: readonly number[]): string[] {
    return [...super.warnings(components), ...this.degrees.warnings(components)];
  }

  protected maximize(k: number, sums: Float64Array, rows: number): void {
    const { size, stride } = this;
    for (let j = 0; j < size; j++) this.center(sums, j);
    this.turn(k);
    for (let j = 0; j < size; j++) {
      const total = sums[j * stride];
      this.setScale(k, j, this.scatters[j][j * size + j] / total);
      this.degrees.gaps[k * size + j] =
        Math.log(total / rows) + (sums[j * stride + 1] - sums[j * stride + 2]) / rows;
    }
  }
}
