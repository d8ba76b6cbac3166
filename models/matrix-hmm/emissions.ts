import { range, slices, toRows, variance } from "../../core/arrays.ts";
import { identity, setScaled } from "../../core/dense.ts";
import type { Heap } from "../../core/simd/heap.ts";
import { fewestMatrices, MatrixStack, type Side } from "../../priors/covariance/separable.ts";
import { SidePrecisions } from "../../priors/covariance/sides.ts";
import { StructuredPrecisions } from "../../priors/covariance/structured.ts";
import { covarianceParameters } from "../../priors/covariance/structures.ts";
import { type Block, nested, type State } from "../../samplers/model.ts";
import type { Matrices } from "../../tables/matrices.ts";
import type { Extras } from "../family.ts";
import type { Emissions } from "../shared/hidden-markov/model.ts";
import { maximizedBlock } from "../shared/mixture/blocks.ts";
import { requireSize, requireSpread } from "../shared/mixture/collapse.ts";
import { type Options, sidesOf } from "./options.ts";
import type { MatrixParameters } from "./parameters.ts";
import { cutoffOf, type Tails, tailsOf } from "./tails.ts";

const SIDES = ["rows", "columns"] as const;

function bySide<Value>(make: (side: Side) => Value): Record<Side, Value> {
  return { rows: make("rows"), columns: make("columns") };
}

/**
 * Matrices with a mean and a separable covariance in each state. Given the other side, each side's scatter is that
 * of ordinary vectors, so both take the usual structured update. The columns' is then scaled to determinant 1.
 */
export class MatrixEmissions implements Emissions<MatrixParameters> {
  readonly state: State;
  readonly extras: Extras;
  private readonly stack: MatrixStack;
  private readonly tails: Tails;
  private readonly means: readonly Float64Array[];
  private readonly sides: Record<Side, SidePrecisions>;
  private readonly updates: Record<Side, StructuredPrecisions>;
  private readonly scatters: Record<Side, Float64Array[]>;
  private readonly counts: Float64Array;
  private readonly variances: readonly number[];
  private readonly distances: readonly Float64Array[];
  private readonly weights: readonly Float64Array[];
  private probabilities: readonly Float64Array[] = [];
  private cutoffs: readonly number[] = [];
  /** Whether `distances` belong to the parameters. At a start from labels they do not, and all matrices weigh alike. */
  private scored = false;

  constructor(
    options: Options,
    { cells, labels }: Matrices,
    private readonly structure: string,
    private readonly states: number,
    heap: Heap,
  ) {
    this.extras = { labels };
    const stack = new MatrixStack(heap, cells, labels.rows.length, labels.columns.length);
    this.stack = stack;
    this.tails = tailsOf(options, cells.length, states, stack.count, heap);
    const means = new Float64Array(states * cells.length);
    this.means = slices(means, states, cells.length);
    this.sides = bySide((side) => new SidePrecisions(stack[side], states));
    this.updates = bySide((side) => new StructuredPrecisions(sidesOf(structure)[side], stack[side], states));
    this.scatters = bySide((side) => range(states).map(() => identity(stack[side])));
    this.counts = new Float64Array(states);
    this.variances = cells.map((cell) => variance(cell));
    [this.distances, this.weights] = range(2).map(() =>
      slices(new Float64Array(states * stack.count), states, stack.count),
    );
    this.state = Object.assign(
      { means, ...nested("tails", this.tails.state) },
      ...SIDES.flatMap((side) => [
        nested(side, this.sides[side].state),
        nested(`${side}Update`, this.updates[side].state),
      ]),
    );
  }

  blocks(sizes: Float64Array): Block[] {
    return [
      maximizedBlock("tails", () => this.updateWeights(sizes)),
      maximizedBlock("means", () => this.updateMeans()),
      ...SIDES.map((side) => maximizedBlock(side, () => this.updateSide(side, sizes))),
    ];
  }

  reset(): void {
    this.scored = false;
    this.tails.reset();
    for (const mean of this.means) mean.fill(0);
    for (const side of SIDES) {
      this.updates[side].reset();
      for (let k = 0; k < this.states; k++) this.sides[side].set(k, identity(this.stack[side]));
    }
  }

