import { range } from "../../core/arrays.ts";
import { at, type Heap, strideFor } from "../../core/simd/heap.ts";
import {
  type Given,
  givenFor,
  type OutcomeLaw,
  type Responses,
  type RowKernel,
  type RowTerms,
  rowOf,
} from "./law.ts";
import { areOrdered } from "./ordinal.ts";

/** A law's own kernel, or else a loop over its plain formulas. */
export function kernelOf(law: OutcomeLaw, heap: Heap, stride: number): RowKernel {
  if (law.kernel) return law.kernel(heap, stride);
  const pair = new Float64Array(2);
  return {
    evaluate(rows, eta, given, from, to, { logLik, score, curvature }) {
      for (let row = from; row < to; row++) {
        given.eta[0] = eta[row];
        rowOf(rows, row, given.columns);
        logLik[row] = law.logLik(rows.y[row], given);
        law.derivatives(rows.y[row], given, pair);
        score[row] = pair[0];
        curvature[row] = pair[1];
      }
    },
  };
}

/** The likelihood of one outcome's rows given their predictors, with its derivatives. `evaluate` fills in the columns. */
export class RowLikelihood implements RowTerms {
  readonly logLik: Float64Array;
  readonly score: Float64Array;
  readonly curvature: Float64Array;
  /** For ordered levels between lo and hi: ∂ℓ/∂lo, −∂²ℓ/∂lo∂η and −∂²ℓ/∂lo∂hi. */
  readonly lowScore: Float64Array;
  readonly lowCross: Float64Array;
  readonly boundsCross: Float64Array;
  /** Rows per observation. */
  readonly predictors: number;
  /** How far apart the columns are. */
  readonly stride: number;
  /** The law's further parameters. Write them, then call `configure`. */
  readonly further: Float64Array;
  private readonly given: Given;
  private readonly kernel: RowKernel;
  private readonly factor: Float64Array;
  /** Whether an observation's curvature is the matrix diag p − p pᵀ. */
  private readonly coupled: boolean;

  constructor(
    private readonly heap: Heap,
    private readonly law: OutcomeLaw,
    rows: number,
  ) {
    this.predictors = law.predictors;
    this.stride = strideFor(rows);
    const terms = heap.floats(law.termColumns * this.stride);
    [this.logLik, this.score, this.curvature, this.lowScore, this.lowCross, this.boundsCross] = range(6).map(
      (j) => terms.subarray(j * this.stride, j * this.stride + rows),
    );
    this.factor = heap.floats(1);
    this.given = givenFor(law);
    this.further = this.given.further;
    this.kernel = kernelOf(law, heap, this.stride);
    this.coupled = law.categories?.ordered === false;
  }

  /** Takes the free thresholds, with which `parameters` begins. Returns false when those do not increase from 0. */
  configure(parameters: Float64Array): boolean {
    const { thresholds } = this.given;
    if (!areOrdered(parameters, thresholds.length)) return false;
    for (let k = 0; k < thresholds.length; k++) thresholds[k] = parameters[k];
    this.kernel.configure?.(this.given);
    return true;
  }

  /** Fills in rows `from` to `to`. */
  evaluate(rows: Responses, eta: Float64Array, from: number, to: number): void {
    this.kernel.evaluate(rows, eta, this.given, from, to, this);
  }

  /** Sets the first `rows` of every column to `weight` times those of `other`, or with `add` adds that. */
  blend(other: RowLikelihood, weight: number, rows: number, add: boolean): void {
    const { stride, factor } = this;
    factor[0] = weight;
    for (let j = 0; j < (this.law.thresholds > 0 ? 6 : 3); j++) {
      const out = at(this.logLik, j * stride);
      this.heap.kernels.combine(at(other.logLik, j * stride), 0, 1, rows, at(factor), add ? out : 0, out);
    }
  }

  /** The sum of `logLik` over rows `from` to `to`. */
  total(from: number, to: number): number {
    return this.heap.kernels.sumOf(at(this.logLik, from), to - from);
  }

  /** Writes W x to the address `out`, for the curvature matrix W of rows `from` to `to` and the column at address `x`. */
  weigh(x: number, from: number, to: number, out: number): void {
    const { kernels } = this.heap;
    if (this.coupled) kernels.weighNominal(at(this.curvature, from), x, out, to - from, this.predictors);
    else kernels.multiplyEach(at(this.curvature, from), x, out, to - from);
  }
}
