// Whether a table with one row to a unit holds its visits side by side.
import { InputError, listOf } from "../../core/errors.ts";
import { splitUnits } from "../../tables/names.ts";
import { isBaseline, isOccasion, periodOf } from "../../tables/quantities.ts";
import type { WideOptions } from "../../tables/reading.ts";
import { numberedColumns, type Series, withBaselines } from "../../tables/stems.ts";
import type { Table } from "../../tables/table.ts";
import { type Column, isWhole, wordsOf } from "./columns.ts";
import { isNamedAsTime } from "./visits.ts";

/** Stems that number a questionnaire's items or a table's variables, and not visits. */
const ITEM_STEM =
  /^(?:[a-su-xz]|items?|it|questions?|var|variable|col|column|feature|feat|gene|pc|dim|rater|ch|channel|band)$/;
const MOST_ANSWERS = 7;

export interface Wide {
  readonly time: string;
  readonly measures: readonly string[];
  /** Absent where the reader has to match the columns itself, because the measures have different times. */
  readonly setting?: WideOptions;
  readonly reason: string;
}

/** Columns such as pain_pre and pain_post, or pre_pain and post_pain, at the times 0, 1, … in the order of the table. */
function occasionSeries(names: readonly string[]): Series[] {
  const found = new Map<string, string[]>();
  for (const name of names) {
    const parts = splitUnits(name)[0]
      .replace(/follow.up/i, "followup")
      .split(/[\s._-]+/);
    const stem = parts.filter((part) => !isOccasion(part));
    if (stem.length === parts.length - 1) {
      const key = stem.join("_") || "value";
      found.set(key, [...(found.get(key) ?? []), name]);
    }
  }
  const isLater = (name: string): number => Number(/post|after|follow|final/i.test(name));
  return [...found].map(([stem, own]) => ({
    stem,
    columns: own.sort((a, b) => isLater(a) - isLater(b)).map((name, time) => ({ name, time })),
  }));
}

/** Columns whose whole name is a time, as 2019 or "Week 6" is. */
function bareSeries(names: readonly string[]): Series {
  const columns = names.flatMap((name) => {
    const [, before, digits, after] = /^(\p{L}*)[\s._]*(\d+(?:\.\d+)?)\s?(\p{L}*)$/u.exec(name) ?? [];
    const word = before + after;
    return digits && (word === "" || (word.length > 1 && periodOf(word)))
      ? [{ name, time: Number(digits) }]
      : [];
  });
  const first = names.find(isBaseline);
  const isLater = columns.length > 0 && columns.every(({ time }) => time > 0);
  return { stem: "value", columns: first && isLater ? [{ name: first, time: 0 }, ...columns] : columns };
}

/** Columns that start with their time, as T1_mood and week6_mood do. */
function prefixedSeries(names: readonly string[]): Series[] {
  const turned = new Map<string, string>();
  for (const name of names) {
    const [bare, units] = splitUnits(name);
    const [, word, digits, stem] = /^(\p{L}+)[\s._]?(\d+)[\s._-]*(\p{L}.*)$/u.exec(bare) ?? [];
    if (stem && periodOf(word) && !/^[dhmy]$/i.test(word))
      turned.set(`${stem}_${word}${digits}${units}`, name);
  }
  return numberedColumns([...turned.keys()]).map(({ stem, columns }) => ({
    stem,
    columns: columns.map(({ name, time }) => ({ name: turned.get(name) as string, time })),
  }));
}

const timesOf = ({ columns }: Series): number[] => columns.map(({ time }) => time);

/** The series in the first style of names that has any. Only numbered ones can be read without a list of their columns. */
function seriesIn(names: readonly string[]): { all: Series[]; areNumbered: boolean } {
  const styles = [
    [bareSeries(names)],
    prefixedSeries(names),
    withBaselines(numberedColumns(names), names),
    occasionSeries(names),
  ].map((found) => found.filter(({ columns }) => columns.length > 1));
  const found = styles.find(({ length }) => length > 0) ?? [];
  return {
    all: found.map(({ stem, columns }) => ({ stem, columns: columns.toSorted((a, b) => a.time - b.time) })),
    areNumbered: found === styles[2],
  };
}

