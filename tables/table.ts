import { InputError, listOf, quote, suggest } from "../core/errors.ts";
import { shared } from "../core/shared-memory.ts";
import { type Cell, isFigure, isMissing, PLAIN_NUMBER, UNSAVED } from "./cells.ts";
import { type Column, type Grid, lengthOf, plainNumbers, textAt } from "./grid.ts";
import { nameFinder } from "./names.ts";
import { interpret, type Mark, markOf, type Numbers, thousandsFault } from "./numbers.ts";
import type { ReadOptions } from "./reading.ts";
import { namesAround, wideSetting } from "./stems.ts";
import { type Use, Uses } from "./uses.ts";

export type { Cell };

/** Where a table came from, so that messages can point into the file. */
export interface Source {
  readonly file: string;
  /** SHA-256 of the file, in hexadecimal. */
  readonly hash: string;
  /** The line of the file on which each row starts. */
  readonly lines?: ArrayLike<number>;
  readonly delimiter?: string;
  /** The sheet of a workbook, and those of its lines that are hidden. */
  readonly sheet?: string;
  readonly hiddenLines?: readonly number[];
  /** What to add when a column is not found, such as the other sheets of a workbook. */
  readonly hint?: string;
  /** The first of the notes under the table, which were left out. */
  readonly notes?: { readonly line: number; readonly text: string };
}

/** The rows that were left out for a missing covariate. */
export interface LeftOut {
  readonly rows: number;
  /** If the model has a column of ids: how many units have no row left. */
  readonly units?: number;
  /** The covariates that they lack. */
  readonly columns: readonly string[];
}

/** A table as plain data, which can be sent to another thread. */
export interface TableData {
  readonly names: readonly string[];
  readonly columns: readonly Column[];
  readonly source?: Source;
  readonly read?: ReadOptions;
  /** The columns that a model names as its unit and its time. */
  readonly roles?: { readonly unit?: string; readonly time?: string };
  /** The decimal mark, once cells have proved it. */
  readonly usualMark?: Mark;
  /** Where rows were left out: the number, from 1, that each of the others had before. */
  readonly rowNumbers?: Int32Array;
  readonly leftOut?: LeftOut;
  /** For a table made long from a wide one: each row's place there, and each column's name there, by time. */
  readonly wide?: {
    readonly rows: Int32Array;
    readonly times: Int32Array;
    readonly names: readonly (readonly (string | undefined)[])[];
    /** The names of the wide table, and the time of each place in `names`. */
    readonly original: readonly string[];
    readonly labels: readonly (number | string)[];
    /** Whether the user listed the columns. */
    readonly listed: boolean;
  };
}

/** The decimal mark of a table is judged from about this many cells. */
const SAMPLED_CELLS = 2000;

/** Named columns of cells. A column gets its type when a model asks for it as numbers or as text. */
export class Table {
  readonly rows: number;
  readonly read: ReadOptions;
  readonly uses = new Uses();
  private readonly parsed = new Map<number, Numbers>();
  private readonly readAsText = new Set<number>();
  private readonly codes: ReadonlySet<string | number>[] = [];
  private readonly matches: (name: string) => readonly number[];
  private mark?: Mark | null;

  constructor(readonly data: TableData) {
    this.rows = data.columns.length > 0 ? lengthOf(data.columns[0]) : 0;
    this.read = data.read ?? {};
    this.matches = nameFinder(data.names);
  }

  get names(): readonly string[] {
    return this.data.names;
  }

  has(name: string): boolean {
    return this.matches(name).length > 0;
  }

  /** A row's number from 1, as it was before any were left out. It is a plain table's id of the row. */
  numberOf(row: number): number {
    return this.data.rowNumbers?.[row] ?? row + 1;
  }

