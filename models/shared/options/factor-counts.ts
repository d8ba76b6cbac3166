import * as z from "zod";
import { InputError, plural } from "../../../core/errors.ts";
import { MOST_DIMENSIONS } from "../../../core/limits.ts";
import { count } from "../../../core/schema.ts";
import { onlyValue, valuesOf } from "./choices.ts";

/** The schema of `factors`: a number, or a list to choose from. */
export const factorsOption = z.union(
  [count.max(MOST_DIMENSIONS), z.array(count.max(MOST_DIMENSIONS)).min(1)],
  {
    error: "give the number of factors, or a list such as [1, 2, 3].",
  },
);

type Factors = number | readonly number[];

/** The distinct numbers of factors, which must all be below the number of columns. */
export function factorCounts(factors: Factors, columns: number): number[] {
  const counts = valuesOf(factors);
  const most = Math.max(...counts);
  if (most < columns) return counts;
  throw new InputError(
    `In model.factors: ${plural(most, "factor")} cannot summarize ${plural(columns, "column")}. Ask for fewer factors than columns.`,
  );
}

/** Every code with every number of factors. Where there is a choice of those, the number follows a slash. */
export function withFactors(codes: readonly string[], factors: Factors, columns: number): string[] {
  const counts = factorCounts(factors, columns);
  return valuesOf(codes).flatMap((code) => (counts.length > 1 ? counts.map((q) => `${code}/${q}`) : code));
}

/** Takes apart a structure from `withFactors`. */
export function splitFactors(structure: string, factors: Factors): { code: string; factors: number } {
  const [code, chosen = [factors].flat()[0]] = structure.split("/");
  return { code, factors: Number(chosen) };
}

/** The number of factors that parameters written by a user must have. */
export function onlyFactors(factors: Factors): number {
  return onlyValue(valuesOf(factors), "factors", "number of factors");
}
