import { range } from "./arrays.ts";
import { addScaled, dot, multiply, setScaled } from "./dense.ts";
import { symmetricPower } from "./eigen.ts";
import { gramMatrix } from "./moments.ts";

const DIFFERENCE = 1e-5;

/** Sets negative shares to 0, and scales all to sum to 1. */
export function clipToSimplex(shares: Float64Array): void {
  let total = 0;
  for (let j = 0; j < shares.length; j++) total += shares[j] = Math.max(shares[j], 0);
  setScaled(shares, 1 / total, shares);
}

/**
 * Moves `shares` uphill on `f`, which reads them, keeping their sum: one Newton step for each pair of `members`.
 * Unlike a soft-max, this can reach a share of 0. Returns the value reached.
 */
export function climbSimplex(shares: Float64Array, members: readonly number[], f: () => number): number {
  let value = f();
  for (let second = 1; second < members.length; second++) {
    for (let first = 0; first < second; first++) {
      const [a, b] = [members[first], members[second]];
      const [from, total] = [shares[a], shares[a] + shares[b]];
      if (total < 4 * DIFFERENCE) continue;
      const at = (share: number): number => {
        shares[a] = share;
        shares[b] = total - share;
        return f();
      };
      const h = 2 * from < total ? DIFFERENCE : -DIFFERENCE;
      const [near, far] = [at(from + h) - value, at(from + 2 * h) - value];
      const slope = (4 * near - far) / (2 * h);
      const curvature = (far - 2 * near) / (h * h);
      const aim = from + (curvature < 0 ? -slope / curvature : Math.sign(slope));
      let reached = -Infinity;
      for (let to = Math.min(Math.max(aim, 0), total); Math.abs(to - from) > 1e-9; to = (from + to) / 2) {
        reached = at(to);
        if (reached > value) break;
      }
      if (reached > value) value = reached;
      else [shares[a], shares[b]] = [from, total - from];
    }
  }
  return value;
}

/** Of all shares that give the same average of `points` as these do, those of least norm (by Dykstra's method). */
export function leastShares(shares: readonly number[], points: readonly Float64Array[]): number[] {
  const size = shares.length;
  const gram = gramMatrix(
    points.map((point) => Float64Array.of(1, ...point)),
    1,
  );
  const fixed = symmetricPower(gram, size, 0);
  if (range(size).every((j) => fixed[j * size + j] > 1 - 1e-6)) return [...shares];
  const [least, gap, correction, pulled] = range(4).map(() => new Float64Array(size));
  for (let round = 0; round < 10_000; round++) {
    for (let j = 0; j < size; j++) gap[j] = shares[j] - least[j];
    multiply(fixed, gap, pulled, size, size, 1);
    if (dot(pulled, pulled) < 1e-24) return Array.from(least);
    addScaled(correction, 1, pulled);
    for (let j = 0; j < size; j++) least[j] = Math.max(correction[j], 0);
  }
  return [...shares];
}
