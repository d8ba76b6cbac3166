import { range } from "../../../core/arrays.ts";
import { cholesky } from "../../../core/dense.ts";
import { normalRule } from "../../../core/quadrature.ts";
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

/**
 * Each unit's chance of being free of all these events at its entry, in one cluster. With the frailties b integrated out,
 *
 *   S = E exp(−Σ over the causes of H(entry) exp b)
 */
export class EntrySurvival {
  /** For each cause, after `evaluate`: each row's H(entry), times the mean of exp b among those who get that far. */
  readonly expected: readonly Float64Array[];
  /** For each cause: each unit's H(entry), and the factor exp b at each node. */
  private readonly totals: readonly Float64Array[];
  private readonly factors: readonly Float64Array[];
  private readonly frail: readonly number[];
  private readonly points: readonly (readonly number[])[];
  private readonly weights: Float64Array;
  private readonly terms: Float64Array;
  private readonly factor: Float64Array;

  constructor(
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
    this.expected = causes.map(({ stacked }) => new Float64Array(stacked.y.length));
    this.totals = causes.map(() => new Float64Array(units));
    this.factors = causes.map(() => new Float64Array(indices.length).fill(1));
    this.terms = new Float64Array(indices.length);
    this.factor = new Float64Array(this.frail.length ** 2);
  }

  get hasFrailty(): boolean {
    return this.frail.length > 0;
  }

  /** Takes one cause's coefficients and shape. Every cause needs this before each `evaluate`. */
  setCause(c: number, coefficients: Float64Array, shape: number): void {
    const { offset, fixed, columns, unit } = this.causes[c].stacked;
    const [rows, totals] = [this.expected[c], this.totals[c].fill(0)];
    for (let row = 0; row < rows.length; row++) {
      let eta = offset[row] + shape * columns[1][row];
      for (let j = 0; j < fixed.length; j++) eta += fixed[j][row] * coefficients[j];
      rows[row] = eta < -700 ? 0 : Math.exp(Math.min(eta, 300));
      totals[unit[row]] += rows[row];
    }
  }

  /** Writes log S from `out[offset]` on. `covariance` is that of all `size` random effects. */
  evaluate(covariance: ArrayLike<number>, size: number, out: Float64Array, offset: number): void {
    const { totals, units } = this;
    if (this.hasFrailty) this.placeNodes(covariance, size);
    for (let i = 0; i < units; i++) {
      let total = 0;
      for (let c = 0; c < totals.length; c++) total += totals[c][i];
      out[offset + i] = this.hasFrailty && total > 0 ? this.integrate(i) : -total;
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
