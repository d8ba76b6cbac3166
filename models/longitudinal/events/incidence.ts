/** A step is halved until this bounds its error, up to a factor of about 50. */
const STEP_TOLERANCE = 2e-4;
const MOST_HALVINGS = 1000;

/** One unit's hazard of one event: within period p its cumulative hazard grows as exp(`etas[p]`) tˢ. */
export interface CauseHazard {
  /** Where each period begins. There is no hazard before the first. */
  readonly periods: readonly number[];
  readonly etas: Float64Array;
  shape: number;
}

/**
 * The cumulative incidence of competing causes, for a unit that is at risk at time s:
 *
 *   F_c(t) = ∫ₛᵗ h_c(u) exp(−Σ over the causes of (H(u) − H(s))) du
 *
 * Each step shares the exact fall in survival among the causes by their gains in H. That is exact while the hazards are
 * proportional, so steps end at the knots, and are short only where the shapes differ.
 */
export class Incidence {
  /** F_c at the time last reached. */
  readonly values: Float64Array;
  private readonly gains: Float64Array;
  private readonly knots: readonly number[];
  private time = 0;
  private survival = 1;
  private spread = 0;

  constructor(readonly causes: readonly CauseHazard[]) {
    this.values = new Float64Array(causes.length);
    this.gains = new Float64Array(causes.length);
    this.knots = [...new Set(causes.flatMap(({ periods }) => periods)), Infinity].sort((a, b) => a - b);
  }

  /** Begins anew at time s, under the causes' current parameters. */
  start(time: number): void {
    this.values.fill(0);
    this.time = Math.max(time, 0);
    this.survival = 1;
    this.spread = 0;
    for (const a of this.causes)
      for (const b of this.causes) this.spread = Math.max(this.spread, a.shape - b.shape);
  }

  /** Moves on to a later time. */
  advance(to: number): void {
    const { values, gains, knots } = this;
    for (let knot = 0; this.time < to; ) {
      while (knots[knot] <= this.time) knot++;
      let end = Math.min(to, knots[knot]);
      let total = this.gainTo(end);
      for (let halving = 0; halving < MOST_HALVINGS && this.isCoarse(end, total); halving++) {
        end = (this.time + end) / 2;
        total = this.gainTo(end);
      }
      const fall = -this.survival * Math.expm1(-total);
      if (total > 0) for (let c = 0; c < values.length; c++) values[c] += fall * (gains[c] / total);
      this.survival -= fall;
      this.time = end;
    }
  }

  private isCoarse(end: number, total: number): boolean {
    if (this.spread === 0) return false;
    const drift = Math.min(this.spread * Math.log(end / this.time), 1);
    return this.survival * Math.min(total, 1) ** 2 * drift > STEP_TOLERANCE;
  }

  /** Sets each cause's gain in H from now to `end`, with no knot between, and returns their sum. */
  private gainTo(end: number): number {
    const logEnd = Math.log(end);
    const logShare = Math.log(this.time / end);
    let total = 0;
    for (let c = 0; c < this.causes.length; c++) {
      const { periods, etas, shape } = this.causes[c];
      let period = periods.length - 1;
      while (period >= 0 && periods[period] > this.time) period--;
      this.gains[c] =
        period < 0
          ? 0
          : -Math.exp(Math.min(etas[period] + shape * logEnd, 600)) * Math.expm1(shape * logShare);
      total += this.gains[c];
    }
    return total;
  }
}
