// What the related data have in common with the data that were fitted.
import { InputError, listOf, quote } from "../../core/errors.ts";
import { cellsOf, columnsRead } from "../../models/shared/reading/cells.ts";
import { levelKey } from "../../tables/cells.ts";
import { parseFormula } from "../../tables/formula/terms.ts";
import { keepRows } from "../../tables/subset.ts";
import type { Cell, Table } from "../../tables/table.ts";
import type { Result } from "../result/result.ts";

/** The keys of a model whose text names no column of the likelihood. */
const SETTINGS = new Set(
  "type family families link levels structure vary priors merge project unit membership caseWeights".split(
    " ",
  ),
);

function textsIn(options: unknown): string[] {
  if (typeof options === "string") return [options];
  if (typeof options !== "object" || options === null) return [];
  return Object.entries(options).flatMap(([key, value]) => {
    if (key === "outcomes") return Object.values(value).flatMap(textsIn);
    return SETTINGS.has(key) ? [] : textsIn(value);
  });
}

/** The columns of `table` that these options name, alone or in a formula. */
function columnsNamed(options: unknown, table: Table): string[] {
  const names = textsIn(options).flatMap((text) => {
    try {
      return table.has(text) ? [text] : columnsRead(parseFormula(text).terms.flat());
    } catch (error) {
      if (error instanceof InputError) return [];
      throw error;
    }
  });
  return [
    ...new Set(names.filter((name) => table.has(name)).map((name) => table.names[table.indexOf(name)])),
  ];
}

/** Names those of the `used` columns that helped to make the clusters. */
export function reuseWarnings(
  { spec: { model } }: Result,
  table: Table,
  used: ReadonlySet<string>,
): string[] {
  const [modeled, covariates] = [model, model.membership].map((options) =>
    columnsNamed(options, table).filter((name) => used.has(name)),
  );
  return [
    modeled.length > 0 &&
      `The fit itself used ${listOf(modeled)}. The correction assumes a column that the fit has not seen, so these ` +
        "figures can be biased, and their tests are no evidence for the clusters.",
    covariates.length > 0 &&
      `The fit has ${listOf(covariates)} in model.membership. The fit's own odds ratios are the ones to report; ` +
        "means and shares of such a column are biased here.",
  ].filter((warning) => warning !== false);
}

/** Numbers may have been rounded since, and gaps filled. */
function differ(now: Cell, then: Cell): boolean {
  if (typeof now === "number" && typeof then === "number")
    return Math.abs(now - then) > 1e-4 * Math.abs(then);
  return (
    typeof now === "string" && typeof then === "string" && levelKey(now, false) !== levelKey(then, false)
  );
}

/** A plain table without the rows that the fit left out, if it still has them. */
export function fittedRows({ spec, reading, units }: Result, table: Table): Table {
  const whole = reading?.leftOut && table.rows === reading.rows + reading.leftOut.rows;
  return whole && typeof spec.model.unit !== "string"
    ? keepRows(
        table,
        units.map((id) => Number(id) - 1),
      )
    : table;
}

/** Units that are matched by row must stand in the fitted order, as far as the fit's own columns can show it. */
export function requireFittedOrder({ spec: { model } }: Result, table: Table, fitted: Table): void {
  if (typeof model.unit === "string" || table === fitted || table.rows !== fitted.rows) return;
  for (const name of columnsNamed(model, table)) {
    // A column that has been recoded shows nothing.
    if (!fitted.has(name) || table.kind(name) !== fitted.kind(name)) continue;
    const [now, then] = [cellsOf(table, name), cellsOf(fitted, name)];
    const row = now.findIndex((cell, i) => differ(cell, then[i]));
    if (row < 0) continue;
    throw new InputError(
      `In ${table.place(row, name)}: the value is ${quote(String(now[row]))}, but the fit saw ${quote(String(then[row]))}. A plain table's units ` +
        "are matched by row, so give the same rows in the same order.",
    );
  }
}
