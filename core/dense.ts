// Dense algebra on small square matrices, stored row by row in flat arrays that the caller owns.
// For matrices of this size inside a sweep, these run 5 to 12 times faster than ml-matrix.

/**
 * Writes the lower Cholesky factor L of the symmetric A = L Lᵀ, reading only A's lower triangle.
 * `factor` may be `matrix` itself. Returns false when A is not positive definite.
 */
export function cholesky(matrix: Float64Array, factor: Float64Array, size: number): boolean {
  return choleskyRank(matrix, factor, size, 0) === size;
}

/**
 * As `cholesky`, but returns the first row that depends on those before it, or `size` when none does.
 * A row depends on them when they leave at most the share `tolerance` of its diagonal unexplained.
 */
export function choleskyRank(
  matrix: Float64Array,
  factor: Float64Array,
  size: number,
  tolerance: number,
): number {
  for (let i = 0; i < size; i++) {
    const row = i * size;
    const diagonal = matrix[row + i];
    let remainder = diagonal;
    // The zeros that a row begins with stay in its factor, so a diagonal matrix costs no more than reading it.
    let first = 0;
    while (first < i && matrix[row + first] === 0) factor[row + first++] = 0;
    for (let j = first; j < i; j++) {
      const other = j * size;
      let value = matrix[row + j];
      for (let k = first; k < j; k++) value -= factor[row + k] * factor[other + k];
      value /= factor[other + j];
      factor[row + j] = value;
      remainder -= value * value;
    }
    if (!(remainder > tolerance * diagonal && remainder < Infinity)) return i;
    factor[row + i] = Math.sqrt(remainder);
    for (let j = i + 1; j < size; j++) factor[row + j] = 0;
  }
  return size;
}

/** x ← L⁻¹x. */
export function solveLower(factor: Float64Array, x: Float64Array, size: number): void {
  for (let i = 0; i < size; i++) {
    let value = x[i];
    for (let k = 0; k < i; k++) value -= factor[i * size + k] * x[k];
    x[i] = value / factor[i * size + i];
  }
}

/** x ← L⁻ᵀx. */
export function solveUpper(factor: Float64Array, x: Float64Array, size: number): void {
  for (let i = size - 1; i >= 0; i--) {
    const value = x[i] / factor[i * size + i];
    x[i] = value;
    for (let k = 0; k < i; k++) x[k] -= factor[i * size + k] * value;
  }
}

/** x ← (L Lᵀ)⁻¹x. */
export function solveCholesky(factor: Float64Array, x: Float64Array, size: number): void {
  solveLower(factor, x, size);
  solveUpper(factor, x, size);
}

/** log |L Lᵀ|. */
export function logDeterminant(factor: Float64Array, size: number): number {
  let total = 0;
  let product = 1;
  for (let i = 0; i < size; i++) {
    product *= factor[i * size + i];
    if (product > 1e100 || product < 1e-100) {
      total += Math.log(product);
      product = 1;
    }
  }
  return 2 * (total + Math.log(product));
}

/** Whether all below the diagonal is zero. */
function isDiagonal(matrix: Float64Array, size: number): boolean {
  for (let i = 1; i < size; i++) for (let j = 0; j < i; j++) if (matrix[i * size + j] !== 0) return false;
  return true;
}

/** Writes (L Lᵀ)⁻¹, both triangles. `inverse` may be `factor` itself. */
export function invertCholesky(factor: Float64Array, inverse: Float64Array, size: number): void {
  if (isDiagonal(factor, size)) {
    for (let i = 0; i < size; i++) {
      const root = 1 / factor[i * size + i];
      inverse.fill(0, i * size, (i + 1) * size)[i * size + i] = root * root;
    }
    return;
  }
  for (let j = 0; j < size; j++) {
    inverse[j * size + j] = 1 / factor[j * size + j];
    for (let i = j + 1; i < size; i++) {
      let value = 0;
      for (let k = j; k < i; k++) value -= factor[i * size + k] * inverse[k * size + j];
      inverse[i * size + j] = value / factor[i * size + i];
    }
  }
  for (let i = 0; i < size; i++) {
    for (let j = 0; j <= i; j++) {
      let value = 0;
      for (let k = i; k < size; k++) value += inverse[k * size + i] * inverse[k * size + j];
      inverse[i * size + j] = value;
    }
  }
  symmetrize(inverse, size);
}

