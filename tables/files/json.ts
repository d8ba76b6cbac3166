import { InputError } from "../../core/errors.ts";
import { isObject } from "../../core/schema.ts";
import { type Data, type Row, toTable } from "../input.ts";
import type { ReadOptions } from "../reading.ts";
import { type Source, Table } from "../table.ts";

/** A string holds little more than this. */
export const MOST_JSON_MEGABYTES = 500;
const LINE_END = /\r\n?|\n/;
const MOST_DEPTH = 100;

/** Refuses nesting that would overflow the stack of whatever walks the value. */
function requireShallow(value: unknown, place: string, depth = 0): void {
  if (depth > MOST_DEPTH)
    throw new InputError(`In ${place}: values nest more than ${MOST_DEPTH} deep. Flatten them.`);
  for (const inner of Array.isArray(value) ? value : Object.values(value ?? {})) {
    if (typeof inner === "object") requireShallow(inner, place, depth + 1);
  }
}

/** What people write that JSON does not allow, in the text around a mistake. */
const SLIPS: readonly (readonly [RegExp, string])[] = [
  [/[“”„‘’]/, 'Use straight quotation marks ("), not the curly ones of a word processor.'],
  [/[{[,:]\s*'/, 'Use double quotation marks ("), not single ones.'],
  [/\\[^"\\/bfnrtu]/, "Write a path with / in place of each backslash."],
  [/```/, "Remove the lines of backticks around it."],
  [/,\s*[}\]]/, "Remove the comma before the closing bracket."],
  [/(^|\s)(\/[/*]|#)/, "Remove the comment: JSON has none."],
];
const NEARBY = 20;

function adviceAt(text: string, offset = 0): string {
  const nearby = text.slice(Math.max(offset - NEARBY, 0), offset + 3);
  return SLIPS.find(([slip]) => slip.test(nearby))?.[1] ?? "Check the commas, brackets and quotation marks.";
}

/** Parses JSON, and names the line of a mistake. `line` is given when the text is just that line of the file. */
export function parseJson(text: string, file: string, line?: number): unknown {
  let value: unknown;
  try {
    value = JSON.parse(text);
  } catch (error) {
    const { message } = error as SyntaxError;
    const position = /position (\d+)/.exec(message)?.[1];
    // The message quotes ten characters on each side of the mistake.
    const before = /\.\.\."(.{10,})"(?:\.\.\.)? is not valid JSON$/s.exec(message);
    const offset = position ? Number(position) : before ? text.indexOf(before[1]) + 10 : undefined;
    const found = line ?? (offset === undefined ? undefined : text.slice(0, offset).split(LINE_END).length);
    throw new InputError(
      `In ${file}${found ? `, line ${found}` : ""}: this is not valid JSON (${message.replace(/[\s\p{Cc}]+/gu, " ")}). ` +
        adviceAt(text, offset),
    );
  }
  if (typeof value === "object") requireShallow(value, file);
  return value;
}

/** Quotes whole numbers that a double would round, so that long ids stay distinct, and Python's NaN and Infinity. */
function withOddNumbersQuoted(text: string): string {
  if (!/[:,[]\s*(?:-?\d{16,}|NaN|-?Infinity)\s*[,\]}]/.test(text)) return text;
  return text.replace(/"[^"\\]*(?:\\.[^"\\]*)*"|-?\d[\d.eE+-]*|NaN|-?Infinity/g, (token) =>
    /^-?(\d+|NaN|Infinity)$/.test(token) && !Number.isSafeInteger(Number(token)) ? `"${token}"` : token,
  );
}

/** Rows or columns, from the shapes that JavaScript, R and pandas write. */
function dataOf(value: unknown, file: string): Data {
  const rowsUnder = (names: unknown[], rows: unknown[]): Row[] =>
    rows.map((row, i) => {
      if (Array.isArray(row) && row.length === names.length)
        return Object.fromEntries(names.map((name, j) => [name, row[j]]));
      throw new InputError(
        `In ${file}, row ${i + 1}: give a list of ${names.length} values, one for each column.`,
      );
    });
  const isNames = (names: unknown): names is string[] =>
    Array.isArray(names) && names.every((name) => typeof name === "string");
  if (Array.isArray(value)) return isNames(value[0]) ? rowsUnder(value[0], value.slice(1)) : value;
  if (!isObject(value))
    throw new InputError(`${file} holds no table. Give a list of rows, or an object of columns.`);
  if (isNames(value.columns) && Array.isArray(value.data)) return rowsUnder(value.columns, value.data);
  const entries = Object.entries(value);
  const lists = entries.filter(([, inner]) => Array.isArray(inner) && isObject(inner[0]));
  if (lists.length === 1) return lists[0][1] as Row[];
  if (entries.length === 0 || !entries.every(([, inner]) => isObject(inner))) return value as Data;
  const keys = [...new Set(entries.flatMap(([, inner]) => Object.keys(inner as object)))];
  const column = (inner: Row): unknown[] =>
    keys.map((key) => (Object.hasOwn(inner, key) ? inner[key] : null));
  return Object.fromEntries(entries.map(([name, inner]) => [name, column(inner as Row)])) as Data;
}

/** Reads a JSON table, or JSON Lines with one row on each line. */
export function parseJsonTable(whole: string, source: Source, read: ReadOptions): Table {
  const { file } = source;
  const text = withOddNumbersQuoted(whole);
  if (!/^\s*\{[^\r\n]*\}\s*[\r\n]\s*\{/.test(text) && !/\.(jsonl|ndjson)$/i.test(file)) {
    return new Table({ ...toTable(dataOf(parseJson(text, file), file)).data, source, read });
  }
  const [rows, lines]: [Row[], number[]] = [[], []];
  text.split(LINE_END).forEach((line, index) => {
    if (line.trim() === "") return;
    const row = parseJson(line, file, index + 1);
    if (!isObject(row))
      throw new InputError(`In ${file}, line ${index + 1}: write each row as { "name": value }.`);
    rows.push(row as Row);
    lines.push(index + 1);
  });
  return new Table({ ...toTable(rows).data, source: { ...source, lines }, read });
}
