import { range } from "../core/arrays.ts";
import type { Random } from "../core/random.ts";

/** Each site's neighbors. */
export type Graph = readonly Int32Array[];

/** The sites that `start` reaches, breadth first and by rising degree. Marks them in `seen`. */
function breadthFirst(graph: Graph, start: number, seen: Uint8Array): number[] {
  const order = [start];
  seen[start] = 1;
  for (const site of order) {
    const fresh = [...graph[site]]
      .filter((next) => !seen[next])
      .sort((a, b) => graph[a].length - graph[b].length);
    for (const next of fresh) {
      seen[next] = 1;
      order.push(next);
    }
  }
  return order;
}

/** An order that keeps neighbors close (reverse Cuthill–McKee), from a far end of each connected part. */
function narrowOrder(graph: Graph): number[] {
  const [explored, placed] = [new Uint8Array(graph.length), new Uint8Array(graph.length)];
  return range(graph.length)
    .flatMap((site) =>
      explored[site] ? [] : breadthFirst(graph, breadthFirst(graph, site, explored).at(-1) as number, placed),
    )
    .reverse();
}

/**
 * The Gaussian Markov field N(0, Q⁻¹) with Q = I + s · L, for the Laplacian L of a graph and a strength s ≥ 0.
 * The Cholesky factor C of Q is kept in its envelope, which on a map has about n^1.5 entries.
 */
export class MarkovField {
  /** Multiplications in one factorization. */
  readonly cost: number;
  private readonly order: Int32Array;
  private readonly position: Int32Array;
  /** Row i of C runs from column `first[i]` to the diagonal, and its column j is at `base[i] + j`. */
  private readonly first: Int32Array;
  private readonly base: Int32Array;
  private readonly factor: Float64Array;
  private readonly work: Float64Array;
  private strength = Number.NaN;

  constructor(private readonly graph: Graph) {
    const sites = graph.length;
    this.order = Int32Array.from(narrowOrder(graph));
    this.position = new Int32Array(sites);
    for (let i = 0; i < sites; i++) this.position[this.order[i]] = i;
    this.first = this.order.map((site, i) =>
      graph[site].reduce((least, next) => Math.min(least, this.position[next]), i),
    );
    let length = 0;
    this.base = this.first.map((first, i) => {
      length += i - first + 1;
      return length - 1 - i;
    });
    this.cost = this.first.reduce((total, first, i) => total + (i - first) ** 2 / 2, 0);
    this.factor = new Float64Array(length);
    this.work = new Float64Array(sites);
  }

  /** Factorizes Q, unless that is done already. */
  at(strength: number): this {
    if (strength === this.strength) return this;
    const { graph, order, position, first, base, factor } = this;
    this.strength = strength;
    factor.fill(0);
    for (let i = 0; i < order.length; i++) {
      const [row, start, neighbors] = [base[i], first[i], graph[order[i]]];
      for (const next of neighbors) if (position[next] < i) factor[row + position[next]] = -strength;
      let remainder = 1 + strength * neighbors.length;
      for (let j = start; j < i; j++) {
        const other = base[j];
        let value = factor[row + j];
        for (let k = Math.max(start, first[j]); k < j; k++) value -= factor[row + k] * factor[other + k];
        value /= factor[other + j];
        factor[row + j] = value;
        remainder -= value * value;
      }
      factor[row + i] = Math.sqrt(remainder);
    }
    return this;
  }

  draw(random: Random, field: Float64Array): void {
    for (let i = 0; i < field.length; i++) field[i] = random.normal();
    this.color(field, field);
  }

  /** noise ← Cᵀ field, which is standard normal under the prior. */
  whiten(field: Float64Array, noise: Float64Array): void {
    const { order, first, base, factor } = this;
    noise.fill(0);
    for (let i = 0; i < order.length; i++) {
      const value = field[order[i]];
      for (let j = first[i], entry = base[i] + j; j <= i; j++, entry++) noise[j] += factor[entry] * value;
    }
  }

  /** Undoes `whiten`. `field` may be `noise`. */
  color(noise: Float64Array, field: Float64Array): void {
    const { order, first, base, factor, work } = this;
    work.set(noise);
    for (let i = order.length - 1; i >= 0; i--) {
      const value = work[i] / factor[base[i] + i];
      field[order[i]] = value;
      for (let j = first[i], entry = base[i] + j; j < i; j++, entry++) work[j] -= factor[entry] * value;
    }
  }
}
