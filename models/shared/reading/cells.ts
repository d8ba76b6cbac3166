import { range } from "../../../core/arrays.ts";
import type { Design } from "../../../tables/formula/design.ts";
import { columnsIn } from "../../../tables/formula/expression.ts";
import { parseSyntax } from "../../../tables/formula/syntax.ts";
import type { Cell, Table } from "../../../tables/table.ts";

export function columnsRead(expressions: readonly string[]): string[] {
  return [...new Set(expressions.flatMap((expression) => columnsIn(parseSyntax(expression))))];
}

export function designReads({ variables }: Design): string[] {
  return columnsRead(variables.map(({ expression }) => expression));
}

/** A column as numbers where all its cells are, else as text. Missing cells are null. */
export function cellsOf(table: Table, name: string): Cell[] {
  if (table.kind(name) === "text") return table.text(name);
  const values = table.numbers(name);
  return range(table.rows).map((row) => (Number.isNaN(values[row]) ? null : values[row]));
}

/** As `cellsOf`, for data that may be fitted again. Yes and no stay words, which a formula codes as a factor. */
export function cellsToWrite(table: Table, name: string): Cell[] {
  return table.kind(name) === "logical" ? table.text(name) : cellsOf(table, name);
}
