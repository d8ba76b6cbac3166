import { range, sum } from "../core/arrays.ts";
import { addScaled, dot } from "../core/dense.ts";

/** The posterior draws among which a calibration ranks the truth. Ranks run from 0 to this. */
export const RANKED_DRAWS = 99;

const DEGREE = 4;

/** Polynomials of degree 1 to 4 in the rank, with mean 0 and variance 1 and uncorrelated when it is uniform. */
function orthonormalPolynomials(size: number): Float64Array[] {
  const basis: Float64Array[] = [];
  for (const degree of range(DEGREE + 1)) {
    const values = Float64Array.from(range(size), (rank) => ((2 * rank + 1) / size - 1) ** degree);
    for (const lower of basis) addScaled(values, -dot(values, lower) / size, lower);
    const norm = Math.sqrt(dot(values, values) / size);
    basis.push(values.map((value) => value / norm));
  }
  return basis.slice(1);
}

export interface Uniformity {
  readonly pValue: number;
  /** What the strongest departure says of the posterior. */
  readonly departure: "too high" | "too low" | "too narrow" | "too wide" | "of the wrong shape";
}

/**
 * Neyman's smooth test that ranks are uniform, given how often each occurred:
 *
 *   Σⱼ zⱼ² ~ χ²(4),  zⱼ = Σᵢ hⱼ(rankᵢ)/√n
 *
 * z₁ measures a shift and z₂ a wrong spread, so it finds those with fewer ranks than a test on bins.
 */
export function testUniformity(counts: ArrayLike<number>): Uniformity {
  const scores = orthonormalPolynomials(counts.length).map((h) => dot(h, counts) / Math.sqrt(sum(counts)));
  const half = dot(scores, scores) / 2;
  const [shift, spread] = scores;
  const largest = Math.max(...scores.map(Math.abs));
  const shifted = shift > 0 ? "too low" : "too high";
  const stretched = spread > 0 ? "too narrow" : "too wide";
  // Ranks piled at one end also raise z₂, and by more than z₁.
  const oneSided = Math.abs(shift) >= 0.7 * largest;
  return {
    pValue: Math.exp(-half) * (1 + half),
    departure: oneSided ? shifted : Math.abs(spread) >= 0.7 * largest ? stretched : "of the wrong shape",
  };
}
