import { InputError, quote, suggest } from "../../../core/errors.ts";
import { isList } from "../../../core/tensor.ts";
import type { Table } from "../../../tables/table.ts";
import { valuesOf } from "../../../tables/values.ts";
import { Builder, type Reading } from "./builder.ts";
import { Graph } from "./graph.ts";

/** A column as numbers with NaN for a missing one, or text with null. Numbers are the table's own, and not a copy. */
function cellsOf(table: Table, name: string): Float64Array | unknown[] {
  const cells: unknown = table.data.columns[table.names.indexOf(name)];
  if (isList(cells) && isList(cells[0])) return Array.from(cells);
  return table.isNumeric(name) ? table.numbers(name) : table.text(name);
}

/** A column as the definition sees it. */
function columnOf(table: Table, name: string): unknown[] {
  const cells = cellsOf(table, name);
  if (Array.isArray(cells)) return cells;
  // Array.from is far slower, and leaves copies behind as its list grows.
  const column = new Array<number>(cells.length);
  for (let i = 0; i < cells.length; i++) column[i] = cells[i];
  return column;
}

/** All the data, by name. With `borrowed`, they are only for reading, and no column is copied. */
export function namedValues(table: Table, borrowed = false): Record<string, unknown> {
  const read = borrowed ? cellsOf : columnOf;
  return { ...(valuesOf(table) ?? Object.fromEntries(table.names.map((name) => [name, read(table, name)]))) };
}

/** The definition's `data`. A key that is not there is an error, and `"key" in data` tests for one. */
function dataOf(table: Table, keys: Map<unknown, string>): object {
  const values = valuesOf(table);
  const names = values ? Object.keys(values) : table.names;
  const data = {};
  for (const name of new Set(names)) {
    let value: unknown;
    const get = (): unknown => {
      value ??= values ? values[name] : columnOf(table, name);
      if (isList(value) || !keys.has(value)) keys.set(value, name);
      return value;
    };
    Object.defineProperty(data, name, { get, enumerable: true });
  }
  return new Proxy(data, {
    get(target, key) {
      if (typeof key === "symbol" || key in target || key === "toJSON") return Reflect.get(target, key);
      throw new InputError(
        `The model reads ${quote(key)}, which is not in ${table.data.source?.file ?? "the data"}. ${suggest(key, names)}`,
      );
    },
  });
}

/** An error in the user's code, or from their copy of the library, is theirs to put right. */
export function asInputError(thrown: unknown, what: string): InputError {
  if (thrown instanceof InputError) return thrown;
  const { name, message, stack } = thrown instanceof Error ? thrown : new Error(String(thrown));
  if (name === "InputError") return new InputError(message);
  const frame = stack?.match(/^\s+at .*?([^/\\\s(]+?)(?:\?[^\s)]*?)?:(\d+):\d+\)?$/m);
  return new InputError(`${what} failed${frame ? ` in ${frame[1]}, line ${frame[2]}` : ""}: ${message}`, {
    cause: thrown,
  });
}

/** Runs a definition on data. */
export function buildGraph(define: unknown, table: Table, reading: Reading = {}): Graph {
  const graph = new Graph();
  const keys = new Map<unknown, string>();
  let returned: unknown;
  try {
    returned = (define as (m: Builder, data: object) => unknown)(
      new Builder({ graph, keys }, reading),
      dataOf(table, keys),
    );
    graph.size.close();
    // The graph has its own copies of the lists, and would otherwise hold these too.
    keys.clear();
  } catch (thrown) {
    throw asInputError(thrown, "The model's definition");
  }
  if (returned instanceof Promise) {
    returned.catch(() => {});
    throw new InputError(
      "The model's definition is async. Load what it needs first, and make it a plain function.",
    );
  }
  if (!graph.given.some(Number.isNaN))
    throw new InputError("The model has no unknowns. Declare one with m.latent.");
  return graph;
}
