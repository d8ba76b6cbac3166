// Matrices with orthonormal columns, stored row by row: `rows` × `columns`, with rows ≥ columns.

import { slices } from "./arrays.ts";
import { addScaled, congruence, dot, identity, multiply, setScaled, transposed } from "./dense.ts";
import { SymmetricEigen, symmetricPower } from "./eigen.ts";

/** (AᵀB + BᵀA)/2. */
function symmetricProduct(
  a: Float64Array,
  b: Float64Array,
  columns: number,
  out: Float64Array,
): Float64Array {
  for (let j = 0; j < columns; j++) {
    for (let k = 0; k <= j; k++) {
      let total = 0;
      for (let row = 0; row < a.length; row += columns)
        total += a[row + j] * b[row + k] + a[row + k] * b[row + j];
      out[j * columns + k] = out[k * columns + j] = total / 2;
    }
  }
  return out;
}

/** A (AᵀA)^(−1/2): the nearest matrix with orthonormal columns to an A of full rank. */
export function orthonormalized(matrix: Float64Array, columns: number): Float64Array {
  const root = symmetricPower(symmetricProduct(matrix, matrix, columns, identity(columns)), columns, -0.5);
  const out = new Float64Array(matrix.length);
  multiply(matrix, root, out, matrix.length / columns, columns, columns);
  return out;
}

/** Makes the rows of a square matrix orthonormal, in place and in order (Gram–Schmidt). */
export function orthonormalizeRows(matrix: Float64Array, size: number): void {
  const rows = slices(matrix, size, size);
  rows.forEach((row, j) => {
    for (let i = 0; i < j; i++) addScaled(row, -dot(row, rows[i]), rows[i]);
    setScaled(row, 1 / Math.sqrt(dot(row, row)), row);
  });
}

/** The Stiefel elastic net of Kim (2022): Σᵢⱼ entries[j] · |Γᵢⱼ| + rows · Σᵢ ‖Γᵢ‖, with Γᵢ a row. */
export interface ElasticNet {
  readonly entries: readonly number[];
  readonly rows: number;
}

export function elasticNetOf(frame: Float64Array, { entries, rows }: ElasticNet): number {
  let total = 0;
  for (let row = 0; row < frame.length; row += entries.length) {
    let squares = 0;
    for (let j = 0; j < entries.length; j++) {
      total += entries[j] * Math.abs(frame[row + j]);
      squares += frame[row + j] ** 2;
    }
    total += rows * Math.sqrt(squares);
  }
  return total;
}

/** The proximal map of `step` times the net, on the row that begins at `row`: entries shrink, then the row. */
function shrink(matrix: Float64Array, row: number, step: number, { entries, rows }: ElasticNet): void {
  let squares = 0;
  for (let j = 0; j < entries.length; j++) {
    const value = matrix[row + j];
    matrix[row + j] = Math.sign(value) * Math.max(Math.abs(value) - step * entries[j], 0);
    squares += matrix[row + j] ** 2;
  }
  const kept = squares > 0 ? Math.max(1 - (step * rows) / Math.sqrt(squares), 0) : 0;
  for (let j = 0; j < entries.length; j++) matrix[row + j] *= kept;
}

export interface FrameTarget {
  /** The smooth part f of the objective. */
  value(frame: Float64Array): number;
  /** Its gradient at the current frame, and for each row a step tᵢ of about one over its curvature. */
  readonly gradient: Float64Array;
  readonly steps: ArrayLike<number>;
}

const MOST_DUAL_STEPS = 200;

/** For a positive definite M, a function that overwrites a symmetric E with the X for which (MX + XM)/2 = E. */
function lyapunovSolver(matrix: Float64Array, size: number): (right: Float64Array) => Float64Array {
  const [axes, scratch] = [identity(size), identity(size)];
  const values = new SymmetricEigen(size).decompose(matrix, axes);
  const back = transposed(axes, size, size);
  return (right) => {
    congruence(axes, right, right, scratch, size);
    for (let j = 0; j < size; j++)
      for (let k = 0; k < size; k++) right[j * size + k] *= 2 / (values[j] + values[k]);
    congruence(back, right, right, scratch, size);
    return right;
  };
}

/**
 * Moves Γ uphill on f(Γ) − net(Γ), by a proximal gradient step along the manifold. The step V maximizes
 *
 *   ⟨∇f, V⟩ − Σᵢ ‖Vᵢ‖²/(2tᵢ) − net(Γ + V)  subject to  ΓᵀV + VᵀΓ = 0,
 *
 * found by ascent on the multiplier of that constraint. Returns the gain. The thesis bounds each |x| by a
 * parabola instead, whose steps dwindle as soon as any entry nears 0, and which never reaches a 0.
 */
export function climbFrame(frame: Float64Array, target: FrameTarget, net: ElasticNet): number {
  const { gradient, steps } = target;
  const columns = net.entries.length;
  const rows = frame.length / columns;
  const [move, pull] = [
    frame.slice(),
    frame.map((value, entry) => value * steps[Math.floor(entry / columns)]),
  ];
  const excess = identity(columns);
  const correct = lyapunovSolver(symmetricProduct(frame, pull, columns, excess), columns);
  const multiplier = symmetricProduct(frame, gradient, columns, identity(columns));
  for (let round = 0; round < MOST_DUAL_STEPS; round++) {
    multiply(frame, multiplier, pull, rows, columns, columns);
    let length = 0;
    for (let i = 0, row = 0; i < rows; i++, row += columns) {
      for (let at = row; at < row + columns; at++)
        move[at] = frame[at] + steps[i] * (gradient[at] - pull[at]);
      shrink(move, row, steps[i], net);
      for (let at = row; at < row + columns; at++) {
        move[at] -= frame[at];
        length += move[at] ** 2;
      }
    }
    symmetricProduct(frame, move, columns, excess);
    if (dot(excess, excess) < Math.max(1e-4 * length * Math.min(length, 1), 1e-26)) break;
    addScaled(multiplier, 1, correct(excess));
  }
  const before = target.value(frame) - elasticNetOf(frame, net);
  for (let share = 1; share > 1e-3; share /= 2) {
    const next = orthonormalized(
      frame.map((value, entry) => value + share * move[entry]),
      columns,
    );
    const gain = target.value(next) - elasticNetOf(next, net) - before;
    if (!(gain > 0)) continue;
    frame.set(next);
    return gain;
  }
  return 0;
}

/** What is left of a zero after the columns were made orthonormal again. */
export const FRAME_ZERO = 1e-5;
