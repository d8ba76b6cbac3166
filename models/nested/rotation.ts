import { range } from "../../core/arrays.ts";
import { cholesky, logDeterminant } from "../../core/dense.ts";
import { rotateRows, rotateSymmetric } from "../../core/eigen.ts";
import { requireDefinite } from "../../core/errors.ts";

/** sign · n · log |C[axes, axes]|, for the size n and covariance C of one pool of rows. */
export interface Term {
  readonly pool: number;
  readonly sign: number;
  readonly axes: readonly number[];
}

/** Adds up equal terms, and drops those that cancel. */
export function collected(terms: readonly Term[]): Term[] {
  const byKey = new Map<string, Term>();
  for (const term of terms) {
    const key = `${term.pool}:${term.axes}`;
    byKey.set(key, { ...term, sign: term.sign + (byKey.get(key)?.sign ?? 0) });
  }
  return [...byKey.values()].filter(({ sign, axes }) => sign !== 0 && axes.length > 0);
}

/**
 * Lowers a sum of log determinants over rotations Γ, one plane at a time. That sum is −2Q with every other parameter
 * at its best. The thesis bounds Q with those parameters fixed; as printed that step lowers Q, and corrected it crawls.
 */
export class Rotation {
  /** The planes that matter, each with the terms that hold just one of its axes, and their other axes first. */
  private readonly planes: readonly { i: number; j: number; terms: readonly Term[] }[];
  private readonly factor: Float64Array;
  /** For each term of a plane: its weight, and the covariance of its two axes given the others. */
  private readonly forms: Float64Array;

  /** `covariances` are in the coordinates of Γ, and turn with it. */
  constructor(
    private readonly size: number,
    private readonly terms: readonly Term[],
    private readonly sizes: Float64Array,
    private readonly covariances: readonly Float64Array[],
  ) {
    const termsOf = (i: number, j: number): Term[] =>
      terms
        .filter(({ axes }) => axes.includes(i) !== axes.includes(j))
        .map((term) => ({
          ...term,
          axes: [
            ...term.axes.filter((axis) => axis !== i && axis !== j),
            ...(term.axes.includes(i) ? [i, j] : [j, i]),
          ],
        }));
    this.planes = range(size)
      .flatMap((j) => range(j).map((i) => ({ i, j, terms: termsOf(i, j) })))
      .filter((plane) => plane.terms.length > 0);
    this.factor = new Float64Array(size * size);
    this.forms = new Float64Array(3 * terms.length);
  }

  cost(): number {
    let total = 0;
    for (const { pool, sign, axes } of this.terms)
      total += sign * this.sizes[pool] * logDeterminant(this.factorOf(pool, axes), axes.length);
    return total;
  }

  /** The Cholesky factor of a pool's covariance on some axes, valid until the next call. */
  factorOf(pool: number, axes: readonly number[]): Float64Array {
    const { factor, size } = this;
    const covariance = this.covariances[pool];
    for (let a = 0; a < axes.length; a++)
      for (let b = 0; b <= a; b++) factor[a * axes.length + b] = covariance[axes[a] * size + axes[b]];
    requireDefinite(cholesky(factor, factor, axes.length));
    return factor;
  }

  /** One Newton step in the angle of each plane. `rotation` has the axes as its rows. */
  sweep(rotation: Float64Array): void {
    const { forms, size } = this;
    for (const { i, j, terms } of this.planes) {
      // A turn by θ takes a term's conditional variance a to a cos²θ + 2b cos θ sin θ + d sin²θ.
      let [slope, curvature, at] = [0, 0, 0];
      for (const { pool, sign, axes } of terms) {
        const factor = this.factorOf(pool, axes);
        const last = axes.length * axes.length - 1;
        const own = factor[last - axes.length - 1];
        const weight = sign * this.sizes[pool];
        const b = ((axes.at(-1) === j ? 1 : -1) * factor[last - 1]) / own;
        const d = (factor[last - 1] ** 2 + factor[last] ** 2) / own ** 2;
        slope += 2 * weight * b;
        curvature += weight * (2 * (d - 1) - 4 * b * b);
        forms[at++] = weight;
        forms[at++] = b;
        forms[at++] = d;
      }
      const newton = curvature > 0 ? Math.min(Math.abs(slope) / curvature, Math.PI / 4) : Math.PI / 4;
      for (let angle = slope > 0 ? -newton : newton; Math.abs(angle) > 1e-12; angle /= 2) {
        const [c, s] = [Math.cos(angle), Math.sin(angle)];
        let change = 0;
        for (let t = 0; t < at; t += 3)
          change += forms[t] * Math.log1p(2 * forms[t + 1] * c * s + (forms[t + 2] - 1) * s * s);
        if (!(change < 0)) continue;
        rotateRows(rotation, size, i, j, c, s);
        for (const covariance of this.covariances) rotateSymmetric(covariance, size, i, j, c, s);
        break;
      }
    }
  }
}
