export type DateOrder = "dmy" | "mdy";

/** A cell that is written as a date, in days since 1970-01-01 under each order. NaN if there is no such day. */
export interface DateReading extends Readonly<Record<DateOrder, number>> {
  /** A year of two digits could stand at either end. */
  readonly shortYear: boolean;
}

export const DAY_MILLISECONDS = 86_400_000;

const MONTHS = "january february march april may june july august september october november december".split(
  " ",
);
const CLOCK =
  /(?:T|,? |:)(\d\d?):(\d\d)(?::(\d\d(?:\.\d+)?))? ?([ap]m)? ?(?:Z|UTC|GMT|([+-])(\d\d):?(\d\d)?)?$/i;
const YEAR_FIRST = /^(\d{4})([-/.])(\d\d?)\2(\d\d?)$/;
const YEAR_LAST = /^(\d\d?)([-/.])(\d\d?)\2(\d{4}|\d\d)$/;
const DAY_NAME = /^(?<day>\d\d?)\.?[- /]?(?<name>[a-z]{3,9})\.?[- /]?(?<year>\d{4}|\d\d)$/i;
const NAME_DAY = /^(?<name>[a-z]{3,9})\.? (?<day>\d\d?),? (?<year>\d{4})$/i;

function daysOf(year: string, month: number, day: number): number {
  const century = year.length > 2 ? 0 : Number(year) < 69 ? 2000 : 1900;
  const date = new Date(0);
  date.setUTCFullYear(century + Number(year), month - 1, day);
  return date.getUTCMonth() === month - 1 ? date.getTime() / DAY_MILLISECONDS : Number.NaN;
}

/** The share of a day. A time with no zone is taken as UTC, so that it reads alike on every machine. */
function shareOfDay([, h, minutes, seconds = "0", half, sign, zoneH = "0", zoneM = "0"]: string[]): number {
  if (Number(h) > (half ? 12 : 24) || Number(minutes) > 59 || Number(seconds) >= 61) return Number.NaN;
  const hours = half ? (Number(h) % 12) + (/p/i.test(half) ? 12 : 0) : Number(h);
  const zone = (sign === "-" ? -1 : 1) * (60 * Number(zoneH) + Number(zoneM));
  return (60 * (60 * hours + Number(minutes) - zone) + Number(seconds)) / 86_400;
}

/** Reads 2020-04-03, 2020/4/3, 03/04/2020, 3.4.2020, 3 Apr 2020, 03apr2020 or April 3, 2020, with any time of day. */
export function readDate(text: string): DateReading | undefined {
  if (text.length > 50) return undefined;
  const clock = CLOCK.exec(text);
  const date = clock ? text.slice(0, clock.index) : text;
  const time = clock ? shareOfDay(clock) : 0;
  const only = (days: number): DateReading => ({ dmy: days + time, mdy: days + time, shortYear: false });
  const iso = YEAR_FIRST.exec(date);
  if (iso) return only(daysOf(iso[1], Number(iso[3]), Number(iso[4])));
  const digits = YEAR_LAST.exec(date);
  if (digits) {
    const [first, second, year] = [Number(digits[1]), Number(digits[3]), digits[4]];
    const [dmy, mdy] = [daysOf(year, second, first) + time, daysOf(year, first, second) + time];
    return { dmy, mdy, shortYear: year.length === 2 };
  }
  const named = (DAY_NAME.exec(date) ?? NAME_DAY.exec(date))?.groups;
  const month = named ? MONTHS.findIndex((name) => name.startsWith(named.name.toLowerCase())) : -1;
  return named && month >= 0 ? only(daysOf(named.year, month + 1, Number(named.day))) : undefined;
}

/** Whether there are values, and all are a spreadsheet's numbers for the days from 1982 to 2064. */
export function areDayNumbers(values: Float64Array): boolean {
  return values.every((day) => !(day <= 30_000 || day >= 60_000)) && !values.every(Number.isNaN);
}
