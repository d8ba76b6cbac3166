import { range, slices } from "../../core/arrays.ts";
import {
  addOuter,
  cholesky,
  dot,
  invert,
  invertCholesky,
  logDeterminant,
  multiply,
} from "../../core/dense.ts";
import { CollapseError } from "../../core/errors.ts";
import { at, type Heap } from "../../core/simd/heap.ts";
import type { Mixing } from "../../distributions/vector/mixing.ts";
import type { FactorCovariances } from "../../priors/covariance/factors.ts";
import { CHUNK } from "../shared/mixture/unit-mixture.ts";
import { logExcess } from "../shared/normal/degrees-of-freedom.ts";
import type { Variant } from "./parameters.ts";

/** The sums start with Σ z × (τ, τγ, τγ², log τ). Then come Σ zτr, Σ zτγr, Σ zτr² and, factor by factor, Σ zτvr. */
const SCALARS = 4;

export function widthOf(size: number, factors: number): number {
  return SCALARS + size * (3 + factors);
}

/**
 * One cluster of the common factor model. Rows are handled in the space of the factors, at a cost of columns × factors
 * each: with r = y − Aξ, C = (Ω⁻¹ + AᵀD⁻¹A)⁻¹, v = CAᵀD⁻¹r and κ = λ − CAᵀD⁻¹Aλ,
 *
 *   rᵀΣ⁻¹r = rᵀD⁻¹r − vᵀC⁻¹v,  (Aλ)ᵀΣ⁻¹r = λᵀΩ⁻¹v,  u − ξ | y, τ, γ ~ N(v + γκ, C/τ)
 */
export class FactorComponent {
  /** ξ, λ and Ω. */
  readonly location: Float64Array;
  readonly skewness: Float64Array;
  readonly scale: Float64Array;
  readonly mixing: Mixing;
  private logVolume = 0;
  private degrees = Infinity;
  /** Aξ, D⁻¹, CAᵀD⁻¹, the Cholesky factor of C⁻¹, Ω⁻¹λ and κ. */
  private readonly center: Float64Array;
  private readonly noisePrecision: Float64Array;
  private readonly projection: Float64Array;
  private readonly factor: Float64Array;
  private readonly lever: Float64Array;
  private readonly rest: Float64Array;
  /** Columns of `CHUNK` numbers for the rows last seen: r, r², v, and the four scalars. */
  private readonly deviations: Float64Array;
  private readonly squares: Float64Array;
  private readonly scores: Float64Array;
  private readonly expected: Float64Array;
  private readonly scratch: readonly Float64Array[];
  private readonly wide: Float64Array;
  private readonly square: Float64Array;

  /** `own` is this component's part of the model's state. */
  constructor(
    private readonly heap: Heap,
    private readonly variant: Variant,
    private readonly analyzers: FactorCovariances,
    private readonly k: number,
    own: Float64Array,
  ) {
    const { size, factors } = analyzers;
    [this.location, this.skewness] = slices(own, 2, factors);
    this.scale = own.subarray(2 * factors);
    this.mixing = new variant.Kind(size);
    [this.center, this.noisePrecision, this.wide] = range(3).map(() => heap.floats(size));
    [this.factor, this.square] = range(2).map(() => heap.floats(factors * factors));
    [this.lever, this.rest] = range(2).map(() => heap.floats(factors));
    this.projection = heap.floats(factors * size);
    [this.deviations, this.squares, this.scores, this.expected] = [size, size, factors, SCALARS].map(
      (columns) => heap.floats(columns * CHUNK),
    );
    this.scratch = range(2).map(() => heap.floats(CHUNK));
  }

  /** Derives all that a pass needs from the parameters. Leaves C in the analyzers' `spread`. */
  prepare(degrees: number): void {
    const { analyzers, k, square, factor, lever, rest, wide } = this;
    const { size, factors } = analyzers;
    if (!cholesky(this.scale, square, factors))
      throw new CollapseError("the scale of a cluster's factors became singular");
    const logDet = logDeterminant(square, factors);
    invertCholesky(square, square, factors);
    this.logVolume = (logDet + analyzers.condition(k, square)) / 2;
    this.projection.set(analyzers.projection);
    invert(analyzers.spread, factor, factors);
    cholesky(factor, factor, factors);
    for (let j = 0; j < size; j++) this.noisePrecision[j] = 1 / analyzers.noise[k][j];
    multiply(analyzers.loadings[k], this.location, this.center, size, factors, 1);
    multiply(square, this.skewness, lever, factors, factors, 1);
    multiply(analyzers.loadings[k], this.skewness, wide, size, factors, 1);
    multiply(this.projection, wide, rest, factors, size, 1);
    this.degrees = degrees;
    this.mixing.set(degrees, Math.max(dot(lever, rest), 0));
    for (let f = 0; f < factors; f++) rest[f] = this.skewness[f] - rest[f];
  }

