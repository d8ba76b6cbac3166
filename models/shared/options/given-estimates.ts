import * as z from "zod";
import { sum } from "../../../core/arrays.ts";
import { isOrthonormal, isScaleMatrix } from "../../../core/matrices.ts";

// Schemas for parameters that a user writes, as a start or for a simulation.

export function numbers(length: number, each: z.ZodNumber = z.number()): z.ZodType<number[]> {
  return z.array(each).length(length, `give a list of ${length} numbers.`);
}

export function perCluster<Value>(each: z.ZodType<Value>, clusters: number): z.ZodType<Value[]> {
  return z.array(each).length(clusters, `give one entry for each of the ${clusters} clusters.`);
}

export function matrix(rows: number, columns: number): z.ZodType<number[][]> {
  return z.array(numbers(columns)).length(rows, `give a matrix with ${rows} rows.`);
}

export function covarianceMatrix(size: number): z.ZodType<number[][]> {
  return matrix(size, size).refine(isScaleMatrix, "give a symmetric, positive definite matrix.");
}

/** Rows that must also be orthonormal. */
export function orthonormal(rows: z.ZodType<number[][]>): z.ZodType<number[][]> {
  return rows.refine(isOrthonormal, "give rows of length 1 at right angles to each other.");
}

export const mixtureWeights = z
  .array(z.number().positive())
  .min(1)
  .refine((weights) => Math.abs(sum(weights) - 1) < 1e-3, "give weights that add up to 1.");

/** The number of clusters in parameters that are not checked yet. */
export function clustersIn(given: unknown): number {
  const { initial, weights = initial } = (given ?? {}) as { weights?: unknown; initial?: unknown };
  return Array.isArray(weights) ? weights.length : 1;
}
