import { InputError, listOf, quote } from "../core/errors.ts";
import { hasLetterCodes, isoText, levelKey } from "./cells.ts";
import { DAY_MILLISECONDS } from "./dates.ts";
import type { Table } from "./table.ts";

/** A column of categories: one label per row, null where it is missing. */
export interface Categories {
  readonly labels: readonly (string | null)[];
  /** Whether every label is a number, so that the labels have a natural order. */
  readonly numeric: boolean;
  /** The labels as they are written, where several spellings have been given one label. */
  readonly spellings?: readonly (string | null)[];
  readonly matchCase?: boolean;
}

export function categoriesOfNumbers(values: Float64Array): Categories {
  return {
    labels: Array.from(values, (value) => (Number.isNaN(value) ? null : String(value))),
    numeric: true,
  };
}

/** Gives all spellings of a level the commonest one. */
function unify(spellings: readonly (string | null)[], matchCase: boolean | undefined): Categories {
  const counts = new Map<string, number>();
  for (const label of spellings) if (label !== null) counts.set(label, (counts.get(label) ?? 0) + 1);
  const chosen = new Map<string, string>();
  const unified = new Map<string | null, string>();
  const coded = hasLetterCodes([...counts.keys()]);
  for (const [label] of [...counts].sort((a, b) => b[1] - a[1] || (a[0] < b[0] ? 1 : -1))) {
    const key = coded && /^[yn]$/i.test(label) ? label.toLowerCase() : levelKey(label, matchCase);
    if (!chosen.has(key)) chosen.set(key, label);
    unified.set(label, chosen.get(key) as string);
  }
  // Where letter case is all that differs, it is meant.
  if (chosen.size === counts.size || chosen.size === 1)
    return { labels: spellings, numeric: false, matchCase };
  return {
    labels: spellings.map((label) => unified.get(label) ?? null),
    numeric: false,
    spellings,
    matchCase,
  };
}

/** A column as categories. Each is written one way: 2 and 2.0 are one level, as are "Male" and "male". */
export function categoriesOf(table: Table, column: string): Categories {
  const kind = table.kind(column);
  table.take(column, { as: "categories" });
  if (kind === "number") return categoriesOfNumbers(table.numbers(column));
  if (kind !== "date") return unify(table.text(column), table.read.matchCase);
  const labels = Array.from(table.numbers(column), (days) =>
    Number.isNaN(days) ? null : isoText(new Date(Math.round(days * DAY_MILLISECONDS))),
  );
  return { labels, numeric: false };
}

/** The distinct labels: numbers by size, text alphabetically in the same way on every machine. */
export function sortedLevels({ labels, numeric }: Categories): string[] {
  const levels = [...new Set(labels)].filter((label) => label !== null);
  if (numeric) return levels.sort((a, b) => Number(a) - Number(b));
  const compare = (a: string, b: string): number => (a < b ? -1 : Number(a > b));
  const logical = levels.every((level) => /^[01]$/.test(levelKey(level)));
  const key = (level: string): string => (logical ? levelKey(level) : level.toLowerCase());
  return levels.sort((a, b) => compare(key(a), key(b)) || compare(a, b));
}

/** Sorts as `sortedLevels` does, but puts "week 2" before "week 10". */
export function naturalLevels(categories: Categories): string[] {
  const levels = sortedLevels(categories);
  if (categories.numeric) return levels;
  const key = (label: string): string => label.toLowerCase().replace(/\d+/g, (run) => run.padStart(20, "0"));
  return levels.sort((a, b) => (key(a) < key(b) ? -1 : Number(key(a) > key(b))));
}

/** Each row's position in `levels`, or NaN where it is missing. Any other label is an error. */
export function levelCodes(
  { labels, spellings = labels, matchCase }: Categories,
  levels: readonly string[],
  place: (row: number) => string,
  fix: string,
): Float64Array {
  const codes = new Map(levels.map((level, code) => [level, code]));
  const keys = levels.map((level) => levelKey(level, matchCase));
  return Float64Array.from(spellings, (label, row) => {
    if (label === null) return Number.NaN;
    if (!codes.has(label)) {
      const key = levelKey(label, matchCase);
      if (keys.includes(key) && keys.indexOf(key) === keys.lastIndexOf(key))
        codes.set(label, keys.indexOf(key));
    }
    const code = codes.get(label);
    if (code !== undefined) return code;
    throw new InputError(
      `In ${place(row)}: ${quote(label)} is not one of the levels ${listOf(levels)}. ${fix}`,
    );
  });
}

export interface Units {
  /** Ids as written, in order of first appearance. */
  readonly ids: string[];
  /** Each row's position in `ids`. */
  readonly ofRow: Int32Array;
}

/** Groups the rows by the id in `column`. */
export function unitsOf(table: Table, column: string): Units {
  const positions = new Map<string, number>();
  const ids = table.text(column);
  const ofRow = new Int32Array(ids.length);
  for (let row = 0; row < ids.length; row++) {
    const id = ids[row];
    if (id === null) {
      throw new InputError(
        `In ${table.place(row, column)}: the unit's id is missing. Fill it in or remove the row.${table.unitsAdvice(row)}`,
      );
    }
    const repeated = row > 0 && id === ids[row - 1];
    if (!repeated && !positions.has(id)) positions.set(id, positions.size);
    ofRow[row] = repeated ? ofRow[row - 1] : (positions.get(id) as number);
  }
  table.take(column, { as: "ids", units: positions.size });
  return { ids: [...positions.keys()], ofRow };
}
