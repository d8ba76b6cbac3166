// When a simulated unit enters the study, and when its follow-up ends if nothing happens to it.
import { range } from "../../../core/arrays.ts";
import { InputError, quote } from "../../../core/errors.ts";
import type { Random } from "../../../core/random.ts";
import { kaplanMeier } from "../../../diagnostics/survival.ts";
import { evaluate } from "../../../tables/formula/expression.ts";
import { parseSyntax } from "../../../tables/formula/syntax.ts";
import type { Units } from "../../../tables/levels.ts";
import type { Table } from "../../../tables/table.ts";
import { columnsRead } from "../../shared/reading/cells.ts";
import type { EventEncoding } from "./encoding.ts";
import { rowOfEachUnit, type Spells, spellsOf } from "./spells.ts";

/** Each unit's time of entry. */
export function entriesOf(
  { name, spell: { entry = "0" } }: EventEncoding,
  table: Table,
  units: Units,
): Float64Array {
  const lacking = columnsRead([entry]).find((column) => !table.has(column));
  if (lacking !== undefined)
    throw new InputError(
      `The event ${quote(name)} has its entry in the column ${quote(lacking)}, so a simulation needs its values. Pass data that have it.`,
    );
  const values = evaluate(parseSyntax(entry), table);
  const rows = rowOfEachUnit(values, columnsRead([entry])[0], table, units);
  return Float64Array.from(rows, (row) => values[row] ?? Number.NaN);
}

/** The spells in the table, where any of these events on one time counts. Undefined if it has none. */
export function recordedSpells(
  causes: readonly EventEncoding[],
  table: Table,
  units: Units,
): Spells | undefined {
  const columns = causes.flatMap(({ spell }) => [...columnsRead([spell.time]), spell.status]);
  if (!columns.every((name) => table.has(name))) return undefined;
  const all = causes.map(({ spell }) => spellsOf(spell, table, units));
  if (all[0].exit.every(Number.isNaN)) return undefined;
  return {
    ...all[0],
    happened: all[0].happened.map((_, i) => Number(all.some(({ happened }) => happened[i]))),
  };
}

/**
 * A censored unit keeps its end. An event hides the end, so the length of that unit's follow-up is drawn from the
 * Kaplan–Meier estimate for the censoring, given that it lasted until the event. What that leaves over goes to the longest.
 */
export function drawEnds({ entry, exit, happened }: Spells, random: Random): Float64Array {
  const lengths = exit.map((time, i) => time - entry[i]);
  const steps = kaplanMeier({ times: lengths, causes: happened.map((event) => 1 - event) });
  const longest = lengths.reduce((most, length) => Math.max(most, length || 0), 0);
  const firstStep = (holds: (step: (typeof steps)[number]) => boolean): number => {
    let [low, high] = [0, steps.length];
    while (low < high) {
      const middle = (low + high) >> 1;
      if (holds(steps[middle])) high = middle;
      else low = middle + 1;
    }
    return low;
  };
  return exit.map((time, i) => {
    if (!happened[i] || Number.isNaN(time)) return time;
    const reached = steps[firstStep((step) => step.time >= lengths[i]) - 1]?.survival ?? 1;
    const level = reached * random.uniform();
    return entry[i] + (steps[firstStep(({ survival }) => survival <= level)]?.time ?? longest);
  });
}

/** Whether the data's visits go on after the event, as after a diagnosis, in over a tenth of the units that had it. */
export function visitsOutlast({ exit, happened }: Spells, times: Float64Array, { ofRow }: Units): boolean {
  const late = range(times.length).filter(
    (row) => happened[ofRow[row]] && times[row] > exit[ofRow[row]] * (1 + 1e-6),
  );
  return new Set(late.map((row) => ofRow[row])).size > happened.filter(Boolean).length / 10;
}
