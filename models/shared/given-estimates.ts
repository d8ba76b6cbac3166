import * as z from "zod";
import { invert } from "../../core/dense.ts";

// Schemas for parameters that a user writes, as a start or for a simulation.

export function numbers(length: number, each: z.ZodNumber = z.number()): z.ZodType<number[]> {
  return z.array(each).length(length, `give a list of ${length} numbers.`);
}

export function perCluster<Value>(each: z.ZodType<Value>, clusters: number): z.ZodType<Value[]> {
  return z.array(each).length(clusters, `give one entry for each of the ${clusters} clusters.`);
}

export function covarianceMatrix(size: number): z.ZodType<number[][]> {
  const valid = (rows: number[][]): boolean =>
    rows.every((row, i) =>
      row.every((value, j) => Math.abs(value - rows[j]?.[i]) <= 1e-8 * Math.sqrt(row[i] * rows[j]?.[j])),
    ) && invert(Float64Array.from(rows.flat()), new Float64Array(size * size), size);
  return z
    .array(numbers(size))
    .length(size, `give a matrix with ${size} rows.`)
    .refine(valid, "give a symmetric, positive definite matrix.");
}

export const mixtureWeights = z
  .array(z.number().positive())
  .min(1)
  .refine(
    (weights) => Math.abs(weights.reduce((total, weight) => total + weight, 0) - 1) < 1e-3,
    "give weights that add up to 1.",
  );

/** The number of clusters in parameters that are not checked yet. */
export function clustersIn(given: unknown): number {
  const { initial, weights = initial } = (given ?? {}) as { weights?: unknown; initial?: unknown };
  return Array.isArray(weights) ? weights.length : 1;
}
