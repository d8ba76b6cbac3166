import { cholesky, congruence, multiply, symmetrize, transposed } from "../core/dense.ts";
import { SymmetricEigen } from "../core/eigen.ts";

/** A matrix A with A Aᵀ near the covariance of the target, so that the target is round in A⁻¹ · position. */
export interface Metric {
  /** out ← A · momentum. */
  spread(momentum: Float64Array, out: Float64Array): void;
  /** out ← Aᵀ · gradient. */
  whiten(gradient: Float64Array, out: Float64Array): void;
}

/** A dense metric costs the square of its size in every leap. */
const MOST_DENSE = 100;
/** It is used if it stretches some direction this much more than another, beyond what a diagonal one does. */
const WORTH_DENSE = 1.5;
/** The share of size / draws that is added to both diagonals, so that directions not yet seen keep their scale. */
const RIDGE = 0.05;

/** Running sums of squares and products about the mean, by Welford's rule. Only the diagonal, unless `dense`. */
function addDraw(means: Float64Array, squares: Float64Array, draw: Float64Array, count: number): void {
  const size = means.length;
  const share = (count - 1) / count;
  for (let i = 0; i < size; i++) {
    const gap = share * (draw[i] - means[i]);
    if (squares.length === size) squares[i] += gap * (draw[i] - means[i]);
    else for (let j = 0; j <= i; j++) squares[i * size + j] += gap * (draw[j] - means[j]);
  }
  for (let i = 0; i < size; i++) means[i] += (draw[i] - means[i]) / count;
}

/**
 * A metric from a window of draws and their gradients, with the covariances C and G: the M = A Aᵀ that solves M G M = C,
 * which minimizes the Fisher divergence from a standard normal. For a normal target it is exact from a few draws, however
 * poorly they mix.
 */
export class LearnedMetric implements Metric {
  /** Whether A is dense, then its diagonal or all of it, and then the sums of the window. */
  readonly memory: Float64Array;
  readonly scales: Float64Array;
  /** As of `narrow`: the factors D of a metric D A. */
  private readonly shrinks: Float64Array;
  private readonly scratch: Float64Array;
  private readonly factor: Float64Array;
  private readonly sums: readonly { readonly means: Float64Array; readonly squares: Float64Array }[];

  static lengthFor(size: number): number {
    return 1 + 3 * size + 3 * (size <= MOST_DENSE ? size * size : size);
  }

  constructor(
    private readonly size: number,
    memory: Float64Array,
  ) {
    const cells = size <= MOST_DENSE ? size * size : size;
    let end = 1;
    const take = (length: number): Float64Array => {
      end += length;
      return memory.subarray(end - length, end);
    };
    this.memory = memory;
    this.scales = take(size).fill(1);
    this.shrinks = new Float64Array(size).fill(1);
    this.scratch = new Float64Array(size);
    this.factor = take(cells);
    this.sums = [0, 1].map(() => ({ means: take(size), squares: take(cells) }));
  }

  /** Keeps each number's scale within the widest that its conditional can now be, such as the sd of its prior. */
  narrow(widest: Float64Array): void {
    for (let i = 0; i < this.size; i++) this.shrinks[i] = Math.min(widest[i] / this.scales[i], 1);
  }

  spread(momentum: Float64Array, out: Float64Array): void {
    const { size, scales, shrinks } = this;
    if (this.memory[0]) multiply(this.factor, momentum, out, size, size, 1);
    for (let i = 0; i < size; i++) out[i] = shrinks[i] * (this.memory[0] ? out[i] : scales[i] * momentum[i]);
  }

  whiten(gradient: Float64Array, out: Float64Array): void {
    const { size, scales } = this;
    const shrunk = this.shrunk(gradient);
    if (this.memory[0]) multiply(shrunk, this.factor, out, 1, size, size);
    else for (let i = 0; i < size; i++) out[i] = scales[i] * shrunk[i];
  }

  /** Takes in the `count`-th draw of a window. */
  add(position: Float64Array, gradient: Float64Array, count: number): void {
    addDraw(this.sums[0].means, this.sums[0].squares, position, count);
    addDraw(this.sums[1].means, this.sums[1].squares, this.shrunk(gradient), count);
  }

  private shrunk(gradient: Float64Array): Float64Array {
    for (let i = 0; i < this.size; i++) this.scratch[i] = this.shrinks[i] * gradient[i];
    return this.scratch;
  }

  /** Ends a window of `count` draws. */
  update(count: number): void {
    const { size, scales, sums } = this;
    const step = this.factor.length > size ? size + 1 : 1;
    for (let i = 0; i < size; i++) {
      const scale = Math.sqrt(Math.sqrt(sums[0].squares[i * step] / sums[1].squares[i * step]));
      if (scale > 0 && scale < Infinity) scales[i] = scale;
    }
    this.memory[0] = Number(step > 1 && this.makeDense(count));
    for (const { means, squares } of sums) for (const part of [means, squares]) part.fill(0);
  }

  /** On the diagonal's scale, with C = L Lᵀ and Lᵀ G L = Q Λ Qᵀ, A = L Q Λ^−¼. Returns whether it is worth using. */
  private makeDense(count: number): boolean {
    const { size, scales, factor } = this;
    const [lower, inner] = this.sums.map(({ squares }, gradients) => {
      symmetrize(squares, size);
      return squares.map((square, cell) => {
        const units = scales[Math.floor(cell / size)] * scales[cell % size];
        const ridge = cell % (size + 1) === 0 ? (RIDGE * size) / count : 0;
        return (gradients ? square * units : square / units) / count + ridge;
      });
    });
    if (!cholesky(lower, lower, size)) return false;
    const axes = new Float64Array(size * size);
    congruence(transposed(lower, size, size), inner, inner, axes, size);
    const values = new SymmetricEigen(size).decompose(inner, axes);
    multiply(lower, transposed(axes, size, size), factor, size, size, size);
    const lengths = new Float64Array(size);
    for (let cell = 0; cell < factor.length; cell++) {
      factor[cell] /= Math.sqrt(Math.sqrt(values[cell % size]));
      lengths[cell % size] += factor[cell] * factor[cell];
      factor[cell] *= scales[Math.floor(cell / size)];
    }
    return (
      factor.every(Number.isFinite) && Math.sqrt(Math.max(...lengths) / Math.min(...lengths)) > WORTH_DENSE
    );
  }
}
