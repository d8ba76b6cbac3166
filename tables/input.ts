import { InputError, plural, quote, refusePromise } from "../core/errors.ts";
import type { ReadOptions } from "./reading.ts";
import { type Cell, Table } from "./table.ts";
import { lengthen, lengthenIfWide } from "./wide.ts";

export type Row = Readonly<Record<string, Cell>>;
export type Columns = Readonly<Record<string, ArrayLike<Cell>>>;

/** The part of an Arquero table that we read. */
interface ArqueroTable {
  columnNames(): string[];
  array(name: string): ArrayLike<unknown>;
}

/** Data in code: a list of rows, an object of columns, an Arquero table, or what `readTable` returns. */
export type Data = readonly Row[] | Columns | ArqueroTable | Table;

const MOST_CELLS = 200_000_000;

/** A table keeps nothing that its caller can change afterwards. */
const copyOfCell = (cell: Cell): Cell => (cell instanceof Date ? new Date(cell.getTime()) : cell);

function fromRows(rows: readonly Row[]): Table {
  const found = new Set<string>();
  rows.forEach((row, index) => {
    if (typeof row !== "object" || row === null || Array.isArray(row)) {
      throw new InputError(`Row ${index + 1} of the data is not an object. Write rows as { "name": value }.`);
    }
    refusePromise(row, "a row of the data");
    for (const name of Object.keys(row)) found.add(name);
  });
  const names = [...found];
  if (names.length * rows.length > MOST_CELLS) {
    throw new InputError(
      `The data have ${plural(rows.length, "row")} with ${plural(names.length, "different key")}, and the limit ` +
        `is ${plural(MOST_CELLS, "cell")}. Give every row the same keys, or pass columns.`,
    );
  }
  const columns = names.map((name) =>
    rows.map((row) => (Object.hasOwn(row, name) ? copyOfCell(row[name]) : null)),
  );
  return new Table({ names, columns });
}

function fromColumns(entries: readonly (readonly [string, unknown])[]): Table {
  const columns = entries.map(([name, column]) => {
    if (Array.isArray(column)) return column.map(copyOfCell);
    if (ArrayBuffer.isView(column) && "length" in column) return Float64Array.prototype.slice.call(column);
    refusePromise(column, `the column ${quote(name)}`);
    throw new InputError(`Column ${quote(name)} of the data is not a list. Give one value for each row.`);
  });
  const odd = columns.findIndex((column) => column.length !== columns[0].length);
  if (odd >= 0) {
    throw new InputError(
      `Column ${quote(entries[odd][0])} has ${columns[odd].length} values, but ${quote(entries[0][0])} has ` +
        `${columns[0].length}. Make the columns equally long, with null for a missing value.`,
    );
  }
  return new Table({ names: entries.map(([name]) => name), columns });
}

function tableOf(data: Data): Table {
  if (data instanceof Table) return data;
  refusePromise(data, "the data");
  if (Array.isArray(data)) return fromRows(data);
  if (typeof data !== "object" || data === null) {
    throw new InputError(
      "The data must be a list of rows, an object of columns or an Arquero table. " +
        'To read a file, call readTable from "latentmix/node".',
    );
  }
  if ("columnNames" in data && typeof data.columnNames === "function") {
    const table = data as ArqueroTable;
    return fromColumns(table.columnNames().map((name) => [name, table.array(name)]));
  }
  return fromColumns(Object.entries(data));
}

/**
 * The data as a table, read with the settings `read`; those given to `readTable` come first. If `model` names
 * a unit and a time, data with one row per unit and numbered columns are made long.
 */
export function toTable(
  data: Data,
  read?: ReadOptions,
  model: Readonly<Record<string, unknown>> = {},
): Table {
  let table = tableOf(data);
  if (read && read !== table.read) table = new Table({ ...table.data, read: { ...read, ...table.read } });
  const [unit, time] = [model.unit, model.time].map((name) => (typeof name === "string" ? name : undefined));
  const { roles } = table.data;
  if (unit !== undefined && (unit !== roles?.unit || time !== roles.time))
    table = new Table({ ...table.data, roles: { unit, time } });
  if (table.read.wide) return lengthen(table, table.read.wide);
  return time === undefined ? table : lengthenIfWide(table, time, model);
}

/** A label as it would stand in a row: a number where it is written as one. */
export function asCell(label: string): string | number {
  return String(Number(label)) === label ? Number(label) : label;
}
