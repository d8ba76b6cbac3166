import { range } from "../../core/arrays.ts";

export interface Spline {
  readonly degree: number;
  /** Interior knots, increasing. */
  readonly knots: readonly number[];
  readonly boundary: readonly number[];
}

/**
 * The B-spline basis without its first function, as R's `bs`, by the Cox–de Boor recursion.
 * Beyond the boundary the end polynomials go on.
 */
export function splineColumns(x: Float64Array, { degree, knots, boundary }: Spline): Float64Array[] {
  const repeat = (value: number): number[] => range(degree + 1).map(() => value);
  const t = [...repeat(boundary[0]), ...knots, ...repeat(boundary[1])];
  const columns = range(knots.length + degree).map(() => x.map((value) => value - value));
  const active = new Float64Array(degree + 1);
  x.forEach((value, row) => {
    if (Number.isNaN(value)) return;
    const span = degree + knots.filter((knot) => knot <= value).length;
    active[0] = 1;
    for (let order = 1; order <= degree; order++) {
      let carried = 0;
      for (let r = 0; r < order; r++) {
        const [left, right] = [t[span + r + 1 - order], t[span + r + 1]];
        const share = active[r] / (right - left);
        active[r] = carried + (right - value) * share;
        carried = (value - left) * share;
      }
      active[order] = carried;
    }
    for (let r = 0; r <= degree; r++)
      if (span - degree + r > 0) columns[span - degree + r - 1][row] = active[r];
  });
  return columns;
}

/** The recurrence pₖ₊₁ = (x − centers[k]) pₖ − (norms[k] / norms[k − 1]) pₖ₋₁, with norms[k] = Σ pₖ². */
export interface Polynomials {
  readonly centers: readonly number[];
  readonly norms: readonly number[];
}

function nextPolynomial(
  x: Float64Array,
  known: Float64Array[],
  { centers, norms }: Polynomials,
): Float64Array {
  const k = known.length - 1;
  const back = k > 0 ? norms[k] / norms[k - 1] : 0;
  return x.map((value, i) => (value - centers[k]) * known[k][i] - back * known[Math.max(k - 1, 0)][i]);
}

/** Finds the polynomials that are orthogonal over the values `x`. */
export function orthogonalPolynomials(x: Float64Array, degree: number): Polynomials {
  const known: Float64Array[] = [x.map(() => 1)];
  const found = { centers: [] as number[], norms: [x.length] };
  for (let k = 0; k < degree; k++) {
    found.centers.push(known[k].reduce((total, p, i) => total + x[i] * p * p, 0) / found.norms[k]);
    known.push(nextPolynomial(x, known, found));
    found.norms.push(known[k + 1].reduce((total, p) => total + p * p, 0));
  }
  return found;
}

/** Orthonormal polynomials of degree 1 and up, as R's `poly`. */
export function polynomialColumns(x: Float64Array, polynomials: Polynomials): Float64Array[] {
  const known: Float64Array[] = [x.map(() => 1)];
  for (const _ of polynomials.centers) known.push(nextPolynomial(x, known, polynomials));
  return known.slice(1).map((column, k) => column.map((p) => p / Math.sqrt(polynomials.norms[k + 1])));
}
