// Cells and names in which a number comes with more: "55%", "$12", "70 kg", "Week 6", "1:30:00".

export interface Quantity {
  /** The number alone, with its decimal mark still to be judged. */
  readonly digits: string;
  /** The same for all spellings of one unit. Empty for signs that are no unit, as in "<5", "~5" or "(5)". */
  readonly unit: string;
  /** Whether a word comes first, as in "Week 6" or "V2". Such a cell is a label, unless it is known to be a time. */
  readonly worded?: boolean;
}

const LONGEST = 60;
const PERIODS = Object.entries({
  minutes: "min|mins|minutes?",
  hours: "h|hrs?|hours?",
  days: "d|days?|tage?|jours?|d[ií]as?",
  weeks: "w|wks?|weeks?|wochen?|semaines?|semanas?",
  months: "m|mos?|mths?|months?|monate?|mois|mes|meses",
  years: "y|yrs?|years?|jahre?|ans?|años?",
  visits: "t|time|timepoint|v|visite?|wave|session|round|cycle|fu|follow.?up",
}).map(([period, words]) => [period, new RegExp(`^(?:${words})$`, "i")] as const);
const BASELINE = /^(?:baseline|base|bl|bsl)$/i;

const DIGITS = String.raw`[+\-−]?(?:\d(?:[\d.,'’]|\s(?=\d{3}))*|[.,]\d+)(?:[eE][+-]?\d+)?`;
const WORD_FIRST = new RegExp(String.raw`^(\p{L}[\p{L}-]*?)[\s._]*(${DIGITS})$`, "u");
const SIGNED = new RegExp(
  String.raw`^([^\p{L}\d]{0,3}?|[A-Z]{1,2}\$|EUR|USD|GBP|CHF)\s*(${DIGITS})\s*(\D{0,12}|[\p{L}/]{1,10}[23])$`,
  "u",
);
const UNIT = /^[%‰°\p{L}\p{Sc}][\p{L}\d/²³%. ]*$/u;
const CURRENCY = /^(-?)([A-Z]*\p{Sc}|[A-Z]{3})$/u;
const DURATION = /^(-?)(\d+):([0-5]\d)(?::([0-5]\d))?(?:[.,](\d+))?$/;

/** "weeks" for "wk" and "Week", and "visits" for the words that only count occasions. */
export function periodOf(word: string): string | undefined {
  return PERIODS.find(([, words]) => words.test(word))?.[0];
}

export function isBaseline(text: string): boolean {
  return BASELINE.test(text);
}

/** Whether a word names a visit, without saying when it was. */
export function isOccasion(text: string): boolean {
  return isBaseline(text) || /^(?:pre|post|before|after|screening|initial|final|follow.?up)$/i.test(text);
}

/** A duration counts in its last part, which makes 1:30 the same number as hours and minutes or minutes and seconds. */
function durationOf([, sign, first, second, third, fraction]: string[]): Quantity {
  const whole = third
    ? 3600 * Number(first) + 60 * Number(second) + Number(third)
    : 60 * Number(first) + Number(second);
  return {
    // With an exponent, it reads alike under either decimal mark.
    digits: `${sign}${whole}${fraction ? `${fraction}e-${fraction.length}` : ""}`,
    unit: third || fraction ? "seconds" : "minutes of h:mm, or seconds of m:ss",
  };
}

/** Undefined for a plain number, and for text that is not one number with something beside it. */
export function quantityOf(text: string): Quantity | undefined {
  if (text.length > LONGEST || !/\d/.test(text)) return undefined;
  const duration = DURATION.exec(text);
  if (duration) return durationOf(duration);
  const [, word, count] = WORD_FIRST.exec(text) ?? [];
  // In "visit-2" the hyphen only joins.
  const period = word && periodOf(word);
  if (period)
    return { digits: text[word.length] === "-" ? count.slice(1) : count, unit: period, worded: true };
  const [, before, digits, after] = SIGNED.exec(text) ?? [];
  if (!before && !after) return undefined;
  const [, minus, currency] = CURRENCY.exec(before.trim()) ?? [];
  if (currency && !after) return { digits: minus + digits, unit: currency };
  if (before || !UNIT.test(after)) return { digits, unit: "" };
  // One letter stays as it is: "m" may be metres.
  return { digits, unit: (after.length > 1 && periodOf(after)) || after };
}
