import { slices } from "../../core/arrays.ts";
import { addOuter, addScaled, multiply } from "../../core/dense.ts";
import type { Matrix } from "../../core/matrices.ts";
import { at, type Heap } from "../../core/simd/heap.ts";
import { Ascent, UNSTARTED } from "../../samplers/ascent.ts";
import type { State } from "../../samplers/model.ts";
import type { MixtureData } from "../shared/mixture/data.ts";
import type { Components } from "../shared/mixture/model.ts";
import { CHUNK, type UnitMixture } from "../shared/mixture/unit-mixture.ts";
import { AxisComponents, type AxisParameters } from "./axis-components.ts";

export interface ScaledLaplaceParameters extends AxisParameters {
  /** Clusters × columns: β. A cluster's mean is its location plus Σβ. */
  readonly skewness: Matrix;
}

/** The least |u|/√a in the E-step: these in turn during a start, and then the last. */
const EARLY_FLOORS = [0.1, 0.01, 0.001];
const LAST_FLOOR = 1e-6;
const STAGE_ITERATIONS = 150;
const STAGE_TOLERANCE_PER_ROW = 1e-6;

/**
 * An asymmetric Laplace distribution along each axis. With α = a · dᵀβ and γ = √(α² + 2a), a row has
 *
 *   log f = (αu − γ|u|)/a − log γ,  E W = |u|/γ + a/γ²,  E 1/W = γ/|u|
 *
 * The last is infinite at u = 0, so plain EM sticks to the first data points that it meets. A start therefore
 * converges under a floor on |u| that is lowered in steps.
 */
export class ScaledLaplaceComponents extends AxisComponents implements Components<ScaledLaplaceParameters> {
  readonly state: State;
  readonly centers: readonly Float64Array[];
  private floor = LAST_FLOOR;
  private readonly skewness: readonly Float64Array[];
  /** The coefficients of u and of |u| in the log density. */
  private readonly drifts: readonly Float64Array[];
  private readonly decays: readonly Float64Array[];
  private readonly peaks: Float64Array;
  private readonly magnitudes: Float64Array;
  /** The α that each axis would give, in the coordinates of the old axes. */
  private readonly slants: readonly Float64Array[];

  constructor(data: MixtureData, capacity: number, heap: Heap) {
    super(data, capacity, heap);
    const { size } = this;
    const skewness = new Float64Array(capacity * size);
    this.skewness = slices(skewness, capacity, size);
    this.state = { ...this.frames, skewness };
    this.centers = Object.values(this.frames) as Float64Array[];
    this.drifts = slices(heap.floats(capacity * size), capacity, size);
    this.decays = slices(heap.floats(capacity * size), capacity, size);
    this.peaks = new Float64Array(capacity);
    this.magnitudes = heap.floats(size * CHUNK);
    this.slants = slices(new Float64Array(size * size), size, size);
  }

  beginPass(count: number): void {
    for (let k = 0; k < count; k++) {
      multiply(this.axes[k], this.skewness[k], this.drifts[k], this.size, this.size, 1);
      this.peaks[k] = 0;
      for (let j = 0; j < this.size; j++) {
        const decay = Math.sqrt(this.drifts[k][j] ** 2 + 2 / this.scales[k][j]);
        this.decays[k][j] = -decay;
        this.peaks[k] -= Math.log(decay * this.scales[k][j]);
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
    const { size, magnitudes } = this;
    const { kernels } = this.heap;
    const rows = to - from;
    const target = at(out, offset);
    this.project(k, from, to);
    for (let j = 0; j < size; j++)
      kernels.magnitudes(at(this.coordinates[k], j * CHUNK), rows, 0, at(magnitudes, j * CHUNK));
    out.fill(logWeight + this.peaks[k], offset, offset + rows);
    kernels.combine(at(this.coordinates[k]), CHUNK, size, rows, at(this.drifts[k]), target, target);
    kernels.combine(at(magnitudes), CHUNK, size, rows, at(this.decays[k]), target, target);
  }

  /** A row's weight is z E 1/W. The family's own sums are Σ z E W and Σ z u. */
  accumulate(k: number, from: number, to: number, weights: Float64Array, sums: Float64Array): void {
    const { kernels } = this.heap;
    const rows = to - from;
    const total = kernels.sumOf(at(weights), rows);
    const floored = at(this.magnitudes);
    for (let j = 0; j < this.size; j++) {
      const scale = this.scales[k][j];
      const gamma = -this.decays[k][j] * scale;
      const u = at(this.coordinates[k], j * CHUNK);
      const own = at(this.rowWeights, j * CHUNK);
      kernels.magnitudes(u, rows, this.floor * Math.sqrt(scale), floored);
      kernels.multiplyEach(at(weights), floored, own, rows);
      sums[j * this.stride + 1] += (kernels.sumOf(own, rows) + (total * scale) / gamma) / gamma;
      kernels.addDots(u, CHUNK, 1, rows, at(weights), at(sums, j * this.stride + 2));
      kernels.quotients(at(weights), floored, rows, 0, gamma, own);
    }
    this.gather(k, rows, sums);
  }

  override reset(): void {
    super.reset();
    for (const skewness of this.skewness) skewness.fill(0);
  }

  override initialize(mixture: UnitMixture): void {
    const ascent = new Ascent(
      { blocks: [mixture.weightsBlock, ...this.blocks(mixture), mixture.labelsBlock] },
      "em",
    );
    const stopping = {
      tolerance: STAGE_TOLERANCE_PER_ROW * mixture.observations,
      maxIterations: STAGE_ITERATIONS,
    };
    try {
      this.floor = EARLY_FLOORS[0];
      super.initialize(mixture);
      for (const floor of EARLY_FLOORS) {
        this.floor = floor;
        ascent.run(UNSTARTED, stopping);
      }
    } finally {
      this.floor = LAST_FLOOR;
    }
    mixture.expect();
  }

  load(parameters: ScaledLaplaceParameters): void {
    this.loadFrames(parameters);
    for (const [k, skewness] of parameters.skewness.entries()) this.skewness[k].set(skewness);
  }

  estimates(components: readonly number[]): ScaledLaplaceParameters {
    return {
      ...this.frameEstimates(components),
      skewness: components.map((k) => Array.from(this.skewness[k])),
    };
  }

  override df(count: number): number {
    return super.df(count) + count * this.size;
  }

  /**
   * Along any direction, the shift m and α solve t m + n α = Σ e u and n m + s α = Σ z u, with t = Σ e and s = Σ z E W.
   * That is a regression, whose residual scatter is Mⱼ; the new a is its share along the new axis, over n.
   */
  protected maximize(k: number, sums: Float64Array, rows: number): void {
    const { size, stride, scatters, offsets, slants } = this;
    for (let j = 0; j < size; j++) {
      const total = sums[j * stride];
      const spare = sums[j * stride + 1] - (rows * rows) / total;
      this.center(sums, j);
      for (let a = 0; a < size; a++) slants[j][a] = (sums[a * stride + 2] - rows * offsets[j][a]) / spare;
      addOuter(scatters[j], -spare, slants[j], size);
      addScaled(offsets[j], -rows / total, slants[j]);
    }
    this.turn(k);
    this.skewness[k].fill(0);
    for (let j = 0; j < size; j++) {
      this.setScale(k, j, scatters[j][j * size + j] / rows);
      addScaled(
        this.skewness[k],
        this.along(j, slants[j]) / this.scales[k][j],
        this.axes[k].subarray(j * size),
      );
    }
  }
}
