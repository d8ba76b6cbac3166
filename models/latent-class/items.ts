// How each column is taken, which is learned once and kept in the result.
import { mean, withoutMissing } from "../../core/arrays.ts";
import { InputError, listOf, quote, suggest, within } from "../../core/errors.ts";
import { lawOf } from "../../distributions/outcome/registry.ts";
import { withinResolution } from "../../distributions/outcome/resolution.ts";
import { print } from "../../tables/formula/syntax.ts";
import { toTable } from "../../tables/input.ts";
import { categoriesOf, sortedLevels } from "../../tables/levels.ts";
import type { Table } from "../../tables/table.ts";
import type { LawOptions } from "../shared/options/laws.ts";
import { lawColumns, type Response, responseValues } from "../shared/reading/outcomes.ts";
import { learnResponse } from "../shared/reading/response.ts";
import type { Options } from "./options.ts";

/** Whole numbers with at most this many values are categories, unless `families` says otherwise. */
const FEW_VALUES = 10;
const MOST_LEVELS = 100;

export interface Item extends Response {
  /** A law of y − η over σ sees (y − center)/scale. For any other law, `center` is the middle of the prior of η. */
  readonly center: number;
  readonly scale: number;
  /** The largest value of each further parameter that the data's resolution allows. Null where there is none. */
  readonly most: readonly (number | null)[];
}

export interface Encoding {
  readonly items: readonly Item[];
}

export function isCategorical({ levels }: Item): boolean {
  return levels.length > 0;
}

/** The distinct values in order, or none if there are more than `most`. */
function distinctValues(values: Float64Array, most: number): number[] | undefined {
  const seen: number[] = [];
  for (let i = 0; i < values.length; i++) {
    if (Number.isNaN(values[i]) || seen.includes(values[i])) continue;
    if (seen.push(values[i]) > most) return undefined;
  }
  return seen.sort((a, b) => a - b);
}

function isExpression(name: string, table: Table): boolean {
  return !table.has(name) && /^\w*\(.*\)$/.test(name);
}

function defaultLaw(name: string, table: Table): LawOptions {
  if (isExpression(name, table)) return { family: "normal" };
  const kind = table.kind(name);
  if (kind === "text" || kind === "date") return { family: table.isNumeric(name) ? "normal" : "nominal" };
  const values = distinctValues(table.numbers(name), FEW_VALUES);
  return { family: values && (values.length <= 2 || values.every(Number.isInteger)) ? "nominal" : "normal" };
}

function refuseConstant(name: string, only: string | number | undefined): never {
  const cause = only === undefined ? "has no values" : `is constant (always ${only})`;
  throw new InputError(
    `The column ${quote(name)} ${cause}, so it cannot separate classes. Remove it from model.columns.`,
  );
}

function levelsOf(name: string, { family, levels: given }: LawOptions, table?: Table): string[] {
  const fail = (cause: string): never => {
    throw new InputError(`In model.families.${name}: ${cause}`);
  };
  const found = (from: Table): string[] =>
    (from.kind(name) === "number" && distinctValues(from.numbers(name), MOST_LEVELS)?.map(String)) ||
    sortedLevels(categoriesOf(from, name));
  const levels = given?.map(String) ?? (table ? found(table) : fail('without data, give its "levels".'));
  if (levels.length < 2) return given ? fail('give at least two "levels".') : refuseConstant(name, levels[0]);
  if (new Set(levels).size < levels.length) fail('a level appears twice in "levels". Give each once.');
  if (family === "binary" && levels.length > 2)
    fail(
      `a binary item has two levels, but this one has ${listOf(levels)}. Correct the data, or use "nominal".`,
    );
  if (levels.length > MOST_LEVELS)
    throw new InputError(
      `The column ${quote(name)} has ${levels.length} levels, more than the limit of ${MOST_LEVELS}. Regroup them, or remove it from model.columns.`,
    );
  if (table?.has(name)) table.take(name, { as: "categories", levels, listed: given !== undefined });
  return levels;
}

/** Without a table, the item is that of a simulation. */
function learnItem(name: string, given: LawOptions, table?: Table): Item {
  const place = `model.families.${name}`;
  const plain = { center: 0, scale: 1, most: [] };
  const source = table && isExpression(name, table) ? name : print({ kind: "name", name });
  if (lawOf({ family: given.family }).categories) {
    const idle = (["trials", "zeroInflated", "censored"] as const).find((key) => given[key]);
    if (idle) throw new InputError(`In ${place}: an item with levels has no ${quote(idle)}. Remove it.`);
    return { name, family: given.family, response: source, levels: levelsOf(name, given, table), ...plain };
  }
  if (given.levels)
    throw new InputError(`In ${place}: a ${given.family} item has no levels. Remove them, or use "nominal".`);
  const response = within(place, () => learnResponse(name, source, given, table ?? toTable({ [name]: [0] })));
  if (!table) return { ...response, ...plain };
  const all = responseValues(response, table);
  const y = withoutMissing(all);
  if (y.every((value) => value === y[0])) refuseConstant(name, y[0]);
  const columns = lawColumns(response, table).map((column) => column.filter((_, i) => !Number.isNaN(all[i])));
  const law = lawOf(response);
  const scale = law.spread?.(y) ?? 1;
  const { parameters } = withinResolution(law, { y, columns }, scale);
  return {
    ...response,
    center: law.spread ? mean(y) : law.overall({ y, columns })[0],
    scale,
    most: parameters.map(({ range }) => (range[1] < Infinity ? range[1] : null)),
  };
}

/** Also gives `families`, filled in for every column. */
export function learnItems(
  { columns, families = {}, caseWeights, labels }: Options,
  table?: Table,
): Encoding & Pick<Options, "families"> {
  const twice = columns.find((name, j) => columns.indexOf(name) < j);
  if (twice)
    throw new InputError(`In model.columns: ${quote(twice)} is listed twice. List each column once.`);
  const taken = columns.find((name) => name === caseWeights || name === labels);
  if (taken)
    throw new InputError(
      `In model.columns: ${quote(taken)} holds the ${taken === labels ? "labels" : "case weights"}, and cannot be an item too. Remove it.`,
    );
  const stray = Object.keys(families).find((name) => !columns.includes(name));
  if (stray)
    throw new InputError(
      `In model.families: ${quote(stray)} is not in model.columns. ${suggest(stray, columns)}`,
    );
  const laws = columns.map((name): LawOptions => {
    if (Object.hasOwn(families, name)) return families[name];
    return table ? defaultLaw(name, table) : { family: "normal" };
  });
  const items = columns.map((name, j) => learnItem(name, laws[j], table));
  const filled = items.map((item, j) => [
    item.name,
    isCategorical(item) ? { ...laws[j], levels: item.levels } : laws[j],
  ]);
  return { items, families: Object.fromEntries(filled) };
}
