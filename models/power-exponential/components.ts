import { range, slices } from "../../core/arrays.ts";
import { addScaled, invert, setDiagonal, setScaled } from "../../core/dense.ts";
import { requireDefinite } from "../../core/errors.ts";
import type { Matrix, Vector } from "../../core/matrices.ts";
import { inverseRows } from "../../core/matrices.ts";
import { at, type Heap } from "../../core/simd/heap.ts";
import { powerPeak, powerReach } from "../../distributions/vector/elliptical.ts";
import { StructuredPrecisions } from "../../priors/covariance/structured.ts";
import { covarianceParameters, isRotated, type Structure } from "../../priors/covariance/structures.ts";
import { type Block, nested, restore, type State, snapshot } from "../../samplers/model.ts";
import { firstExpectation, parameterBlock } from "../shared/mixture/blocks.ts";
import { fewestRows } from "../shared/mixture/collapse.ts";
import type { MixtureData } from "../shared/mixture/data.ts";
import type { Components } from "../shared/mixture/model.ts";
import { trimmedMoments } from "../shared/mixture/trimmed-start.ts";
import { CHUNK, type UnitMixture } from "../shared/mixture/unit-mixture.ts";
import { GaussianDensities } from "../shared/normal/densities.ts";
import { LEAST_SHAPE, MOST_SHAPE, PowerShapes } from "./shapes.ts";

export interface PowerParameters {
  /** Clusters × columns. */
  readonly locations: Matrix;
  readonly scales: readonly Matrix[];
  /** β: 1 is normal, below 1 has heavier tails, above 1 lighter. */
  readonly shapes: Vector;
}

/** Added to δ, to keep its logarithm finite. */
const TINY = 1e-300;
/** In the weights, δ is at least this share of a typical one. */
const NEAREST = 1e-10;
const TRIALS = 8;
/** A uniform cluster is believed if it has this many rows for each one that its boundary can rest on. */
const ROWS_PER_SUPPORT = 5;
/** Steps of the shapes before a start's first E-step, where there are gross outliers or ties. */
const EARLY_STEPS = 10;

/**
 * Components with f ∝ exp(−δ^β/2). Under the weights w = zβδ^(β−1), the normal M-step has the gradient of Q, and for
 * β ≤ 1 never lowers it. For β > 1 it overshoots, so the mean moves by p/(p + 2β − 2) of its step and the scatter is
 * mixed with the old scale, both by the ratio of the expected curvatures. A step that still lowers Q is shortened.
 *
 * The update of the axes in Dang et al. (2015) is not used: it takes the power outside the sum over rows, and can
 * lower the likelihood.
 */
export class PowerComponents implements Components<PowerParameters> {
  /** The M-step goes back to the rows, so the sums are kept here and not shared among threads. */
  readonly width = 0;
  readonly state: State;
  private readonly size: number;
  private readonly structure: Structure;
  private readonly sharedShape: boolean;
  private readonly normal: GaussianDensities;
  private readonly covariance: StructuredPrecisions;
  private readonly shapes: PowerShapes;
  private readonly frames: { readonly state: State };
  /** How much shorter than usual the next step is tried. 0 takes it whatever Q does, to get into the structure. */
  private readonly caution = new Float64Array(1);
  /** The normal sums under w × `powerReach`, which is near 1; then the sum of those weights, and Σ z δ^β. */
  private readonly sums: readonly Float64Array[];
  /** δ, then δ^β, of the rows last seen. */
  private readonly seen: readonly Float64Array[];
  private readonly rowWeights: Float64Array;
  private readonly peaks: Float64Array;
  private readonly scatters: readonly Float64Array[];
  private readonly dampedSizes: Float64Array;
  private readonly square: Float64Array;

  constructor(
    private readonly data: MixtureData,
    code: string,
    capacity: number,
    private readonly heap: Heap,
  ) {
    const size = data.columns.length;
    this.size = size;
    this.structure = code.slice(0, 3) as Structure;
    this.sharedShape = code[3] === "E";
    this.normal = new GaussianDensities(
      heap,
      data,
      data.scales.medians,
      capacity,
      !isRotated(this.structure),
    );
    this.covariance = new StructuredPrecisions(this.structure, size, capacity);
    const shared = { shape: this.sharedShape, volume: code[0] === "E" };
    this.shapes = new PowerShapes(heap, data.units.length, size, capacity, shared, (k, shape) =>
      data.guard.flooring ? Math.log(this.slack(k, shape)) : Infinity,
    );
    this.frames = {
      state: { locations: this.normal.meanStorage, ...nested("scale", this.covariance.state) },
    };
    this.state = { ...this.frames.state, shapes: this.shapes.values, caution: this.caution };
    this.sums = range(capacity).map(() => heap.floats(this.normal.width + 2));
    this.seen = range(capacity).map(() => heap.floats(2 * CHUNK));
    this.rowWeights = heap.floats(CHUNK);
    this.peaks = new Float64Array(capacity);
    this.scatters = slices(new Float64Array(capacity * size * size), capacity, size * size);
    this.dampedSizes = new Float64Array(capacity);
    this.square = new Float64Array(size * size);
  }

