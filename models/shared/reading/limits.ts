// Cells such as "<0.5" and ">200", which give a limit in place of a value.
import { InputError, quote } from "../../../core/errors.ts";
import { columnsIn, evaluate } from "../../../tables/formula/expression.ts";
import { type Node, print } from "../../../tables/formula/syntax.ts";
import { Table } from "../../../tables/table.ts";

const LIMIT = /^(?:(<=?|≤|＜|⩽)|>=?|≥|＞|⩾)\s*(?=[-−+.,\d])/;

/** An expression's values, where the cells that it reads may be limits. */
export interface Limited {
  readonly values: Float64Array;
  /** −1 where the true value lies below the one given, 1 where it lies above, and 0 where it is known. */
  readonly sides: Int8Array;
}

/** The table with other cells in one column. Messages still point into the user's file. */
function withColumn(table: Table, name: string, cells: (string | null)[] | Float64Array): Table {
  return new Table({ ...table.data, columns: table.data.columns.with(table.indexOf(name), cells) });
}

function sidesIn(table: Table, name: string): Int8Array | undefined {
  if (!table.has(name) || table.kind(name) !== "text") return undefined;
  const sides = Int8Array.from(table.text(name), (text) => {
    const match = LIMIT.exec(text ?? "");
    return match ? (match[1] ? -1 : 1) : 0;
  });
  return sides.some((side) => side !== 0) ? sides : undefined;
}

/** Undefined where no cell is a limit. An expression that falls as its cell rises turns the limit around. */
export function evaluateLimited(node: Node, table: Table): Limited | undefined {
  const limited = [...new Set(columnsIn(node))].flatMap((name) => {
    const sides = sidesIn(table, name);
    return sides ? [{ name, sides }] : [];
  });
  if (limited.length === 0) return undefined;
  for (const { name, sides } of limited)
    table.take(name, { as: "numbers", limits: sides.filter((side) => side !== 0).length });
  const plain = limited.reduce(
    (stripped, { name }) =>
      withColumn(
        stripped,
        name,
        table.text(name).map((text) => text?.replace(LIMIT, "") ?? null),
      ),
    table,
  );
  const values = evaluate(node, plain);
  const sides = new Int8Array(table.rows);
  for (const { name, sides: own } of limited) {
    const nudged = plain.numbers(name).map((x, row) => x + own[row] * 1e-6 * (Math.abs(x) || 1));
    evaluate(node, withColumn(plain, name, nudged)).forEach((value, row) => {
      const side = Math.sign(value - values[row]) || 0;
      if (side * sides[row] < 0) {
        throw new InputError(
          `In ${table.place(row, name)}: with the other limit in this row, ${quote(print(node))} could have any value. Leave the cell empty.`,
        );
      }
      sides[row] ||= side;
    });
  }
  return { values, sides };
}

/** The limit that all the cells on one side share, if no known value reaches it. */
export function commonLimit({ values, sides }: Limited, side: -1 | 1): number | undefined {
  const limit = values[sides.indexOf(side)];
  const holds = values.every((value, row) =>
    sides[row] === side ? value === limit : !(side * (value - limit) >= 0),
  );
  return holds ? limit : undefined;
}
