import * as z from "zod";
import { isOrthonormal } from "../../priors/flexible/frame.ts";
import { numbers } from "./given-estimates.ts";

export function matrix(rows: number, columns: number): z.ZodType<number[][]> {
  return z.array(numbers(columns)).length(rows, `give a matrix with ${rows} rows.`);
}

export function orthonormalRows(size: number): z.ZodType<number[][]> {
  return matrix(size, size).refine(isOrthonormal, "give rows of length 1 at right angles to each other.");
}
