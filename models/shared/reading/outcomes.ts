import * as z from "zod";
import { InputError, listOf, plural, quote } from "../../../core/errors.ts";
import { rowOf } from "../../../distributions/outcome/law.ts";
import { type LawChoice, lawOf } from "../../../distributions/outcome/registry.ts";
import { columnsIn, evaluate } from "../../../tables/formula/expression.ts";
import { type Node, parseSyntax } from "../../../tables/formula/syntax.ts";
import {
  type Categories,
  categoriesOf,
  categoriesOfNumbers,
  levelCodes,
  sortedLevels,
} from "../../../tables/levels.ts";
import { squarable } from "../../../tables/magnitude.ts";
import type { Table } from "../../../tables/table.ts";
import { evaluateLimited, type Limited } from "./limits.ts";

export const outcomeLevels = z.array(z.union([z.string(), z.number(), z.boolean()]));

/** An outcome of any type, and how its values are coded. */
export interface Response extends LawChoice {
  readonly name: string;
  /** An expression that `parseSyntax` reads. */
  readonly response: string;
  /** The categories in order, coded 0, 1, …. Empty for a law of numbers. */
  readonly levels: readonly string[];
  /** Expressions for the further columns that the law reads, by their names. */
  readonly columns?: Readonly<Record<string, string>>;
}

const MOST_LEVELS = 50;

function categories(node: Node, table: Table): Categories {
  return node.kind === "name" ? categoriesOf(table, node.name) : categoriesOfNumbers(evaluate(node, table));
}

/** Finds the levels of a categorical outcome, or checks those that are given. */
export function learnLevels(
  { name, family, response }: Omit<Response, "levels">,
  given: z.output<typeof outcomeLevels> | undefined,
  table: Table,
): string[] {
  const fail = (cause: string): never => {
    throw new InputError(`In model.outcomes.${name}: ${cause}`);
  };
  if (!lawOf({ family }).categories) {
    return given ? fail(`a ${family} outcome has no levels. Remove "levels", or change the family.`) : [];
  }
  const node = parseSyntax(response);
  const found = categories(node, table);
  const levels = given?.map(String) ?? sortedLevels(found);
  if (new Set(levels).size < levels.length) fail('a level appears twice in "levels". Give each once.');
  if (family === "ordinal" && !given && !found.numeric && levels.length > 1) {
    fail(`the order of the levels ${listOf(levels)} is not known. List them, lowest first, under "levels".`);
  }
  if (family === "binary" && levels.length > 2) {
    fail(
      `a binary outcome has two levels, but this one has ${listOf(levels)}. ` +
        'Correct the data, or use the family "ordinal" or "nominal".',
    );
  }
  if (levels.length > MOST_LEVELS) {
    fail(
      `${levels.length} levels are more than the limit of ${MOST_LEVELS}. Regroup them, or change the family.`,
    );
  }
  if (node.kind === "name") {
    const role =
      family === "binary" ? { event: levels.slice(1) } : family === "nominal" && { reference: levels[0] };
    table.take(node.name, { as: "categories", levels, listed: given !== undefined, ...role });
  }
  return levels;
}

/** The limits among the cells of a censored outcome, if there are any. */
function limitsOf({ censored, response }: Response, table: Table): Limited | undefined {
  return censored ? evaluateLimited(parseSyntax(response), table) : undefined;
}

/**
 * The further columns that an outcome's law reads, in each row. NaN where one that it requires is empty. A cell such as
 * "<0.5" is its own row's bound.
 */
export function lawColumns(
  outcome: Response,
  table: Table,
  limits = limitsOf(outcome, table),
): Float64Array[] {
  const law = lawOf(outcome);
  const nodes = law.columns
    .map(({ name }) => outcome.columns?.[name])
    .map((source) => source && parseSyntax(source));
  const columns = law.columns.map(({ absent = Number.NaN }, j) => {
    const node = nodes[j];
    if (!node) return new Float64Array(table.rows).fill(absent);
    return evaluate(node, table).map((value) => (Number.isNaN(value) ? absent : value));
  });
  limits?.sides.forEach((side, row) => {
    if (side !== 0) columns[Number(side > 0)][row] = limits.values[row];
  });
  const beside = new Float64Array(columns.length);
  for (let row = 0; row < table.rows && law.columnsFault; row++) {
    const fault = law.columnsFault(rowOf({ columns }, row, beside));
    if (!fault) continue;
    const [column] = [...nodes, limits?.sides[row] && parseSyntax(outcome.response)].flatMap((node) =>
      node ? columnsIn(node) : [],
    );
    throw new InputError(
      `In ${column ? table.place(row, column) : `model.outcomes.${outcome.name}`}: ${fault}`,
    );
  }
  return columns;
}

/** The outcome in each row: a number, or the position of its level. NaN where it is missing. */
export function responseValues(outcome: Response, table: Table): Float64Array {
  const { name, response, levels } = outcome;
  const law = lawOf(outcome);
  const node = parseSyntax(response);
  const place = (row: number): string => table.place(row, columnsIn(node)[0]);
  if (law.categories) {
    const fix = `Correct the cell, or add the level to model.outcomes.${name}.levels and fit again.`;
    return levelCodes(categories(node, table), levels, place, fix);
  }
  const limits = limitsOf(outcome, table);
  const columns = lawColumns(outcome, table, limits);
  const [beside, quoted] = [new Float64Array(columns.length), quote(name)];
  return squarable(limits?.values ?? evaluate(node, table), table, response).map((given, row) => {
    if (Number.isNaN(given)) return given;
    rowOf({ columns }, row, beside);
    const y = law.recorded?.(given, beside) ?? given;
    const fault = law.fault(y, beside, quoted);
    if (fault) throw new InputError(`In ${place(row)}: ${y} ${fault}`);
    return y;
  });
}

/** Says how many values of a censored outcome are so. A bound on the wrong scale shows in those that lie beyond it. */
export function censoringWarning(outcome: Response, table: Table): string | undefined {
  if (!outcome.censored) return undefined;
  const limits = limitsOf(outcome, table);
  const given = limits?.values ?? evaluate(parseSyntax(outcome.response), table);
  const beyond = responseValues(outcome, table).filter(
    (y, row) => Math.abs(y - given[row]) > 1e-9 * Math.abs(y),
  ).length;
  const cells = limits?.sides.filter((side) => side !== 0).length ?? 0;
  const parts = [
    cells > 0 && `${plural(cells, "cell")} written with < or >`,
    beyond > 0 &&
      `${plural(beyond, "value")} beyond the bounds, which are on the scale of ${outcome.response}`,
  ].filter(Boolean);
  return parts.length > 0
    ? `Taken as censored in ${quote(outcome.name)}: ${parts.join(", and ")}.`
    : undefined;
}

/** Refuses an outcome whose observed values are all the same, since nothing can be learned from it. */
export function requireVariation({ name, levels }: Response, observed: Float64Array): void {
  if (observed.some((y) => y !== observed[0])) return;
  const cause =
    observed.length === 0
      ? "no row has a value"
      : `it has only one level, ${quote(String(levels[observed[0]] ?? observed[0]))}`;
  throw new InputError(
    `In model.outcomes.${name}: ${cause}. An outcome must vary: remove it from the model.`,
  );
}
