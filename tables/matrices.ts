import * as z from "zod";
import { range } from "../core/arrays.ts";
import { InputError, listOf, plural, quote } from "../core/errors.ts";
import { columnName } from "../core/schema.ts";
import {
  type Categories,
  categoriesOf,
  categoriesOfNumbers,
  levelCodes,
  naturalLevels,
  unitsOf,
} from "./levels.ts";
import { squarable } from "./magnitude.ts";
import type { Table } from "./table.ts";
import { doubtAlphabet, timesInOrder } from "./times.ts";

/** The options of every family whose data are matrices. `readMatrices` checks that they make up one layout. */
export const matrixOptions = {
  unit: columnName,
  time: columnName.optional(),
  columns: z.array(columnName).min(1, "name at least one column.").optional(),
  row: columnName.optional(),
  column: columnName.optional(),
  value: columnName.optional(),
  order: z.record(columnName, z.array(z.union([z.string(), z.number()]))).optional(),
};

/**
 * With `time` and `columns`, a line is a unit at one time, and its matrix is variables × times. With `row`, `column`
 * and `value`, a line is one cell.
 */
export interface MatrixOptions {
  readonly unit: string;
  readonly time?: string;
  readonly columns?: readonly string[];
  readonly row?: string;
  readonly column?: string;
  readonly value?: string;
  /** For the time, row or column variable: its labels in order. Default: numbers by size, text alphabetically. */
  readonly order?: Readonly<Record<string, readonly (string | number)[]>>;
}

/** The labels of a matrix's rows and columns. A result keeps them, so that new data are read alike. */
export interface MatrixLabels {
  readonly rows: readonly string[];
  readonly columns: readonly string[];
}

export interface Matrices {
  readonly labels: MatrixLabels;
  readonly units: readonly string[];
  /** The unit of each line of the table. */
  readonly unitOfRow: Int32Array;
  /** One column of numbers per cell, c = row · columns + column, with one number per matrix. NaN is missing. */
  readonly cells: readonly Float64Array[];
  /** The missing cells of each matrix that has any. */
  readonly gaps: ReadonlyMap<number, Int32Array>;
  /** From `readMatrixSeries`: each matrix's unit, and its position in `times`. They are sorted by both. */
  readonly visits?: {
    readonly unit: Int32Array;
    readonly time: Int32Array;
    readonly times: readonly string[];
  };
}

/** More cells than this, nearly all of them missing, mean that a column of measurements was taken for labels. */
const MOST_EMPTY_CELLS = 1e6;

interface Axis {
  readonly name: string;
  readonly labels: readonly string[];
  readonly ofLine: Float64Array;
}

/** A column's categories, and each line's position among them. Numbers repeat often, and are made text only once. */
function distinctCategories(table: Table, name: string): { categories: Categories; ofLine: Float64Array } {
  const ofLine = new Float64Array(table.rows);
  if (table.kind(name) !== "number")
    return { categories: categoriesOf(table, name), ofLine: ofLine.map((_, line) => line) };
  const values = table.numbers(name);
  const positions = new Map<number, number>();
  for (let line = 0; line < values.length; line++) {
    const position = positions.get(values[line]);
    ofLine[line] = position ?? positions.size;
    if (position === undefined) positions.set(values[line], positions.size);
  }
  return { categories: categoriesOfNumbers(Float64Array.from(positions.keys())), ofLine };
}

