import { InputError, listOf, quote, suggest } from "../core/errors.ts";
import { type Cell, isFigure, isMissing, PLAIN_NUMBER, UNSAVED } from "./cells.ts";
import { type Column, type Grid, lengthOf, plainNumbers, textAt } from "./grid.ts";
import { nameFinder } from "./names.ts";
import { interpret, type Mark, markOf, type Numbers } from "./numbers.ts";
import type { ReadOptions } from "./reading.ts";
import { numberedColumns, seriesNamed } from "./stems.ts";

export type { Cell };

/** Where a table came from, so that messages can point into the file. */
export interface Source {
  readonly file: string;
  /** SHA-256 of the file, in hexadecimal. */
  readonly hash: string;
  /** The line of the file on which each row starts. */
  readonly lines?: ArrayLike<number>;
  /** The sheet of a workbook, and those of its lines that are hidden. */
  readonly sheet?: string;
  readonly hiddenLines?: readonly number[];
  /** What to add when a column is not found, such as the other sheets of a workbook. */
  readonly hint?: string;
  /** The first of the notes under the table, which were left out. */
  readonly notes?: { readonly line: number; readonly text: string };
}

/** A table as plain data, which can be sent to another thread. */
export interface TableData {
  readonly names: readonly string[];
  readonly columns: readonly Column[];
  readonly source?: Source;
  readonly read?: ReadOptions;
  /** The decimal mark, once it has been judged. */
  readonly usualMark?: Mark;
  /** For a table made long from a wide one: each row's place there, and each column's name there, by time. */
  readonly wide?: {
    readonly rows: Int32Array;
    readonly times: Int32Array;
    readonly names: readonly (readonly (string | undefined)[])[];
  };
}

/** The decimal mark of a table is judged from about this many cells. */
const SAMPLED_CELLS = 2000;

function shared<Values extends Uint8Array | Uint32Array | Float64Array>(values: Values): Values {
  if (typeof SharedArrayBuffer === "undefined" || values.buffer instanceof SharedArrayBuffer) return values;
  const bytes = new Uint8Array(new SharedArrayBuffer(values.byteLength));
  bytes.set(new Uint8Array(values.buffer, values.byteOffset, values.byteLength));
  if (values instanceof Uint8Array) return bytes as Values;
  return new (values instanceof Uint32Array ? Uint32Array : Float64Array)(bytes.buffer as never) as Values;
}

/** Named columns of cells. A column gets its type when a model asks for it as numbers or as text. */
export class Table {
  readonly rows: number;
  readonly read: ReadOptions;
  private readonly parsed = new Map<number, Numbers>();
  private readonly readAsText = new Set<number>();
  private readonly missingCodes: ReadonlySet<string | number>;
  private readonly matches: (name: string) => readonly number[];
  private mark?: Mark;

  constructor(readonly data: TableData) {
    this.rows = data.columns.length > 0 ? lengthOf(data.columns[0]) : 0;
    this.read = data.read ?? {};
    this.matches = nameFinder(data.names);
    const codes = (this.read.missing ?? []).map((code) => String(code).trim());
    this.missingCodes = new Set([...codes, ...codes.filter((code) => PLAIN_NUMBER.test(code)).map(Number)]);
  }

  get names(): readonly string[] {
    return this.data.names;
  }

  has(name: string): boolean {
    return this.matches(name).length > 0;
  }

  /** "line 7", or "row 6" where there is no file. `row` counts from 0. */
  lineOf(row: number): string {
    const { source, wide } = this.data;
    const original = wide?.rows[row] ?? row;
    return source?.lines ? `line ${source.lines[original]}` : `row ${original + 1}`;
  }

  /** What to add to an error in a row that may be a second line of the header. */
  unitsAdvice(row: number): string {
    const { columns, source } = this.data;
    const hasFigure = (at: number): boolean => columns.some((column) => isFigure(textAt(column, at)));
    const units = row === 0 && source?.lines && this.rows > 1 && !hasFigure(0) && hasFigure(1);
    return units ? " If this line holds the units of the columns, remove it." : "";
  }

  /** Names a row (from 0), or one cell of it, as the user would look for it. */
  place(row: number, column?: string): string {
    const { source, wide } = this.data;
    const [j] = column === undefined ? [] : this.matches(column);
    const name = wide?.names[j]?.[wide.times[row]] ?? this.names[j] ?? column;
    return [source?.file, this.lineOf(row), name && `column ${quote(name)}`].filter(Boolean).join(", ");
  }

  /** The column as text, with null for a missing cell. */
  text(name: string): (string | null)[] {
    const j = this.indexOf(name);
    this.readAsText.add(j);
    return this.texts(j);
  }

  /**
   * The column as numbers, with NaN for a missing cell. Yes and no are 1 and 0, and dates are days since
   * 1970-01-01. Do not write to it.
   */
  numbers(name: string): Float64Array {
    const { values, fault } = this.interpreted(this.indexOf(name));
    if (!fault) return values;
    throw new InputError(`In ${this.place(fault.row, name)}: ${fault.message}${this.unitsAdvice(fault.row)}`);
  }

  /**
   * Whether the column is meant as numbers: more than half of its filled cells are. So one typing
   * mistake is reported by `numbers`, and does not turn a measurement into a factor.
   */
  isNumeric(name: string): boolean {
    const { fitting, words } = this.interpreted(this.indexOf(name));
    return words === 0 || fitting > words;
  }

  /** What every filled cell of the column is; "text" if they are not all of one kind. */
  kind(name: string): Numbers["kind"] | "text" {
    const { kind, words } = this.interpreted(this.indexOf(name));
    return words === 0 ? kind : "text";
  }

