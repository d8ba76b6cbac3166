import { InputError, listOf, quote } from "../../../core/errors.ts";
import { centered, firstDependent, gramMatrix } from "../../../core/moments.ts";
import type { Design } from "../../../tables/formula/design.ts";

export type NamedColumn = readonly [string, Float64Array];

export function namedColumns(design: Design, columns: readonly Float64Array[]): NamedColumn[] {
  return columns.map((column, j) => [design.columns[j].name, column]);
}

/** Refuses terms of which one is a linear combination of the others. The intercept, if any, comes first. */
export function requireDistinctTerms(terms: readonly NamedColumn[], intercept: boolean): void {
  const columns = terms.map(([, raw], j) => (intercept && j > 0 ? centered(raw) : raw));
  requireFullRank(
    terms.map(([name]) => name),
    gramMatrix(columns, 1),
  );
}

function hintFor(name: string): string {
  if (/\^|raw=/.test(name))
    return " If it is a power of a number far from 0, such as a year, center that instead, as in I((t - 2015)^3), or use poly().";
  return name.includes(":")
    ? " If it is a cell of two factors, write a * b in the place of a:b, or leave out the intercept."
    : "";
}

/** The same, given the inner products of the terms' columns. */
export function requireFullRank(names: readonly string[], gram: Float64Array): void {
  const j = firstDependent(gram, names.length);
  if (j < 0) return;
  const cause =
    gram[j * (names.length + 1)] === 0
      ? "is constant wherever it is used, so it is collinear with an intercept"
      : `is collinear with ${listOf(names.slice(0, j))}`;
  throw new InputError(
    `The term ${quote(names[j])} ${cause}, and its effect cannot be told apart. Remove it.${hintFor(names[j])}`,
  );
}
