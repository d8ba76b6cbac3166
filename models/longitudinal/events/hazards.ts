import { range } from "../../../core/arrays.ts";
import type { Random } from "../../../core/random.ts";
import type { Units } from "../../../tables/levels.ts";
import type { Table } from "../../../tables/table.ts";
import { cellsOf } from "../../shared/reading/cells.ts";
import { predictorColumns } from "../covariates.ts";
import { type Stacked, stack } from "../observations.ts";
import { type Estimates, furtherValues, parameterVector } from "../parameters.ts";
import type { EventEncoding } from "./encoding.ts";
import { eventObservations } from "./observations.ts";
import { rowOfEachUnit } from "./spells.ts";

/** One unit's hazard of one event. With lₚ(t) the part of period p that lies before t, H(t) = Σₚ lₚ(t)ˢ exp ηₚ. */
export class UnitHazard {
  constructor(
    private readonly periods: readonly number[],
    readonly logRates: readonly number[],
    readonly shape: number,
  ) {}

  private within(period: number, time: number): number {
    const length = Math.min(time, this.periods[period + 1] ?? Infinity) - this.periods[period];
    return length > 0 ? Math.exp(Math.min(this.logRates[period] + this.shape * Math.log(length), 300)) : 0;
  }

  cumulative(time: number): number {
    return this.periods.reduce((total, _, period) => total + this.within(period, time), 0);
  }

  /** The time at which H exp(frailty) reaches a standard exponential draw. */
  draw(random: Random, frailty: number): number {
    const { periods } = this;
    let left = random.exponential() * Math.exp(-frailty);
    let period = 0;
    for (; period < periods.length - 1 && left > this.within(period, Infinity); period++)
      left -= this.within(period, Infinity);
    const length = Math.exp((Math.log(left) - this.logRates[period]) / this.shape);
    return periods[period] + Math.max(length, Number.MIN_VALUE);
  }
}

/** An event's hazard at the covariates of each unit of a table. It reads none of the event's own columns. */
export class Hazards {
  /** One row for each unit and period. */
  private readonly stacked: Stacked;

  constructor(
    readonly event: EventEncoding,
    table: Table,
    units: Units,
  ) {
    const count = units.ids.length;
    const sources = predictorColumns(event).map((name) =>
      rowOfEachUnit(cellsOf(table, name) as (number | string | null)[], name, table, units),
    );
    const exit = Float64Array.from(range(count), (i) =>
      sources.every((rows) => rows[i] >= 0) ? Infinity : Number.NaN,
    );
    const spells = { entry: new Float64Array(count), exit, happened: new Uint8Array(count) };
    this.stacked = stack(event, eventObservations(event, table, units, spells), count);
  }

  /** Whether the unit has all the covariates. */
  knows(unit: number): boolean {
    return this.stacked.firstRow[unit + 1] > this.stacked.firstRow[unit];
  }

  /** Gives each unit's hazard in cluster k, at a frailty of 0. */
  inCluster(estimates: Estimates, k: number): (unit: number) => UnitHazard {
    const { event } = this;
    const { offset, fixed, firstRow } = this.stacked;
    const coefficients = parameterVector(event, estimates, k);
    const [shape = 1] = furtherValues(event, estimates, k);
    const logRate = (row: number): number =>
      fixed.reduce((eta, column, j) => eta + column[row] * coefficients[j], offset[row]);
    return (unit) =>
      new UnitHazard(
        event.periods,
        event.periods.map((_, period) => logRate(firstRow[unit] + period)),
        shape,
      );
  }

  /** The position of the event's frailty among the random effects, or −1. */
  frailtyIn({ randomEffects }: Estimates): number {
    const { name, random } = this.event;
    return random.columns.length > 0 ? randomEffects.indexOf(`${name}.${random.columns[0].name}`) : -1;
  }
}
