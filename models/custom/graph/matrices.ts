// Factors and inverses of square matrices of terms, stored row by row. They are built from the other operations.
import { range } from "../../../core/arrays.ts";
import type { Term, Terms } from "./terms.ts";

/** An inverse or a factor holds a formula for each step of its elimination, so its cost is the cube of the rows. */
export const MOST_FACTORED_ROWS = 30;

/** The lower triangular L of A = L Lᵀ: Lᵢⱼ = (Aᵢⱼ − Σ Lᵢₖ Lⱼₖ) / Lⱼⱼ over k < j. It reads the lower triangle of A. */
export function choleskyOf(terms: Terms, matrix: readonly Term[], size: number): Term[] {
  const factor = matrix.map(() => terms.constant(0));
  for (let j = 0; j < size; j++) {
    const weights = [1, ...range(j).map(() => -1)];
    const rest = (i: number): Term =>
      terms.sum(
        [
          matrix[i * size + j],
          ...range(j).map((k) => terms.product(factor[i * size + k], factor[j * size + k])),
        ],
        weights,
      );
    const pivot = rest(j);
    const inverseRoot = terms.power(pivot, -0.5);
    factor[j * size + j] = terms.power(pivot, 0.5);
    for (let i = j + 1; i < size; i++) factor[i * size + j] = terms.product(rest(i), inverseRoot);
  }
  return factor;
}

/** A known pivot that has shrunk below this share of what was subtracted from it is rounding error. */
const CANCELLED = 1e-13;

/**
 * A⁻¹ by Gauss–Jordan elimination, or undefined if A is singular whatever the unknowns are. A column of known numbers is
 * pivoted on its largest. Otherwise the first entry that is not a known 0 serves, which is stable for a positive definite A.
 */
export function inverseOf(terms: Terms, matrix: readonly Term[], size: number): Term[] | undefined {
  const rows = range(size).map((i) => [
    ...matrix.slice(i * size, (i + 1) * size),
    ...range(size).map((j) => terms.constant(Number(i === j))),
  ]);
  const less = (a: Term, b: Term): Term => {
    const difference = terms.sum([a, b], [1, -1]);
    const cancelled =
      a.isConstant && b.isConstant && Math.abs(difference.number) <= CANCELLED * Math.abs(b.number);
    return cancelled ? terms.constant(0) : difference;
  };
  for (let j = 0; j < size; j++) {
    const usable = range(size).filter((i) => i >= j && rows[i][j].key !== "0");
    if (usable.length === 0) return undefined;
    if (usable.every((i) => rows[i][j].isConstant))
      usable.sort((a, b) => Math.abs(rows[b][j].number) - Math.abs(rows[a][j].number));
    const chosen = rows[usable[0]];
    const reciprocal = terms.power(chosen[j], -1);
    const scaled = chosen.map((term, k) => (k > j ? terms.product(term, reciprocal) : term));
    rows[usable[0]] = rows[j];
    for (const [i, row] of rows.entries())
      rows[i] =
        i === j
          ? scaled
          : row.map((term, k) => (k > j ? less(term, terms.product(row[j], scaled[k])) : term));
  }
  return rows.flatMap((row) => row.slice(size));
}
