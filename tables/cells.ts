export type Cell = string | number | boolean | Date | null | undefined;

/** What R, Excel, SPSS, Stata, pandas and databases write for a missing value. */
const MISSING = new Set([
  ...["", "NA", "<NA>", "N/A", "n/a", "#N/A", "#NULL!", "NaN", "nan", "NaT", "NULL", "null", "."],
  ...Array.from("abcdefghijklmnopqrstuvwxyz", (letter) => `.${letter}`),
]);
const LOGICAL = new Map(Object.entries({ no: 0, yes: 1, false: 0, true: 1 }));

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
  return text.length < 7 && MISSING.has(text);
}

/** 1 for yes and true, 0 for no and false, in any letter case. */
export function logicalOf(text: string): number | undefined {
  return LOGICAL.get(text.toLowerCase());
}

/** Equal for names that differ only in letter case, or in having spaces, dots or underscores between words. */
export function nameKey(name: string): string {
  return name
    .normalize("NFKC")
    .trim()
    .toLowerCase()
    .replace(/[\s._]+/g, "_");
}

/** Equal for spellings of one level: "Male" and "male", 2 and 2.0, yes and TRUE and 1. */
export function levelKey(label: string, matchCase = false): string {
  const text = label.normalize("NFC").trim().replace(/\s+/g, " ");
  if (PLAIN_NUMBER.test(text)) return String(Number(text));
  return matchCase ? text : String(logicalOf(text) ?? text.toLowerCase());
}
