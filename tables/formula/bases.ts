import { range } from "../../core/arrays.ts";
import { addScaled, dot } from "../../core/dense.ts";

export interface Spline {
  readonly degree: number;
  /** Interior knots, increasing. */
  readonly knots: readonly number[];
  readonly boundary: readonly number[];
  /** Whether the first function is kept, so that the basis spans the constants. */
  readonly intercept?: boolean;
}

/**
 * The B-spline basis, as R's `bs`, by the Cox–de Boor recursion.
 * Beyond the boundary the end polynomials go on.
 */
export function splineColumns(
  x: Float64Array,
  { degree, knots, boundary, intercept }: Spline,
): Float64Array[] {
  const repeat = (value: number): number[] => range(degree + 1).map(() => value);
  const t = [...repeat(boundary[0]), ...knots, ...repeat(boundary[1])];
  const columns = range(knots.length + degree + 1).map(() => x.map((value) => value - value));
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
    for (let r = 0; r <= degree; r++) columns[span - degree + r][row] = active[r];
  });
  return columns.slice(intercept ? 0 : 1);
}

/** The direction v of the reflection I − v vᵀ / v[at] that clears `column` below `at`, with LINPACK's sign. */
function reflection(column: Float64Array, at: number): Float64Array {
  const tail = column.map((value, i) => (i < at ? 0 : value));
  const norm = Math.sqrt(dot(tail, tail)) * (tail[at] < 0 ? -1 : 1);
  return tail.map((value, i) => value / norm + Number(i === at));
}

/**
 * Natural cubic splines, as R's `ns`: the combinations of B-splines that have no curvature at the boundary knots,
 * and go on as straight lines beyond them. They are the last columns of Q in the QR factors of those two constraints.
 */
export function naturalSplineColumns(x: Float64Array, spline: Spline): Float64Array[] {
  const [from, to] = spline.boundary;
  const inside = x.map((value) => Math.min(Math.max(value, from), to));
  const all = splineColumns(inside, { ...spline, intercept: true });
  const skipped = spline.intercept ? 0 : 1;
  const constraints = [from, to].map((edge, side) => {
    const inward = side === 0 ? [...spline.knots, to, to] : [...spline.knots.toReversed(), from, from];
    const [near, far] = inward.map((knot) => knot - edge);
    const at = (k: number): number => (side === 0 ? k : all.length - 1 - k);
    x.forEach((value, row) => {
      if (inside[row] !== edge) return;
      all[at(0)][row] -= (3 * (value - edge)) / near;
      all[at(1)][row] += (3 * (value - edge)) / near;
    });
    // The second derivatives at the edge, over 6/near².
    const curvatures = new Float64Array(all.length);
    for (const [k, value] of [1, -1 - near / far, near / far].entries()) curvatures[at(k)] = value;
    return curvatures.subarray(skipped);
  });
  const columns = all.slice(skipped);
  constraints.forEach((constraint, at) => {
    const v = reflection(constraint, at);
    if (at === 0) addScaled(constraints[1], -dot(v, constraints[1]) / v[at], v);
    const along = new Float64Array(x.length);
    for (const [k, column] of columns.entries()) addScaled(along, v[k], column);
    for (const [k, column] of columns.entries()) addScaled(column, -v[k] / v[at], along);
  });
  return columns.slice(2);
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
