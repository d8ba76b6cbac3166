export type Cell = string | number | boolean | Date | null | undefined;

/** What R, Excel, SPSS, Stata, SAS, pandas and databases write for a missing value. */
const MISSING = new Set([
  ...[
    "",
    "NA",
    "<NA>",
    "N/A",
    "n/a",
    "N/a",
    "n.a.",
    "N.A.",
    "#N/A",
    "#NULL!",
    "#DIV/0!",
    "#VALUE!",
    "#NUM!",
    "#REF!",
    "#NAME?",
    "NaN",
    "nan",
    "NaT",
    "NULL",
    "null",
    ".",
  ],
  ...Array.from("abcdefghijklmnopqrstuvwxyz_").flatMap((letter) => [
    `.${letter}`,
    `.${letter.toUpperCase()}`,
  ]),
]);
/** Stands for a workbook's formula that has no saved value. No file of text can hold it. */
export const UNSAVED = "\0formula";
const LOGICAL = new Map(Object.entries({ no: 0, yes: 1, n: 0, y: 1, false: 0, true: 1 }));

export const PLAIN_NUMBER = /^[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][+-]?\d+)?$/;

/** A time as ISO 8601 text in UTC, or just its date if it is midnight. */
export function isoText(date: Date): string {
  return date.toISOString().replace(/T00:00:00\.000Z$/, "");
}

/** A cell as it is written, without the spaces around it. */
export function written(cell: Cell): string {
  if (typeof cell === "string") return cell.trim();
  if (cell === null || cell === undefined) return "";
  if (cell instanceof Date) return Number.isNaN(cell.getTime()) ? "Invalid Date" : isoText(cell);
  return typeof cell === "object" ? JSON.stringify(cell) : String(cell);
}

export function isMissing(text: string): boolean {
  return (text.length < 7 || text[0] === "#") && MISSING.has(text);
}

/** Whether a cell looks like a number or a date, and so not like a name or a note. */
export function isFigure(text: string): boolean {
  return /^[+-]?[.,]?\d/.test(text) && !/[a-df-z]/i.test(text);
}

/** Y and N beside numbers are not yes and no: that N may well be "not done". */
export function hasLetterCodes(texts: readonly string[]): boolean {
  return texts.some((text) => /^[yn]$/i.test(text)) && texts.some((text) => PLAIN_NUMBER.test(text));
}

/** 1 for yes, Y and true, 0 for no, N and false, in any letter case. */
export function logicalOf(text: string): number | undefined {
  return LOGICAL.get(text.toLowerCase());
}

/** Pairs of one letter, as in Aa, A/a and AaBb, in which the case tells the alleles apart. */
const GENOTYPE = /^(?:([a-z])[/|]?\1 ?){1,4}$/i;

/** Equal for spellings of one level: "Male" and "male.", 2 and 2.0, yes and TRUE and 1. */
export function levelKey(label: string, matchCase = false): string {
  const text = label
    .normalize("NFC")
    .replace(/[\uff01-\uff5e]/g, (fullWidth) => fullWidth.normalize("NFKC"))
    .trim()
    .replace(/\s+/g, " ")
    .replace(/(?<=\p{L})\.$/u, "");
  if (PLAIN_NUMBER.test(text)) return String(Number(text));
  return matchCase || GENOTYPE.test(text) ? text : String(logicalOf(text) ?? text.toLowerCase());
}
