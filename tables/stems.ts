import { nameKey } from "./cells.ts";

/** Columns whose names differ only in a number at the end, such as weight_0, weight_6 and weight_12. */
export interface Series {
  readonly stem: string;
  readonly columns: { readonly name: string; readonly time: number }[];
}

const LONGEST_NAME = 200;
const NUMBERED = /^(.*?\p{L}.*?)(?:[\s._-]+(?:t|time|v|visit|w|wave)?[\s._]*)?(\d+(?:\.\d+)?)$/iu;

/** The series among `names`, by the `nameKey` of their stems. */
export function numberedColumns(names: readonly string[]): Map<string, Series> {
  const found = new Map<string, Series>();
  for (const name of names) {
    if (name.length > LONGEST_NAME) continue;
    // In x1.2 the first digit belongs to the stem, and in x_1.5 it does not.
    const [, stem, time] = /^(.*\p{L}\d+)\.(\d+)$/u.exec(name) ?? NUMBERED.exec(name) ?? [];
    if (stem === undefined) continue;
    const series = found.get(nameKey(stem)) ?? { stem, columns: [] };
    series.columns.push({ name, time: Number(time) });
    found.set(nameKey(stem), series);
  }
  return found;
}