  /** `values` is the address of the first row, in columns `stride` apart. */
  logDensities(
    values: number,
    stride: number,
    rows: number,
    logWeight: number,
    out: Float64Array,
    offset: number,
  ): void {
    const { deviations, squares, scores, expected, mixing } = this;
    const { size, factors } = this.analyzers;
    const { kernels } = this.heap;
    const [distances, pulls] = this.scratch;
    kernels.centerColumns(values, stride, size, rows, at(this.center), at(deviations), CHUNK);
    for (let j = 0; j < size; j++)
      kernels.multiplyEach(
        at(deviations, j * CHUNK),
        at(deviations, j * CHUNK),
        at(squares, j * CHUNK),
        rows,
      );
    for (let f = 0; f < factors; f++)
      kernels.combine(
        at(deviations),
        CHUNK,
        size,
        rows,
        at(this.projection, f * size),
        0,
        at(scores, f * CHUNK),
      );
    kernels.quadraticForms(at(scores), CHUNK, factors, rows, at(this.factor), factors, 0, -1, at(distances));
    kernels.combine(at(squares), CHUNK, size, rows, at(this.noisePrecision), at(distances), at(distances));
    kernels.combine(at(scores), CHUNK, factors, rows, at(this.lever), 0, at(pulls));
    const constant = logWeight - this.logVolume;
    for (let i = 0; i < rows; i++) {
      out[offset + i] = constant + mixing.evaluate(Math.max(distances[i], 0), pulls[i]);
      expected[i] = mixing.tau;
      expected[CHUNK + i] = mixing.tauGamma;
      expected[2 * CHUNK + i] = mixing.tauGammaSquared;
      expected[3 * CHUNK + i] = mixing.logTau;
    }
  }

  accumulate(rows: number, weights: Float64Array, sums: Float64Array): void {
    const { size, factors } = this.analyzers;
    const { kernels } = this.heap;
    const [weighted, product] = [at(this.scratch[0]), at(this.scratch[1])];
    const deviations = at(this.deviations);
    kernels.addDots(at(this.expected), CHUNK, SCALARS, rows, at(weights), at(sums));
    kernels.multiplyEach(at(weights), at(this.expected), weighted, rows);
    kernels.addDots(deviations, CHUNK, size, rows, weighted, at(sums, SCALARS));
    kernels.multiplyEach(at(weights), at(this.expected, CHUNK), product, rows);
    kernels.addDots(deviations, CHUNK, size, rows, product, at(sums, SCALARS + size));
    kernels.addDots(at(this.squares), CHUNK, size, rows, weighted, at(sums, SCALARS + 2 * size));
    for (let f = 0; f < factors; f++) {
      kernels.multiplyEach(weighted, at(this.scores, f * CHUNK), product, rows);
      kernels.addDots(deviations, CHUNK, size, rows, product, at(sums, SCALARS + (3 + f) * size));
    }
  }

  /** The right side of the equation for the degrees of freedom. */
  tailGap(sums: Float64Array, rows: number): number {
    return (sums[0] - sums[3]) / rows - 1 - logExcess(this.degrees + this.mixing.tailDimension);
  }

  /** Regresses the factors on 1 and γ for ξ, λ and Ω, and sets the moments from which A and D follow. */
  maximize(sums: Float64Array, rows: number, degrees: number): void {
    const { analyzers, location, skewness, scale, center, projection, rest } = this;
    const { size, factors } = analyzers;
    const { cross, second, squares } = analyzers.moments[this.k];
    const [t0, t1, t2] = sums;
    const [plain, shifted, squared, ...products] = slices(sums.subarray(SCALARS), 3 + factors, size);
    // Accelerated EM may have moved the parameters since the pass.
    this.prepare(degrees);
    const projections = slices(projection, factors, size);
    // Σ zτ × (u − ξ), × γv, × γ(u − ξ), and in `second` × (u − ξ)(u − ξ)ᵀ.
    const first = projections.map((row, f) => dot(row, plain) + t1 * rest[f]);
    const pulled = projections.map((row) => dot(row, shifted));
    const tilted = pulled.map((value, f) => value + t2 * rest[f]);
    const determinant = t0 * t2 - t1 * t1;
    const drift = first.map((value, f) =>
      this.variant.skewed ? (t0 * tilted[f] - t1 * value) / determinant : 0,
    );
    const move = first.map((value, f) => (value - t1 * drift[f]) / t0);
    for (let a = 0; a < factors; a++) {
      for (let b = 0; b <= a; b++) {
        const value =
          rows * analyzers.spread[a * factors + b] +
          dot(projections[a], products[b]) +
          pulled[a] * rest[b] +
          rest[a] * tilted[b];
        scale[b * factors + a] = scale[a * factors + b] =
          (value - move[a] * first[b] - drift[a] * tilted[b]) / rows;
        second[b * factors + a] = second[a * factors + b] =
          value + first[a] * location[b] + location[a] * first[b];
      }
    }
    addOuter(second, t0, location, factors);
    for (let j = 0; j < size; j++) {
      squares[j] = squared[j] + center[j] * (2 * plain[j] + t0 * center[j]);
      for (let f = 0; f < factors; f++)
        cross[j * factors + f] =
          products[f][j] +
          shifted[j] * rest[f] +
          plain[j] * location[f] +
          center[j] * (first[f] + t0 * location[f]);
    }
    for (let f = 0; f < factors; f++) location[f] += move[f];
    skewness.set(drift);
  }
}