  /** The table for other threads, in shared memory if possible. Columns read only as numbers go as numbers. */
  forThreads(): TableData {
    const grids = new Map<Grid, Grid>();
    const columns = this.data.columns.map((column, j): Column => {
      const numbers = this.parsed.get(j);
      if (numbers?.kind === "number" && !numbers.fault && !this.readAsText.has(j))
        return shared(numbers.values);
      if (!("grid" in column)) return column;
      const { grid } = column;
      if (!grids.has(grid))
        grids.set(grid, { ...grid, bytes: shared(grid.bytes), bounds: shared(grid.bounds) });
      return { ...column, grid: grids.get(grid) as Grid };
    });
    return { ...this.data, columns, usualMark: this.usualMark() };
  }

  /** The position of a column: the one of that name, or else the one that `nameFinder` takes for it. */
  indexOf(name: string): number {
    const found = this.matches(name);
    if (found.length === 1) return found[0];
    const { source } = this.data;
    const file = source?.file ?? "the data";
    if (found.length > 1) {
      const names = [...new Set(found.map((j) => this.names[j]))];
      throw new InputError(
        names.length > 1
          ? `The name ${quote(name)} fits several columns of ${file}: ${listOf(names)}. Write it as one of them is written.`
          : `Two columns of ${file} are named ${quote(name)}. Rename one of them.`,
      );
    }
    const series = seriesNamed(numberedColumns(this.names), name)?.columns ?? [];
    const repeated = series.map((column) => column.name);
    const advice =
      repeated.length > 1
        ? `If ${listOf(repeated, 3)} are repeated measures of it, add "read": { "wide": { "time": "time" } } to the spec.`
        : suggest(name, this.names);
    throw new InputError(
      [`There is no column ${quote(name)} in ${file}.`, advice, source?.hint ?? ""].join(" ").trim(),
    );
  }

  private filled(column: Column, row: number): string | null {
    const text = textAt(column, row);
    if (isMissing(text)) return null;
    if (text === UNSAVED) {
      throw new InputError(
        `In ${this.place(row, this.names[this.data.columns.indexOf(column)])}: the formula has no saved value, as in ` +
          "a workbook that a script wrote. Open the file in a spreadsheet, recalculate it and save it again.",
      );
    }
    const codes = this.missingCodes;
    return codes.size > 0 && (codes.has(text) || codes.has(Number(text))) ? null : text;
  }

  private texts(j: number): (string | null)[] {
    const texts = new Array<string | null>(this.rows);
    for (let row = 0; row < this.rows; row++) texts[row] = this.filled(this.data.columns[j], row);
    return texts;
  }

  /** The decimal mark that most cells of the first rows prove; a point if none does. */
  private usualMark(): Mark {
    this.mark ??= this.read.decimal ?? this.data.usualMark;
    if (this.mark) return this.mark;
    const { columns } = this.data;
    const rows = Math.min(this.rows, Math.ceil(SAMPLED_CELLS / columns.length));
    const votes = { ".": 0, ",": 0 };
    for (const column of columns) {
      for (let row = 0; row < rows; row++) {
        if (!("grid" in column) && typeof column[row] !== "string") continue;
        const mark = markOf(textAt(column, row));
        if (mark) votes[mark]++;
      }
    }
    this.mark = votes[","] > votes["."] ? "," : ".";
    return this.mark;
  }

  private interpreted(j: number): Numbers {
    const numbers = this.parsed.get(j) ?? this.plainly(j) ?? this.thoroughly(j);
    if (this.missingCodes.size > 0 && numbers.kind === "number" && !this.parsed.has(j)) {
      numbers.values.forEach((value, row) => {
        if (this.missingCodes.has(value)) numbers.values[row] = Number.NaN;
      });
    }
    this.parsed.set(j, numbers);
    return numbers;
  }

  /** The quick way, for a column of nothing but plain numbers and missing cells. */
  private plainly(j: number): Numbers | undefined {
    const column = this.data.columns[j];
    const whole = { kind: "number", fitting: this.rows, words: 0 } as const;
    if (column instanceof Float64Array && this.missingCodes.size === 0) {
      return column.includes(Infinity) || column.includes(-Infinity)
        ? undefined
        : { ...whole, values: column };
    }
    const mark = this.usualMark();
    const values = plainNumbers(column, mark);
    for (let row = 0; row < values.length; row++) {
      const text = Number.isNaN(values[row]) ? this.filled(column, row) : null;
      if (text === null) continue;
      if (mark === "," && text.includes(".")) return undefined;
      const digits = mark === "," ? text.replace(",", ".") : text;
      values[row] = Number(digits);
      if (!Number.isFinite(values[row]) || !PLAIN_NUMBER.test(digits)) return undefined;
    }
    return { ...whole, values };
  }

  private thoroughly(j: number): Numbers {
    const column = this.data.columns[j];
    const mark = this.usualMark();
    // Cells that are numbers already have no decimal mark to judge: their text must read alike under either.
    const texts = this.texts(j).map((text, row) =>
      text !== null && !("grid" in column) && typeof column[row] === "number" ? pointless(column[row]) : text,
    );
    return interpret(texts, this.read, mark);
  }
}

/** 1.25 as 125e-2. */
function pointless(value: number): string {
  const [, whole, fraction, power = "0"] = /^(-?\d+)\.(\d+)(?:e(.+))?$/.exec(String(value)) ?? [];
  return fraction ? `${whole}${fraction}e${Number(power) - fraction.length}` : String(value);
}
