import { nameFinder, nameKey, splitUnits } from "./names.ts";
import { isBaseline, isOccasion, periodOf } from "./quantities.ts";

/** Columns whose names differ only in a time at the end, such as weight_0, weight_6 and weight_12. */
export interface Series {
  /** With the units, if the names have any after the number. */
  readonly stem: string;
  readonly columns: { readonly name: string; readonly time: number }[];
}

/** A name as its stem and its time. */
interface Timed {
  readonly start: string;
  time: number;
  /** The word beside the number, such as "wk", if it names a length of time. */
  readonly word?: string;
  /** What stands before the number, where a hyphen could be a minus: after a word, or with nothing between. */
  readonly joint?: string;
}

const LONGEST_NAME = 200;
const NUMBERED = /^(.*?\p{L}.*?)([\s._-]*)(\d+(?:\.\d+)?)(?:[\s._]?(\p{L}+))?$/u;
const LAST_WORD = /^(.*[^\s._-])[\s._-]+(\p{L}+)$/u;

function timedName(name: string): Timed | undefined {
  // In x1.2 the first digit belongs to the stem, and in x_1.5 it does not.
  const dotted = /^(.*\p{L}\d+)\.(\d+)$/u.exec(name);
  if (dotted) return { start: dotted[1], time: Number(dotted[2]) };
  const [, start, joint, digits, after] = NUMBERED.exec(name.replace("−", "_-")) ?? [];
  if (start === undefined) return undefined;
  // One hyphen joins, as in y-1. After another sign it is a minus, as in y_-1.
  const time = Number(digits) * (/[\s._-]-$/.test(joint) && !/^\s-\s/.test(joint) ? -1 : 1);
  if (after) return periodOf(after) && joint ? { start, time, word: after } : undefined;
  const [, stem, word = ""] = LAST_WORD.exec(start) ?? [];
  if (/^(minus|neg)$/i.test(word)) return { start: stem, time: -time };
  // A w may be a week or a wave.
  if (/^w$/i.test(word) || periodOf(word) === "visits") return { start: stem, time };
  if (periodOf(word)) return { start: stem, time, word, joint };
  return { start, time, joint: /^-?$/.test(joint) ? joint : undefined };
}

/** The series among `names`. Some may have a single column. */
export function numberedColumns(names: readonly string[]): Series[] {
  const numbered = names.flatMap((name) => {
    const [bare, units] = splitUnits(name);
    const timed = name.length > LONGEST_NAME ? undefined : timedName(bare);
    return timed ? [{ name, units, ...timed }] : [];
  });
  // Beside y_day0, the hyphen of y_day-7 is a minus after all.
  const unhyphenated = new Set(
    numbered.filter(({ joint = "-" }) => joint !== "-").map(({ start }) => nameKey(start)),
  );
  for (const column of numbered)
    if (column.joint === "-" && unhyphenated.has(nameKey(column.start))) column.time *= -1;
  const grouped = (stemOf: (column: (typeof numbered)[number]) => string): Map<string, Series> => {
    const found = new Map<string, Series>();
    for (const column of numbered) {
      const stem = stemOf(column) + column.units;
      const series = found.get(nameKey(stem)) ?? { stem, columns: [] };
      series.columns.push({ name: column.name, time: column.time });
      found.set(nameKey(stem), series);
    }
    return found;
  };
  // Week 6 is not month 6, so such a word stays in the stems unless all the repeated measures have the same.
  const plain = grouped(({ start }) => start);
  const repeated = numbered.filter(({ start, units }) => plain.get(nameKey(start + units))?.columns[1]);
  if (new Set(repeated.flatMap(({ word }) => (word ? periodOf(word) : []))).size <= 1)
    return [...plain.values()];
  return [...grouped(({ start, word }) => (word ? `${start}_${word}` : start)).values()];
}

/** The series with a column such as weight_baseline as their time 0, if all their other times are later. */
export function withBaselines(all: readonly Series[], names: readonly string[]): Series[] {
  const baselines = new Map<string, string>();
  for (const name of names.filter(({ length }) => length <= LONGEST_NAME)) {
    const [bare, units] = splitUnits(name);
    const [, stem, word = ""] = LAST_WORD.exec(bare) ?? [];
    if (isBaseline(word)) baselines.set(nameKey(stem + units), name);
  }
  return all.map(({ stem, columns }) => {
    const name = baselines.get(nameKey(stem));
    return {
      stem,
      columns: name && columns.every(({ time }) => time > 0) ? [{ name, time: 0 }, ...columns] : columns,
    };
  });
}

/** The one series that a name stands for, by the rules for columns. */
export function seriesNamed(all: readonly Series[], name: string): Series | undefined {
  const found = nameFinder(all.map(({ stem }) => stem))(name);
  return found.length === 1 ? all[found[0]] : undefined;
}

/** The names that may be measures of `stem`: it alone, or with a number or another word at either end. */
export function namesAround(stem: string, names: readonly string[]): string[] {
  const keyOf = (name: string): string => nameKey(splitUnits(name)[0]).replaceAll("-", "_");
  const own = keyOf(stem);
  const goesOn = /\d$/.test(own) ? /^(_|$)/ : /^([_\d]|$)/;
  return names.filter((name) => {
    const key = keyOf(name);
    if (key.startsWith(own) && (goesOn.test(key.slice(own.length)) || isOccasion(key.slice(own.length))))
      return true;
    return key.endsWith(`_${own}`) || (key.endsWith(own) && isOccasion(key.slice(0, -own.length)));
  });
}

/** The setting that makes one measure of these columns, to be pasted into a spec. */
export function wideSetting(time: string, stem: string, columns: readonly string[]): string {
  const listed = columns.slice(0, 12).map((name) => JSON.stringify(name));
  const all = `[${listed.join(", ")}${columns.length > listed.length ? ", ..." : ""}]`;
  return `"read": { "wide": { "time": ${JSON.stringify(time)}, "columns": { ${JSON.stringify(stem)}: ${all} }, "times": [...] } }`;
}
