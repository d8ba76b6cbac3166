import { InputError, quote } from "../core/errors.ts";
import type { Table } from "./table.ts";

/** Variances and precisions are squares of the values and their inverses, and numbers end near 1e±308. */
const MOST_SIZE = 1e140;

/** Returns the values that a model takes as `name`, unless they are too large, or all too small, to be squared. */
export function squarable(values: Float64Array, table: Table, name: string): Float64Array {
  let [largest, row] = [0, 0];
  for (let i = 0; i < values.length; i++) {
    const size = Math.abs(values[i]);
    if (size > largest && size < Infinity) {
      largest = size;
      row = i;
    }
  }
  if (largest === 0 || (largest <= MOST_SIZE && largest >= 1 / MOST_SIZE)) return values;
  const [cause, fix] =
    largest > 1
      ? ["is too large to compute with", "Correct the cell, or give the column in a larger unit"]
      : ["is the largest of its values, and too small to compute with", "Give the column in a smaller unit"];
  throw new InputError(
    `In ${table.place(row)}: ${values[row]} in ${quote(name)} ${cause}. Sizes must lie between 1e-140 and 1e140. ${fix}, or take its log.`,
  );
}