  blocks(mixture: UnitMixture): Block[] {
    return [parameterBlock("components", { mode: () => this.maximize(mixture) })];
  }

  beginPass(count: number): void {
    for (let k = 0; k < count; k++) {
      const shape = this.shapes.values[k];
      this.slack(k, shape);
      this.peaks[k] =
        this.normal.factorize(k, this.covariance.precisions[k]) / 2 + powerPeak(shape, this.size);
      this.sums[k].fill(0);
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
    const { kernels } = this.heap;
    const seen = this.seen[k];
    this.normal.distances(k, from, to, TINY, 1, at(seen));
    kernels.powerEach(at(seen), to - from, this.shapes.values[k], at(seen, CHUNK));
    kernels.affineEach(at(seen, CHUNK), to - from, logWeight + this.peaks[k], -0.5, at(out, offset));
  }

  accumulate(k: number, from: number, to: number, weights: Float64Array): void {
    const { kernels } = this.heap;
    const { width } = this.normal;
    const rows = to - from;
    const shape = this.shapes.values[k];
    const reach = powerReach(shape, this.size);
    const target = at(this.rowWeights);
    kernels.affineEach(at(weights), rows, 0, 1, at(this.shapes.weights[k], from));
    kernels.multiplyEach(at(weights), at(this.seen[k], CHUNK), target, rows);
    this.sums[k][width + 1] += kernels.sumOf(target, rows);
    kernels.quotients(target, at(this.seen[k]), rows, NEAREST * reach, shape * reach, target);
    this.sums[k][width] += kernels.sumOf(target, rows);
    this.normal.accumulate(k, from, to, this.rowWeights, this.sums[k]);
  }

  reset(): void {
    const { covariance } = this;
    this.normal.meanStorage.fill(0);
    this.shapes.values.fill(1);
    this.caution[0] = 0;
    covariance.reset();
    const precisions = this.data.scales.spreads.map((spread) => spread ** -2);
    for (const precision of covariance.precisions) setDiagonal(precision, precisions);
  }

  initialize(mixture: UnitMixture): void {
    const { count, sizes } = mixture;
    for (let k = 0; k < count; k++) {
      const { mean, covariance } = trimmedMoments(this.data, mixture, k);
      this.normal.means[k].set(mean);
      setScaled(this.scatters[k], sizes[k], covariance);
    }
    this.covariance.given(count, sizes, this.scatters).mode();
    for (let step = 0; step < EARLY_STEPS && this.data.guard.flooring; step++)
      this.fitShapes(count, this.measure(mixture).shapes);
    this.caution[0] = 1;
    firstExpectation(mixture);
  }

  load({ locations, scales, shapes }: PowerParameters): void {
    const { size, covariance } = this;
    this.shapes.values.set(shapes);
    if (this.sharedShape) this.shapes.values.fill(shapes[0]);
    for (const [k, scale] of scales.entries()) this.scatters[k].set(scale.flat());
    // Finds the axes and shapes that the next M-step sets out from.
    covariance.given(shapes.length, this.dampedSizes.fill(1), this.scatters).mode();
    locations.forEach((location, k) => {
      this.normal.means[k].set(location.map((value, j) => value - this.normal.origin[j]));
      invert(this.scatters[k], covariance.precisions[k], size);
    });
  }

  estimates(components: readonly number[]): PowerParameters {
    const { normal } = this;
    return {
      locations: components.map((k) => Array.from(normal.means[k], (value, j) => value + normal.origin[j])),
      scales: components.map((k) => inverseRows(this.covariance.precisions[k])),
      shapes: components.map((k) => this.shapes.values[k]),
    };
  }

  df(count: number): number {
    return (
      count * this.size +
      covarianceParameters(this.structure, this.size, count) +
      (this.sharedShape ? 1 : count)
    );
  }

  warnings(components: readonly number[]): string[] {
    const { values } = this.shapes;
    const meanings = new Map([
      [MOST_SHAPE, "it is all but uniform within an ellipsoid"],
      [LEAST_SHAPE, "its tails are heavier than the model allows. Look for outliers or tied rows"],
    ]);
    const bounds = components.flatMap((k, position) =>
      meanings.has(values[k])
        ? `The shape of cluster ${position + 1} is at its bound of ${values[k]}: ${meanings.get(values[k])}.`
        : [],
    );
    return [...this.data.guard.warnings(components, (k) => this.slack(k, values[k])), ...bounds];
  }

  /** The least shape is a spike on one row. The greatest is an ellipsoid that rests on up to p(p + 3)/2 of them. */
  degeneracy({ count, sizes }: UnitMixture): string | undefined {
    const { size } = this;
    const shapes = this.shapes.values.subarray(0, count);
    if (shapes.includes(LEAST_SHAPE))
      return `a shape is at its least, ${LEAST_SHAPE}, which puts a spike on one row`;
    const hugging = shapes.some(
      (shape, k) => shape === MOST_SHAPE && sizes[k] < (ROWS_PER_SUPPORT * size * (size + 3)) / 2,
    );
    if (!hugging || count === 1 || !this.structure.includes("V")) return undefined;
    return `a small cluster has the greatest shape, ${MOST_SHAPE}, and so is an ellipsoid drawn around its rows`;
  }

  private slack(k: number, shape: number): number {
    setScaled(this.square, 1 / powerReach(shape, this.size), this.covariance.precisions[k]);
    return this.data.guard.slack(this.square);
  }

  private maximize(mixture: UnitMixture): number {
    const { count, sizes } = mixture;
    const { caution } = this;
    let before = 0;
    for (let k = 0; k < count; k++) {
      this.data.guard.requireRows(sizes[k], fewestRows(this.structure, this.size));
      before += sizes[k] * this.peaks[k] - this.sums[k][this.normal.width + 1] / 2;
    }
    const least = caution[0] === 0 ? -Infinity : before - 1e-13 * Math.abs(before);
    const saved = snapshot(this.frames);
    caution[0] = Math.max(caution[0] / 2, 1);
    for (let trial = 0; trial < TRIALS; trial++, caution[0] *= 4) {
      this.propose(mixture, trial);
      const value = this.measure(mixture);
      if (value.shapes + value.scales >= least) return this.fitShapes(count, value.shapes);
      restore(this.frames, saved);
    }
    caution[0] = 1;
    return this.fitShapes(count, this.measure(mixture).shapes);
  }

  /** The damped normal M-step. */
  private propose({ count, sizes }: UnitMixture, trial: number): void {
    const { size, square, covariance, dampedSizes } = this;
    for (let k = 0; k < count; k++) {
      const [sums, scatter, shape] = [this.sums[k], this.scatters[k], this.shapes.values[k]];
      const total = sums[this.normal.width] + TINY;
      const excess = 2 * Math.max(shape - 1, 0);
      // Below β = ½ the density has a cusp, and a location that sits on a row is better left there.
      const share = trial > 0 && shape < 0.5 ? 0 : size / (size + excess) / this.caution[0];
      for (let a = 0; a < size; a++) {
        this.normal.means[k][a] += (share * sums[a]) / total;
        for (let b = 0; b <= a; b++) {
          scatter[b * size + a] = scatter[a * size + b] =
            sums[size + a * size + b] - (share * (2 - share) * sums[a] * sums[b]) / total;
        }
      }
      this.data.guard.pad(scatter, sizes[k]);
      setScaled(scatter, 1 / powerReach(shape, size), scatter);
      dampedSizes[k] = sizes[k] * (1 + excess / (size + 2)) * this.caution[0];
      requireDefinite(invert(covariance.precisions[k], square, size));
      addScaled(scatter, dampedSizes[k] - sizes[k], square);
    }
    covariance.given(count, dampedSizes, this.scatters).mode();
  }

  /** Q at the present locations and scales, the latter stretched at best: the part that `PowerShapes` sees, and the rest. */
  private measure({ count, sizes, units }: UnitMixture): { shapes: number; scales: number } {
    let scales = 0;
    for (let k = 0; k < count; k++) {
      scales += (sizes[k] * this.normal.factorize(k, this.covariance.precisions[k])) / 2;
      for (let from = 0; from < units; from += CHUNK) {
        const to = Math.min(from + CHUNK, units);
        const logs = at(this.shapes.logs[k], from);
        this.normal.distances(k, from, to, TINY, 1, logs);
        this.heap.kernels.logEach(logs, logs, to - from);
      }
    }
    return { shapes: this.shapes.begin(count, sizes), scales };
  }

  private fitShapes(count: number, current: number): number {
    const { covariance, shapes } = this;
    shapes.climb(current);
    for (let k = 0; k < count; k++) {
      const stretch = Math.exp(shapes.stretches[k]);
      setScaled(covariance.precisions[k], stretch, covariance.precisions[k]);
      setScaled(covariance.shapes[k], stretch, covariance.shapes[k]);
    }
    return 0;
  }
}
