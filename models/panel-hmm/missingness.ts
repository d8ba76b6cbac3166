import { range } from "../../core/arrays.ts";
import { logNormalCdf, millsRatio, normalCdf, normalQuantile } from "../../core/special.ts";
import { toNested } from "../../core/tensor.ts";
import type { Conditional } from "../../priors/conditional.ts";
import type { PanelData } from "./data.ts";
import type { MissingParameters } from "./mechanism.ts";
import { flattened, type Mechanism } from "./mechanism.ts";

/**
 * Whether each cell is missing, as a second outcome of the state: P(missing) = Φ(α + βt), with an α for each group.
 * Without a slope the best probability is the weighted share of the group's cells that are missing. With one, the
 * mode is a step of Fisher scoring.
 */
export class Missingness implements Conditional {
  readonly state: Readonly<Record<"probits" | "slope", Float64Array>>;
  /** Tables by state, time and variable. Each entry's α; its weight of cells, and of missing cells. */
  private readonly groupOf: Int32Array;
  private readonly elapsed: Float64Array;
  private readonly totals: Float64Array;
  private readonly missed: Float64Array;
  private readonly logMissed: Float64Array;
  private readonly logSeen: Float64Array;
  /** Where each visit's entries start, in the first state; and whether each of its cells is missing. */
  private readonly offsets: Int32Array;
  private readonly absent: Uint8Array;
  private readonly size: number;
  private scored = false;

  constructor(
    private readonly mechanism: Mechanism,
    { panel: { all, kept }, columns }: PanelData,
    private readonly states: number,
  ) {
    const size = columns.length;
    const entries = range(states).flatMap((k) =>
      all.times.flatMap((time) => range(size).map((j) => ({ k, time, j }))),
    );
    this.size = size;
    this.state = { probits: new Float64Array(states * mechanism.groups), slope: new Float64Array(1) };
    this.groupOf = Int32Array.from(
      entries,
      ({ k, time, j }) => k * mechanism.groups + mechanism.groupOf(time, j),
    );
    this.elapsed = Float64Array.from(entries, ({ time }) => mechanism.elapsed(time));
    [this.totals, this.missed, this.logMissed, this.logSeen] = range(4).map(
      () => new Float64Array(entries.length),
    );
    this.offsets = kept.map((visit) => all.time[visit] * size);
    this.absent = Uint8Array.from(range(kept.length * size), (cell) =>
      Number(Number.isNaN(columns[cell % size][Math.floor(cell / size)])),
    );
  }

  /** Forgets α and β: the next `mode` starts them from the shares. */
  reset(): void {
    this.scored = false;
    this.state.probits.fill(0);
    this.state.slope[0] = 0;
  }

  load({ missing = [], missingSlope = 0 }: MissingParameters): void {
    this.state.probits.set(flattened(missing).map(normalQuantile));
    this.state.slope[0] = missingSlope;
  }

  estimates(states: readonly number[]): MissingParameters {
    const { groups, shape, sloped } = this.mechanism;
    const chances = this.state.probits.map(normalCdf);
    return {
      missing: states.map((k) => toNested(shape, chances, k * groups)),
      ...(sloped && { missingSlope: this.state.slope[0] }),
    };
  }

  df(): number {
    return this.state.probits.length + Number(this.mechanism.sloped);
  }

  /** Adds the log probability of each visit's pattern of missing cells: one column of visits per state. */
  addScores(out: Float64Array): void {
    const { offsets, absent, size, logMissed, logSeen } = this;
    this.scored = true;
    this.objective();
    for (let k = 0; k < this.states; k++) {
      const base = (k * logSeen.length) / this.states;
      for (let v = 0; v < offsets.length; v++)
        for (let j = 0; j < size; j++)
          out[k * offsets.length + v] += (absent[v * size + j] ? logMissed : logSeen)[base + offsets[v] + j];
    }
  }

  gather(weights: readonly Float64Array[]): void {
    const { offsets, absent, size, totals, missed } = this;
    totals.fill(0);
    missed.fill(0);
    for (let k = 0; k < this.states; k++) {
      const base = (k * totals.length) / this.states;
      for (let v = 0; v < offsets.length; v++) {
        for (let j = 0; j < size; j++) {
          totals[base + offsets[v] + j] += weights[k][v];
          missed[base + offsets[v] + j] += weights[k][v] * absent[v * size + j];
        }
      }
    }
  }

  mode(): number {
    const { probits, slope } = this.state;
    const [missed, totals] = [this.missed, this.totals].map((values) => this.byGroup((e) => values[e]));
    for (let g = 0; g < probits.length && slope[0] === 0; g++) {
      // A share of 0 or 1 stays so for ever, and the labels of a start are too rough to be trusted with that.
      const doubt = this.scored ? 0 : 0.5;
      probits[g] = normalQuantile((missed[g] + doubt) / (totals[g] + 2 * doubt) || 0);
    }
    if (this.mechanism.sloped && this.scored) this.climb();
    return 0;
  }

  private byGroup(term: (entry: number) => number): Float64Array {
    const sums = new Float64Array(this.state.probits.length);
    for (let e = 0; e < this.groupOf.length; e++) sums[this.groupOf[e]] += term(e);
    return sums;
  }

  private predictor(entry: number): number {
    return this.state.probits[this.groupOf[entry]] + this.state.slope[0] * this.elapsed[entry];
  }

  /** Sets the logs of the probabilities, and returns the weighted log-likelihood, with 0 · log 0 = 0. */
  private objective(): number {
    const { missed, totals, logMissed, logSeen } = this;
    let total = 0;
    for (let e = 0; e < totals.length; e++) {
      logMissed[e] = logNormalCdf(this.predictor(e));
      logSeen[e] = logNormalCdf(-this.predictor(e));
      if (missed[e] > 0) total += missed[e] * logMissed[e];
      if (totals[e] > missed[e]) total += (totals[e] - missed[e]) * logSeen[e];
    }
    return total;
  }

  /** The α are tied only through β, so the step eliminates them one by one. It is halved until it gains. */
  private climb(): void {
    const { missed, totals, elapsed } = this;
    const { probits, slope } = this.state;
    const terms = range(totals.length).map((e) => {
      const x = this.predictor(e);
      if (!Number.isFinite(x)) return [0, 0];
      const [up, down] = [1 / millsRatio(-x), 1 / millsRatio(x)];
      return [missed[e] * up - (totals[e] - missed[e]) * down, totals[e] * up * down];
    });
    const moment = (part: number, power: number): Float64Array =>
      this.byGroup((e) => terms[e][part] * elapsed[e] ** power);
    const [score, timedScore, weight, cross, square] = [
      moment(0, 0),
      moment(0, 1),
      moment(1, 0),
      moment(1, 1),
      moment(1, 2),
    ];
    const free = range(probits.length).filter((g) => weight[g] > 0);
    const pull = free.reduce((total, g) => total + timedScore[g] - (cross[g] * score[g]) / weight[g], 0);
    const curvature = free.reduce((total, g) => total + square[g] - cross[g] ** 2 / weight[g], 0);
    const turn = curvature > 0 ? pull / curvature : 0;
    const [before, from, level] = [this.objective(), probits.slice(), slope[0]];
    for (let length = 1; length > 1e-6; length /= 2) {
      for (const g of free) probits[g] = from[g] + (length * (score[g] - cross[g] * turn)) / weight[g];
      slope[0] = level + length * turn;
      if (this.objective() >= before) return;
    }
    probits.set(from);
    slope[0] = level;
  }
}
