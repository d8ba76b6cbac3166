import {
  addScaled,
  cholesky,
  identity,
  invertCholesky,
  logDeterminant,
  multiply,
  setScaled,
  solveCholesky,
} from "../../core/dense.ts";
import type { Random } from "../../core/random.ts";
import { logSumExp } from "../../core/special.ts";
import type { GlmResponse } from "./response.ts";

/** Sums over rows, for x̃ = √w x and the Pearson residual r: Σ x̃x̃ᵀ (lower triangle), Σ x̃r and Σ r². */
export class NormalEquations {
  readonly hessian: Float64Array;
  readonly gradient: Float64Array;
  squares = 0;

  constructor(readonly size: number) {
    this.hessian = identity(size, 0);
    this.gradient = new Float64Array(size);
  }

  clear(): this {
    this.hessian.fill(0);
    this.gradient.fill(0);
    this.squares = 0;
    return this;
  }

  /** Adds `weight` times the sums over `rows`, each of which is x̃ and then r. */
  add(rows: Float64Array, weight: number): this {
    const { size, hessian, gradient } = this;
    let squares = 0;
    for (let at = 0; at < rows.length; at += size + 1) {
      const residual = rows[at + size];
      squares += residual * residual;
      for (let a = 0; a < size; a++) {
        const value = weight * rows[at + a];
        gradient[a] += value * residual;
        for (let b = 0; b <= a; b++) hessian[a * size + b] += value * rows[at + b];
      }
    }
    this.squares += weight * squares;
    return this;
  }
}

/** Turns a sample of (x, offset, y) into weighted rows (x̃, r). */
export class Sketcher {
  private out = new Float64Array(0);
  private readonly working = new Float64Array(2);

  constructor(
    private readonly law: GlmResponse,
    private readonly size: number,
  ) {}

  /**
   * With `random`, the rows are added with random signs into `buckets` rows (Clarkson and Woodruff's sketch S, for which
   * E SᵀS = I). Without `coefficients`, each row's η is a guess from its response, and r leads from 0 to its working response.
   */
  rows(
    sample: Float64Array,
    coefficients: Float64Array | undefined,
    buckets = 0,
    random?: Random,
  ): Float64Array {
    const { size, law, working } = this;
    const length = (size + 1) * (random ? buckets : sample.length / (size + 2));
    if (this.out.length < length) this.out = new Float64Array(length);
    const out = this.out.subarray(0, length).fill(0);
    for (let at = 0, next = 0; at < sample.length; at += size + 2, next += size + 1) {
      const y = sample[at + size + 1];
      const eta = coefficients ? predictorAt(sample, at, coefficients) : law.start(y);
      law.working(eta, y, working);
      if (!coefficients) working[1] += working[0] * (eta - sample[at + size]);
      const bits = random ? random.bits() : 0;
      const sign = 1 - 2 * (bits & 1);
      const target = random ? (size + 1) * Math.floor((bits >>> 1) * 2 ** -31 * buckets) : next;
      const weight = sign * working[0];
      for (let j = 0; j < size; j++) out[target + j] += weight * sample[at + j];
      out[target + size] += sign * working[1];
    }
    return out;
  }
}

/** η of the row that begins at `at`, with its offset. */
export function predictorAt(sample: Float64Array, at: number, coefficients: Float64Array): number {
  let eta = sample[at + coefficients.length];
  for (let j = 0; j < coefficients.length; j++) eta += sample[at + j] * coefficients[j];
  return eta;
}

/** The Cholesky factor of H + diag(share · ridge); undefined if there is none. */
export function ridgedFactor(
  { hessian, size }: NormalEquations,
  ridge: Float64Array,
  share: number,
): Float64Array | undefined {
  const factor = hessian.slice();
  for (let j = 0; j < size; j++) factor[j * size + j] += share * ridge[j];
  return cholesky(factor, factor, size) ? factor : undefined;
}

/** The Newton step H⁻¹g. */
export function newtonStep(equations: NormalEquations, ridge: Float64Array): Float64Array | undefined {
  const factor = ridgedFactor(equations, ridge, 1);
  const step = equations.gradient.slice();
  if (factor) solveCholesky(factor, step, step.length);
  return factor && step;
}

/**
 * Σ |Hₜ| Hₜ⁻¹ / Σ |Hₜ|, which unlike a plain average of sketched inverses is unbiased (Dereziński and Mahoney 2019).
 * It starts afresh after 1, 2, 3, … steps, to forget curvature from far off.
 */
export class InverseAverage {
  readonly value: Float64Array;
  private logTotal = -Infinity;
  private span = 1;
  private taken = 0;

  constructor(private readonly size: number) {
    this.value = identity(size, 0);
  }

  /** `factor` is the Cholesky factor of Hₜ, and is overwritten. */
  add(factor: Float64Array): void {
    if (this.taken === this.span) [this.taken, this.span, this.logTotal] = [0, this.span + 1, -Infinity];
    this.taken++;
    const logWeight = logDeterminant(factor, this.size);
    this.logTotal = logSumExp([logWeight, this.logTotal]);
    const share = Math.exp(logWeight - this.logTotal);
    invertCholesky(factor, factor, this.size);
    setScaled(this.value, 1 - share, this.value);
    addScaled(this.value, share, factor);
  }

  times(vector: Float64Array): Float64Array {
    const out = vector.slice();
    multiply(this.value, vector, out, this.size, this.size, 1);
    return out;
  }
}
