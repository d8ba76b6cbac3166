import { range, slices } from "../core/arrays.ts";
import { dot, logDeterminant, solveLower } from "../core/dense.ts";
import { CanonicalNormal } from "../distributions/vector/canonical-normal.ts";

/**
 * A normal in canonical form over parameters that clusters share, s, and each cluster's own, oₖ, where the clusters
 * are linked through s alone. With each oₖ integrated out,
 *
 *   s has precision Σₖ (Pₛₛ − PₛₒPₒₒ⁻¹Pₒₛ) and linear term Σₖ (hₛ − PₛₒPₒₒ⁻¹hₒ),
 *
 * and oₖ | s has precision Pₒₒ and linear term hₒ − Pₒₛ s. The cost is linear in the number of clusters.
 */
export class ArrowNormal {
  /** Positions in a cluster's vector. */
  readonly sharedPositions: readonly number[];
  readonly ownPositions: readonly number[];
  readonly shared: CanonicalNormal;
  private readonly own: readonly CanonicalNormal[];
  /** For each cluster, the columns of Pₒₛ; and for the last one added, L⁻¹ times these and hₒ. */
  private readonly links: readonly (readonly Float64Array[])[];
  private readonly whitened: readonly Float64Array[];

  constructor(
    private readonly isOwn: readonly boolean[],
    clusters: number,
  ) {
    this.ownPositions = range(isOwn.length).filter((j) => isOwn[j]);
    this.sharedPositions = range(isOwn.length).filter((j) => !isOwn[j]);
    const [own, shared] = [this.ownPositions.length, this.sharedPositions.length];
    const columns = (count: number): Float64Array[] => slices(new Float64Array(count * own), count, own);
    this.shared = new CanonicalNormal(shared);
    this.own = range(clusters).map(() => new CanonicalNormal(own));
    this.links = range(clusters).map(() => columns(shared));
    this.whitened = columns(shared + 1);
  }

  /**
   * Adds cluster k's terms, over its whole vector, reading the lower triangle of `precision`. Clear `shared` before
   * the first and factorize it after the last. Returns false when Pₒₒ is not positive definite.
   */
  add(k: number, linear: Float64Array, precision: Float64Array): boolean {
    const { ownPositions, sharedPositions, shared, whitened } = this;
    const own = this.own[k];
    const entry = (i: number, j: number): number =>
      precision[Math.max(i, j) * this.isOwn.length + Math.min(i, j)];
    ownPositions.forEach((i, a) => {
      own.linear[a] = linear[i];
      for (let b = 0; b <= a; b++) own.precision[a * own.size + b] = entry(i, ownPositions[b]);
      for (let b = 0; b < shared.size; b++) this.links[k][b][a] = entry(i, sharedPositions[b]);
    });
    if (!own.factorize()) return false;
    whitened.forEach((column, b) => {
      column.set(this.links[k][b] ?? own.linear);
      solveLower(own.factor, column, own.size);
    });
    sharedPositions.forEach((i, a) => {
      shared.linear[a] += linear[i] - dot(whitened[a], whitened[shared.size]);
      for (let b = 0; b <= a; b++)
        shared.precision[a * shared.size + b] += entry(i, sharedPositions[b]) - dot(whitened[a], whitened[b]);
    });
    return true;
  }

  /** The normal of cluster k's own parameters given s. Call it once after each `add`. */
  ownGiven(k: number, s: Float64Array): CanonicalNormal {
    const own = this.own[k];
    this.links[k].forEach((column, b) => {
      for (let a = 0; a < own.size; a++) own.linear[a] -= column[a] * s[b];
    });
    if (s.length > 0) own.factorize();
    return own;
  }

  /** log |P| over s and the first `clusters`. */
  logDeterminant(clusters: number): number {
    return [this.shared, ...this.own.slice(0, clusters)].reduce(
      (total, { factor, size }) => total + logDeterminant(factor, size),
      0,
    );
  }
}
