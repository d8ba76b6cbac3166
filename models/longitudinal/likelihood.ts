import { range } from "../../core/arrays.ts";
import { at, type Heap, strideFor } from "../../core/simd/heap.ts";
import { LOG_2PI, logGamma, millsRatio } from "../../core/special.ts";
import type { OutcomeEncoding } from "./encoding.ts";
import type { Observations } from "./observations.ts";
import { shapeOf } from "./shape.ts";

/** Stands for the open ends of the first and last level. */
const FAR = 1e6;
/** Thresholds closer together or farther out than this are refused, which keeps the kernels in range. */
const NARROWEST = 1e-12;
const WIDEST = 200;
const MILLS_TERMS = 20;
let millsCache: number[] | undefined;

/** Coefficients for the probit kernel: (x + 5) · Mills(x) in powers of (x − 5)/(x + 5), interpolated at Chebyshev nodes. */
function millsCoefficients(): number[] {
  const angles = range(MILLS_TERMS).map((k) => (Math.PI * (k + 0.5)) / MILLS_TERMS);
  const xs = angles.map((angle) => (5 * (1 + Math.cos(angle))) / (1 - Math.cos(angle)));
  const values = xs.map((x) => (x + 5) * millsRatio(x));
  const powers = angles.map(() => 0);
  let [previous, chebyshev] = [[0, 1], [1]];
  for (let n = 0; n < MILLS_TERMS; n++) {
    const projection = values.reduce((total, value, k) => total + value * Math.cos(n * angles[k]), 0);
    for (const [j, term] of chebyshev.entries())
      powers[j] += (term * projection * (n === 0 ? 1 : 2)) / MILLS_TERMS;
    [previous, chebyshev] = [chebyshev, [0, ...chebyshev].map((term, j) => 2 * term - (previous[j] ?? 0))];
  }
  return powers;
}

/** Each unit's terms of the log-likelihood that `RowLikelihood` leaves out. A normal response was divided by `scale`. */
export function unitConstants(
  { family }: OutcomeEncoding,
  { y, unit }: Observations,
  units: number,
  scale = 1,
): Float64Array {
  const constants = new Float64Array(units);
  y.forEach((value, index) => {
    if (family === "normal") constants[unit[index]] -= LOG_2PI / 2 + Math.log(scale);
    if (family === "poisson") constants[unit[index]] -= logGamma(value + 1);
  });
  return constants;
}

/** Whether the free thresholds, with which `parameters` begins, increase from 0 and stay in the kernels' range. */
export function areOrdered(parameters: Float64Array, thresholds: number): boolean {
  for (let k = 0, low = 0; k < thresholds; low = parameters[k++])
    if (!(parameters[k] > low + NARROWEST && parameters[k] < WIDEST)) return false;
  return true;
}

/**
 * The likelihood of one outcome's rows given their predictors, with its derivatives. `evaluate` fills in
 * the columns below; core/simd/assembly/likelihoods.ts gives the formulas.
 */
export class RowLikelihood {
  readonly logLik: Float64Array;
  readonly score: Float64Array;
  readonly curvature: Float64Array;
  /** For ordered levels between lo and hi: ∂ℓ/∂lo, −∂²ℓ/∂lo∂η and −∂²ℓ/∂lo∂hi. */
  readonly lowScore: Float64Array;
  readonly lowCross: Float64Array;
  readonly boundsCross: Float64Array;
  /** Rows per observation. */
  readonly predictors: number;
  private readonly kind: "normal" | "poisson" | "logit" | "nominal" | "orderedLogit" | "probit";
  /** How far apart the columns are. */
  readonly stride: number;
  private readonly levels: Float64Array;
  private readonly mills: Float64Array;
  private readonly factor: Float64Array;
  private precision = 1;

  constructor(
    private readonly heap: Heap,
    outcome: OutcomeEncoding,
    rows: number,
  ) {
    const { family, link } = outcome;
    if (link === "probit") this.kind = "probit";
    else if (family === "binary" || family === "ordinal")
      this.kind = family === "binary" ? "logit" : "orderedLogit";
    else this.kind = family;
    this.predictors = shapeOf(outcome).predictors;
    this.stride = strideFor(rows);
    const ordered = this.kind === "probit" || this.kind === "orderedLogit";
    const terms = heap.floats((ordered ? 7 : this.kind === "nominal" ? 4 : 3) * this.stride);
    [this.logLik, this.score, this.curvature, this.lowScore, this.lowCross, this.boundsCross] = range(6).map(
      (j) => terms.subarray(j * this.stride, j * this.stride + rows),
    );
    this.factor = heap.floats(1);
    this.levels = heap.floats(ordered ? 5 * outcome.levels.length : 0);
    if (link === "probit") millsCache ??= millsCoefficients();
    this.mills = heap.copyOf(millsCache ?? []);
  }

  /**
   * Sets the parameters other than η: a normal outcome's precision, and the free thresholds, with which
   * `parameters` begins. Returns false when those do not increase from 0.
   */
  configure(parameters: Float64Array, precision: number): boolean {
    const { levels } = this;
    this.precision = precision;
    const top = levels.length / 5 - 1;
    if (!areOrdered(parameters, top - 1)) return false;
    for (let level = 0, low = -FAR; level <= top; level++) {
      const high = level === top ? FAR : level === 0 ? 0 : parameters[level - 1];
      const logit = this.kind === "orderedLogit";
      levels[5 * level] = logit ? Math.exp(low) : low;
      levels[5 * level + 1] = logit ? Math.exp(-high) : high;
      if (logit) {
        const odds = 1 / Math.expm1(high - low);
        levels[5 * level + 2] = 1 / (1 + odds);
        levels[5 * level + 3] = -odds;
        levels[5 * level + 4] = -odds * (1 + odds);
      }
      low = high;
    }
    return true;
  }

  /** Fills in rows `from` to `to`. */
  evaluate(y: Float64Array, eta: Float64Array, from: number, to: number): void {
    const { kernels } = this.heap;
    const { kind, stride } = this;
    const response = at(y, from);
    const predictor = at(eta, from);
    const out = at(this.logLik, from);
    const rows = to - from;
    if (kind === "normal") kernels.normalRows(response, predictor, rows, this.precision, out, stride);
    else if (kind === "poisson") kernels.poissonRows(response, predictor, rows, out, stride);
    else if (kind === "logit") kernels.logitRows(response, predictor, rows, out, stride);
    else if (kind === "nominal") kernels.nominalRows(response, predictor, rows, this.predictors, out, stride);
    else if (kind === "orderedLogit")
      kernels.orderedLogitRows(response, predictor, rows, at(this.levels), out, stride);
    else
      kernels.orderedProbitRows(
        response,
        predictor,
        rows,
        at(this.levels),
        Number(this.levels.length > 10),
        at(this.mills),
        out,
        stride,
      );
  }

  /** Sets the first `rows` of every column to `weight` times those of `other`, or with `add` adds that. */
  blend(other: RowLikelihood, weight: number, rows: number, add: boolean): void {
    const { stride, factor } = this;
    factor[0] = weight;
    for (let j = 0; j < (this.levels.length > 0 ? 6 : 3); j++) {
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
    if (this.kind === "nominal")
      kernels.weighNominal(at(this.curvature, from), x, out, to - from, this.predictors);
    else kernels.multiplyEach(at(this.curvature, from), x, out, to - from);
  }
}
