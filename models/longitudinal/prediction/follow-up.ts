import { InputError, listOf, plural, quote } from "../../../core/errors.ts";
import { type Units, unitsOf } from "../../../tables/levels.ts";
import type { Table } from "../../../tables/table.ts";
import { columnsRead } from "../../shared/reading/cells.ts";
import { responseValues } from "../../shared/reading/outcomes.ts";
import { rowsByUnit } from "../covariates.ts";
import { compete, type EventEncoding } from "../events/encoding.ts";
import { type Spells, spellsOf, timesOf } from "../events/spells.ts";
import type { Panel } from "../parameters.ts";
import type { SpellReader } from "./marginals.ts";

/** What was known of a unit at one time, its landmark. */
export interface History {
  readonly unit: number;
  /** The rows whose outcomes had been seen. */
  readonly rows: readonly number[];
  readonly landmark: number;
}

/** Spells from time 0. A late entry divides every cluster's density alike, so no prediction depends on it. */
function spellsTo(exits: readonly number[], happened: readonly boolean[] = []): Spells {
  return {
    entry: new Float64Array(exits.length),
    exit: Float64Array.from(exits, (exit) => Math.max(exit, 0)),
    happened: Uint8Array.from(exits, (_, i) => Number(happened[i] ?? false)),
  };
}

/** When the units of new data were seen, and what the data say of their events, if anything. */
export class FollowUp {
  readonly units: Units;
  readonly events: readonly EventEncoding[];
  /** Each unit's rows by time, and each row's time or NaN. */
  readonly rows: readonly (readonly number[])[];
  readonly times: Float64Array;
  /** Each unit's history at the option `landmark`, or else at its last visit. */
  readonly histories: readonly History[];
  readonly warnings: string[] = [];
  private readonly given = new Map<EventEncoding, Spells>();
  private readonly entries?: Float64Array;
  private readonly isVisit: (row: number) => boolean;

  constructor(
    private readonly panel: Panel,
    table: Table,
    readonly landmark?: number,
  ) {
    const { unit, time } = panel.options;
    this.events = panel.encoding.events ?? [];
    if (landmark !== undefined && this.events.length === 0)
      throw new InputError(
        'In the option landmark: the model has no outcome of the family "event". Remove the option.',
      );
    this.units = unitsOf(table, unit);
    this.rows = rowsByUnit(table, this.units, time);
    this.times = time === undefined ? new Float64Array(table.rows).fill(Number.NaN) : table.numbers(time);
    const has = (expression: string): boolean => columnsRead([expression]).every((name) => table.has(name));
    for (const event of this.events) {
      const { spell } = event;
      if (spell.entry && has(spell.entry)) this.entries ??= timesOf(spell.entry, table, this.units).times;
      if (!table.has(spell.status)) continue;
      if (has(spell.time)) this.given.set(event, spellsOf({ ...spell, entry: undefined }, table, this.units));
      else
        this.warnings.push(
          `The data have ${quote(spell.status)} but not ${quote(spell.time)}, so every unit is taken to be still at risk of ${quote(event.name)}.`,
        );
    }
    const markers = panel.encoding.outcomes.map((outcome) => responseValues(outcome, table));
    this.isVisit = (row) => markers.length === 0 || markers.some((y) => !Number.isNaN(y[row]));
    this.histories = this.rows.map((rows, i) => ({
      unit: i,
      rows:
        landmark === undefined || time === undefined
          ? rows
          : rows.filter((row) => this.times[row] <= landmark),
      landmark: landmark ?? this.lastVisit(i),
    }));
  }

  /** The latest time among `rows` of unit i. Without one, its entry, or else 0. */
  latest(i: number, rows: readonly number[]): number {
    const last = rows.findLast((row) => !Number.isNaN(this.times[row]));
    return last === undefined ? this.entries?.[i] || 0 : this.times[last];
  }

  /** A later row with no outcome only asks for forecasts, and does not say that the unit got that far. */
  private lastVisit(i: number): number {
    const visits = this.rows[i].filter((row, v) => v === 0 || this.isVisit(row));
    return this.latest(i, visits);
  }

  /** All that is known: an event's own columns, or without them that each unit is still at risk. */
  readonly spells: SpellReader = (event) =>
    this.given.get(event) ??
    spellsTo(this.histories.map(({ unit, landmark }) => Math.max(landmark, this.lastVisit(unit))));

  /** What was known at each landmark. */
  spellsAt(histories: readonly History[]): SpellReader {
    return (event) => {
      const given = this.given.get(event);
      const left = histories.map((history) => !this.isAtRisk(event, history));
      return spellsTo(
        histories.map(({ unit, landmark }, h) => (given && left[h] ? given.exit[unit] : landmark)),
        histories.map(({ unit }, h) => left[h] && given?.happened[unit] === 1),
      );
    };
  }

  /** Not after the event or one that competes with it, even at an unknown time, nor after the end of the follow-up. */
  isAtRisk(event: EventEncoding, { unit, landmark }: History): boolean {
    const exit = this.given.get(event)?.exit[unit];
    if (exit === undefined) return true;
    const ended = this.events.some((other) => compete(event, other) && this.given.get(other)?.happened[unit]);
    return ended ? exit > landmark : !(exit < landmark - 1e-6 * Math.abs(landmark));
  }

  /** Which risks at `times` are left out, and which rest on more than the data. */
  riskWarnings(times: readonly number[]): string[] {
    const { histories, events, landmark } = this;
    const { time } = this.panel.options;
    const where = landmark === undefined ? "the last visit" : `the landmark, ${landmark}`;
    const about = (test: (history: History) => boolean, say: (units: string) => string): string[] => {
      const ids = histories.filter(test).map(({ unit }) => this.units.ids[unit]);
      return ids.length > 0 ? [`${say(plural(ids.length, "unit"))}: ${listOf(ids, 5)}.`] : [];
    };
    const untimed = ({ unit }: History): number =>
      this.rows[unit].filter((row) => this.isVisit(row) && Number.isNaN(this.times[row])).length;
    const [first, last] = [Math.min(...times), Math.max(...times)];
    const byEvent = events.flatMap((event) => {
      const { name, periods, lastExit = Infinity } = event;
      const group = listOf(events.filter((other) => compete(event, other)).map((other) => other.name));
      return [
        ...about(
          (history) => !this.isAtRisk(event, history),
          (units) => `There is no risk of ${group} for ${units} that had left by ${where}`,
        ),
        ...about(
          (history) => periods[0] > Math.max(history.landmark, 0),
          (units) =>
            `The fit knows no hazard of ${quote(name)} before ${periods[0]} and counts none, though ${where} is earlier for ${units}`,
        ),
        ...(last > lastExit
          ? [
              `The fit followed no unit beyond ${lastExit}, so later risks of ${group} rest on the form of the baseline alone.`,
            ]
          : []),
      ];
    });
    const untimedWarnings =
      time === undefined
        ? about(
            (history) => this.panel.encoding.outcomes.length > 0 && untimed(history) > 1,
            (units) =>
              `The model names no "time", so risks take all rows as seen by the landmark. There are several for ${units}`,
          )
        : about(
            (history) => untimed(history) > 0,
            (units) =>
              `Risks ${landmark === undefined ? "take as past" : "leave out"} the rows without ${quote(time)} of ${units}`,
          );
    return [
      ...new Set(byEvent),
      ...about(
        (history) => history.landmark > first && events.some((event) => this.isAtRisk(event, history)),
        (units) =>
          `The times count from 0, and those before ${where}${landmark === undefined ? "" : ","} have no risk, for ${units}`,
      ),
      ...untimedWarnings,
    ];
  }
}
