import { range } from "../../../core/arrays.ts";
import { addScaled } from "../../../core/dense.ts";
import { marginalOf } from "../../../diagnostics/summary.ts";
import type { Table } from "../../../tables/table.ts";
import { compete, type EventEncoding } from "../events/encoding.ts";
import { frailtyNodes } from "../events/entry-survival.ts";
import { type CauseHazard, Incidence } from "../events/incidence.ts";
import { eventObservations } from "../events/observations.ts";
import { type Stacked, stack } from "../observations.ts";
import type { Risk } from "../outputs.ts";
import { type Estimates, furtherValues, parameterVector } from "../parameters.ts";
import type { FollowUp, History } from "./follow-up.ts";
import type { Marginals } from "./marginals.ts";

interface Cause {
  readonly event: EventEncoding;
  /** One row for each unit and period, and their predictors in the current cluster. */
  readonly stacked: Stacked;
  readonly etas: Float64Array;
  /** The position of its frailty among the effects of `Laplace`, or −1. */
  readonly frailty: number;
  readonly hazard: CauseHazard;
}

/** Events that compete, by their positions, and the histories that are at risk of them. */
interface Contest {
  readonly members: readonly number[];
  readonly incidence: Incidence;
  readonly atRisk: readonly number[];
}

function everyPeriod(event: EventEncoding, table: Table, { units }: FollowUp): Stacked {
  const count = units.ids.length;
  const spells = {
    entry: new Float64Array(count),
    exit: new Float64Array(count).fill(Number.MAX_VALUE),
    happened: new Uint8Array(count),
  };
  return stack(event, eventObservations(event, table, units, spells), count);
}

/**
 * Each event's probability by each time t, given a history y and being at risk at its landmark s:
 *
 *   Σₖ P(k | y, T > s) E[F(t | s, k, b) | y, T > s, k],  b the frailties and F the cumulative incidence
 *
 * The expectation is by quadrature, so an interval holds the doubt about the parameters and no noise.
 */
export class Risks {
  private readonly causes: readonly Cause[];
  private readonly contests: readonly Contest[];
  private readonly times: readonly number[];
  /** For each posterior draw: by history, then event, then time. */
  private readonly draws: Float64Array[] = [];
  private readonly inCluster: Float64Array;
  private readonly totals: Float64Array;

  /** `marginals` has each of the `histories` as a unit. */
  constructor(
    table: Table,
    private readonly followUp: FollowUp,
    private readonly histories: readonly History[],
    private readonly marginals: Marginals,
    times: readonly number[],
  ) {
    const { events } = followUp;
    this.times = [...new Set(times)].sort((a, b) => a - b);
    this.causes = events.map((event) => {
      const stacked = everyPeriod(event, table, followUp);
      const placed = marginals.clusters[0].laplace.placed.find(({ rows }) => rows.encoding === event);
      return {
        event,
        stacked,
        etas: new Float64Array(stacked.y.length),
        frailty: placed && placed.rows.shape.effects > 0 ? placed.first : -1,
        hazard: { periods: event.periods, etas: new Float64Array(event.periods.length), shape: 1 },
      };
    });
    this.contests = events.flatMap((event, e) => {
      const members = range(events.length).filter((other) => compete(event, events[other]));
      if (members[0] !== e) return [];
      const atRisk = range(histories.length).filter((h) => followUp.isAtRisk(event, histories[h]));
      return { members, atRisk, incidence: new Incidence(members.map((c) => this.causes[c].hazard)) };
    });
    this.inCluster = new Float64Array(histories.length * events.length * this.times.length);
    this.totals = new Float64Array(histories.length);
  }

  /** Follows `Marginals.logJoint` with the same estimates. */
  observe(estimates: Estimates, probabilities: Float64Array): void {
    const { inCluster, totals, marginals } = this;
    const risks = new Float64Array(inCluster.length);
    const width = inCluster.length / totals.length;
    const frailties = this.causes.filter(({ frailty }) => frailty >= 0).length;
    marginals.clusters.forEach(({ laplace, remainder }, k) => {
      const shares = probabilities.subarray(k * totals.length);
      this.configure(estimates, k);
      inCluster.fill(0);
      totals.fill(0);
      if (frailties === 0) this.addNode(k, shares);
      else {
        laplace.configure(estimates);
        const nodes = Math.max(frailtyNodes(frailties), marginals.nodes);
        remainder.overLast(frailties, nodes, marginals.nodes, (weights) => this.addNode(k, shares, weights));
      }
      for (let h = 0; h < totals.length; h++) {
        if (shares[h] === 0) continue;
        for (let j = h * width; j < (h + 1) * width; j++) risks[j] += (shares[h] * inCluster[j]) / totals[h];
      }
    });
    this.draws.push(risks);
  }

  private configure(estimates: Estimates, k: number): void {
    for (const { event, stacked, etas, hazard } of this.causes) {
      const coefficients = parameterVector(event, estimates, k);
      etas.set(stacked.offset);
      for (const [j, column] of stacked.fixed.entries()) addScaled(etas, coefficients[j], column);
      hazard.shape = furtherValues(event, estimates, k)[0] ?? 1;
    }
  }

  /** Adds the incidences at the frailties' current node. */
  private addNode(k: number, shares: Float64Array, weights?: Float64Array): void {
    const { causes, times, histories, inCluster, totals } = this;
    const { laplace, remainder } = this.marginals.clusters[k];
    for (let h = 0; h < totals.length; h++) totals[h] += weights?.[h] ?? 1;
    for (const { members, incidence, atRisk } of this.contests) {
      for (const h of atRisk) {
        const weight = weights?.[h] ?? 1;
        if (shares[h] === 0 || weight === 0) continue;
        for (const c of members) {
          const { stacked, etas, frailty, hazard } = causes[c];
          const at = frailty * totals.length + h;
          const b = frailty < 0 ? 0 : laplace.modes[at] + remainder.offsets[at];
          const first = stacked.firstRow[histories[h].unit];
          for (let p = 0; p < hazard.etas.length; p++) hazard.etas[p] = etas[first + p] + b;
        }
        incidence.start(histories[h].landmark);
        for (let t = 0; t < times.length; t++) {
          incidence.advance(times[t]);
          for (let m = 0; m < members.length; m++)
            inCluster[(h * causes.length + members[m]) * times.length + t] += weight * incidence.values[m];
        }
      }
    }
  }

  /** History h's risks, by event and time. Without `intervals`, as from a single estimate, they have none. */
  of(h: number, intervals: boolean): Risk[] {
    const { causes, times, followUp } = this;
    const history = this.histories[h];
    const { landmark } = history;
    return causes.flatMap(({ event }, e) =>
      times.flatMap((time, t) => {
        if (time < landmark || !followUp.isAtRisk(event, history)) return [];
        const entry = (h * causes.length + e) * times.length + t;
        const { mean, q025, q975 } = marginalOf(Float64Array.from(this.draws, (risks) => risks[entry]));
        return {
          unit: followUp.units.ids[history.unit],
          landmark,
          event: event.name,
          time,
          probability: mean,
          ...(intervals && { lower: q025, upper: q975 }),
        };
      }),
    );
  }
}