/** The word for time that the names have beside their stem, such as "weeks". */
function periodIn({ stem, columns }: Series): string | undefined {
  const own = wordsOf(stem);
  const words = wordsOf(columns[columns.length - 1].name).filter(
    (word) => !own.includes(word) && word !== "y",
  );
  return words.map(periodOf).find((period) => period !== undefined);
}

/** Whether the numbers in the names are times: true, false, or undefined if they may as well count items. */
function areVisits(series: Series, columns: readonly Column[]): boolean | undefined {
  const times = timesOf(series);
  const names = series.columns.map(({ name }) => name);
  if (periodIn(series) || names.some((name) => wordsOf(name).some(isOccasion))) return true;
  const own = columns.filter(({ name }) => names.includes(name));
  const stem = wordsOf(series.stem);
  if (ITEM_STEM.test(stem[stem.length - 1])) return false;
  const areAnswers = own.every(
    (column) => column.kind === "labels" || (isWhole(column) && column.distinct.length <= MOST_ANSWERS),
  );
  const counted = times[0] === 1 && times[times.length - 1] < 2 * times.length;
  // IL6, IL8 and IL10 are no visits, but a series from 0 or of years is.
  if (!counted)
    return times[0] <= 0 || (times[0] >= 1900 && times[times.length - 1] < 2100) ? true : undefined;
  if (areAnswers) return times.length > 8 ? false : undefined;
  return times.length > 2 && times.length <= 24 && series.stem !== "value" ? true : undefined;
}

/** The repeated measures of a wide table, or none for a plain one. A `time` says that it is wide. */
export function findWide(table: Table, columns: readonly Column[], time?: string): Wide | undefined {
  const { all, areNumbered } = seriesIn(table.names);
  const judged = all.map((series) => areVisits(series, columns));
  const sure = all.filter((_, s) => judged[s]);
  const doubtful = all.filter((_, s) => judged[s] === undefined);
  const isWithin = (series: Series): boolean =>
    sure.some((known) => timesOf(series).every((at) => timesOf(known).includes(at)));
  const likely = all.filter(
    (series) => sure.includes(series) || (doubtful.includes(series) && isWithin(series)),
  );
  const possible = likely.length > 0 || !time ? likely : all;
  const [longest] = possible.toSorted((a, b) => b.columns.length - a.columns.length);
  const isAligned = (series: Series): boolean => String(timesOf(series)) === String(timesOf(longest));
  const chosen = areNumbered ? possible : possible.filter(isAligned);
  const example = ([{ columns: own }]: Series[]): string =>
    listOf(
      own.map(({ name }) => name),
      4,
    );
  if (chosen.length === 0) {
    if (doubtful.length === 0) return undefined;
    throw new InputError(
      `The columns ${example(doubtful)} could be one measure at several visits, or different items. ` +
        "For visits, give their time a name, as with --time visit. For items, pass --unit none.",
    );
  }
  const stems = chosen.map(({ stem }) => stem);
  const period = periodIn(chosen[0]);
  const ownTimes = stems.length > 1 ? stems.find(isNamedAsTime) : undefined;
  const free = [period === "visits" ? "visit" : period, "time", "occasion"].find(
    (name) => name && !table.has(name) && !stems.includes(name),
  );
  const name = time ?? ownTimes ?? free ?? "time_of_visit";
  const times = timesOf(longest);
  const listed = Object.fromEntries(
    chosen.map((series) => [series.stem, series.columns.map((column) => column.name)]),
  );
  return {
    time: name,
    measures: stems.filter((stem) => stem !== name),
    setting: chosen.every(isAligned) ? { time: name, columns: listed, times } : undefined,
    reason: stems.includes(name)
      ? `${example(chosen.filter(({ stem }) => stem === name))} hold each unit's own times`
      : `${example([longest])} are taken as the times ${times.join(", ")}`,
  };
}
