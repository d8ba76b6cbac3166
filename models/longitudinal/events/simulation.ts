import { argmax, range } from "../../../core/arrays.ts";
import { InputError, quote } from "../../../core/errors.ts";
import type { Random } from "../../../core/random.ts";
import { evaluate } from "../../../tables/formula/expression.ts";
import { parseSyntax } from "../../../tables/formula/syntax.ts";
import { categoriesOf, type Units } from "../../../tables/levels.ts";
import type { Cell, Table } from "../../../tables/table.ts";
import { cellsToWrite, columnsRead } from "../../shared/reading/cells.ts";
import { allCovariates, pickRows } from "../covariates.ts";
import type { Estimates, Panel } from "../parameters.ts";
import type { EventEncoding } from "./encoding.ts";
import { drawEnds, entriesOf, recordedSpells, visitsOutlast } from "./follow-up.ts";
import { Hazards, type UnitHazard } from "./hazards.ts";

const MOST_ATTEMPTS = 100_000;
const OPPOSITES: Readonly<Record<string, string>> = { yes: "no", true: "false", 0: "1" };

/** A unit's cluster, from 0, and its random effects. */
export interface Latent {
  readonly cluster: number;
  readonly effects: ArrayLike<number>;
}

/** The visits to simulate at. */
export interface Schedule {
  readonly table: Table;
  readonly units: Units;
  /** The time of each row, if the model has one. */
  readonly times?: Float64Array;
  /** The end of everyone's follow-up, if the design gives it. */
  readonly followUp?: number;
}

const cellOf = (label: string): Cell => (String(Number(label)) === label ? Number(label) : label);

/** The status of a unit that had none of the `counted` ones: the data's commonest, or one in their style. */
function censoredStatus(status: string, counted: readonly string[], table: Table): string {
  const tally = new Map<string, number>();
  const taken = counted.map((label) => label.toLowerCase());
  for (const label of table.has(status) ? categoriesOf(table, status).labels : [])
    if (label !== null && !taken.includes(label.toLowerCase())) tally.set(label, (tally.get(label) ?? 0) + 1);
  if (tally.size > 0) return [...tally.keys()][argmax([...tally.values()])];
  const usual = OPPOSITES[taken[0]] ?? (typeof cellOf(counted[0]) === "number" ? "0" : "censored");
  return [usual, "censored"].find((label) => !taken.includes(label)) ?? "-1";
}

/** The spells of the events that share one time. The first of them to happen ends a unit's. */
class SpellDraws {
  readonly entry: Float64Array;
  /** NaN for a unit that lacks a covariate, or whose time the data lack. */
  readonly exit: Float64Array;
  readonly endsVisits: boolean;
  private readonly ends: Float64Array;
  /** By unit: the position of its event among the causes, or −1. */
  private readonly cause: Int32Array;
  private readonly hazards: readonly { frailty: number; byCluster: ((unit: number) => UnitHazard)[] }[];

  constructor(
    readonly causes: readonly EventEncoding[],
    estimates: Estimates,
    private readonly schedule: Schedule,
    random: Random,
  ) {
    const { table, units, times, followUp } = schedule;
    const hazards = causes.map((event) => new Hazards(event, table, units));
    this.hazards = hazards.map((own) => ({
      frailty: own.frailtyIn(estimates),
      byCluster: estimates.weights.map((_, k) => own.inCluster(estimates, k)),
    }));
    this.entry = entriesOf(causes[0], table, units);
    const recorded = recordedSpells(causes, table, units);
    const lastVisit = times?.reduce((most, time) => Math.max(most, time || 0), 0) || Infinity;
    const ends =
      recorded && followUp === undefined
        ? drawEnds(recorded, random)
        : this.entry.map(() => followUp ?? lastVisit);
    this.ends = ends.map((end, i) =>
      hazards.every((own) => own.knows(i)) && !Number.isNaN(this.entry[i]) ? end : Number.NaN,
    );
    const late = this.entry.findIndex((entry, i) => entry > this.ends[i]);
    if (late >= 0)
      throw new InputError(
        `Unit ${quote(units.ids[late])} enters at ${this.entry[late]}, after the follow-up ends at ${this.ends[late]}. Give a later design.followUp.`,
      );
    this.endsVisits = !(recorded && times && visitsOutlast(recorded, times, units));
    this.exit = this.ends.slice();
    this.cause = new Int32Array(units.ids.length).fill(-1);
  }

  /** Draws unit i's spell, and tells whether it was still at risk at its entry. */
  draw(i: number, { cluster, effects }: Latent, random: Random): boolean {
    if (Number.isNaN(this.ends[i])) return true;
    const times = this.hazards.map(({ frailty, byCluster }) =>
      byCluster[cluster](i).draw(random, frailty < 0 ? 0 : effects[frailty]),
    );
    const first = Math.min(...times);
    this.exit[i] = Math.min(first, this.ends[i]);
    this.cause[i] = first <= this.ends[i] ? times.indexOf(first) : -1;
    return first > this.entry[i];
  }

