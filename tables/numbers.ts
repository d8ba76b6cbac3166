import { listOf, quote } from "../core/errors.ts";
import { hasLetterCodes, isFigure, logicalOf, PLAIN_NUMBER } from "./cells.ts";
import { type DateOrder, readDate } from "./dates.ts";
import { isBaseline, type Quantity, quantityOf } from "./quantities.ts";
import type { ReadOptions } from "./reading.ts";

export type Mark = "." | ",";

/** A column read as numbers, as far as it can be. */
export interface Numbers {
  /** A "quantity" is a number with a unit, and a "label" one after a word, as in "Week 6". Both are text as well. */
  readonly kind: "number" | "logical" | "date" | "quantity" | "label";
  readonly unit?: string;
  /** NaN where a cell is missing or cannot be read. */
  readonly values: Float64Array;
  /** How many filled cells look like values of this kind, and how many do not. */
  readonly fitting: number;
  readonly words: number;
  /** Whether it has too many different numbers, some with units or signs, to be meant as categories. */
  readonly measured?: boolean;
  /** The first cell that cannot be read, with the cause and the fix. */
  readonly fault?: { readonly row: number; readonly message: string };
}

/** A cell's value under each decimal mark; NaN under a mark that it does not fit. */
interface NumberReading extends Readonly<Record<Mark, number>> {
  /** Whether it sets thousands apart, in a way that allows no other reading. */
  readonly grouped: boolean;
}

