import { InputError } from "../../core/errors.ts";
import type { Table } from "../table.ts";
import { columnsIn } from "./expression.ts";
import { parseSyntax } from "./syntax.ts";
import { type Term, termKey } from "./terms.ts";
import { learnVariable, type Variable, variableColumns, variableNames } from "./variables.ts";

/** How to turn rows into a design matrix. Plain JSON, so that a saved fit codes new data as it did the old. */
export interface Design {
  readonly variables: readonly Variable[];
  /** Each column is a product of (variable, column of that variable) pairs. The intercept has none. */
  readonly columns: readonly DesignColumn[];
}

export interface DesignColumn {
  readonly name: string;
  readonly factors: readonly (readonly [number, number])[];
}

const MOST_COLUMNS = 1000;

/**
 * Learns one design for each list of terms; the empty term is the intercept. The lists are parts of one
 * predictor, so they share R's rule for factors: a factor drops its first level when the rest of its term
 * is in the predictor too.
 */
export function learnDesigns(parts: readonly (readonly Term[])[], table: Table): Design[] {
  const present = new Set(parts.flat().map(termKey));
  return parts.map((terms) => {
    const sources = [...new Set(terms.flat())];
    const variables = sources.map((source) => learnVariable(source, table));
    const columns = terms.flatMap((term) => {
      let products: DesignColumn[] = [{ name: "intercept", factors: [] }];
      for (const source of term) {
        const index = sources.indexOf(source);
        const isFactor = variables[index].kind === "factor";
        const first = isFactor && present.has(termKey(term.filter((other) => other !== source))) ? 1 : 0;
        // A factor with all its levels stands in for the intercept from here on.
        if (isFactor && term.length === 1) present.add(termKey([]));
        const names = variableNames(variables[index]).slice(first);
        if (names.length * products.length > MOST_COLUMNS) {
          throw new InputError(
            `The term ${term.join(":")} has more than ${MOST_COLUMNS} columns. Simplify it.`,
          );
        }
        products = names.flatMap((label, k) =>
          products.map(({ name, factors }) => ({
            name: factors.length > 0 ? `${name}:${label}` : label,
            factors: [...factors, [index, first + k] as const],
          })),
        );
      }
      return products;
    });
    return { variables, columns };
  });
}

/** Refuses a missing cell, in any of `rows`, in the columns that `expression` reads. */
export function requireFilled(
  expression: string,
  table: Table,
  rows: ArrayLike<number>,
  values: Float64Array,
): void {
  for (let i = 0; i < rows.length; i++) {
    const row = rows[i];
    if (!Number.isNaN(values[row])) continue;
    const column = columnsIn(parseSyntax(expression)).find((name) => table.text(name)[row] === null);
    throw new InputError(
      `In ${table.place(row, column)}: the value is missing, but the model needs it as a covariate. ` +
        "Fill it in, remove the row, or take the column out of the model. Only outcomes may be missing.",
    );
  }
}

/** The design matrix of the given rows, as columns. */
export function designColumns(design: Design, table: Table, rows: ArrayLike<number>): Float64Array[] {
  const values = design.variables.map((variable) => {
    const columns = variableColumns(variable, table);
    requireFilled(variable.expression, table, rows, columns[0]);
    return columns;
  });
  return design.columns.map(({ factors }) => {
    const column = new Float64Array(rows.length).fill(1);
    for (const [variable, k] of factors) {
      for (let i = 0; i < rows.length; i++) column[i] *= values[variable][k][rows[i]];
    }
    return column;
  });
}