function readAxis(
  { order }: MatrixOptions,
  table: Table,
  name: string,
  known?: readonly string[],
  sorted = naturalLevels,
): Axis {
  const { categories, ofLine } = distinctCategories(table, name);
  const place = (position: number): string => table.place(ofLine.indexOf(position), name);
  const blank = categories.labels.indexOf(null);
  if (blank >= 0) {
    throw new InputError(
      `In ${place(blank)}: this is empty, so the line has no place in a matrix. Fill it in or remove the line.`,
    );
  }
  const given = order && Object.hasOwn(order, name) ? order[name].map(String) : undefined;
  const labels = known ?? given ?? sorted(categories);
  if (new Set(labels).size < labels.length)
    throw new InputError(`In model.order.${name}: a label appears twice. Give each once.`);
  const fix = known
    ? "New data must have the rows and columns that the model was fitted to."
    : `Correct it, or add it to model.order.${name}.`;
  const codes = levelCodes(categories, labels, place, fix);
  table.take(name, { as: "categories", levels: labels, listed: given !== undefined });
  for (let line = 0; line < ofLine.length; line++) ofLine[line] = codes[ofLine[line]];
  return { name, labels, ofLine };
}

function repeatedLine(
  table: Table,
  lines: readonly number[],
  unit: string,
  axes: readonly Axis[],
): InputError {
  const where = axes
    .map(({ name, labels, ofLine }) => `${name} ${quote(labels[ofLine[lines[0]]])}`)
    .join(", ");
  return new InputError(
    `Unit ${quote(unit)} has two lines for ${where}: ${lines.map((line) => table.place(line)).join(" and ")}. ` +
      "Remove one of them, or average them.",
  );
}

function emptyCells(table: Table, matrices: number, size: number, axes: readonly Axis[]): Float64Array[] {
  if (table.rows === 0) throw new InputError("The data have no lines, so there is no matrix to read.");
  const places = axes.reduce((product, { labels }) => product * labels.length, matrices);
  if (places > MOST_EMPTY_CELLS && places > 20 * table.rows) {
    const counts = axes.map(({ name, labels }) => `${quote(name)} has ${plural(labels.length, "value")}`);
    throw new InputError(
      `${counts.join(" and ")}, so nearly every cell of the matrices would be missing. Units must share their ` +
        "rows and columns: round or group these values.",
    );
  }
  return range(size).map(() => new Float64Array(matrices).fill(Number.NaN));
}

function gapsOf(cells: readonly Float64Array[]): Map<number, Int32Array> {
  const incomplete = new Set<number>();
  for (const cell of cells)
    for (let n = 0; n < cell.length; n++) if (Number.isNaN(cell[n])) incomplete.add(n);
  const all = Int32Array.from(range(cells.length));
  return new Map(
    [...incomplete].sort((a, b) => a - b).map((n) => [n, all.filter((c) => Number.isNaN(cells[c][n]))]),
  );
}

function checkOrder({ order = {}, time, row, column }: MatrixOptions): void {
  const axes = [time, row, column].filter((name) => name !== undefined);
  const stray = Object.keys(order).find((name) => !axes.includes(name));
  if (stray !== undefined)
    throw new InputError(`In model.order: ${quote(stray)} does not label the matrices. Use ${listOf(axes)}.`);
}

/** Lays out variables that have one value per line, such as coded outcomes, as variables × times. */
export function spreadOverTime(
  options: MatrixOptions & { readonly time: string },
  table: Table,
  variables: { readonly names: readonly string[]; readonly values: readonly Float64Array[] },
  knownTimes?: readonly string[],
): Matrices {
  checkOrder(options);
  const { ids, ofRow } = unitsOf(table, options.unit);
  const time = readAxis(options, table, options.time, knownTimes);
  if (!knownTimes && !options.order?.[options.time])
    doubtAlphabet(table, options.unit, options.time, time.labels);
  const width = time.labels.length;
  const cells = emptyCells(table, ids.length, variables.names.length * width, [time]);
  const seen = new Int32Array(ids.length * width).fill(-1);
  for (let line = 0; line < table.rows; line++) {
    const [unit, t] = [ofRow[line], time.ofLine[line]];
    if (seen[unit * width + t] >= 0)
      throw repeatedLine(table, [seen[unit * width + t], line], ids[unit], [time]);
    seen[unit * width + t] = line;
    for (let j = 0; j < variables.values.length; j++) cells[j * width + t][unit] = variables.values[j][line];
  }
  const labels = { rows: variables.names, columns: time.labels };
  return { labels, units: ids, unitOfRow: ofRow, cells, gaps: gapsOf(cells) };
}

