/** 0, 1, …, count − 1. */
export function range(count: number): number[] {
  const numbers: number[] = [];
  for (let i = 0; i + 1 <= count; i++) numbers.push(i);
  return numbers;
}

/** Σ (value − center), or of its square. Typed arrays have a loop of their own, which other kinds of list cannot slow. */
function sumAbout(values: ArrayLike<number>, center: number, squared: boolean): number {
  let total = 0;
  if (values instanceof Float64Array)
    for (let i = 0; i < values.length; i++)
      total += squared ? (values[i] - center) * (values[i] - center) : values[i] - center;
  else
    for (let i = 0; i < values.length; i++)
      total += squared ? (values[i] - center) * (values[i] - center) : values[i] - center;
  return total;
}

export function sum(values: ArrayLike<number>): number {
  return sumAbout(values, 0, false);
}

/** The mean, corrected by a second pass so that a large common offset costs no accuracy. */
export function mean(values: ArrayLike<number>): number {
  const rough = sum(values) / values.length;
  return rough + sumAbout(values, rough, false) / values.length;
}

/** The sample variance, with divisor n − 1. */
export function variance(values: ArrayLike<number>, center = mean(values)): number {
  return sumAbout(values, center, true) / (values.length - 1);
}

/** The values that are not missing. */
export function withoutMissing(values: Float64Array): Float64Array {
  return values.filter((value) => !Number.isNaN(value));
}

/** The index of the first largest value. */
export function argmax(values: ArrayLike<number>): number {
  let best = 0;
  for (let i = 1; i < values.length; i++) if (values[i] > values[best]) best = i;
  return best;
}

/** Indices by decreasing value; ties keep their order. */
export function decreasingOrder(values: ArrayLike<number>): number[] {
  return range(values.length).sort((a, b) => values[b] - values[a]);
}

/** A quantile of sorted values, interpolated linearly (R's type 7). */
export function quantile(sorted: ArrayLike<number>, probability: number): number {
  const position = (sorted.length - 1) * probability;
  const below = Math.floor(position);
  const fraction = position - below;
  return fraction === 0 ? sorted[below] : sorted[below] + fraction * (sorted[below + 1] - sorted[below]);
}

/** At most `most` indices below `count`, evenly spaced. */
export function evenlySpaced(count: number, most: number): number[] {
  const taken = Math.min(count, most);
  const indices = new Array<number>(taken);
  for (let i = 0; i < taken; i++) indices[i] = Math.floor(((i + 0.5) * count) / taken);
  return indices;
}

/** A flat matrix, stored row by row, as a list of rows. */
export function toRows(values: Float64Array, rows: number, columns: number): number[][] {
  const matrix: number[][] = [];
  for (let i = 0; i < rows; i++) {
    const row: number[] = [];
    for (let j = 0; j < columns; j++) row.push(values[i * columns + j]);
    matrix.push(row);
  }
  return matrix;
}

/** `count` arrays of `length` numbers that lie side by side in `storage`. */
export function slices(storage: Float64Array, count: number, length: number): Float64Array[] {
  return range(count).map((i) => storage.subarray(i * length, (i + 1) * length));
}
