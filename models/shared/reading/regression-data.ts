import * as z from "zod";
import { range } from "../../../core/arrays.ts";
import { InputError, quote, within } from "../../../core/errors.ts";
import { requireRoomToSimulate } from "../../../core/limits.ts";
import { type Design, designColumns, learnDesigns } from "../../../tables/formula/design.ts";
import { columnsIn, evaluate, parseExpression } from "../../../tables/formula/expression.ts";
import { parseSyntax } from "../../../tables/formula/syntax.ts";
import { parseFormula } from "../../../tables/formula/terms.ts";
import { squarable } from "../../../tables/magnitude.ts";
import type { Table } from "../../../tables/table.ts";
import type { Simulated, SimulationRequest } from "../../family.ts";
import { parseDesign } from "../options/requests.ts";
import { namedColumns, requireDistinctTerms } from "./collinearity.ts";

/** The options of a regression: an expression, and the right side of a formula. */
export const regressionOptions = { response: z.string().min(1), predictors: z.string().min(1) };

export function learnPredictors(predictors: string, table: Table): Design {
  const { terms, intercept = true } = parseFormula(predictors);
  const [design] = learnDesigns([intercept ? [[], ...terms] : terms], table);
  if (design.columns.length === 0)
    throw new InputError(
      'In model.predictors: there is no term. Name a column, or give "1" for an intercept alone.',
    );
  return design;
}

export function predictorColumns(design: Design, table: Table): Float64Array[] {
  return designColumns(design, table, range(table.rows));
}

export function hasIntercept({ columns }: Design): boolean {
  return columns[0].factors.length === 0;
}

export function requireIdentified(design: Design, columns: readonly Float64Array[]): void {
  within("model.predictors", () => requireDistinctTerms(namedColumns(design, columns), hasIntercept(design)));
}

/** The response in every row. If `optional`, it is NaN where cells or whole columns are absent. */
export function responseOf(response: string, table: Table, optional = false): Float64Array {
  const expression = parseExpression(response, table);
  if (optional && !columnsIn(expression).every((name) => table.has(name)))
    return new Float64Array(table.rows).fill(Number.NaN);
  const values = squarable(evaluate(expression, table), table, response);
  const missing = optional ? -1 : values.findIndex(Number.isNaN);
  if (missing < 0) return values;
  throw new InputError(
    `In ${table.place(missing)}: the response ${quote(response)} is missing. Fill it in, or remove the row.`,
  );
}

export function covariatesOf({ data }: SimulationRequest): Table {
  if (data) return data;
  throw new InputError(
    'A regression simulates responses for given predictors. Pass a table of them as "data".',
  );
}

/** `Simulation.encode` for a regression. */
export function encodePredictors(
  { predictors }: { readonly predictors: string },
  request: SimulationRequest,
): Design {
  parseDesign(request, {});
  return learnPredictors(predictors, covariatesOf(request));
}

/** The columns that the predictors read, row after row and over again if more units are asked for, each with `draw`. */
export function simulateResponses(
  design: Design,
  request: SimulationRequest,
  draw: (row: number) => Record<string, number>,
  offset?: string,
): Simulated {
  const table = covariatesOf(request);
  const read = design.variables.map(({ expression }) => parseSyntax(expression));
  const names = [
    ...new Set([...read, ...(offset ? [parseExpression(offset, table)] : [])].flatMap(columnsIn)),
  ];
  const columns = names.map((name) =>
    table.kind(name) === "number" ? table.numbers(name) : table.text(name),
  );
  if (request.unitsAsked) requireRoomToSimulate(request.units, 1, names.length);
  return range(request.unitsAsked ? request.units : table.rows).map((unit) => {
    const row = unit % table.rows;
    return { ...Object.fromEntries(names.map((name, j) => [name, columns[j][row]])), ...draw(row) };
  });
}
