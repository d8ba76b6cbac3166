// The setting read.incomplete: "drop", which leaves out the rows that a model would refuse for a missing covariate.
import { range } from "../../core/arrays.ts";
import { InputError, listOf, quote, within } from "../../core/errors.ts";
import { columnsIn, parseExpression } from "../../tables/formula/expression.ts";
import { columnsOfVariable } from "../../tables/formula/summaries.ts";
import { parseSyntax } from "../../tables/formula/syntax.ts";
import { parseFormula } from "../../tables/formula/terms.ts";
import { unitsOf } from "../../tables/levels.ts";
import { isStreamed } from "../../tables/stream.ts";
import { keepRows } from "../../tables/subset.ts";
import { Table } from "../../tables/table.ts";

type Options = Readonly<Record<string, unknown>>;
/** A covariate, and whether a row is refused for the lack of it. */
type Lack = readonly [column: string, refuses: (row: number) => boolean];

const textsOf = (options: Options, keys: readonly string[]): string[] =>
  keys.map((key) => options[key]).filter((value) => typeof value === "string");

/** A column that is not there is left to the model, which may do without it or will name it. */
function columnsOf(
  options: Options,
  formulas: readonly string[],
  expressions: readonly string[],
  table: Table,
): string[] {
  const variables = textsOf(options, formulas).flatMap((formula) => parseFormula(formula).terms.flat());
  return [
    ...variables.flatMap((variable) => columnsOfVariable(parseSyntax(variable), table)),
    ...textsOf(options, expressions).flatMap((expression) => columnsIn(parseExpression(expression, table))),
  ].flatMap((name) => (table.has(name) ? [table.names[table.indexOf(name)]] : []));
}

function missingIn(table: Table, column: string): (row: number) => boolean {
  const cells = table.texts(table.indexOf(column));
  return (row) => cells[row] === null;
}

/** Whether none of the rows of a row's unit, apart from those `gone`, has the column. */
function missingInUnit(
  table: Table,
  column: string,
  ofRow: Int32Array,
  gone: (row: number) => boolean,
): (row: number) => boolean {
  const missing = missingIn(table, column);
  const having = new Set(ofRow.filter((_, row) => !missing(row) && !gone(row)));
  return (row) => !having.has(ofRow[row]);
}

/**
 * A repeated measure needs its covariates only where it was measured. Those of the membership and of events describe
 * a unit, which may give them once, and is left out whole if it does not.
 */
function lacksOfPanel(model: Options, table: Table): Lack[] {
  const outcomes = Object.entries(model.outcomes as Record<string, Options>);
  const covariates = (outcome: Options): string[] =>
    columnsOf(outcome, ["perCluster", "common", "random"], ["offset"], table);
  const ofRows = outcomes.flatMap(([name, outcome]): Lack[] => {
    if (outcome.family === "event") return [];
    const response = outcome.response
      ? columnsOf(outcome, [], ["response"], table)
      : [name].filter((column) => table.has(column));
    if (response.length === 0) return [];
    const unmeasured = response.map((column) => missingIn(table, column));
    return covariates(outcome).map((column) => {
      const missing = missingIn(table, column);
      return [column, (row) => missing(row) && !unmeasured.some((absent) => absent(row))];
    });
  });
  const events = outcomes.flatMap(([, outcome]) => (outcome.family === "event" ? [outcome] : []));
  const { ids, ofRow } = unitsOf(table, model.unit as string);
  const goneFor = (lacks: readonly Lack[]) => (row: number) => lacks.some(([, refuses]) => refuses(row));
  const ofUnits = [...columnsOf(model, ["membership"], [], table), ...events.flatMap(covariates)].map(
    (column): Lack => [column, missingInUnit(table, column, ofRow, goneFor(ofRows))],
  );
  const lacks = [...ofRows, ...ofUnits];
  const gone = goneFor(lacks);
  for (const column of events.flatMap((event) => columnsOf(event, [], ["time", "status", "entry"], table))) {
    const [before, after] = [() => false, gone].map((left) => missingInUnit(table, column, ofRow, left));
    const row = range(table.rows).find((row) => !gone(row) && after(row) && !before(row));
    if (row === undefined) continue;
    throw new InputError(
      `Unit ${quote(ids[ofRow[row]])} has its ${quote(column)} only on a row that lacks a covariate. Repeat it on the unit's other rows.`,
    );
  }
  return lacks;
}

/** The table as it is, unless its settings ask to leave out incomplete rows. The table that is left knows which. */
export function withoutIncomplete(given: Table, model: Options): Table {
  if (given.read.incomplete !== "drop") return given;
  return within("read.incomplete", () => {
    if (isStreamed(given))
      throw new InputError("Rows cannot be left out of streamed data. Open them with readTable.");
    // A copy, so that looking at a column does not count as the model's use of it.
    const table = new Table(given.data);
    const lacks =
      model.type === "longitudinal"
        ? lacksOfPanel(model, table)
        : columnsOf(model, ["membership", "predictors"], ["offset"], table).map(
            (column): Lack => [column, missingIn(table, column)],
          );
    const rows = range(table.rows);
    const kept = rows.filter((row) => !lacks.some(([, refuses]) => refuses(row)));
    if (kept.length === table.rows) return given;
    const columns = [...new Set(lacks.flatMap(([column, refuses]) => (rows.some(refuses) ? [column] : [])))];
    if (kept.length === 0)
      throw new InputError(`Every row lacks one of ${listOf(columns)}. Take the emptiest out of the model.`);
    const ofRow = typeof model.unit === "string" ? unitsOf(table, model.unit).ofRow : undefined;
    const units = ofRow && new Set(ofRow).size - new Set(kept.map((row) => ofRow[row])).size;
    const leftOut = { rows: table.rows - kept.length, units, columns };
    return new Table({ ...keepRows(table, kept).data, leftOut });
  });
}
