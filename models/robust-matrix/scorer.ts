import { range, sum, toRows } from "../../core/arrays.ts";
import { addScaled, multiply, transposed } from "../../core/dense.ts";
import type { Matrix } from "../../core/matrices.ts";
import type { MatrixLabels } from "../../tables/matrices.ts";
import type { Table } from "../../tables/table.ts";
import type { Fitted, Scorer, ScoringRequest } from "../family.ts";
import { parsePredictOptions } from "../shared/options/requests.ts";
import { fitOf, readComplete, tailsFor } from "./data.ts";
import { type Estimates, loadEstimates } from "./estimates.ts";
import { mmcdSchema, type Options } from "./options.ts";
import type { Compressed, Flags, Shapley } from "./outputs.ts";
import type { SeparableFit } from "./separable-fit.ts";
import type { FullSide } from "./sides.ts";
import type { Tails } from "./tails.ts";

/** A function that gives L X R for matrices X of one shape. Its result is overwritten by the next call. */
function sandwich(
  left: Float64Array,
  right: Float64Array,
  rows: number,
  columns: number,
): (x: Float64Array) => Float64Array {
  const [height, width] = [left.length / rows, right.length / columns];
  const half = new Float64Array(height * columns);
  const out = new Float64Array(height * width);
  return (x) => {
    multiply(left, x, half, height, rows, columns);
    multiply(half, right, out, height, columns, width);
    return out;
  };
}

/** Distances and flags of any units under a fit; with them their scores and reconstructions, or their Shapley values. */
export class RobustScorer implements Scorer<Estimates> {
  readonly units: readonly string[];
  private readonly fit: SeparableFit;
  private readonly tails: Tails;
  private readonly quantile: number;
  private readonly errors: Float64Array;
  private estimates?: Estimates;

  constructor({ options, encoding }: Fitted<Options, MatrixLabels>, table: Table, request: ScoringRequest) {
    const outlierQuantile = mmcdSchema.shape.outlierQuantile.unwrap().default(options.outlierQuantile);
    this.quantile = parsePredictOptions(request, { outlierQuantile }).outlierQuantile;
    const matrices = readComplete(options, table, encoding);
    this.units = matrices.units;
    this.fit = fitOf(request.heap, matrices);
    this.tails = tailsFor(options, this.fit);
    this.errors = new Float64Array(matrices.cells.length);
  }

  logJoint(estimates: Estimates, out: Float64Array): void {
    this.estimates = estimates;
    loadEstimates(this.fit, estimates);
    this.tails.degrees.fill(estimates.degreesOfFreedom ?? Infinity);
    this.tails.measure();
    this.tails.logDensities(out);
  }

  extras(): Flags & (Compressed | { readonly shapley: Shapley }) {
    const { distances, weights } = this.tails;
    const { rowLoadings, columnLoadings } = this.estimates ?? {};
    const cutoff = this.tails.cutoff(this.quantile);
    return {
      outliers: this.units.filter((_, n) => distances[n] > cutoff),
      cutoff,
      distances: Array.from(distances),
      unitWeights: weights && Array.from(weights),
      ...(rowLoadings && columnLoadings
        ? this.compress(rowLoadings, columnLoadings)
        : { shapley: this.shapley() }),
    };
  }

  /** E = X − M. */
  private errorsOf(n: number): Float64Array {
    const { mean, stack } = this.fit;
    for (let c = 0; c < mean.length; c++) this.errors[c] = stack.values[c * stack.count + n] - mean[c];
    return this.errors;
  }

  /** Z = CᵀU⁻¹ E V⁻¹R, and M + C Z Rᵀ. */
  private compress(rowLoadings: Matrix, columnLoadings: Matrix): Compressed {
    const { mean, sides, stack } = this.fit;
    const solved = ({ precision, size }: FullSide, loadings: Float64Array): Float64Array => {
      const out = new Float64Array(loadings.length);
      multiply(precision, loadings, out, size, size, loadings.length / size);
      return out;
    };
    const [left, right] = [rowLoadings, columnLoadings].map((loadings) => Float64Array.from(loadings.flat()));
    const [height, width] = [rowLoadings[0].length, columnLoadings[0].length];
    const project = sandwich(
      transposed(solved(sides.rows, left), stack.rows, height),
      solved(sides.columns, right),
      stack.rows,
      stack.columns,
    );
    const expand = sandwich(left, transposed(right, stack.columns, width), height, width);
    const [scores, reconstructions]: Matrix[][] = [[], []];
    for (let n = 0; n < stack.count; n++) {
      const score = project(this.errorsOf(n));
      const cells = expand(score);
      addScaled(cells, 1, mean);
      scores.push(toRows(score, height, width));
      reconstructions.push(toRows(cells, stack.rows, stack.columns));
    }
    return { scores, reconstructions };
  }

  /** The cells' values are E ∘ (U⁻¹E V⁻¹), and those of rows and columns their sums. */
  private shapley(): Shapley {
    const { sides, stack } = this.fit;
    const solve = sandwich(sides.rows.precision, sides.columns.precision, stack.rows, stack.columns);
    const cells = range(stack.count).map((n) => {
      const values = solve(this.errorsOf(n));
      for (let c = 0; c < values.length; c++) values[c] *= this.errors[c];
      return toRows(values, stack.rows, stack.columns);
    });
    return {
      cells,
      rows: cells.map((matrix) => matrix.map((row) => sum(row))),
      columns: cells.map((matrix) =>
        matrix[0].map((_, j) => matrix.reduce((total, row) => total + row[j], 0)),
      ),
    };
  }
}
