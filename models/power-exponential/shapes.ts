import { range, slices } from "../../core/arrays.ts";
import { cholesky, solveCholesky } from "../../core/dense.ts";
import { at, type Heap } from "../../core/simd/heap.ts";
import { digamma, trigamma } from "../../core/special.ts";
import { powerPeak } from "../../distributions/vector/elliptical.ts";

export const LEAST_SHAPE = 0.05;
export const MOST_SHAPE = 200;
/** The longest step in log β. */
const LONGEST_STEP = 0.7;
const HALVINGS = 6;

/**
 * The shapes β, together with a factor eˢ on each precision matrix. The two trade off along a ridge, which updates
 * of one at a time take thousands of steps to climb. With the rows' δ held, and c(β) the log normalizer,
 *
 *   Q = Σₖ nₖ (c(βₖ) + p sₖ/2) − ½ Σᵢ zᵢₖ exp(βₖ (log δᵢₖ + sₖ))
 *
 * A step is Newton's in (log β, s), after which s is made exact.
 */
export class PowerShapes {
  readonly values: Float64Array;
  /** Each component's s, as last solved for. */
  readonly stretches: Float64Array;
  /** The caller sets these: each row's log δ and weight z in each component. */
  readonly logs: readonly Float64Array[];
  readonly weights: readonly Float64Array[];
  /** Σ z eʸ, Σ z eʸ y and Σ z eʸ y², for y = β(log δ + s). */
  private readonly sums: readonly Float64Array[];
  private readonly rows: number;
  private count = 0;
  private sizes: ArrayLike<number> = [];

  /** `mostStretch` is the largest s that component k may take at a shape. */
  constructor(
    private readonly heap: Heap,
    rows: number,
    private readonly size: number,
    capacity: number,
    private readonly shared: { readonly shape: boolean; readonly volume: boolean },
    private readonly mostStretch: (k: number, shape: number) => number,
  ) {
    this.rows = rows + (rows % 2);
    this.values = new Float64Array(capacity);
    this.stretches = new Float64Array(capacity);
    this.logs = range(capacity).map(() => heap.floats(this.rows));
    this.weights = range(capacity).map(() => heap.floats(this.rows));
    this.sums = slices(heap.floats(3 * capacity), capacity, 3);
  }

  /** Follows new `logs`: returns Q at the present shapes and the best s. */
  begin(count: number, sizes: ArrayLike<number>): number {
    this.count = count;
    this.sizes = sizes;
    this.stretches.fill(0);
    return this.profile();
  }

  /** Moves the shapes and s, unless no step beats Q = `current`. Returns Q. */
  climb(current: number): number {
    const { values, stretches } = this;
    const step = this.newtonStep();
    const [shapes, before] = [values.slice(), stretches.slice()];
    const groups = this.shared.shape ? 1 : this.count;
    const longest = Math.max(...step.subarray(0, groups).map(Math.abs));
    let length = Math.min(1, LONGEST_STEP / longest);
    for (let trial = 0; trial < HALVINGS && length * longest > 1e-8; trial++, length /= 2) {
      for (let k = 0; k < this.count; k++) {
        const moved = shapes[k] * Math.exp(length * step[this.shapeOf(k)]);
        values[k] = Math.min(Math.max(moved, LEAST_SHAPE), MOST_SHAPE);
        stretches[k] = before[k] + length * step[groups + this.volumeOf(k)];
      }
      const value = this.profile();
      if (value >= current) return value;
    }
    values.set(shapes);
    stretches.set(before);
    return current;
  }

  private shapeOf(k: number): number {
    return this.shared.shape ? 0 : k;
  }

  private volumeOf(k: number): number {
    return this.shared.volume ? 0 : k;
  }

  /** Makes `sums` anew, moves s to its best, and returns Q. */
  private profile(): number {
    const { count, values, stretches, sums, sizes, size } = this;
    for (let k = 0; k < count; k++)
      this.heap.kernels.tiltedSums(
        at(this.logs[k]),
        at(this.weights[k]),
        this.rows,
        values[k] * stretches[k],
        values[k],
        at(sums[k]),
      );
    const span = this.shared.volume ? count : 1;
    let total = 0;
    for (let from = 0; from < count; from += span) {
      const change = this.bestChange(from, from + span);
      for (let k = from; k < from + span; k++) {
        const shift = values[k] * change;
        const factor = Math.exp(shift);
        const [zeroth, first, second] = sums[k];
        sums[k][0] = factor * zeroth;
        sums[k][1] = factor * (first + shift * zeroth);
        sums[k][2] = factor * (second + shift * (2 * first + shift * zeroth));
        stretches[k] += change;
        total += sizes[k] * (powerPeak(values[k], size) + (size * stretches[k]) / 2) - sums[k][0] / 2;
      }
    }
    return total;
  }

  /** The root t of Σₖ βₖ exp(βₖt) Σ z eʸ = p Σₖ nₖ, by Newton's method in logs, which is exact for equal β. */
  private bestChange(from: number, to: number): number {
    const { values, sums } = this;
    let most = Infinity;
    let target = 0;
    for (let k = from; k < to; k++) {
      target += this.size * this.sizes[k];
      most = Math.min(most, this.mostStretch(k, values[k]) - this.stretches[k]);
    }
    let change = 0;
    for (let step = 0, move = 1; step < 50 && Math.abs(move) > 1e-12; step++) {
      let level = 0;
      let slope = 0;
      for (let k = from; k < to; k++) {
        const term = values[k] * sums[k][0] * Math.exp(values[k] * change);
        level += term;
        slope += values[k] * term;
      }
      if (level === 0) return most;
      move = (Math.log(target / level) * level) / slope;
      change += move;
    }
    return Math.min(change, most);
  }

  /** The steps of the distinct log β, then of the distinct s. A shape that pushes against its bound stays. */
  private newtonStep(): Float64Array {
    const { count, size, sizes, values } = this;
    const groups = this.shared.shape ? 1 : count;
    const order = groups + (this.shared.volume ? 1 : count);
    const step = new Float64Array(order);
    const curvature = new Float64Array(order * order);
    for (let k = 0; k < count; k++) {
      const [b, s] = [this.shapeOf(k), groups + this.volumeOf(k)];
      const [zeroth, first, second] = this.sums[k];
      const shape = values[k];
      const h = size / (2 * shape);
      const rise = sizes[k] * h * (digamma(1 + h) + Math.LN2);
      step[b] += rise - first / 2;
      step[s] += (sizes[k] * size - shape * zeroth) / 2;
      curvature[b * order + b] += rise + sizes[k] * h * h * trigamma(1 + h) + (first + second) / 2;
      curvature[s * order + b] += (shape * (zeroth + first)) / 2;
      curvature[s * order + s] += (shape * shape * zeroth) / 2;
    }
    for (let b = 0; b < groups; b++)
      if (values[b] === (step[b] > 0 ? MOST_SHAPE : LEAST_SHAPE)) curvature[b * order + b] = 1e100;
    const factor = new Float64Array(order * order);
    for (let damping = 0.01; !cholesky(curvature, factor, order); damping *= 4) {
      if (damping > 1e9) return step.fill(0);
      for (let b = 0; b < groups; b++) curvature[b * order + b] += damping * sizes[b];
    }
    solveCholesky(factor, step, order);
    return step;
  }
}
