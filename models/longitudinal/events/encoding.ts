import { quantile, range } from "../../../core/arrays.ts";
import { InputError, quote } from "../../../core/errors.ts";
import type { Design } from "../../../tables/formula/design.ts";
import { parseExpression } from "../../../tables/formula/expression.ts";
import { print } from "../../../tables/formula/syntax.ts";
import { unitsOf } from "../../../tables/levels.ts";
import type { Table } from "../../../tables/table.ts";
import type { OutcomeEncoding } from "../encoding.ts";
import type { Options, OutcomeOptions } from "../options.ts";
import { countedStatuses, type SpellColumns, type Spells, spellsOf } from "./spells.ts";

/** A piecewise baseline has by default up to this many periods, with at least so many events in each. */
const MOST_PERIODS = 5;
const EVENTS_PER_PERIOD = 8;

/** How the time to one event is read. The last columns of one of its designs stand for the periods after the first. */
export interface EventEncoding extends OutcomeEncoding {
  readonly baseline: "weibull" | "piecewise";
  readonly spell: SpellColumns;
  /** Where each period of constant hazard begins. A Weibull has one, from 0. */
  readonly periods: readonly number[];
  readonly periodsVary: boolean;
  /** The longest follow-up in the fitted data, if they had any. */
  readonly lastExit?: number;
}

export type Predictors = Pick<
  OutcomeEncoding,
  "offset" | "perCluster" | "common" | "random" | "randomPerLevel"
>;

const EVENT_KEYS = ["time", "status", "event", "entry", "baseline", "knots"] as const;
const MARKER_KEYS = ["response", "link", "trials", "zeroInflated", "censored", "levels"] as const;

/** Refuses the keys of an event in another outcome, and the reverse. */
export function requireOwnKeys(outcome: OutcomeOptions): void {
  const isEvent = outcome.family === "event";
  const stray = (isEvent ? MARKER_KEYS : EVENT_KEYS).find((key) => outcome[key] !== undefined);
  if (stray)
    throw new InputError(
      `${isEvent ? "An event has no" : 'Only the family "event" has'} ${quote(stray)}. Remove it.`,
    );
}

function periodsOf({ knots }: OutcomeOptions, { entry, exit, happened }: Spells): number[] {
  const origin = entry.reduce(
    (least, time, i) => (Number.isNaN(exit[i]) ? least : Math.min(least, time)),
    Infinity,
  );
  const times = exit.filter((time, i) => happened[i] && !Number.isNaN(time)).sort();
  const start = Number.isFinite(origin) ? origin : 0;
  if (knots) {
    const last = exit.reduce((most, time) => Math.max(most, time || 0), start);
    const odd = knots.find((knot, j) => knot <= (knots[j - 1] ?? start) || (last > start && knot >= last));
    if (odd === undefined) return [start, ...knots];
    throw new InputError(
      `The knot ${odd} is out of place. Give increasing "knots" between the first entry, ${start}, and the last exit, ${last}.`,
    );
  }
  const count = Math.min(Math.max(Math.floor(times.length / EVENTS_PER_PERIOD), 1), MOST_PERIODS);
  const inner = range(count - 1).map((j) => quantile(times, (j + 1) / count));
  return [...new Set([start, ...inner.filter((knot) => knot < times[times.length - 1])])];
}

function withPeriods({ variables, columns }: Design, periods: number): Design {
  const factors = [[variables.length, 0] as const];
  return {
    variables: [...variables, { kind: "number", label: "period", expression: "1" }],
    columns: [...columns, ...range(periods - 1).map((j) => ({ name: `period${j + 2}`, factors }))],
  };
}

export function learnEvent(
  name: string,
  outcome: OutcomeOptions,
  model: Options,
  table: Table,
  predictors: Predictors,
): EventEncoding {
  const { time, status, entry, baseline = "weibull" } = outcome;
  if (time === undefined || status === undefined)
    throw new InputError(
      'An event needs "time", the column of the last time at risk, and "status", the column that says what happened then.',
    );
  if (outcome.knots && baseline !== "piecewise")
    throw new InputError('Only "baseline": "piecewise" has knots. Set that, or remove "knots".');
  if (predictors.random.columns.some(({ factors }) => factors.length > 0))
    throw new InputError(
      'An event has one observation for each unit, and so no random slope. Set "random" to "0", or to "1" for a frailty.',
    );
  const expression = (source: string): string => print(parseExpression(source, table));
  // A model that is only simulated has columns with nothing in them.
  const required = table.text(status).some((cell) => cell !== null);
  const counted = countedStatuses(outcome.event, status, table, required);
  const spell = { time: expression(time), entry: entry && expression(entry), status, counted };
  const spells = spellsOf(spell, table, unitsOf(table, model.unit));
  const lastExit = spells.exit.reduce((most, exit) => Math.max(most, exit || 0), 0);
  const periods = baseline === "weibull" ? [0] : periodsOf(outcome, spells);
  const periodsVary = model.vary.includes("shape");
  const part = periodsVary ? "perCluster" : "common";
  return {
    name,
    family: "event",
    response: spell.time,
    levels: [],
    ...predictors,
    ...(periods.length > 1 && { [part]: withPeriods(predictors[part], periods.length) }),
    baseline,
    spell,
    periods,
    periodsVary,
    ...(lastExit > 0 && { lastExit }),
  };
}

/** Whether two events are competing risks: at most one of them ends a unit's spell. */
export function compete({ spell: a }: EventEncoding, { spell: b }: EventEncoding): boolean {
  return a.time === b.time && a.status === b.status;
}

export function requireConsistent(events: readonly EventEncoding[]): void {
  for (const [e, event] of events.entries()) {
    for (const other of events.slice(0, e).filter((earlier) => compete(earlier, event))) {
      const both = `In model.outcomes.${event.name}: ${quote(other.name)} and ${quote(event.name)} are competing risks`;
      const twice = event.spell.counted.find((status) => other.spell.counted.includes(status));
      if (twice !== undefined)
        throw new InputError(
          `${both}, but both count the status ${quote(twice)}. Give each its own "event".`,
        );
      if (event.spell.entry !== other.spell.entry)
        throw new InputError(`${both}, but differ in "entry". Give both the same.`);
    }
  }
}
