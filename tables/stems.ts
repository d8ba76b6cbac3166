import { nameFinder, nameKey, splitUnits } from "./names.ts";

/** Columns whose names differ only in a number at the end, such as weight_0, weight_6 and weight_12. */
export interface Series {
  /** With the units, if the names have any after the number. */
  readonly stem: string;
  readonly columns: { readonly name: string; readonly time: number }[];
}

const LONGEST_NAME = 200;
const NUMBERED = /^(.*?\p{L}.*?)(?:[\s._-]+(?:t|time|v|visit|w|wave)?[\s._]*)?(\d+(?:\.\d+)?)$/iu;
const PERIOD = /(?<=[^\s._-])[\s._-]+(day|week|month|m|year)$/i;

/** The series among `names`. Some may have a single column. */
export function numberedColumns(names: readonly string[]): Series[] {
  const numbered = names.flatMap((name) => {
    if (name.length > LONGEST_NAME) return [];
    const [bare, units] = splitUnits(name);
    // In x1.2 the first digit belongs to the stem, and in x_1.5 it does not.
    const [, start, time] = /^(.*\p{L}\d+)\.(\d+)$/u.exec(bare) ?? NUMBERED.exec(bare) ?? [];
    return start === undefined ? [] : [{ name, start, units, time: Number(time) }];
  });
  // Week 6 is not month 6, so such a word stays in the stems unless all have the same.
  const periods = new Set(numbered.flatMap(({ start }) => PERIOD.exec(start)?.[1].toLowerCase()[0] ?? []));
  const found = new Map<string, Series>();
  for (const { name, start, units, time } of numbered) {
    const stem = (periods.size === 1 ? start.replace(PERIOD, "") : start) + units;
    const series = found.get(nameKey(stem)) ?? { stem, columns: [] };
    series.columns.push({ name, time });
    found.set(nameKey(stem), series);
  }
  return [...found.values()];
}

/** The one series that a name stands for, by the rules for columns. */
export function seriesNamed(all: readonly Series[], name: string): Series | undefined {
  const found = nameFinder(all.map(({ stem }) => stem))(name);
  return found.length === 1 ? all[found[0]] : undefined;
}
