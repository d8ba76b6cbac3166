import { range } from "../../../core/arrays.ts";
import { cholesky } from "../../../core/dense.ts";
import { normalRule } from "../../../core/quadrature.ts";
import { at, type Heap } from "../../../core/simd/heap.ts";
import { NO_TIME } from "../../../distributions/outcome/hazard.ts";
import type { Stacked } from "../observations.ts";

/** Gauss–Hermite nodes along each frailty, by how many there are. */
export function frailtyNodes(frailties: number): number {
  return [1, 15, 9, 5][frailties] ?? 3;
}

/** One event's rows, and the position of its frailty among the random effects, or −1. */
export interface Cause {
  readonly stacked: Stacked;
  readonly frailty: number;
}

/** Whether any unit entered after the start of its time. */
export function hasLateEntry({ columns }: Stacked): boolean {
  return columns[1].some((log) => log > NO_TIME / 2);
}

/** One cause's cumulative hazard at entry, by row and by unit. It is worked out again only when its parameters change. */
class EntryHazard {
  readonly rows: Float64Array;
  readonly totals: Float64Array;
  /** The design with the log entry as a last column, whose coefficient is the shape, and then ones for the shift. */
  private readonly design: Float64Array;
  private readonly coefficients: Float64Array;
  private readonly offset: Float64Array;
  private readonly unit: Int32Array;

  constructor(
    private readonly heap: Heap,
    { fixed, columns, offset, unit }: Stacked,
    units: number,
  ) {
    this.rows = heap.floats(unit.length);
    this.totals = heap.floats(units);
    this.design = heap.floats((fixed.length + 2) * unit.length).fill(1);
    for (const [j, column] of [...fixed, columns[1]].entries()) this.design.set(column, j * unit.length);
    this.coefficients = heap.floats(fixed.length + 2).fill(Number.NaN);
    this.offset = heap.copyOf(offset);
    this.unit = heap.integers(unit.length);
    this.unit.set(unit);
  }

  set(beta: Float64Array, shape: number, shift: number): void {
    const { coefficients, rows } = this;
    const { kernels } = this.heap;
    let same = coefficients[beta.length] === shape;
    for (let j = 0; j < beta.length; j++) same &&= coefficients[j] === beta[j];
    if (same) return;
    coefficients.set(beta);
    coefficients[beta.length] = shape;
    coefficients[beta.length + 1] = shift;
    kernels.combine(
      at(this.design),
      rows.length,
      coefficients.length,
      rows.length,
      at(coefficients),
      at(this.offset),
      at(rows),
    );
    kernels.expEach(at(rows), at(rows), rows.length);
    kernels.addScattered(at(rows), this.unit.byteOffset, at(this.totals.fill(0)), rows.length);
  }
}

/**
 * Each unit's chance of being free of all these events at its entry, in one cluster. With the frailties b integrated out,
 *
 *   S = E exp(−Σ over the causes of H(entry) exp b)
 */
export class EntrySurvival {
  /** For each cause, after `evaluate`: each row's H(entry), times the mean of exp b among those who get that far. */
  readonly expected: readonly Float64Array[];
  /** For each cause: each unit's H(entry), and the factor exp b at each node. */
  private readonly hazards: readonly EntryHazard[];
  private readonly totals: readonly Float64Array[];
  private readonly factors: readonly Float64Array[];
  private readonly frail: readonly number[];
  private readonly points: readonly (readonly number[])[];
  private readonly weights: Float64Array;
  private readonly terms: Float64Array;
  private readonly factor: Float64Array;

  constructor(
    heap: Heap,
    readonly causes: readonly Cause[],
    private readonly units: number,
  ) {
    this.frail = range(causes.length).filter((c) => causes[c].frailty >= 0);
    const rule = normalRule(frailtyNodes(this.frail.length));
    const count = rule.nodes.length;
    const indices = range(count ** this.frail.length).map((p) =>
      this.frail.map((_, j) => Math.floor(p / count ** j) % count),
    );
    this.points = indices.map((index) => index.map((node) => rule.nodes[node]));
    this.weights = Float64Array.from(indices, (index) =>
      index.reduce((product, node) => product * rule.weights[node], 1),
    );
    this.hazards = causes.map(({ stacked }) => new EntryHazard(heap, stacked, units));
    this.expected = this.hazards.map(({ rows }, c) => (causes[c].frailty >= 0 ? rows.slice() : rows));
    this.totals = this.hazards.map(({ totals }) => totals);
    this.factors = causes.map(() => new Float64Array(indices.length).fill(1));
    this.terms = new Float64Array(indices.length);
    this.factor = new Float64Array(this.frail.length ** 2);
  }

  get hasFrailty(): boolean {
    return this.frail.length > 0;
  }

  /** Takes one cause's coefficients and shape, and what its law adds to log H at that shape. */
  setCause(c: number, coefficients: Float64Array, shape: number, shift = 0): void {
    this.hazards[c].set(coefficients, shape, shift);
  }

  /** Writes log S from `out[offset]` on. `covariance` is that of all `size` random effects. */
  evaluate(covariance: ArrayLike<number>, size: number, out: Float64Array, offset: number): void {
    const { totals, units } = this;
    const { hasFrailty } = this;
    if (hasFrailty) this.placeNodes(covariance, size);
    for (const c of this.frail) this.expected[c].set(this.hazards[c].rows);
    for (let i = 0; i < units; i++) {
      let total = 0;
      for (let c = 0; c < totals.length; c++) total += totals[c][i];
      out[offset + i] = hasFrailty && total > 0 ? this.integrate(i) : -total;
    }
  }

  private placeNodes(covariance: ArrayLike<number>, size: number): void {
    const { frail, causes, factor } = this;
    const count = frail.length;
    for (let entry = 0; entry < factor.length; entry++)
      factor[entry] =
        covariance[
          causes[frail[Math.floor(entry / count)]].frailty * size + causes[frail[entry % count]].frailty
        ];
    cholesky(factor, factor, count);
    for (let p = 0; p < this.points.length; p++) {
      for (let j = 0; j < count; j++) {
        let b = 0;
        for (let l = 0; l <= j; l++) b += factor[j * count + l] * this.points[p][l];
        this.factors[frail[j]][p] = Math.exp(Math.min(b, 300));
      }
    }
  }

  /** Unit i's log S. Multiplies its rows of `expected` by the mean of exp b. */
  private integrate(i: number): number {
    const { terms, totals, factors, weights } = this;
    let least = Infinity;
    for (let p = 0; p < terms.length; p++) {
      terms[p] = 0;
      for (let c = 0; c < totals.length; c++) terms[p] += totals[c][i] * factors[c][p];
      least = Math.min(least, terms[p]);
    }
    let survival = 0;
    for (let p = 0; p < terms.length; p++) survival += terms[p] = weights[p] * Math.exp(least - terms[p]);
    for (const c of this.frail) {
      const { firstRow } = this.causes[c].stacked;
      let tilted = 0;
      for (let p = 0; p < terms.length; p++) tilted += terms[p] * factors[c][p];
      for (let row = firstRow[i]; row < firstRow[i + 1]; row++) this.expected[c][row] *= tilted / survival;
    }
    return Math.log(survival) - least;
  }
}
