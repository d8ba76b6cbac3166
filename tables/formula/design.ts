import { InputError, quote } from "../../core/errors.ts";
import type { Table } from "../table.ts";
import { columnsIn } from "./expression.ts";
import { parseSyntax } from "./syntax.ts";
import { type Term, termKey } from "./terms.ts";
import { asLogical, learnVariable, type Variable, variableColumns, variableNames } from "./variables.ts";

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
const MOST_COLUMNS_IN_ALL = 5000;

/** Lets the result say which level the others are compared with. */
function noteReference(variable: Variable, table: Table): void {
  const node = parseSyntax(variable.expression);
  if (variable.kind === "factor" && node.kind === "name")
    table.take(node.name, { as: "categories", reference: variable.levels[0] });
}

/**
 * R's rule for factors (Chambers and Hastie 1992, section 2.4.1). Gives, for each term, the factors that drop their
 * first level: those without which the term is empty, or part of an earlier term. With no intercept, the first
 * factor keeps all its levels. R has it do so even where the rest of the term is a term itself, which only adds
 * a column that the others determine.
 */
function contrastsOf(terms: readonly Term[], isFactor: (source: string) => boolean): Map<Term, string[]> {
  const ordered = terms.toSorted((a, b) => a.length - b.length);
  const keys = new Set(terms.map(termKey));
  const sets = ordered.map((term) => new Set(term));
  let lacksIntercept = !keys.has(termKey([]));
  return new Map(
    ordered.map((term, t) => {
      const contrasted = term.filter(isFactor).filter((source) => {
        const rest = term.filter((other) => other !== source);
        return (
          rest.length === 0 || sets.some((earlier, e) => e < t && rest.every((other) => earlier.has(other)))
        );
      });
      if (lacksIntercept && term.some(isFactor)) {
        lacksIntercept = false;
        if (!keys.has(termKey(term.filter((source) => !isFactor(source))))) return [term, []];
      }
      return [term, contrasted];
    }),
  );
}

/** Coefficients go by name, so a factor "a" with a level "1" cannot stand beside a column "a1". */
function requireDistinctNames(designs: readonly Design[]): void {
  const names = new Set<string>();
  for (const { name } of designs.flatMap(({ columns }) => columns)) {
    if (names.has(name))
      throw new InputError(`Two coefficients would be named ${quote(name)}. Rename a column or a level.`);
    names.add(name);
  }
}

/**
 * Learns one design for each list of terms; the empty term is the intercept. The lists are parts of one predictor,
 * so they share the rule for factors. A yes/no variable that drops its "no" is its column of 1 and 0, under its own name.
 */
export function learnDesigns(parts: readonly (readonly Term[])[], table: Table): Design[] {
  const learned = new Map(
    [...new Set(parts.flat(2))].map((source) => [source, learnVariable(source, table)]),
  );
  const logicals = new Map([...learned].map(([source, variable]) => [source, asLogical(variable, table)]));
  const contrasts = contrastsOf(
    parts.flat(),
    (source) => learned.get(source)?.kind === "factor" || !!logicals.get(source),
  );
  let total = 0;
  const designs = parts.map((terms) => {
    const variables: Variable[] = [];
    const columns = terms.flatMap((term) => {
      let products: DesignColumn[] = [{ name: "intercept", factors: [] }];
      for (const source of term) {
        const contrasted = contrasts.get(term)?.includes(source);
        const variable = (!contrasted && logicals.get(source)) || (learned.get(source) as Variable);
        if (!variables.includes(variable)) variables.push(variable);
        const index = variables.indexOf(variable);
        const first = contrasted && variable.kind === "factor" ? 1 : 0;
        if (first === 1) noteReference(variable, table);
        const names = variableNames(variable).slice(first);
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
      total += products.length;
      if (total > MOST_COLUMNS_IN_ALL)
        throw new InputError(`The terms have more than ${MOST_COLUMNS_IN_ALL} columns. Use fewer.`);
      return products;
    });
    return { variables, columns };
  });
  requireDistinctNames(designs);
  return designs;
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
        'Fill it in, take the column out of the model, or leave such rows out of the fit with "read": { "incomplete": "drop" }.',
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
  return design.columns.map(({ name, factors }) => {
    const column = new Float64Array(rows.length).fill(1);
    for (const [variable, k] of factors) {
      for (let i = 0; i < rows.length; i++) column[i] *= values[variable][k][rows[i]];
    }
    for (let i = 0; i < rows.length; i++) {
      if (Number.isFinite(column[i])) continue;
      throw new InputError(
        `In ${table.place(rows[i])}: the term ${quote(name)} is too large for a number. Rescale its columns.`,
      );
    }
    return column;
  });
}
