import { InputError, listOf, quote } from "../core/errors.ts";
import type { Table } from "./table.ts";

/** A column of categories: one label per row, null where it is missing. */
export interface Categories {
  readonly labels: readonly (string | null)[];
  /** Whether every label is a number, so that the labels have a natural order. */
  readonly numeric: boolean;
}

export function categoriesOfNumbers(values: Float64Array): Categories {
  return {
    labels: Array.from(values, (value) => (Number.isNaN(value) ? null : String(value))),
    numeric: true,
  };
}

/** A column as categories. Numbers are written one way, so that 2 and 2.0 are one level. */
export function categoriesOf(table: Table, column: string): Categories {
  const labels = table.text(column);
  const numeric = labels.every((label) => label === null || Number.isFinite(Number(label)));
  return numeric ? categoriesOfNumbers(table.numbers(column)) : { labels, numeric };
}

/** The distinct labels: numbers by size, text alphabetically in the same way on every machine. */
export function sortedLevels({ labels, numeric }: Categories): string[] {
  const levels = [...new Set(labels)].filter((label) => label !== null);
  if (numeric) return levels.sort((a, b) => Number(a) - Number(b));
  const compare = (a: string, b: string): number => (a < b ? -1 : Number(a > b));
  return levels.sort((a, b) => compare(a.toLowerCase(), b.toLowerCase()) || compare(a, b));
}

/** Each row's position in `levels`, or NaN where it is missing. Any other label is an error. */
export function levelCodes(
  { labels }: Categories,
  levels: readonly string[],
  place: (row: number) => string,
  fix: string,
): Float64Array {
  const codes = new Map(levels.map((level, code) => [level, code]));
  return Float64Array.from(labels, (label, row) => {
    if (label === null) return Number.NaN;
    const code = codes.get(label) ?? codes.get(String(Number(label)));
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
  const ofRow = Int32Array.from(table.text(column), (id, row) => {
    if (id === null) {
      throw new InputError(
        `In ${table.place(row, column)}: the unit's id is missing. Fill it in or remove the row.`,
      );
    }
    if (!positions.has(id)) positions.set(id, positions.size);
    return positions.get(id) as number;
  });
  return { ids: [...positions.keys()], ofRow };
}
