import { range } from "../../core/arrays.ts";
import { millsRatio } from "../../core/special.ts";

const TERMS = 20;
let found: readonly number[] | undefined;

/** For the kernels of normal tails: (x + 5) · Mills(x) in powers of (x − 5)/(x + 5), interpolated at Chebyshev nodes. */
export function millsCoefficients(): readonly number[] {
  if (found) return found;
  const angles = range(TERMS).map((k) => (Math.PI * (k + 0.5)) / TERMS);
  const xs = angles.map((angle) => (5 * (1 + Math.cos(angle))) / (1 - Math.cos(angle)));
  const values = xs.map((x) => (x + 5) * millsRatio(x));
  const powers = angles.map(() => 0);
  let [previous, chebyshev] = [[0, 1], [1]];
  for (let n = 0; n < TERMS; n++) {
    const projection = values.reduce((total, value, k) => total + value * Math.cos(n * angles[k]), 0);
    for (const [j, term] of chebyshev.entries()) powers[j] += (term * projection * (n === 0 ? 1 : 2)) / TERMS;
    [previous, chebyshev] = [chebyshev, [0, ...chebyshev].map((term, j) => 2 * term - (previous[j] ?? 0))];
  }
  found = powers;
  return powers;
}
