// A look at the values that a model has taken from a table, for those that were not meant as they were read.
import { InputError, listOf, plural, quote } from "../core/errors.ts";
import { levelKey, logicalOf, PLAIN_NUMBER } from "./cells.ts";
import { areDayNumbers } from "./dates.ts";
import { categoriesOf } from "./levels.ts";
import { quantityOf } from "./quantities.ts";
import { straysIn } from "./stray-values.ts";
import type { Table } from "./table.ts";
import { type Total, totalIn } from "./totals.ts";
import type { Use } from "./uses.ts";

/** Past this many columns with one kind of warning, the rest are only named. */
const MOST_COLUMNS = 3;
const SURE_TOTAL = 1e-3;
const MISSING_WORD =
  /^(?:\?+|-+|[–—]|n[ /.]+[adk]\.?|k\.a\.|nan|null|missing|unknown|unk|not (?:known|available|recorded|done)|#[a-z/0]+[!?]?)$/i;
const NEGATION =
  /^(?:nein|nee|nej|nei|ne|nem|nie|nicht|não|нет|hayır|falsch|faux|none|never|control|healthy|normal|(?:no|non|not|nicht|kein|keine)[\s_-].+)$/i;
const DATE_NAME = /(?<!\p{L})(?:date|datum|fecha|dob)(?!\p{L})/iu;
const COMPACT_DATE = /^(?:19|20)\d\d(?:0[1-9]|1[0-2])(?:0[1-9]|[12]\d|3[01])$/;
const COMPACT_MONTH = /^(?:19|20)\d\d(?:0[1-9]|1[0-2])$/;

interface Column {
  readonly table: Table;
  readonly name: string;
  readonly use: Use;
  readonly isTime: boolean;
  /** Absent unless the cells are numbers, which categories may be too. */
  readonly values?: Float64Array;
}

function columnsOf(table: Table): Column[] {
  return [...table.uses.taken]
    .sort((a, b) => a[0] - b[0])
    .filter(([, { as }]) => as === "numbers" || as === "categories")
    .map(([j, use]) => {
      const { values, words } = table.interpreted(j);
      return {
        table,
        name: table.names[j],
        use,
        isTime: table.plays("time", j),
        values: use.as === "numbers" || words === 0 ? values : undefined,
      };
    });
}

function missingSetting(name: string, codes: readonly (string | number)[]): string {
  return `add "read": { "missing": { ${JSON.stringify(name)}: [${codes.map((code) => JSON.stringify(code)).join(", ")}] } } to the spec`;
}

const shown = (value: number): string => String(Number(value.toPrecision(10)));

function straysWarning({ table, name, use, values, isTime }: Column): string | undefined {
  const strays = values && straysIn(values);
  if (!values || !strays || (strays.kind === "far" && use.as !== "numbers")) return undefined;
  const { kind, cells, others } = strays;
  // Visits on day -7 or in month 9 are no codes.
  if (isTime && kind === "code" && strays.values.every((time) => Math.abs(time) < 99)) return undefined;
  const first = table.cellOf(
    values.findIndex((value) => strays.values.includes(value)),
    name,
  );
  const where = cells > 1 ? `in ${plural(cells, "cell")} (the first: ${first})` : `(${first})`;
  const found = `The column ${quote(name)} has ${strays.values.map(shown).join(" and ")} ${where}`;
  const range = `from ${others.map(shown).join(" to ")}`;
  return kind === "code"
    ? `${found}, and its other values run ${range}. That looks like a code for a missing value, but was taken as a value. If it is a code, ${missingSetting(name, strays.values)}.`
    : `${found}, far from all its other values, which run ${range}. Check for a typing mistake or another unit.`;
}

function compactDatesWarning({ name, use, values, isTime }: Column): string | undefined {
  if (!values || use.as !== "numbers") return undefined;
  const example = values.find((value) => !Number.isNaN(value));
  const all = (form: RegExp): boolean =>
    values.every((value) => Number.isNaN(value) || form.test(String(value)));
  const start = `The column ${quote(name)} seems to hold dates, such as ${example}, but they were taken as plain numbers, which jump at the end of a`;
  if (example === undefined) return undefined;
  if (all(COMPACT_DATE)) return `${start} month. To read them as dates, set read.dates to "ymd".`;
  return isTime && all(COMPACT_MONTH)
    ? `${start} year. Count the months from the first in their place.`
    : undefined;
}

function dayNumbersWarning({ name, use, values, isTime }: Column): string | undefined {
  if (!values || use.as !== "numbers" || isTime || !DATE_NAME.test(name) || !areDayNumbers(values))
    return undefined;
  return (
    `The column ${quote(name)} seems to hold a spreadsheet's dates, as days since 1900. Their differences are right, but dates ` +
    "that are written out count from 1970: write them the same way in new data."
  );
}

function nearlyNumbersWarning({ name, use: { levels = [], assumed }, values }: Column): string | undefined {
  if (!assumed || values) return undefined;
  const quantities = levels.map(quantityOf);
  const units = quantities.flatMap((quantity) => (quantity?.unit && !quantity.worded ? [quantity.unit] : []));
  // Classes such as 1a, 1b and 2a have endings too, but as many as they have numbers.
  const withUnit = new Set(units).size === 1 || new Set(units).size * 4 < units.length ? units.length : 0;
  const figures = withUnit + levels.filter((level) => PLAIN_NUMBER.test(level.replace(",", "."))).length;
  if (figures < 3 || 2 * figures <= levels.length) return undefined;
  return (
    `The column ${quote(name)} was taken as ${levels.length} categories, though they are nearly numbers: ${listOf(levels, 6)}. ` +
    "For one slope, write the cells as plain numbers. To keep the categories without this warning, write factor() around it."
  );
}

/** Whether one of a column's levels may stand for a missing value. A minus beside a plus is a finding. */
export function isMissingWord(level: string, levels: readonly string[]): boolean {
  return (MISSING_WORD.test(level) || /^n[adk]$/.test(level)) && !(level[0] === "-" && levels.includes("+"));
}

function missingWordsWarning({ name, use: { levels = [], listed }, values }: Column): string | undefined {
  const words = levels.filter((level) => isMissingWord(level, levels));
  if (listed || values || words.length === 0) return undefined;
  return `In the column ${quote(name)}, ${listOf(words)} was taken as a level. If it stands for a missing value, ${missingSetting(name, words)}.`;
}

/** "Male" and "male" are surely one level. "Co" and "CO" may not be. */
function caseWarning({ table, name, use, values }: Column): string | undefined {
  if (values || use.listed || use.levels?.every(({ length }) => length > 2)) return undefined;
  const { labels, spellings = [] } = categoriesOf(table, name);
  const row = spellings.findIndex(
    (own, i) =>
      own !== null &&
      own !== labels[i] &&
      own.length <= 2 &&
      logicalOf(own) === undefined &&
      !/^[fmw]$/i.test(own) &&
      levelKey(own, true) !== levelKey(labels[i] as string, true),
  );
  if (row < 0) return undefined;
  return `In the column ${quote(name)}, ${quote(spellings[row] as string)} and ${quote(labels[row] as string)} were taken as one level. If the letter case tells them apart, set read.matchCase to true.`;
}

function eventWarning({ name, use: { levels = [], event = [], listed } }: Column): string | undefined {
  if (listed || levels.length !== 2 || !NEGATION.test(event[0] ?? "")) return undefined;
  return (
    `The event of ${quote(name)} is ${quote(levels[1])}, the later level in the alphabet, so its coefficients are about that. ` +
    `For ${quote(levels[0])}, give the outcome "levels": [${listOf(levels.toReversed())}].`
  );
}

function totalOf(table: Table): Total | undefined {
  return totalIn(
    columnsOf(table).flatMap(({ use, values }) => (values && use.as === "numbers" ? [values] : [])),
  );
}

/** Refuses a row of a file that is beyond doubt the sum of those above it, unless `read.lastLine` has settled the end. */
export function refuseSums(table: Table): void {
  const lines = table.data.source?.lines;
  const total = lines && table.read.lastLine === undefined && !table.data.wide ? totalOf(table) : undefined;
  if (!lines || total?.of !== "sum" || total.chance > SURE_TOTAL) return;
  const { row } = total;
  throw new InputError(
    `In ${table.place(row)}: this row is the sum of those above it, so it looks like a row of totals, not of data. Remove it, or set ` +
      `read.lastLine to ${lines[table.numberOf(row - 1) - 1]} to end the table before it or to ${lines[table.numberOf(table.rows - 1) - 1]} to keep it.`,
  );
}

/** Warnings about the columns that have been taken from the table so far. */
export function valueWarnings(table: Table): string[] {
  const columns = columnsOf(table);
  const total = totalOf(table);
  const checks = [
    straysWarning,
    compactDatesWarning,
    dayNumbersWarning,
    nearlyNumbersWarning,
    missingWordsWarning,
    caseWarning,
    eventWarning,
  ];
  const warnings = checks.flatMap((check) => {
    const found = columns.flatMap((column) => {
      const warning = check(column);
      return warning ? [{ name: column.name, warning }] : [];
    });
    const rest = found.slice(MOST_COLUMNS).map(({ name }) => name);
    const first = found.slice(0, MOST_COLUMNS).map(({ warning }) => warning);
    return rest.length > 0 ? first.with(-1, `${first.at(-1)} Also check ${listOf(rest)}.`) : first;
  });
  return [
    ...(total
      ? [
          `The values in ${table.lineOf(total.row)} are the ${total.of} of those above them, and were taken as data. If that row is a summary, remove it.`,
        ]
      : []),
    ...warnings,
    ...table.uses.doubts.values(),
  ];
}
