import { congruence, identity, setIdentity } from "./dense.ts";

/** Turns rows j and k of a matrix: (row j, row k) ← (c · row j + s · row k, c · row k − s · row j). */
export function rotateRows(
  matrix: Float64Array,
  size: number,
  j: number,
  k: number,
  c: number,
  s: number,
): void {
  for (let a = j * size, b = k * size, end = a + size; a < end; a++, b++) {
    const first = matrix[a];
    matrix[a] = c * first + s * matrix[b];
    matrix[b] = c * matrix[b] - s * first;
  }
}

/** The same turn of both the rows and the columns of a symmetric matrix. */
export function rotateSymmetric(
  matrix: Float64Array,
  size: number,
  j: number,
  k: number,
  c: number,
  s: number,
): void {
  const jj = matrix[j * size + j];
  const jk = matrix[j * size + k];
  const kk = matrix[k * size + k];
  for (let i = 0; i < size; i++) {
    const first = matrix[j * size + i];
    const second = matrix[k * size + i];
    matrix[i * size + j] = matrix[j * size + i] = c * first + s * second;
    matrix[i * size + k] = matrix[k * size + i] = c * second - s * first;
  }
  matrix[j * size + j] = c * c * jj + 2 * c * s * jk + s * s * kk;
  matrix[k * size + k] = s * s * jj - 2 * c * s * jk + c * c * kk;
  matrix[j * size + k] = matrix[k * size + j] = (c * c - s * s) * jk + c * s * (kk - jj);
}

/** out ← Σⱼ values[j] · aⱼaⱼᵀ, for the rows aⱼ of `axes`. `values` are read `stride` apart. */
export function fromAxes(
  axes: Float64Array,
  values: Float64Array,
  stride: number,
  out: Float64Array,
  size: number,
): void {
  for (let a = 0; a < size; a++) {
    for (let b = 0; b <= a; b++) {
      let total = 0;
      for (let j = 0; j < size; j++) total += values[j * stride] * axes[j * size + a] * axes[j * size + b];
      out[b * size + a] = out[a * size + b] = total;
    }
  }
}

const MOST_SWEEPS = 50;

/**
 * Eigenvectors of symmetric matrices by Jacobi rotations. Unlike ml-matrix it allocates nothing and can
 * start from the last iteration's vectors, after which a sweep or two suffice.
 */
export class SymmetricEigen {
  /** The eigenvalues, decreasing. */
  readonly values: Float64Array;
  private readonly rotated: Float64Array;
  private readonly scratch: Float64Array;

  constructor(private readonly size: number) {
    this.values = new Float64Array(size);
    this.rotated = new Float64Array(size * size);
    this.scratch = new Float64Array(size * size);
  }

  /** Writes the eigenvectors as the rows of `axes`. With `warm`, those rows are orthonormal and the first guess. */
  decompose(matrix: Float64Array, axes: Float64Array, warm = false): Float64Array {
    const { size, rotated, values } = this;
    if (!warm) setIdentity(axes, size);
    congruence(axes, matrix, rotated, this.scratch, size);
    for (let sweep = 0; sweep < MOST_SWEEPS && this.sweep(axes) > 1e-14; sweep++);
    for (let j = 0; j < size; j++) values[j] = rotated[j * size + j];
    for (let j = 0; j < size; j++) {
      let largest = j;
      for (let k = j + 1; k < size; k++) if (values[k] > values[largest]) largest = k;
      if (largest === j) continue;
      rotateRows(axes, size, j, largest, 0, 1);
      const value = values[j];
      values[j] = values[largest];
      values[largest] = value;
    }
    return values;
  }

  /** Returns the largest squared correlation that the sweep met. It leaves them near the square of that. */
  private sweep(axes: Float64Array): number {
    const { size, rotated } = this;
    let largest = 0;
    for (let j = 0; j < size; j++) {
      for (let k = j + 1; k < size; k++) {
        const off = rotated[j * size + k];
        const square = (off * off) / Math.abs(rotated[j * size + j] * rotated[k * size + k]);
        if (!(square > 1e-22)) continue;
        if (square > largest) largest = square;
        const ratio = (rotated[j * size + j] - rotated[k * size + k]) / (2 * off);
        const tangent = (ratio < 0 ? -1 : 1) / (Math.abs(ratio) + Math.sqrt(ratio * ratio + 1));
        const cosine = 1 / Math.sqrt(1 + tangent * tangent);
        rotateSymmetric(rotated, size, j, k, cosine, cosine * tangent);
        rotateRows(axes, size, j, k, cosine, cosine * tangent);
      }
    }
    return largest;
  }
}

/** A to a real power, for a positive semidefinite A. Eigenvalues that are zero but for rounding stay zero. */
export function symmetricPower(matrix: Float64Array, size: number, power: number): Float64Array {
  const [axes, out] = [identity(size), identity(size)];
  const values = new SymmetricEigen(size).decompose(matrix, axes);
  const powers = values.map((value) => (value > 1e-12 * values[0] ? value ** power : 0));
  fromAxes(axes, powers, 1, out, size);
  return out;
}
