// What the related data have in common with the data that were fitted.
import { InputError, listOf } from "../../core/errors.ts";
import { columnsRead } from "../../models/shared/reading/cells.ts";
import { parseFormula } from "../../tables/formula/terms.ts";
import type { Table } from "../../tables/table.ts";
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

/** Units that are matched by row must stand in the fitted order, as far as the fit's own columns can show it. */
export function requireFittedOrder({ spec: { model } }: Result, table: Table, fitted: Table): void {
  if (typeof model.unit === "string" || table === fitted || table.rows !== fitted.rows) return;
  for (const name of columnsNamed(model, table)) {
    if (!fitted.has(name) || [table, fitted].some((own) => own.kind(name) === "text")) continue;
    const [now, then] = [table.numbers(name), fitted.numbers(name)];
    const row = now.findIndex((value, i) => Math.abs(value - then[i]) > 1e-4 * Math.abs(then[i]));
    if (row < 0) continue;
    throw new InputError(
      `In ${table.place(row, name)}: the value is ${now[row]}, but the fit saw ${then[row]}. A plain table's units ` +
        "are matched by row, so give the same rows in the same order.",
    );
  }
}
