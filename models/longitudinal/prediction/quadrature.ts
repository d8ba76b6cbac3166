import { slices } from "../../../core/arrays.ts";
import { addScaled } from "../../../core/dense.ts";
import { normalRule, type Rule } from "../../../core/quadrature.ts";
import { at, type Heap } from "../../../core/simd/heap.ts";
import type { Laplace, Placed } from "./laplace.ts";

/** The default grid is the finest with at most this many points, and this many along one effect. */
const DEFAULT_POINTS = 100;
const DEFAULT_NODES = 15;

export function defaultNodes(dimensions: number): number {
  return Math.min(Math.floor(DEFAULT_POINTS ** (1 / dimensions) + 1e-9), DEFAULT_NODES);
}

/**
 * What Laplace's approximation leaves out. With H = LLᵀ the curvature at the mode and δ = L⁻ᵀz,
 *
 *   p(y) = Laplace · E exp R(δ),  z standard normal,
 *
 * where R is the log-likelihood less its quadratic expansion. Normal outcomes have none, so the expectation
 * runs over the other outcomes' effects only, by a Gauss–Hermite grid: adaptive quadrature.
 */
export class Remainder {
  /** The outcomes that have a remainder, and the position of their first effect. */
  readonly curved: readonly Placed[];
  readonly start: number;
  readonly dimensions: number;
  /** δ, as a column of units for every effect. */
  readonly offsets: Float64Array;
  private readonly effects: Float64Array;
  /** For each of the last `dimensions` effects, its row of L⁻ᵀ as columns of units. */
  private readonly loadings: readonly Float64Array[];
  private readonly byOutcome: readonly Float64Array[];
  private readonly point: Float64Array;
  private readonly terms: Float64Array;
  private readonly totals: Float64Array;
  private readonly rules = new Map<number, Rule>();

  constructor(
    private readonly heap: Heap,
    private readonly laplace: Laplace,
  ) {
    const { units, size } = laplace;
    this.curved = laplace.placed.filter(({ rows }) => !rows.law.quadratic && rows.shape.effects > 0);
    this.start = this.curved[0]?.first ?? size;
    const dimensions = size - this.start;
    this.dimensions = dimensions;
    [this.offsets, this.effects] = [0, 1].map(() => heap.floats(size * units));
    this.loadings = slices(heap.floats(dimensions * dimensions * units), dimensions, dimensions * units);
    this.byOutcome = this.curved.map(() => heap.floats(units));
    this.point = heap.floats(dimensions);
    this.terms = heap.floats(units);
    this.totals = new Float64Array(units);
  }

  /** R at `offsets` for every unit, plus `constant`. Outcomes after the first `changed` are as in the last call. */
  evaluate(constant = 0, changed = this.curved.length): Float64Array {
    const { terms } = this;
    for (let r = 0; r < changed; r++) this.evaluateOutcome(this.curved[r], this.byOutcome[r]);
    terms.fill(constant);
    for (const own of this.byOutcome) addScaled(terms, 1, own);
    return terms;
  }

  /** Adds log E exp R to each unit's entry of `out`, with `nodes` nodes along each effect. Follows `Laplace.fit`. */
  addCorrection(nodes: number, out: Float64Array, offset: number): void {
    if (nodes === 1 || this.dimensions === 0) return;
    this.invertFactors();
    this.sumOverFirst(this.dimensions, nodes, 1);
    for (let i = 0; i < this.laplace.units; i++) out[offset + i] += Math.log(this.totals[i]);
  }

  /**
   * The posterior of the last `count` effects on a grid with `lastNodes` a side. At each of its points `visit` finds their
   * δ in `offsets`, and gets each unit's weight, up to a factor, with the other effects summed out. Follows `Laplace.fit`.
   */
  overLast(count: number, lastNodes: number, nodes: number, visit: (weights: Float64Array) => void): void {
    const free = this.dimensions - count;
    this.invertFactors();
    for (let index = 0; index < lastNodes ** count; index++) {
      this.sumOverFirst(free, nodes, this.place(index, free, count, lastNodes));
      visit(this.totals);
    }
  }

  /** Puts `count` coordinates, from `first` on, at one point of their grid, and returns its weight. */
  private place(index: number, first: number, count: number, nodes: number): number {
    const rule = this.rules.get(nodes) ?? normalRule(nodes);
    this.rules.set(nodes, rule);
    let weight = 1;
    for (let j = 0; j < count; j++) {
      const node = Math.floor(index / nodes ** j) % nodes;
      this.point[first + j] = rule.nodes[node];
      weight *= rule.weights[node];
    }
    return weight;
  }

  /** Sets `totals` to `factor` · E exp R over the first `free` coordinates, with the others where they are. */
  private sumOverFirst(free: number, nodes: number, factor: number): void {
    const { dimensions, start, point, totals } = this;
    const { units } = this.laplace;
    totals.fill(0);
    for (let index = 0; index < nodes ** free; index++) {
      // The first coordinate changes fastest, and δⱼ depends on the coordinates from j on only.
      let moved = 1;
      while (moved < dimensions && index % nodes ** moved === 0) moved++;
      const weight = factor * this.place(index, 0, free, nodes);
      for (let j = 0; j < moved; j++) {
        this.heap.kernels.combine(
          at(this.loadings[j]),
          units,
          dimensions,
          units,
          at(point),
          0,
          at(this.offsets, (start + j) * units),
        );
      }
      const changed = this.curved.findLastIndex(({ first }) => first < start + moved) + 1;
      const terms = this.evaluate(Math.log(weight), changed);
      this.heap.kernels.expEach(at(terms), at(terms), units);
      addScaled(totals, 1, terms);
    }
  }

  private invertFactors(): void {
    const { dimensions, start, loadings } = this;
    const { units, size, factors } = this.laplace;
    for (let i = 0; i < units; i++) {
      const corner = i * size * size + start * (size + 1);
      for (let column = 0; column < dimensions; column++) {
        for (let j = column; j >= 0; j--) {
          let value = j === column ? 1 : 0;
          for (let k = j + 1; k <= column; k++)
            value -= factors[corner + k * size + j] * loadings[k][column * units + i];
          loadings[j][column * units + i] = value / factors[corner + j * size + j];
        }
      }
    }
  }

  private evaluateOutcome({ rows, first, sums }: Placed, out: Float64Array): void {
    const { offsets, effects } = this;
    const { units, modes } = this.laplace;
    const count = rows.shape.effects;
    for (let i = 0; i < units; i++) out[i] = -sums[i];
    for (let j = 0, entry = 1 + count; j < count; j++) {
      const column = (first + j) * units;
      for (let i = 0; i < units; i++) {
        effects[column + i] = modes[column + i] + offsets[column + i];
        out[i] -= offsets[column + i] * sums[(1 + j) * units + i];
      }
      for (let k = 0; k <= j; k++, entry++) {
        const other = (first + k) * units;
        const share = k === j ? 0.5 : 1;
        for (let i = 0; i < units; i++)
          out[i] += share * offsets[column + i] * offsets[other + i] * sums[entry * units + i];
      }
    }
    rows.evaluate(effects, first);
    rows.addLogLik(out);
  }
}
