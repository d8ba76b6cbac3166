import { InputError, quote, suggest } from "../core/errors.ts";

export type Cell = string | number | boolean | null | undefined;

/** Where a table came from, so that messages can point into the file. */
export interface Source {
  readonly file: string;
  /** SHA-256 of the file, in hexadecimal. */
  readonly hash: string;
  /** The line of the file on which each row starts. */
  readonly lines?: ArrayLike<number>;
}

/** A table as plain data, which can be sent to another thread. */
export interface TableData {
  readonly names: readonly string[];
  readonly columns: readonly ArrayLike<Cell>[];
  readonly source?: Source;
}

const MISSING = new Set(["", "NA", "NaN", ".", "#N/A", "N/A"]);
const NUMBER = /^[+-]?(\d+(\.\d*)?|\.\d+)([eE][+-]?\d+)?$/;

/** A cell as trimmed text, or null when it is missing. */
function textOf(cell: Cell): string | null {
  if (cell === null || cell === undefined) return null;
  const text = String(cell).trim();
  return MISSING.has(text) ? null : text;
}

/** A cell as a number: NaN when it is missing, undefined when it holds something else. */
function numberOf(cell: Cell): number | undefined {
  if (typeof cell === "number") return Math.abs(cell) === Infinity ? undefined : cell;
  if (typeof cell === "boolean") return Number(cell);
  const text = textOf(cell);
  if (text === null) return Number.NaN;
  return NUMBER.test(text) && Number.isFinite(Number(text)) ? Number(text) : undefined;
}

/** Named columns of cells. A column gets its type when a model asks for it as numbers or as text. */
export class Table {
  readonly rows: number;
  private readonly parsed = new Map<string, Float64Array>();
  private readonly readAsText = new Set<string>();

  constructor(readonly data: TableData) {
    this.rows = data.columns[0]?.length ?? 0;
  }

  get names(): readonly string[] {
    return this.data.names;
  }

  has(name: string): boolean {
    return this.names.includes(name);
  }

  /** Names a row (from 0), or one cell of it, as the user would look for it. */
  place(row: number, column?: string): string {
    const { source } = this.data;
    const line = source?.lines ? `line ${source.lines[row]}` : `row ${row + 1}`;
    return [source?.file, line, column && `column ${quote(column)}`].filter(Boolean).join(", ");
  }

  /** The column as text, with null for a missing cell. */
  text(name: string): (string | null)[] {
    this.readAsText.add(name);
    return Array.from(this.cells(name), textOf);
  }

  /** The column as numbers, with NaN for a missing cell. Do not write to it. */
  numbers(name: string): Float64Array {
    const cached = this.parsed.get(name);
    if (cached) return cached;
    const cells = this.cells(name);
    const values = cells instanceof Float64Array ? cells : new Float64Array(cells.length);
    for (let row = 0; row < cells.length; row++) {
      const value = numberOf(cells[row]);
      if (value === undefined) {
        throw new InputError(
          `In ${this.place(row, name)}: ${quote(String(cells[row]))} is not a finite number. ` +
            "Correct it, or leave the cell empty if the value is missing.",
        );
      }
      if (values !== cells) values[row] = value;
    }
    this.parsed.set(name, values);
    return values;
  }

  /**
   * Whether the column is meant as numbers: more than half of its filled cells are. So one typing
   * mistake is reported by `numbers`, and does not turn a measurement into a factor.
   */
  isNumeric(name: string): boolean {
    const cells = this.cells(name);
    let balance = 0;
    let words = 0;
    for (let row = 0; row < cells.length; row++) {
      const value = numberOf(cells[row]);
      if (value === undefined) words++;
      else if (!Number.isNaN(value)) balance++;
    }
    return words === 0 || balance > words;
  }

  /** The table for other threads. Columns read only as numbers so far go as numbers, in shared memory if possible. */
  forThreads(): TableData {
    const columns = this.names.map((name, j) => {
      const numbers = this.parsed.get(name);
      if (!numbers || this.readAsText.has(name)) return this.data.columns[j];
      if (typeof SharedArrayBuffer === "undefined") return numbers;
      const shared = new Float64Array(new SharedArrayBuffer(numbers.byteLength));
      shared.set(numbers);
      return shared;
    });
    return { ...this.data, columns };
  }

  private cells(name: string): ArrayLike<Cell> {
    const index = this.names.indexOf(name);
    const file = this.data.source?.file ?? "the data";
    if (index < 0) {
      throw new InputError(`There is no column ${quote(name)} in ${file}. ${suggest(name, this.names)}`);
    }
    if (this.names.lastIndexOf(name) !== index) {
      throw new InputError(`Two columns of ${file} are named ${quote(name)}. Rename one of them.`);
    }
    return this.data.columns[index];
  }
}
