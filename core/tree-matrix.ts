// Triangular matrices with entries only where the column is an ancestor of the row, in a forest over the rows. Their
// products and inverses have that pattern too, so a hierarchy's covariance has a factor that is as sparse as its precision's.
import { range, sum } from "./arrays.ts";

/** A graph that takes this many steps to cross is cut in the middle. Any other loses its busiest vertex. */
const LONG = 6;

/** A graph given by its cliques, from which vertices are taken away. */
class Remainder {
  private readonly cliquesAt: number[][];
  private readonly degrees: readonly number[];
  private readonly taken: Uint8Array;
  /** The last search that met each vertex, and each clique. */
  private readonly met: Int32Array;
  private readonly crossed: Int32Array;
  private searches = 0;

  constructor(
    size: number,
    private readonly cliques: readonly (readonly number[])[],
  ) {
    this.cliquesAt = range(size).map(() => []);
    for (const [c, clique] of cliques.entries()) for (const vertex of clique) this.cliquesAt[vertex].push(c);
    this.degrees = this.cliquesAt.map((own) => sum(own.map((c) => cliques[c].length - 1)));
    this.taken = new Uint8Array(size);
    this.met = new Int32Array(size);
    this.crossed = new Int32Array(cliques.length);
  }

  /** The connected parts of those vertices that are left. */
  parts(vertices: readonly number[]): number[][] {
    const before = this.searches;
    const parts: number[][] = [];
    for (const vertex of vertices)
      if (!this.taken[vertex] && this.met[vertex] <= before) parts.push(this.levels(vertex).flat());
    return parts;
  }

  /** Takes away some vertices of a part, which bring it nearer to falling apart. */
  cut(part: readonly number[]): number[] {
    const { degrees } = this;
    const levels = this.levels(part[part.length - 1]);
    const chosen =
      levels.length >= LONG
        ? levels[levels.length >> 1]
        : [part.reduce((best, vertex) => (degrees[vertex] > degrees[best] ? vertex : best))];
    for (const vertex of chosen) this.taken[vertex] = 1;
    return chosen;
  }

  /** The vertices by their distance from one. */
  private levels(from: number): number[][] {
    const { met, crossed, taken } = this;
    const search = ++this.searches;
    const levels = [[from]];
    met[from] = search;
    for (const level of levels) {
      const next: number[] = [];
      for (const c of level.flatMap((vertex) => this.cliquesAt[vertex])) {
        if (crossed[c] === search) continue;
        crossed[c] = search;
        for (const other of this.cliques[c]) {
          if (taken[other] || met[other] === search) continue;
          met[other] = search;
          next.push(other);
        }
      }
      if (next.length > 0) levels.push(next);
    }
    return levels;
  }
}

/** The pattern, and the algebra of matrices that have it. A matrix is its rows end to end, each from the root to the diagonal. */
export class Tree {
  /** The rows, each after its ancestors. */
  readonly order: number[] = [];
  /** Where each row begins, and where the last ends. */
  readonly starts: Int32Array;
  /** The column of each entry. */
  readonly columns: Int32Array;
  /** The length of the longest row. */
  readonly height: number;
  /** Whether every clique lies along one path from a root. */
  readonly complete: boolean;

  /** By nested dissection. Rows that would be longer than `mostHeight` become leaves, and leave the tree incomplete. */
  constructor(
    readonly size: number,
    cliques: readonly (readonly number[])[],
    mostHeight: number,
  ) {
    const graph = new Remainder(size, cliques);
    const paths: (readonly number[])[] = range(size).map(() => []);
    const waiting = graph.parts(range(size)).map((part) => ({ part, above: [] as readonly number[] }));
    let complete = true;
    for (const { part, above } of waiting) {
      let path = above;
      const full = above.length + 1 >= mostHeight;
      const chosen = full ? part : graph.cut(part);
      for (const row of chosen) {
        this.order.push(row);
        paths[row] = [...path, row];
        if (path.length + 1 < mostHeight) path = paths[row];
        else complete &&= part.length === 1;
      }
      for (const rest of full ? [] : graph.parts(part)) waiting.push({ part: rest, above: path });
    }
    this.complete = complete;
    this.columns = Int32Array.from(paths.flat());
    this.starts = new Int32Array(size + 1);
    for (const [row, { length }] of paths.entries()) this.starts[row + 1] = this.starts[row] + length;
    this.height = paths.reduce((most, { length }) => Math.max(most, length), 0);
  }

