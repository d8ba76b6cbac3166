import { evenlySpaced, mean, quantile, range } from "../../core/arrays.ts";
import { setScaled } from "../../core/dense.ts";
import { LOG_2PI } from "../../core/special.ts";
import type { MatrixStack, Side } from "../../priors/covariance/separable.ts";
import { nested, type State } from "../../samplers/model.ts";
import type { FullSide } from "./sides.ts";

export type Sides = Readonly<Record<Side, FullSide>>;

/** A center and diagonal covariances that outliers cannot move far, and that follow each row's and column's unit. */
export interface RoughScales {
  readonly center: Float64Array;
  readonly rows: readonly number[];
  readonly columns: readonly number[];
}

const MOST_FOR_MEDIANS = 301;
/** The median absolute deviation of a normal, in standard deviations. */
const NORMAL_MAD = 0.6745;

/** The medians, and the two sides' shares of each cell's squared median absolute deviation. `order` lists the units. */
export function roughScales(
  cells: readonly Float64Array[],
  columns: number,
  order: readonly number[],
): RoughScales {
  const sample = evenlySpaced(order.length, MOST_FOR_MEDIANS).map((n) => order[n]);
  const center = new Float64Array(cells.length);
  const values = new Float64Array(sample.length);
  const logs = cells.map((cell, c) => {
    for (let n = 0; n < sample.length; n++) values[n] = cell[sample[n]];
    center[c] = quantile(values.sort(), 0.5);
    for (let n = 0; n < sample.length; n++) values[n] = Math.abs(values[n] - center[c]);
    return 2 * Math.log((quantile(values.sort(), 0.5) || mean(values)) / NORMAL_MAD);
  });
  const average = (some: number[]): number => mean(some.filter(Number.isFinite)) || 0;
  const rows = range(cells.length / columns).map((i) => average(logs.slice(i * columns, (i + 1) * columns)));
  return {
    center,
    rows: rows.map(Math.exp),
    columns: range(columns).map((j) => Math.exp(average(rows.map((row, i) => logs[i * columns + j] - row)))),
  };
}

/** The mean M and the two covariances U and V that every model here fits, with weights of its own. */
export class SeparableFit {
  readonly mean: Float64Array;
  readonly state: State;
  private readonly scatters: Readonly<Record<Side, Float64Array>>;

  constructor(
    readonly stack: MatrixStack,
    readonly sides: Sides,
  ) {
    const { rows, columns } = stack;
    this.mean = new Float64Array(rows * columns);
    this.scatters = { rows: new Float64Array(rows * rows), columns: new Float64Array(columns * columns) };
    this.state = {
      mean: this.mean,
      ...nested("rows", sides.rows.state),
      ...nested("columns", sides.columns.state),
    };
  }

  restored(): void {
    this.sides.rows.factorize();
    this.sides.columns.factorize();
  }

  reset({ center, rows, columns }: RoughScales): void {
    this.mean.set(center);
    this.sides.rows.reset(rows);
    this.sides.columns.reset(columns);
  }

  /**
   * M = Σ w X/Σ w, then U from Σ w E V⁻¹ Eᵀ/(q Σ w), then V likewise from the new U. For a t, dividing by Σ w
   * instead of the number of units is the parameter expansion that makes it converge in a few sweeps.
   */
  sweep(weights: Float64Array): void {
    const total = this.stack.addSum(weights, this.mean.fill(0));
    setScaled(this.mean, 1 / total, this.mean);
    this.updateSide("rows", "columns", weights, total);
    this.updateSide("columns", "rows", weights, total);
  }

  distances(out: Float64Array): void {
    this.stack.distances(this.mean, this.sides.rows.factor, this.sides.columns.factor, out);
  }

  /** log |U ⊗ V| = q log |U| + p log |V|. */
  logDeterminant(): number {
    const { rows, columns } = this.sides;
    return -(columns.size * rows.logDet + rows.size * columns.logDet);
  }

  /** The log density of a normal at its mean. */
  normalPeak(): number {
    return -(this.mean.length * LOG_2PI + this.logDeterminant()) / 2;
  }

  /** Free parameters. Only the product of the two scales counts. */
  df(): number {
    return this.mean.length + this.sides.rows.df() + this.sides.columns.df() - 1;
  }

  private updateSide(side: Side, other: Side, weights: Float64Array, total: number): void {
    const scatter = this.scatters[side].fill(0);
    this.stack.addScatter(side, this.mean, this.sides[other].factor, weights, scatter);
    setScaled(scatter, 1 / (total * this.stack[other]), scatter);
    this.sides[side].update(scatter);
  }
}
