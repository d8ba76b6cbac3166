// The Cholesky factor of a symmetric matrix whose pattern of zeros stays the same while its entries change.
import { range } from "./arrays.ts";

/**
 * An order of elimination that keeps the factor sparse, by least degree, with the rows that each leaves below itself.
 * It is undefined if factorizing would take more than `mostWork` multiplications. It uses up `neighbors`.
 */
function eliminate(
  neighbors: readonly Set<number>[],
  mostWork: number,
): { node: number; below: number[] }[] | undefined {
  const byDegree: number[][] = neighbors.map(() => []);
  for (let node = neighbors.length - 1; node >= 0; node--) byDegree[neighbors[node].size].push(node);
  const done = new Uint8Array(neighbors.length);
  const columns: { node: number; below: number[] }[] = [];
  for (let degree = 0, work = 0; columns.length < neighbors.length; ) {
    const node = byDegree[degree].pop();
    if (node === undefined) degree++;
    if (node === undefined || done[node] || neighbors[node].size !== degree) continue;
    const below = [...neighbors[node]];
    const dense = columns.length + 1 + degree === neighbors.length;
    work += dense ? (degree * degree * degree) / 6 : (degree * degree) / 2;
    if (work > mostWork) return undefined;
    done[node] = 1;
    columns.push({ node, below });
    if (dense) return [...columns, ...below.map((other, i) => ({ node: other, below: below.slice(i + 1) }))];
    for (const other of below) {
      const own = neighbors[other];
      own.delete(node);
      for (const third of below) if (third !== other) own.add(third);
      byDegree[own.size].push(other);
      degree = Math.min(degree, own.size);
    }
  }
  return columns;
}

/** P = L Lᵀ, with L triangular in an order of its own. Fill in P's `entries`, at their `cell`s, and `factorize`. */
export class SparseCholesky {
  /** Column by column, each with its diagonal first. `factorize` leaves the reciprocal of L's diagonal there. */
  readonly entries: Float64Array;
  private readonly ranks: Int32Array;
  private readonly starts: Int32Array;
  /** The row of each entry, in the numbering of P. */
  private readonly rows: Int32Array;
  /** For each column in turn, up to `updateEnds`: the entries of its row in earlier columns, each with the end of that column. */
  private readonly updates: Int32Array;
  private readonly updateEnds: Int32Array;
  private readonly scratch: Float64Array;

  /** Each clique is some rows that all meet each other. Undefined if the factor would cost more than `mostWork`. */
  static of(
    size: number,
    cliques: Iterable<readonly number[]>,
    mostWork: number,
  ): SparseCholesky | undefined {
    const neighbors = range(size).map(() => new Set<number>());
    for (const clique of cliques)
      for (const i of clique) for (const j of clique) if (i !== j) neighbors[i].add(j);
    const columns = eliminate(neighbors, mostWork);
    return columns && new SparseCholesky(columns);
  }

  private constructor(columns: readonly { node: number; below: number[] }[]) {
    const ranks = new Int32Array(columns.length);
    for (const [rank, { node }] of columns.entries()) ranks[node] = rank;
    this.ranks = ranks;
    this.rows = Int32Array.from(
      columns.flatMap(({ node, below }) => [node, ...below.sort((a, b) => ranks[a] - ranks[b])]),
    );
    this.starts = new Int32Array(columns.length + 1);
    const updates = columns.map((): number[] => []);
    for (const [j, { below }] of columns.entries()) {
      this.starts[j + 1] = this.starts[j] + 1 + below.length;
      for (const [i, node] of below.entries())
        updates[ranks[node]].push(this.starts[j] + 1 + i, this.starts[j + 1]);
    }
    this.updates = Int32Array.from(updates.flat());
    this.updateEnds = new Int32Array(columns.length);
    for (const [j, { length }] of updates.entries())
      this.updateEnds[j] = (this.updateEnds[j - 1] ?? 0) + length;
    this.entries = new Float64Array(this.rows.length);
    this.scratch = new Float64Array(columns.length);
  }

  /** Where the entry of rows i and j is. They must be equal, or share a clique. */
  cell(i: number, j: number): number {
    const { ranks, rows, starts } = this;
    const column = Math.min(ranks[i], ranks[j]);
    const wanted = Math.max(ranks[i], ranks[j]);
    let [low, high] = [starts[column], starts[column + 1] - 1];
    while (low < high) {
      const middle = (low + high) >> 1;
      if (ranks[rows[middle]] < wanted) low = middle + 1;
      else high = middle;
    }
    return low;
  }

  /** Overwrites P with L. Returns −1, or a row at which P is found not to be positive definite. */
  factorize(): number {
    const { entries, rows, starts, updates, updateEnds, scratch } = this;
    for (let j = 0, u = 0; j < updateEnds.length; j++) {
      const from = starts[j];
      const to = starts[j + 1];
      if (u < updateEnds[j]) {
        for (let e = from; e < to; e++) scratch[rows[e]] = entries[e];
        for (; u < updateEnds[j]; u += 2) {
          const weight = entries[updates[u]];
          for (let e = updates[u], end = updates[u + 1]; e < end; e++)
            scratch[rows[e]] -= weight * entries[e];
        }
        for (let e = from; e < to; e++) entries[e] = scratch[rows[e]];
      }
      if (!(entries[from] > 0 && entries[from] < Infinity)) return rows[from];
      const inverse = 1 / Math.sqrt(entries[from]);
      entries[from] = inverse;
      for (let e = from + 1; e < to; e++) entries[e] *= inverse;
    }
    return -1;
  }

  /** x ← L⁻¹x. */
  solveLower(x: Float64Array): void {
    const { entries, rows, starts } = this;
    for (let j = 0, e = 0; j < x.length; j++) {
      const value = x[rows[e]] * entries[e];
      x[rows[e++]] = value;
      for (const end = starts[j + 1]; e < end; e++) x[rows[e]] -= value * entries[e];
    }
  }

  /** x ← L⁻ᵀx. */
  solveUpper(x: Float64Array): void {
    const { entries, rows, starts } = this;
    for (let j = x.length - 1, e = entries.length - 1; j >= 0; j--, e--) {
      let value = 0;
      for (const first = starts[j]; e > first; e--) value += entries[e] * x[rows[e]];
      x[rows[e]] = (x[rows[e]] - value) * entries[e];
    }
  }
}