  score(out: Float64Array): void {
    const { stack, sides, distances } = this;
    for (let k = 0; k < this.states; k++) {
      const logDet =
        stack.columns * sides.rows.logDeterminants[k] + stack.rows * sides.columns.logDeterminants[k];
      stack.distances(this.means[k], sides.rows.factors[k], sides.columns.factors[k], distances[k]);
      this.tails.score(k, distances[k], logDet / 2, out.subarray(k * stack.count));
    }
    this.scored = true;
  }

  gather(probabilities: readonly Float64Array[]): void {
    this.probabilities = probabilities;
  }

  load(parameters: MatrixParameters): void {
    this.tails.load(parameters);
    parameters.means.forEach((mean, k) => {
      this.means[k].set(mean.flat());
      this.sides.rows.setCovariance(k, Float64Array.from(parameters.rowCovariances[k].flat()));
      this.sides.columns.setCovariance(k, Float64Array.from(parameters.columnCovariances[k].flat()));
    });
    this.cutoffs = parameters.means.map((_, k) => cutoffOf(parameters, k, this.variances.length));
  }

  estimates(states: readonly number[]): MatrixParameters {
    const { stack } = this;
    const covariances = bySide((side) =>
      states.map((k) => toRows(this.sides[side].covariance(k), stack[side], stack[side])),
    );
    return {
      means: states.map((k) => toRows(this.means[k], stack.rows, stack.columns)),
      rowCovariances: covariances.rows,
      columnCovariances: covariances.columns,
      ...this.tails.estimates(states),
    };
  }

  df(): number {
    const { states, stack } = this;
    const { rows, columns } = bySide((side) =>
      covarianceParameters(sidesOf(this.structure)[side], stack[side], states),
    );
    return states * (this.variances.length + this.tails.parameters) + rows + columns - 1;
  }

  measure(out: Float64Array): void {
    for (const [k, column] of this.distances.entries()) out.set(column, k * column.length);
  }

  cutoff(k: number): number {
    return this.cutoffs[k];
  }

  warnings(states: readonly number[]): string[] {
    return this.tails.warnings(states);
  }

  private updateWeights(sizes: Float64Array): void {
    const least = this.structure.includes("V") ? fewestMatrices(this.stack.rows, this.stack.columns) : 0;
    for (const size of sizes) requireSize(size, least, "matrices", "state");
    if (this.scored) this.tails.update(this.probabilities, sizes, this.distances, this.weights);
    else for (const [k, column] of this.weights.entries()) column.set(this.probabilities[k]);
  }

  private updateMeans(): void {
    for (const [k, mean] of this.means.entries())
      setScaled(mean, 1 / this.stack.addSum(this.weights[k], mean.fill(0)), mean);
  }

  private updateSide(side: Side, sizes: Float64Array): void {
    const { stack, states, counts } = this;
    const other = side === "rows" ? "columns" : "rows";
    const [update, scatters] = [this.updates[side], this.scatters[side]];
    for (let k = 0; k < states; k++) {
      stack.addScatter(
        side,
        this.means[k],
        this.sides[other].factors[k],
        this.weights[k],
        scatters[k].fill(0),
      );
      counts[k] = stack[other] * sizes[k];
    }
    update.given(states, counts, scatters).mode();
    for (let k = 0; k < states; k++) {
      const scale = side === "rows" ? 1 : Math.exp(-update.logDeterminants[k] / stack.columns);
      setScaled(scatters[k], scale, update.precisions[k]);
      this.sides[side].set(k, scatters[k]);
      if (side === "columns") this.requireRegular(k);
    }
  }

  private requireRegular(k: number): void {
    const { rows, columns } = this.stack;
    const [a, b] = [this.sides.rows.precisions[k], this.sides.columns.precisions[k]];
    for (let i = 0; i < rows; i++) {
      for (let j = 0; j < columns; j++)
        requireSpread(a[i * rows + i] * b[j * columns + j], this.variances[i * columns + j]);
    }
  }
}
