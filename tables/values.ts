import { quote, refusePromise } from "../core/errors.ts";
import { type Data, type Row, toTable } from "./input.ts";
import { type Source, Table, type TableData } from "./table.ts";

/** A number, or lists of numbers to any depth. null is a missing value. */
export type Value = number | string | boolean | null | ArrayLike<Value>;
/** Data that need not make a table, such as `{ J: 8, y: [...] }`. */
export type Values = Readonly<Record<string, Value>>;

interface ValuesData extends TableData {
  readonly values?: Values;
}

/** `simulate` returns a plain array of rows, which callers pass on to `fit`. It has no place for the other values. */
const valuesBehindRows = new WeakMap<object, Values>();

/** Notes that `rows` show only a part of `values`, so that a fit of the rows gets them all. */
export function standingFor(values: Values, rows: Row[]): Row[] {
  valuesBehindRows.set(rows, values);
  return rows;
}

/** Keeps a list that holds itself from being copied for ever. */
const MOST_DIMENSIONS = 8;

function copyOfValue(value: Value, depth = 0): Value {
  if (Array.isArray(value) && depth < MOST_DIMENSIONS) {
    // `slice` keeps a list of numbers packed, where `map` would box each of them.
    const flat = value.every((inner) => typeof inner !== "object" || inner === null);
    return flat ? value.slice() : value.map((inner) => copyOfValue(inner, depth + 1));
  }
  return ArrayBuffer.isView(value) && "length" in value ? Float64Array.prototype.slice.call(value) : value;
}

/** As `toTable`, but an object is copied as it is, in a table without columns. `valuesOf` gives it back. */
export function valuesTable(data: Data | Values, source?: Source): Table {
  const values = valuesBehindRows.get(data);
  if (values) return new Table({ ...toTable(data as Data).data, values } as ValuesData);
  const plain = typeof data === "object" && data !== null && !Array.isArray(data);
  if (!plain || data instanceof Table || "columnNames" in data) return toTable(data as Data);
  refusePromise(data, "the data");
  const copies = Object.entries(data as Values).map(([name, value]) => {
    refusePromise(value, `the value ${quote(name)}`);
    return [name, copyOfValue(value)];
  });
  const held: ValuesData = { names: [], columns: [], values: Object.fromEntries(copies), source };
  return new Table(held);
}

export function valuesOf(table: Table): Values | undefined {
  return (table.data as ValuesData).values;
}