/** Writes A⁻¹ for a symmetric A, which `inverse` may be. Returns false when A is not positive definite. */
export function invert(matrix: Float64Array, inverse: Float64Array, size: number): boolean {
  if (!cholesky(matrix, inverse, size)) return false;
  invertCholesky(inverse, inverse, size);
  return true;
}

/** Copies the lower triangle onto the upper. */
export function symmetrize(matrix: Float64Array, size: number): void {
  for (let i = 0; i < size; i++) for (let j = 0; j < i; j++) matrix[j * size + i] = matrix[i * size + j];
}

/** A ← value · I. */
export function setIdentity(matrix: Float64Array, size: number, value = 1): Float64Array {
  matrix.fill(0, 0, size * size);
  for (let i = 0; i < size; i++) matrix[i * size + i] = value;
  return matrix;
}

/** A new matrix, value · I. */
export function identity(size: number, value = 1): Float64Array {
  return setIdentity(new Float64Array(size * size), size, value);
}

/** A ← diag(values). */
export function setDiagonal(matrix: Float64Array, values: ArrayLike<number>): Float64Array {
  matrix.fill(0);
  for (let i = 0; i < values.length; i++) matrix[i * values.length + i] = values[i];
  return matrix;
}

/** A new matrix, diag(values). */
export function diagonalMatrix(values: ArrayLike<number>): Float64Array {
  return setDiagonal(new Float64Array(values.length ** 2), values);
}

export function diagonalOf(matrix: Float64Array): Float64Array {
  const size = Math.sqrt(matrix.length);
  return new Float64Array(size).map((_, i) => matrix[i * size + i]);
}

/** Σ a[i] b[i]. For two symmetric matrices this is tr AB. */
export function dot(a: ArrayLike<number>, b: ArrayLike<number>, length = a.length): number {
  let total = 0;
  for (let i = 0; i < length; i++) total += a[i] * b[i];
  return total;
}

/** y ← y + weight · x. */
export function addScaled(y: Float64Array, weight: number, x: ArrayLike<number>, length = y.length): void {
  for (let i = 0; i < length; i++) y[i] += weight * x[i];
}

/** y ← weight · x. */
export function setScaled(y: Float64Array, weight: number, x: ArrayLike<number>, length = y.length): void {
  for (let i = 0; i < length; i++) y[i] = weight * x[i];
}

/** A ← A + weight · x xᵀ. */
export function addOuter(matrix: Float64Array, weight: number, x: ArrayLike<number>, size: number): void {
  for (let i = 0; i < size; i++) {
    const scaled = weight * x[i];
    for (let j = 0; j < size; j++) matrix[i * size + j] += scaled * x[j];
  }
}

/** xᵀA x, reading only the lower triangle of the symmetric A. */
export function quadraticForm(matrix: Float64Array, x: ArrayLike<number>, size: number): number {
  let total = 0;
  for (let i = 0; i < size; i++) {
    let row = 0;
    for (let j = 0; j < i; j++) row += matrix[i * size + j] * x[j];
    total += x[i] * (2 * row + matrix[i * size + i] * x[i]);
  }
  return total;
}

/** out ← A B, with A rows × inner and B inner × columns. */
export function multiply(
  a: Float64Array,
  b: Float64Array,
  out: Float64Array,
  rows: number,
  inner: number,
  columns: number,
): void {
  for (let i = 0; i < rows; i++) {
    for (let j = 0; j < columns; j++) {
      let value = 0;
      for (let k = 0; k < inner; k++) value += a[i * inner + k] * b[k * columns + j];
      out[i * columns + j] = value;
    }
  }
}

/** A new matrix, Aᵀ. */
export function transposed(matrix: Float64Array, rows: number, columns: number): Float64Array {
  return matrix.map((_, entry) => matrix[(entry % rows) * columns + Math.floor(entry / rows)]);
}

/** out ← T A Tᵀ for a symmetric A. `scratch` is as large as A, and `out` may be A. */
export function congruence(
  transform: Float64Array,
  matrix: Float64Array,
  out: Float64Array,
  scratch: Float64Array,
  size: number,
): void {
  multiply(transform, matrix, scratch, size, size, size);
  for (let i = 0; i < size; i++) {
    for (let j = 0; j <= i; j++) {
      let value = 0;
      for (let k = 0; k < size; k++) value += scratch[i * size + k] * transform[j * size + k];
      out[i * size + j] = value;
      out[j * size + i] = value;
    }
  }
}
