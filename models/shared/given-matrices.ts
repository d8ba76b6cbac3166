import * as z from "zod";
import { dot } from "../../core/dense.ts";
import { numbers } from "./given-estimates.ts";

export function matrix(rows: number, columns: number): z.ZodType<number[][]> {
  return z.array(numbers(columns)).length(rows, `give a matrix with ${rows} rows.`);
}

/** Allows for entries that were rounded to four digits. */
export function orthonormalRows(size: number): z.ZodType<number[][]> {
  return matrix(size, size).refine(
    (rows) => rows.every((a, i) => rows.every((b, j) => Math.abs(dot(a, b) - Number(i === j)) < 1e-3)),
    "give rows of length 1 at right angles to each other.",
  );
}
