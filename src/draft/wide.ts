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

function seriesIn(names: readonly string[]): Series[] {
  const bare = bareSeries(names);
  const rest = names.filter((name) => !bare.columns.some((column) => column.name === name));
  const isRepeated = ({ columns }: Series): boolean => columns.length > 1;
  const numbered = [bare, ...withBaselines(numberedColumns(rest), rest)].filter(isRepeated);
  return (numbered.length > 0 ? numbered : occasionSeries(names).filter(isRepeated)).map(
    ({ stem, columns }) => ({
      stem,
      columns: columns.toSorted((a, b) => a.time - b.time),
    }),
  );
}

/** The word for time that the names have beside their stem, such as "weeks". */
function periodIn({ stem, columns }: Series): string | undefined {
  const own = wordsOf(stem).length > 1 || stem.length > 1 ? wordsOf(stem) : [];
  const words = wordsOf(columns[columns.length - 1].name).filter(
    (word) => !own.includes(word) && word !== "y",
  );
  return words.map(periodOf).find((period) => period !== undefined);
}

/** Whether the numbers in the names are times: true, false, or undefined if they may as well count items. */
function areVisits(series: Series, columns: readonly Column[]): boolean | undefined {
  const times = series.columns.map(({ time }) => time);
  const names = series.columns.map(({ name }) => name);
  if (periodIn(series) || names.some((name) => wordsOf(name).some(isOccasion))) return true;
  const own = columns.filter(({ name }) => names.includes(name));
  const stem = wordsOf(series.stem);
  if (ITEM_STEM.test(stem[stem.length - 1])) return false;
  const areAnswers = own.every(
    (column) => column.kind === "labels" || (isWhole(column) && column.distinct.length <= MOST_ANSWERS),
  );
  const counted = times[0] === 1 && times[times.length - 1] < 2 * times.length;
  if (!counted) return true;
  if (areAnswers) return times.length > 8 ? false : undefined;
  return times.length > 2 && times.length <= 24 && series.stem !== "value" ? true : undefined;
}

/** The repeated measures of a wide table, or none for a plain one. A `time` says that it is wide. */
export function findWide(table: Table, columns: readonly Column[], time?: string): Wide | undefined {
  const all = seriesIn(table.names);
  const judged = all.map((series) => areVisits(series, columns));
  const sure = all.filter((_, s) => judged[s]);
  const timesOf = (series: Series): number[] => series.columns.map((column) => column.time);
  const isWithin = (series: Series): boolean =>
    sure.some((known) => timesOf(series).every((at) => timesOf(known).includes(at)));
  const doubtful = all.filter((_, s) => judged[s] === undefined);
  const chosen =
    sure.length > 0
      ? all.filter((series) => sure.includes(series) || (doubtful.includes(series) && isWithin(series)))
      : time
        ? all
        : [];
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
  const times = timesOf(chosen[0]);
  const aligned = chosen.every((series) => String(timesOf(series)) === String(times));
  const listed = Object.fromEntries(
    chosen.map((series) => [series.stem, series.columns.map((column) => column.name)]),
  );
  return {
    time: name,
    measures: stems.filter((stem) => stem !== name),
    setting: aligned ? { time: name, columns: listed, times } : undefined,
    reason: `${example(chosen)} are taken as the times ${times.join(", ")}`,
  };
}
