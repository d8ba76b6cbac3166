// The cells of one worksheet, by ECMA-376, part 1, section 18.3.
import { type Cell, PLAIN_NUMBER, UNSAVED } from "../cells.ts";
import { DAY_MILLISECONDS, readDate } from "../dates.ts";
import { isOn, walkXml } from "./xml.ts";

/** What a number format shows. A "clock" has no date, and starts again after 24 hours; an "elapsed" time goes on. */
export type Format = "number" | "date" | "clock" | "elapsed";

/** What the cells of all sheets refer to. */
export interface SheetContext {
  readonly strings: readonly string[];
  /** By the number of a cell's style. */
  readonly formats: readonly Format[];
  readonly from1904: boolean;
  /** Whether the program that wrote the file asks for its formulas to be worked out when it is opened. */
  readonly recalculates: boolean;
}

export interface SheetRow {
  readonly line: number;
  readonly hidden: boolean;
  /** With holes for empty cells. */
  readonly cells: Cell[];
}

export interface Sheet {
  /** Those that are not empty. */
  readonly rows: readonly SheetRow[];
  /** Cells that are merged with those below them. */
  readonly merged: readonly { readonly column: number; readonly first: number; readonly last: number }[];
}

/** 1970-01-01 as a day number, in each of Excel's two systems. */
const [EPOCH_1900, EPOCH_1904] = [25_569, 24_107];
/** Excel counts a 29 February 1900, so the numbers before it are one day off. */
const FALSE_LEAP_DAY = 60;
const LAST_DAY = 2_958_465;
/** A larger number under a clock's format is a date, of which only the time is shown. */
const LONGEST_CLOCK_DAYS = 366;

/** Text as Excel stores it, with _x000D_ for a character that XML cannot hold. */
export function unescaped(text: string): string {
  return text.replace(/_x([\da-f]{4})_/gi, (_, code) => String.fromCharCode(Number.parseInt(code, 16)));
}

/** "C7" as column 2 and line 7. */
function addressOf(text: string): { column: number; line: number } {
  const [, letters, line] = /^\$?([A-Z]{1,3})\$?(\d{1,7})$/.exec(text) ?? [];
  if (!letters) throw new SyntaxError(`${text} is no address of a cell.`);
  let column = 0;
  for (let at = 0; at < letters.length; at++) column = 26 * column + letters.charCodeAt(at) - 64;
  return { column: column - 1, line: Number(line) };
}

/** A number of days as h:mm:ss, which is how a CSV file would hold it. */
function durationText(days: number): string {
  const milliseconds = Math.round(Math.abs(days) * DAY_MILLISECONDS);
  const [minutes, seconds] = [Math.floor(milliseconds / 60_000), (milliseconds % 60_000) / 1000];
  const padded = (value: number): string => `${value < 10 ? "0" : ""}${value}`;
  return `${days < 0 ? "-" : ""}${Math.floor(minutes / 60)}:${padded(minutes % 60)}:${padded(seconds)}`;
}

function formatted(value: number, format: Format, from1904: boolean): Cell {
  if (format === "number" || !(Math.abs(value) <= LAST_DAY)) return value;
  if (format === "elapsed" || (format === "clock" && value < LONGEST_CLOCK_DAYS)) return durationText(value);
  const days = from1904
    ? value - EPOCH_1904
    : value - EPOCH_1900 + Number(value >= 1 && value < FALSE_LEAP_DAY);
  return new Date(Math.round(days * DAY_MILLISECONDS));
}

function cellOf(type: string, text: string, style: number, context: SheetContext): Cell {
  if (text === "" || type === "e") return null;
  if (type === "b") return isOn(text);
  if (type === "s") {
    const shared = context.strings[Number(text)];
    if (shared === undefined) throw new SyntaxError(`There is no string ${text}.`);
    return shared;
  }
  if (type === "d") {
    const days = readDate(text)?.dmy ?? Number.NaN;
    return Number.isNaN(days) ? text : new Date(Math.round(days * DAY_MILLISECONDS));
  }
  if (type !== "n" || !PLAIN_NUMBER.test(text.trim())) return unescaped(text);
  return formatted(Number(text), context.formats[style] ?? "number", context.from1904);
}

/** Throws if the sheet is damaged. */
export function parseSheet(xml: string, context: SheetContext): Sheet {
  const rows: SheetRow[] = [];
  const merged: Sheet["merged"][number][] = [];
  /** Programs that cannot work out a formula leave its value out, or save 0 for every one. */
  const zeros: [cells: Cell[], column: number][] = [];
  let calculated = !context.recalculates;
  let row: SheetRow = { line: 0, hidden: false, cells: [] };
  let [column, style, type, text, formula, phonetic] = [-1, 0, "n", "", false, false];
  const store = (): void => {
    const unsaved = formula && text === "" && type !== "str";
    const cell = unsaved ? UNSAVED : cellOf(type, text, style, context);
    if (formula && text === "0") zeros.push([row.cells, column]);
    else calculated ||= formula && text !== "";
    if (cell !== null && (typeof cell !== "string" || cell.trim() !== "")) row.cells[column] = cell;
  };
  walkXml(xml, {
    open(tag, attribute) {
      if (tag === "c") {
        const address = attribute("r");
        column = address ? addressOf(address).column : column + 1;
        [style, type, text, formula] = [Number(attribute("s") ?? 0), attribute("t") ?? "n", "", false];
      } else if (tag === "row") {
        const line = Number(attribute("r") ?? row.line + 1);
        if (!(line > row.line)) throw new SyntaxError("The rows are out of order.");
        [row, column] = [{ line, hidden: isOn(attribute("hidden")), cells: [] }, -1];
      } else if (tag === "f") formula = true;
      else if (tag === "rPh") phonetic = true;
      else if (tag === "mergeCell") {
        const [from, to = from] = (attribute("ref") ?? "").split(":").map(addressOf);
        if (to.line > from.line) merged.push({ column: from.column, first: from.line, last: to.line });
      }
    },
    close(tag, inner) {
      if (tag === "v" || (tag === "t" && !phonetic)) text += inner;
      else if (tag === "rPh") phonetic = false;
      else if (tag === "c") store();
      else if (tag === "row" && row.cells.length > 0) rows.push(row);
    },
  });
  if (!calculated) for (const [cells, j] of zeros) cells[j] = UNSAVED;
  return { rows, merged };
}
