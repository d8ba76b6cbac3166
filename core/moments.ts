import { mean } from "./arrays.ts";
import { choleskyRank, dot } from "./dense.ts";

/** The matrix of inner products of `columns`, divided by `divisor`. */
export function gramMatrix(columns: readonly Float64Array[], divisor: number): Float64Array {
  const size = columns.length;
  const gram = new Float64Array(size * size);
  for (let i = 0; i < size; i++) {
    for (let j = 0; j <= i; j++) {
      gram[i * size + j] = dot(columns[i], columns[j]) / divisor;
      gram[j * size + i] = gram[i * size + j];
    }
  }
  return gram;
}

export function centered(column: Float64Array): Float64Array {
  const center = mean(column);
  return column.map((value) => value - center);
}

/** The index of the first variable that is a linear combination of those before it, or −1. */
export function firstDependent(gram: Float64Array, size: number): number {
  const rank = choleskyRank(gram, new Float64Array(size * size), size, 1e-11);
  return rank < size ? rank : -1;
}