/** Numbers the (unit, time) pairs that occur, by unit and then by time. */
function visitsOf(ofRow: Int32Array, time: Axis): { ofLine: Int32Array; visits: Matrices["visits"] } {
  const width = time.labels.length;
  const keys = Float64Array.from(ofRow, (unit, line) => unit * width + time.ofLine[line]);
  const sorted = [...new Set(keys)].sort((a, b) => a - b);
  const positions = new Map(sorted.map((key, n) => [key, n]));
  return {
    ofLine: Int32Array.from(keys, (key) => positions.get(key) as number),
    visits: {
      unit: Int32Array.from(sorted, (key) => Math.floor(key / width)),
      time: Int32Array.from(sorted, (key) => key % width),
      times: time.labels,
    },
  };
}

/**
 * Reads one line per cell. With `time`, each unit has a series of matrices, one for each time at which it has any
 * line, and `visits` tells them apart. Times are not part of `known`: new units may have others.
 */
export function readMatrixSeries(
  options: MatrixOptions & { readonly row: string; readonly column: string; readonly value: string },
  table: Table,
  known?: MatrixLabels,
): Matrices {
  checkOrder(options);
  const { ids, ofRow } = unitsOf(table, options.unit);
  const row = readAxis(options, table, options.row, known?.rows);
  const column = readAxis(options, table, options.column, known?.columns);
  const { unit, time: when } = options;
  const inOrder = (categories: Categories): string[] =>
    categories.numeric ? naturalLevels(categories) : timesInOrder(table, unit, when as string);
  const time = when === undefined ? undefined : readAxis(options, table, when, undefined, inOrder);
  const { ofLine, visits } = time ? visitsOf(ofRow, time) : { ofLine: ofRow, visits: undefined };
  const values = squarable(table.numbers(options.value), table, options.value);
  const count = visits?.unit.length ?? ids.length;
  const size = row.labels.length * column.labels.length;
  const cells = emptyCells(table, count, size, [row, column]);
  const seen = new Int32Array(count * size).fill(-1);
  for (let line = 0; line < table.rows; line++) {
    const cell = row.ofLine[line] * column.labels.length + column.ofLine[line];
    const place = ofLine[line] * size + cell;
    if (seen[place] >= 0)
      throw repeatedLine(table, [seen[place], line], ids[ofRow[line]], [
        ...(time ? [time] : []),
        row,
        column,
      ]);
    seen[place] = line;
    cells[cell][ofLine[line]] = values[line];
  }
  const labels = { rows: row.labels, columns: column.labels };
  return { labels, units: ids, unitOfRow: ofRow, cells, gaps: gapsOf(cells), visits };
}

type Layout =
  | { readonly time: string; readonly columns: readonly string[] }
  | { readonly row: string; readonly column: string; readonly value: string };

/** The options of the one layout that is given. */
export function layoutOf({ time, columns, row, column, value }: MatrixOptions): Layout {
  if (row && column && value && !time && !columns) return { row, column, value };
  if (time && columns && !row && !column && !value) return { time, columns };
  throw new InputError(
    'In model: give either "time" and "columns", for one line per unit and time, or "row", "column" and ' +
      '"value", for one line per cell.',
  );
}

/** Reads one matrix per unit, from either layout. `known` are the labels of an earlier fit. */
export function readMatrices(options: MatrixOptions, table: Table, known?: MatrixLabels): Matrices {
  const layout = layoutOf(options);
  if ("row" in layout) return readMatrixSeries({ ...options, ...layout }, table, known);
  const { time, columns } = layout;
  const twice = columns.find((name, j) => columns.indexOf(name) < j);
  if (twice)
    throw new InputError(`In model.columns: ${quote(twice)} is listed twice. List each column once.`);
  const values = columns.map((name) => squarable(table.numbers(name), table, name));
  return spreadOverTime({ ...options, time }, table, { names: columns, values }, known?.columns);
}
