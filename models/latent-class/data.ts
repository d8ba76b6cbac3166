import { plural } from "../../core/errors.ts";
import { lawOf } from "../../distributions/outcome/registry.ts";
import { categoriesOf, levelCodes } from "../../tables/levels.ts";
import type { Table } from "../../tables/table.ts";
import { lawColumns, responseValues } from "../shared/reading/outcomes.ts";
import { type Item, isCategorical } from "./items.ts";
import { keysOf } from "./parameters.ts";

interface Placed {
  readonly item: Item;
  /** Where the item's parameters begin among those of a class. */
  readonly offset: number;
}

/** Each row's level. The code after the last level's marks a gap. */
export interface Answers extends Placed {
  readonly codes: Uint8Array;
}

/** Each row's value and the further columns of its law, on the scale that the law sees. NaN marks a gap. */
export interface Measurements extends Placed {
  readonly y: Float64Array;
  readonly columns: readonly Float64Array[];
}

export type ItemData = Answers | Measurements;

/** A fit reads its table for the search, the scores and the checks. */
const coded = new WeakMap<Table, Map<string, Uint8Array>>();

/** Without making a label of every cell. Gives nothing if a value is none of the levels. */
function codesOfNumbers(values: Float64Array, levels: readonly string[]): Uint8Array | undefined {
  const numbers = levels.map(Number);
  const codes = new Uint8Array(values.length);
  for (let i = 0; i < values.length; i++) {
    let code = 0;
    while (code < numbers.length && numbers[code] !== values[i]) code++;
    if (code === numbers.length && !Number.isNaN(values[i])) return undefined;
    codes[i] = code;
  }
  return codes;
}

function codesOf({ name, levels }: Item, table: Table): Uint8Array {
  const known = coded.get(table) ?? new Map<string, Uint8Array>();
  const key = JSON.stringify([name, levels]);
  const fix = `Correct the cell, or add the level to model.families.${name}.levels and fit again.`;
  const codes =
    known.get(key) ??
    (table.kind(name) === "number" ? codesOfNumbers(table.numbers(name), levels) : undefined) ??
    new Uint8Array(
      levelCodes(categoriesOf(table, name), levels, (row) => table.place(row, name), fix).map((code) =>
        Number.isNaN(code) ? levels.length : code,
      ),
    );
  coded.set(table, known.set(key, codes));
  return codes;
}

export function readItems(items: readonly Item[], table: Table): ItemData[] {
  let next = 0;
  return items.map((item) => {
    const offset = next;
    next += keysOf(item).length;
    if (isCategorical(item)) return { item, offset, codes: codesOf(item, table) };
    const law = lawOf(item);
    const standard = (values: Float64Array): Float64Array =>
      law.spread ? values.map((value) => (value - item.center) / item.scale) : values;
    const y = standard(responseValues(item, table));
    const columns = lawColumns(item, table).map((column, j) =>
      law.columns[j].inResponseUnits ? standard(column) : column,
    );
    return { item, offset, y, columns };
  });
}

export function isMissing(data: ItemData, row: number): boolean {
  return "codes" in data ? data.codes[row] === data.item.levels.length : Number.isNaN(data.y[row]);
}

export function someRows(data: ItemData, rows: readonly number[]): ItemData {
  if ("codes" in data) return { ...data, codes: Uint8Array.from(rows, (i) => data.codes[i]) };
  const pick = (values: Float64Array): Float64Array => Float64Array.from(rows, (i) => values[i]);
  return { ...data, y: pick(data.y), columns: data.columns.map(pick) };
}

/** How many items each row lacks. */
export function gapCounts(data: readonly ItemData[], rows: number): Int32Array {
  const gaps = new Int32Array(rows);
  for (const one of data) {
    if ("codes" in one && !one.codes.includes(one.item.levels.length)) continue;
    for (let i = 0; i < rows; i++) if (isMissing(one, i)) gaps[i]++;
  }
  return gaps;
}

export function gapWarning(data: readonly ItemData[], rows: number): string[] {
  const gaps = gapCounts(data, rows).filter((count) => count > 0);
  if (gaps.length === 0) return [];
  const cells = gaps.reduce((total, count) => total + count, 0);
  const empty = gaps.filter((count) => count === data.length).length;
  const kept =
    empty > 0
      ? ` With no answer at all, ${plural(empty, "row")} can only be given the prior probabilities.`
      : "";
  return [
    `${plural(cells, "cell")} of ${plural(gaps.length, "row")} ${cells === 1 ? "is" : "are"} missing, and taken as missing at random.${kept}`,
  ];
}