  /** The column that is left of the time once the `given` ones are known, with the values that make the time the exit. */
  private timeColumn(given: ReadonlyMap<string, Cell[]>): [string, Cell[]] {
    const { table, units } = this.schedule;
    const [{ name, spell }] = this.causes;
    const free = columnsRead([spell.time]).filter((column) => !given.has(column));
    const timeAt = (values: readonly number[]): Float64Array =>
      evaluate(parseSyntax(spell.time), pickRows(table, [], [], [...given, [free[0], [...values]]]));
    const exits = Array.from(units.ofRow, (i) => this.exit[i]);
    if (exits.includes(Infinity))
      throw new InputError(
        `The hazard of ${quote(name)} is so low that a unit never has it. Give design.followUp.`,
      );
    if (free.length === 1) {
      const [origin, next] = [0, 1].map((value) => timeAt(exits.map(() => value)));
      const values = exits.map((exit, row) => (exit - origin[row]) / (next[row] - origin[row]));
      const reached = timeAt(values);
      if (exits.every((exit, row) => Number.isNaN(exit) || Math.abs(reached[row] - exit) <= 1e-6 * exit))
        return [free[0], values.map((value) => (Number.isNaN(value) ? null : value))];
    }
    throw new InputError(
      `In model.outcomes.${name}: a simulation cannot write the time ${quote(spell.time)} back to one column. Give the time a column of its own.`,
    );
  }

  /** The columns of the time and the statuses. */
  columns(given: ReadonlyMap<string, Cell[]>): [string, Cell[]][] {
    const { table, units } = this.schedule;
    const { causes } = this;
    const statuses = [...new Set(causes.map(({ spell }) => spell.status))].map((status): [string, Cell[]] => {
      const counted = causes.flatMap(({ spell }) => (spell.status === status ? spell.counted : []));
      const censored = censoredStatus(status, counted, table);
      const cells = Array.from(units.ofRow, (i) => {
        const spell = causes[this.cause[i]]?.spell;
        return Number.isNaN(this.exit[i])
          ? null
          : cellOf(spell?.status === status ? spell.counted[0] : censored);
      });
      return [status, cells];
    });
    return [this.timeColumn(given), ...statuses];
  }
}

/** A column's cells. If it describes whole units, each one's value is put on all its rows. */
export function unitColumn(name: string, { table, units: { ofRow } }: Schedule): Cell[] {
  const cells = cellsToWrite(table, name);
  const values = new Map(cells.flatMap((cell, row) => (cell === null ? [] : [[ofRow[row], cell] as const])));
  const filled = Array.from(ofRow, (i) => values.get(i) ?? null);
  return cells.every((cell, row) => cell === null || cell === filled[row]) ? filled : cells;
}

/**
 * Draws every unit's events. A unit that has one before its entry would never have been seen, so `redraw` replaces its
 * entry in `latents` until it has none. Gives the events' columns, and each unit's time after which it has no visits.
 */
export function simulateEvents(
  panel: Panel,
  estimates: Estimates,
  schedule: Schedule,
  { latents, redraw }: { latents: Latent[]; redraw(unit: number): Latent },
  random: Random,
): { columns: [string, Cell[]][]; lastSeen: number[] } {
  const { events = [] } = panel.encoding;
  const groups = [...new Set(events.map(({ spell }) => spell.time))].map(
    (time) =>
      new SpellDraws(
        events.filter(({ spell }) => spell.time === time),
        estimates,
        schedule,
        random,
      ),
  );
  schedule.units.ids.forEach((id, i) => {
    for (let attempts = 1; !groups.every((group) => group.draw(i, latents[i], random)); attempts++) {
      if (attempts === MOST_ATTEMPTS)
        throw new InputError(
          `Unit ${quote(id)} had an event before its entry in each of ${MOST_ATTEMPTS} draws, so under these parameters it ` +
            "could hardly have been seen. Lower the hazards' intercepts, or give earlier entries.",
        );
      latents[i] = redraw(i);
    }
  });
  const entries = columnsRead(events.map(({ spell }) => spell.entry ?? "0"));
  const inTimes = columnsRead(events.map(({ spell }) => spell.time));
  const given = new Map(
    [
      ...entries,
      ...allCovariates(panel).filter((name) => inTimes.includes(name) && name !== panel.options.time),
    ].map((name) => [name, unitColumn(name, schedule)]),
  );
  const columns = [...given, ...groups.flatMap((group) => group.columns(given))];
  const twice = columns.find(([name], j) => columns.findIndex(([other]) => other === name) < j);
  if (twice)
    throw new InputError(
      `Events with different times share the column ${quote(twice[0])}, which a simulation cannot fill for both. Give each its own.`,
    );
  const ending = groups.filter(({ endsVisits }) => endsVisits);
  return {
    columns,
    lastSeen: range(latents.length).map((i) =>
      Math.min(...ending.map(({ exit }) => (Number.isNaN(exit[i]) ? Infinity : exit[i]))),
    ),
  };
}
