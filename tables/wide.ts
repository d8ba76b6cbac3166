import { range } from "../core/arrays.ts";
import { InputError, plural, quote, suggest } from "../core/errors.ts";
import { isObject } from "../core/schema.ts";
import type { Cell } from "./cells.ts";
import { textAt } from "./grid.ts";
import { nameFinder, nameKey, splitUnits } from "./names.ts";
import type { WideOptions } from "./reading.ts";
import { numberedColumns, type Series, seriesNamed, withBaselines } from "./stems.ts";
import { Table } from "./table.ts";

/** Each repeated measure's columns, one for each time; a gap where it was not taken. */
interface Layout {
  readonly times: readonly (number | string)[];
  readonly measures: readonly (readonly [name: string, columns: readonly (string | undefined)[]])[];
  /** Whether the user named each column. */
  readonly listed?: boolean;
}

function fail(cause: string): never {
  throw new InputError(`In read.wide: ${cause}`);
}

function layoutByStems(found: readonly Series[], stems?: readonly string[]): Layout {
  const all = found.filter(({ columns }) => columns.length > 1);
  if (all.length === 0) {
    fail(
      'no columns are numbered, as in weight_1 and weight_2. List them, as in "columns": { "weight": ["before", "after"] }.',
    );
  }
  const seriesOf = (stem: string): Series => {
    const known = all.map((series) => series.stem);
    const series =
      seriesNamed(found, stem) ??
      fail(`no numbered columns start with ${quote(stem)}. ${suggest(stem, known)}`);
    return { ...series, stem };
  };
  const chosen = stems?.map(seriesOf) ?? all;
  const times = [...new Set(chosen.flatMap(({ columns }) => columns.map(({ time }) => time)))].sort(
    (a, b) => a - b,
  );
  const measures = chosen.map(({ stem, columns }) => {
    const byTime = new Map(columns.map(({ name, time }) => [time, name]));
    if (byTime.size < columns.length) fail(`two columns of ${quote(stem)} have the same number. Rename one.`);
    return [stem, times.map((time) => byTime.get(time))] as const;
  });
  return { times, measures };
}

function layoutOf(table: Table, { columns, times }: WideOptions): Layout {
  const listed = columns && !Array.isArray(columns) ? Object.entries(columns) : undefined;
  if (listed?.length === 0) fail('"columns" is empty. Name at least one measure.');
  const layout = listed
    ? { times: range(listed[0][1].length).map((t) => t + 1), measures: listed }
    : layoutByStems(numberedColumns(table.names), columns as string[] | undefined);
  const used = times ?? layout.times;
  for (const [name, own] of layout.measures) {
    if (own.length === used.length) continue;
    fail(
      `${quote(name)} has ${plural(own.length, "column")} for ${plural(used.length, "time")}. Give one for each.`,
    );
  }
  return { times: used, measures: layout.measures, listed: listed !== undefined };
}

/**
 * Makes a table long if it has one row per unit, numbered columns and no column of times. A column that `model`
 * names, as a covariate weight_baseline or x1, is no visit.
 */
export function lengthenIfWide(table: Table, time: string, model: unknown): Table {
  if (table.data.wide || table.has(time) || !table.hasOneRowPerUnit()) return table;
  const named = new Set(wordsIn(model).map(nameKey));
  const free = table.names.filter(
    (name) => !named.has(nameKey(name)) && !named.has(nameKey(splitUnits(name)[0])),
  );
  const found = withBaselines(numberedColumns(free), free);
  return found.some(({ columns }) => columns.length > 1) ? spread(table, time, layoutByStems(found)) : table;
}

/** The keys and texts of a spec, and the names in its formulas. */
function wordsIn(value: unknown): string[] {
  if (typeof value === "string") return [value, ...(value.match(/(?<=`)[^`]+(?=`)|[\p{L}\d_.]+/gu) ?? [])];
  if (Array.isArray(value)) return value.flatMap(wordsIn);
  return isObject(value) ? Object.entries(value).flatMap(wordsIn) : [];
}

/**
 * One row per unit and time, from one row per unit. A time at which nothing was measured gives no row, but
 * every unit keeps one. A table that is long already is returned as it is.
 */
export function lengthen(table: Table, options: WideOptions): Table {
  const { columns: asked = [], time } = options;
  const wanted = Array.isArray(asked) ? asked : Object.keys(asked);
  if (table.data.wide || [time, ...wanted].every((name) => table.has(name))) return table;
  return spread(table, time, layoutOf(table, options));
}

function spread(table: Table, time: string, { times, measures, listed = false }: Layout): Table {
  const texts = measures.flatMap(([, names]) => names.map((name) => (name ? table.text(name) : undefined)));
  const [rows, slots]: number[][] = [[], []];
  for (let row = 0; row < table.rows; row++) {
    const seen = range(times.length).filter((t) =>
      measures.some((_, m) => texts[m * times.length + t]?.[row]),
    );
    for (const t of seen.length > 0 ? seen : [0]) {
      rows.push(row);
      slots.push(t);
    }
  }
  const cell = (j: number, row: number): Cell => {
    const column = table.data.columns[j];
    return "grid" in column ? textAt(column, row) : column[row];
  };
  const sources = measures.map(([, names]) => names.map((name) => (name ? table.indexOf(name) : -1)));
  const moved = new Set(sources.flat());
  const fixed = range(table.names.length).filter((j) => !moved.has(j));
  // A measure of that name, as from age_1 and age_2, holds each unit's own times.
  const timed = nameFinder(measures.map(([name]) => name))(time).length > 0;
  return new Table({
    ...table.data,
    names: [...measures.map(([name]) => name), ...fixed.map((j) => table.names[j]), ...(timed ? [] : [time])],
    columns: [
      ...sources.map((own) => rows.map((row, i) => (own[slots[i]] < 0 ? null : cell(own[slots[i]], row)))),
      ...fixed.map((j) => rows.map((row) => cell(j, row))),
      ...(timed ? [] : [slots.map((t) => times[t])]),
    ],
    wide: {
      rows: Int32Array.from(rows),
      times: Int32Array.from(slots),
      names: measures.map(([, names]) => names),
      original: table.names,
      labels: times,
      listed,
    },
  });
}