const LONGEST_NUMBER = 400;
const GROUPED = {
  ".": /^[+-]?[1-9]\d{0,2}(?:[, '’]\d{3})+(?:\.\d*)?$/,
  ",": /^[+-]?[1-9]\d{0,2}(?:[. '’]\d{3})+(?:,\d*)?$/,
};
const CENSORED = /^[<>≤≥]=?\s*[+-]?[.,]?\d/;
const MOST_OTHER_FAULTS = 5;
/** Up to this many doses or bands, such as "10 mg" or "<5", are categories. */
const FEW_VALUES = 8;

const ONE_UNIT = "Write the whole column as plain numbers, or with one unit.";

function leaveEmpty(text: string): string {
  return `Correct it, or if it stands for a missing value, set read.missing in the spec: "read": { "missing": [${quote(text)}] }.`;
}

function whyNoNumber(text: string): string {
  if (CENSORED.test(text)) {
    return (
      "is a limit, not a number, and only a continuous outcome can be censored. Replace it with a number, such as half " +
      "of a lower limit, or group the column into levels. Taking it as missing would bias the fit."
    );
  }
  if (text.startsWith("=")) return "is a formula, not its value. Save the file again from a spreadsheet.";
  const fix = quantityOf(text)
    ? `${ONE_UNIT} If the column holds categories, write factor() around it.`
    : leaveEmpty(text);
  return `is not a finite number. ${fix}`;
}

function readNumber(cell: string): NumberReading | undefined {
  if (cell.length > LONGEST_NUMBER) return undefined;
  // Full-width digits, no-break spaces and the typographic minus; NFKC would also turn 10² into 102.
  const text = cell
    .replace(/[\uff0b-\uff19\u00a0\u2009\u202f]/g, (sign) => sign.normalize("NFKC"))
    .replace("−", "-");
  let grouped = false;
  const under = (mark: Mark): number => {
    let digits = mark === "." ? text : text.includes(".") ? "" : text.replace(",", ".");
    if (GROUPED[mark].test(text)) {
      grouped = true;
      digits = text.replace(mark === "." ? /[, '’]/g : /[. '’]/g, "").replace(",", ".");
    }
    return PLAIN_NUMBER.test(digits) && Number.isFinite(Number(digits)) ? Number(digits) : Number.NaN;
  };
  const [point, comma] = [under("."), under(",")];
  if (Number.isNaN(point) && Number.isNaN(comma)) return undefined;
  return { ".": point, ",": comma, grouped: grouped && Number.isNaN(point + comma) };
}

/** The decimal mark that a cell proves, if it can be read in one way only. */
export function markOf(text: string): Mark | undefined {
  const reading = /[.,]/.test(text) ? readNumber(text) : undefined;
  if (!reading || !Number.isNaN(reading["."] + reading[","])) return undefined;
  return Number.isNaN(reading["."]) ? "," : ".";
}

/** The one of two ways of reading that fits more cells, if there is one. */
function favored<Way extends string>(
  readings: readonly (Readonly<Record<Way, number>> | undefined)[],
  [a, b]: readonly Way[],
): Way | undefined {
  let lead = 0;
  let proven = false;
  for (const reading of readings) {
    const vote = reading ? Number(Number.isNaN(reading[b])) - Number(Number.isNaN(reading[a])) : 0;
    lead += vote;
    proven ||= vote !== 0;
  }
  return proven ? (lead >= 0 ? a : b) : undefined;
}

type Texts = readonly (string | null)[];

/** Reads each filled cell with `read`, which gives its value, or why it has none. */
function gather(
  kind: Numbers["kind"],
  texts: Texts,
  fitting: number,
  read: (text: string, row: number) => number | string,
): Numbers {
  const values = new Float64Array(texts.length).fill(Number.NaN);
  let fault: Numbers["fault"];
  let filled = 0;
  const unread = new Set<string>();
  texts.forEach((text, row) => {
    if (text === null) return;
    filled++;
    const value = read(text, row);
    if (typeof value === "number") values[row] = value;
    else {
      fault ??= { row, message: `${quote(text)} ${value}` };
      if (unread.size <= MOST_OTHER_FAULTS && !isFigure(text)) unread.add(text);
    }
  });
  // Naming the other words at once saves a run for each.
  const others = [...unread].filter((text) => fault && text !== texts[fault.row]);
  if (fault && others.length > 0)
    fault = { ...fault, message: `${fault.message} The column also has ${listOf(others)}.` };
  return { kind, values, fitting, words: filled - fitting, fault };
}

function asDates(texts: Texts, given: DateOrder | undefined): Numbers {
  const readings = texts.map((text) => (text === null ? undefined : readDate(text)));
  const order = given ?? favored<DateOrder>(readings, ["dmy", "mdy"]);
  const setting = 'Set read.dates in the spec to "dmy" for day first, or to "mdy" for month first.';
  return gather("date", texts, readings.filter(Boolean).length, (text, row) => {
    const reading = readings[row];
    if (!reading) return `is not a date, as the rest of the column is. ${leaveEmpty(text)}`;
    if (reading.shortYear && !given) return `is an ambiguous date, since its year has two digits. ${setting}`;
    const days = reading[order ?? "dmy"];
    if (Number.isNaN(days)) {
      const way = order ? ` with the ${order === "dmy" ? "day" : "month"} first (read.dates)` : "";
      return `is not a date of the calendar${way}. Correct it.`;
    }
    if (order || reading.dmy === reading.mdy) return days;
    return `is an ambiguous date: the day or the month may come first. ${setting}`;
  });
}

function asDecimals(texts: Texts, given: Mark | undefined, usual: Mark): Numbers {
  const readings = texts.map((text) => (text === null ? undefined : readNumber(text)));
  const mark = given ?? favored<Mark>(readings, [".", ","]) ?? usual;
  // Nothing is read as thousands, and so made a thousand times larger, on a guess.
  const groups = given !== undefined || readings.some((reading) => reading?.grouped);
  return gather("number", texts, readings.filter(Boolean).length, (text, row) => {
    const reading = readings[row];
    if (!reading) return whyNoNumber(text);
    const [value, other] = [reading[mark], reading[mark === "." ? "," : "."]];
    if (Number.isNaN(value)) {
      return `is not a number with ${quote(mark)} as the decimal mark. Write all numbers one way, or set read.decimal.`;
    }
    if (groups || !(Math.abs(value) > Math.abs(other))) return value;
    return (
      `is ambiguous: it may be ${value} or ${other}. ` +
      `Set read.decimal in the spec to ${quote(mark)} for the first, or to ${quote(text.includes(",") ? "," : ".")} for the second.`
    );
  });
}

/** The cells that are no plain numbers, by their unit. */
interface Survey {
  readonly quantities: ReadonlyMap<string, Quantity | undefined>;
  /** A cell with the unit that the most different cells have. */
  readonly example?: string;
  readonly measured: boolean;
}

function survey(texts: Texts, values: Float64Array): Survey {
  const quantities = new Map<string, Quantity | undefined>();
  const plain = new Set<number>();
  texts.forEach((text, row) => {
    if (!Number.isNaN(values[row])) plain.add(values[row]);
    else if (text !== null && !quantities.has(text)) quantities.set(text, quantityOf(text));
  });
  const counts = new Map<string, number>();
  let [most, example, signed]: [number, string | undefined, number] = [0, undefined, 0];
  for (const [text, quantity] of quantities) {
    if (!quantity?.unit) {
      signed += Number(quantity !== undefined);
      continue;
    }
    const count = (counts.get(quantity.unit) ?? 0) + 1;
    counts.set(quantity.unit, count);
    if (count > most) [most, example] = [count, text];
  }
  const figures = plain.size + signed + (example && quantities.get(example)?.worded ? 0 : most);
  return {
    quantities,
    example: most >= plain.size ? example : undefined,
    measured: figures > FEW_VALUES && 2 * figures > plain.size + quantities.size,
  };
}

/** A column whose numbers all have the unit of `example`. A zero needs none, and a baseline is time 0. */
function asQuantities(
  texts: Texts,
  { quantities }: Survey,
  example: string,
  read: (digits: Texts) => Numbers,
): Numbers {
  const { unit, worded } = quantities.get(example) as Quantity;
  const hasZero = [...quantities.values()].some((quantity) => Number(quantity?.digits) === 0);
  const digits = texts.map((text) => {
    if (text === null) return null;
    if (text === "0" || (!hasZero && isBaseline(text))) return "0";
    const quantity = quantities.get(text);
    return quantity?.unit === unit ? quantity.digits : null;
  });
  const { values, fault } = read(digits);
  const numbers = gather(worded ? "label" : "quantity", texts, 0, (text, row) => {
    if (!Number.isNaN(values[row])) return values[row];
    if (row === fault?.row) return `holds a number that cannot be read: ${fault.message}`;
    if (CENSORED.test(text) || !/\d/.test(text)) return whyNoNumber(text);
    return `is not written as ${quote(example)} is, so they may differ in unit. ${ONE_UNIT}`;
  });
  return { ...numbers, unit };
}

/** Eight digits such as 20191201, with hyphens put in. */
function hyphenated(text: string | null): string | null {
  return text?.replace(/^((?:19|20)\d\d)(0[1-9]|1[0-2])([0-3]\d)$/, "$1-$2-$3") ?? null;
}

/**
 * Reads a column that holds more than plain numbers: yes and no, dates, other decimal marks, units, or mistakes.
 * `usual` is the decimal mark of the rest of the table.
 */
export function interpret(texts: Texts, { decimal, dates }: ReadOptions, usual: Mark): Numbers {
  const filled = texts.filter((text) => text !== null);
  const answers = filled.filter((text) => logicalOf(text) !== undefined).length;
  const logical = answers > 0 && hasLetterCodes(filled) ? 0 : answers;
  const bit = (text: string): number | undefined =>
    logicalOf(text) ?? (/^[01]$/.test(text) ? Number(text) : undefined);
  if (logical > 0 && filled.every((text) => bit(text) !== undefined)) {
    return gather("logical", texts, filled.length, (text) => bit(text) as number);
  }
  const sample = filled.slice(0, 101);
  const dated = (some: Texts): Texts => (dates === "ymd" ? some.map(hyphenated) : some);
  if (2 * dated(sample).filter((text) => text && readDate(text)).length > sample.length)
    return asDates(dated(texts), dates === "ymd" ? undefined : dates);
  // Yes, no and a third answer are categories.
  if (2 * logical > filled.length)
    return gather("logical", texts, 0, (text) => bit(text) ?? `is neither yes nor no. ${leaveEmpty(text)}`);
  const read = (digits: Texts): Numbers => asDecimals(digits, decimal, usual);
  const numbers = read(texts);
  if (numbers.words === 0) return numbers;
  const found = survey(texts, numbers.values);
  const { example, measured } = found;
  const withUnit = example !== undefined && numbers.fitting < numbers.words;
  return { ...(withUnit ? asQuantities(texts, found, example, read) : numbers), measured };
}

const POINT_GROUPED = /^[+-]?[1-9]\d{0,2}\.\d{3}$/;
/** A number that is whole may still be written 2.000. So many rows are searched for one. */
const SEARCHED_ROWS = 2000;

/**
 * Refuses numbers such as 1.018 where nothing shows that the point is a decimal mark, and something suggests that it is
 * not: the file has semicolons, as in countries that write a decimal comma, or the other numbers are in the hundreds.
 */
export function thousandsFault(
  values: Float64Array,
  textAt: (row: number) => string,
  semicolons: boolean,
): Numbers["fault"] {
  let [first, pointed, bare, hundreds] = [-1, 0, 0, 0];
  for (let row = 0; row < values.length; row++) {
    const size = Math.abs(values[row]);
    if (Number.isNaN(size)) continue;
    if (size >= 1000) return undefined;
    const text = Number.isInteger(size) && row >= SEARCHED_ROWS ? "" : textAt(row);
    if (POINT_GROUPED.test(text)) {
      if (first < 0) first = row;
      pointed = Math.max(pointed, size);
    } else if (text.includes(".")) return undefined;
    else [bare, hundreds] = [bare + 1, hundreds + Number(size >= 100)];
  }
  if (first < 0 || !(semicolons || (2 * hundreds > bare && pointed < 100))) return undefined;
  const text = textAt(first);
  return {
    row: first,
    message:
      `${quote(text)} is ambiguous: it may be ${Number(text.replace(".", ""))} or ${Number(text)}. ` +
      'Set read.decimal in the spec to "," for the first, or to "." for the second.',
  };
}