  /** "line 7", or "row 6" where there is no file. `row` counts from 0. */
  lineOf(row: number): string {
    const { source, wide } = this.data;
    const original = wide?.rows[row] ?? this.numberOf(row) - 1;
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

  /** Where a cell of a known column is, without the file's name. */
  cellOf(row: number, column: string): string {
    const { wide } = this.data;
    const name = wide?.names[this.indexOf(column)]?.[wide.times[row]];
    return `${this.lineOf(row)}${name ? `, under ${quote(name)}` : ""}`;
  }

  /** The column as text, with null for a missing cell. */
  text(name: string): (string | null)[] {
    const j = this.indexOf(name);
    this.readAsText.add(j);
    this.uses.add(j, { as: "text" });
    return this.texts(j);
  }

  /**
   * The column as numbers, with NaN for a missing cell. Yes and no are 1 and 0, and dates are days since
   * 1970-01-01. Do not write to it.
   */
  numbers(name: string): Float64Array {
    const j = this.indexOf(name);
    const { kind, values, fault } = this.interpreted(j);
    this.uses.add(j, { as: kind === "logical" ? "yes/no" : kind === "date" ? "dates" : "numbers" });
    if (!fault) return values;
    if (this.plays("time", j) && kind === "number" && values.every(Number.isNaN)) {
      throw new InputError(
        `In ${this.place(fault.row, name)}: ${quote(textAt(this.data.columns[j], fault.row))} does not say when the visit was. ` +
          'Write the times as numbers, as dates, or all in one unit, as in "Week 0" and "Week 6".',
      );
    }
    throw new InputError(`In ${this.place(fault.row, name)}: ${fault.message}${this.unitsAdvice(fault.row)}`);
  }

  /** The numbers of a column that is all in one unit, such as "Week 0" and "Week 6". */
  quantities(name: string): Float64Array | undefined {
    const { unit, values, fault } = this.interpreted(this.indexOf(name));
    return unit && !fault ? values : undefined;
  }

  /** Notes how a model takes the column, which its result then says. */
  take(name: string, use: Use): void {
    this.uses.add(this.indexOf(name), use);
  }

  /** Notes a warning about the way in which the column is taken. */
  doubt(name: string, warning: string): void {
    this.uses.doubts.set(this.indexOf(name), warning);
  }

  /**
   * Whether the column is meant as numbers: more than half of its filled cells are, or many different ones. So one typing
   * mistake is reported by `numbers`, and does not turn a measurement into a factor.
   */
  isNumeric(name: string): boolean {
    const j = this.indexOf(name);
    const { fitting, words, measured = false, unit } = this.interpreted(j);
    return words === 0 || fitting > words || measured || (unit !== undefined && this.plays("time", j));
  }

  /** What every filled cell of the column is; "text" if they are not all of one kind. */
  kind(name: string): "number" | "logical" | "date" | "text" {
    const { kind, words } = this.interpreted(this.indexOf(name));
    return words > 0 || kind === "quantity" || kind === "label" ? "text" : kind;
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
    return { ...this.data, columns, usualMark: this.provenMark() };
  }

  /** The position of a column: the one of that name, or else the one that `nameFinder` takes for it. */
  indexOf(name: string): number {
    const found = this.matches(name);
    if (found.length === 1) return found[0];
    const { source, wide, roles } = this.data;
    const file = source?.file ?? "the data";
    const around = namesAround(name, wide?.original ?? this.names);
    const setting = wideSetting(roles?.time ?? "time", name, around);
    if (found.length > 1) {
      const names = [...new Set(found.map((j) => this.names[j]))];
      throw new InputError(
        wide && found[0] < wide.names.length
          ? `Among the columns ${listOf(around)}, the time of ${quote(this.names[found[1]])} is not known. Put it in the name, or add ${setting} to the spec.`
          : names.length > 1
            ? `The name ${quote(name)} fits several columns of ${file}: ${listOf(names)}. Write it as one of them is written.`
            : `Two columns of ${file} are named ${quote(name)}. Rename one of them.`,
      );
    }
    const spread = name === roles?.time && !wide && this.hasOneRowPerUnit();
    const advice =
      around.length > 1
        ? `If ${listOf(around, 3)} are repeated measures of it, add ${setting} to the spec, with their times in one unit.`
        : spread
          ? `Each unit has one row. If its visits stand side by side, name their columns, as in ${wideSetting(name, "weight", ["before", "after"])}. ${suggest(name, this.names)}`
          : suggest(name, this.names);
    throw new InputError(
      [`There is no column ${quote(name)} in ${file}.`, advice, source?.hint ?? ""].join(" ").trim(),
    );
  }

  hasOneRowPerUnit(): boolean {
    const found = this.matches(this.data.roles?.unit ?? "");
    return found.length === 1 && new Set(this.texts(found[0])).size === this.rows;
  }

  /** Column j as far as it can be read as numbers. Unlike `numbers`, this neither refuses it nor counts as a use. */
  interpreted(j: number): Numbers {
    const known = this.parsed.get(j);
    if (known) return known;
    const plain = this.plainly(j);
    const dated = this.read.dates === "ymd" && plain?.values.some((value) => value > 19e6 && value < 21e6);
    const numbers = plain && !dated ? plain : this.thoroughly(j);
    const codes = this.missingCodes(j);
    if (codes.size > 0 && numbers.kind === "number") {
      numbers.values.forEach((value, row) => {
        if (codes.has(value)) numbers.values[row] = Number.NaN;
      });
    }
    this.parsed.set(j, numbers);
    return numbers;
  }

  /** Column j as text. Unlike `text`, this does not count as a use. */
  texts(j: number): (string | null)[] {
    const texts = new Array<string | null>(this.rows);
    const [column, codes] = [this.data.columns[j], this.missingCodes(j)];
    for (let row = 0; row < this.rows; row++) texts[row] = this.filled(column, row, codes);
    return texts;
  }

  /** Whether column j is the model's unit, or its time. */
  plays(role: "unit" | "time", j: number): boolean {
    const name = this.data.roles?.[role];
    return name !== undefined && this.matches(name).includes(j);
  }

  /** The user's own codes for a missing value in column j. Ids are not values, so patient 99 is not missing. */
  private missingCodes(j: number): ReadonlySet<string | number> {
    if (this.codes[j]) return this.codes[j];
    const { missing = [] } = this.read;
    const given = Array.isArray(missing)
      ? missing.filter((code) => !(this.plays("unit", j) && PLAIN_NUMBER.test(String(code))))
      : Object.entries(missing).flatMap(([name, own]) => (this.matches(name).includes(j) ? own : []));
    const codes = given.map((code) => String(code).trim());
    this.codes[j] = new Set([...codes, ...codes.filter((code) => PLAIN_NUMBER.test(code)).map(Number)]);
    return this.codes[j];
  }

  private filled(column: Column, row: number, codes: ReadonlySet<string | number>): string | null {
    const text = textAt(column, row);
    if (isMissing(text)) return null;
    if (text === UNSAVED) {
      throw new InputError(
        `In ${this.place(row, this.names[this.data.columns.indexOf(column)])}: the formula has no saved value, as in ` +
          "a workbook that a script wrote. Open the file in a spreadsheet, recalculate it and save it again.",
      );
    }
    return codes.size > 0 && (codes.has(text) || codes.has(Number(text))) ? null : text;
  }

  /** The decimal mark that most cells of the first rows prove, if any do. */
  provenMark(): Mark | undefined {
    const given = this.read.decimal ?? this.data.usualMark;
    if (given || this.mark !== undefined) return given ?? this.mark ?? undefined;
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
    this.mark = votes[","] > votes["."] ? "," : votes["."] > 0 ? "." : null;
    return this.mark ?? undefined;
  }

  /** The quick way, for a column of nothing but plain numbers and missing cells. */
  private plainly(j: number): Numbers | undefined {
    const [column, codes] = [this.data.columns[j], this.missingCodes(j)];
    const whole = { kind: "number", fitting: this.rows, words: 0 } as const;
    if (column instanceof Float64Array && codes.size === 0) {
      return column.includes(Infinity) || column.includes(-Infinity)
        ? undefined
        : { ...whole, values: column };
    }
    const mark = this.provenMark() ?? ".";
    const values = plainNumbers(column, mark);
    for (let row = 0; row < values.length; row++) {
      const text = Number.isNaN(values[row]) ? this.filled(column, row, codes) : null;
      if (text === null) continue;
      if (mark === "," && text.includes(".")) return undefined;
      const digits = mark === "," ? text.replace(",", ".") : text;
      values[row] = Number(digits);
      if (!Number.isFinite(values[row]) || !PLAIN_NUMBER.test(digits)) return undefined;
    }
    // A cell that is a number already has no point to doubt, and shows that the others have a decimal one.
    const spelled = (row: number): string =>
      "grid" in column || typeof column[row] === "string"
        ? textAt(column, row)
        : Number.isInteger(values[row])
          ? ""
          : ".";
    const semicolons = this.data.source?.delimiter === ";";
    return {
      ...whole,
      values,
      fault: this.provenMark() ? undefined : thousandsFault(values, spelled, semicolons),
    };
  }

  private thoroughly(j: number): Numbers {
    const column = this.data.columns[j];
    const mark = this.provenMark() ?? ".";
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