  /** Where a row's diagonal entry is. */
  diagonal(row: number): number {
    return this.starts[row + 1] - 1;
  }

  identity(): Float64Array {
    const matrix = new Float64Array(this.columns.length);
    for (let row = 0; row < this.size; row++) matrix[this.diagonal(row)] = 1;
    return matrix;
  }

  /** out = origin + A v. */
  map(origin: Float64Array, a: Float64Array, v: Float64Array, out: Float64Array): void {
    const { starts, columns } = this;
    for (let row = 0, e = 0; row < this.size; row++) {
      let total = 0;
      for (const end = starts[row + 1]; e < end; e++) total += a[e] * v[columns[e]];
      out[row] = origin[row] + total;
    }
  }

  /** The first `size` numbers of out = Aᵀv. */
  pullBack(a: Float64Array, v: Float64Array, out: Float64Array): void {
    const { starts, columns } = this;
    out.fill(0, 0, this.size);
    for (let row = 0, e = 0; row < this.size; row++)
      for (const end = starts[row + 1]; e < end; e++) out[columns[e]] += a[e] * v[row];
  }

  /** A += u vᵀ, where the pattern has entries. */
  addOuter(a: Float64Array, u: Float64Array, v: Float64Array): void {
    const { starts, columns } = this;
    for (let row = 0, e = 0; row < this.size; row++)
      for (const end = starts[row + 1]; e < end; e++) a[e] += u[row] * v[columns[e]];
  }

  /** out = A B. */
  multiply(a: Float64Array, b: Float64Array, out: Float64Array): void {
    const { starts, columns } = this;
    out.fill(0);
    for (let row = 0; row < this.size; row++) {
      const from = starts[row];
      for (let e = from; e < starts[row + 1]; e++)
        for (let k = from, other = starts[columns[e]]; k <= e; k++) out[k] += a[e] * b[other++];
    }
  }

  /** out = AᵀB, where the pattern has entries. */
  multiplyTransposed(a: Float64Array, b: Float64Array, out: Float64Array): void {
    const { starts, columns } = this;
    out.fill(0);
    for (let row = 0; row < this.size; row++) {
      const from = starts[row];
      for (let e = from; e < starts[row + 1]; e++)
        for (let k = from, other = starts[columns[e]]; k <= e; k++) out[other++] += a[e] * b[k];
    }
  }

  /** Overwrites the lower triangle of a symmetric H with the R of H = RᵀR. `mend` gives each squared pivot its value, above 0. */
  factorize(h: Float64Array, mend: (square: number, row: number) => number): void {
    const { starts, columns, order } = this;
    for (let i = order.length - 1; i >= 0; i--) {
      const [from, last] = [starts[order[i]], this.diagonal(order[i])];
      h[last] = Math.sqrt(mend(h[last], order[i]));
      for (let e = from; e < last; e++) h[e] /= h[last];
      for (let e = from; e < last; e++)
        for (let k = from, other = starts[columns[e]]; k <= e; k++) h[other++] -= h[e] * h[k];
    }
  }

  inverse(a: Float64Array): Float64Array {
    const { starts, columns } = this;
    const out = this.identity();
    for (const row of this.order) {
      const [from, last] = [starts[row], this.diagonal(row)];
      for (let e = from; e < last; e++)
        for (let k = from, other = starts[columns[e]]; k <= e; k++) out[k] -= a[e] * out[other++];
      for (let e = from; e <= last; e++) out[e] /= a[last];
    }
    return out;
  }
}
