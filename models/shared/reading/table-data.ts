import * as z from "zod";
import { range, sum } from "../../../core/arrays.ts";
import { InputError, listOf, plural, quote } from "../../../core/errors.ts";
import { firstDependent } from "../../../core/moments.ts";
import { columnName } from "../../../core/schema.ts";
import { columnsIn, evaluate } from "../../../tables/formula/expression.ts";
import { type Node, parseSyntax } from "../../../tables/formula/syntax.ts";
import { categoriesOf, levelCodes, sortedLevels } from "../../../tables/levels.ts";
import { squarable } from "../../../tables/magnitude.ts";
import type { Table } from "../../../tables/table.ts";
import { mergeOption, projectOption } from "../options/after-fit.ts";
import { gapWarnings } from "./warnings.ts";

/** The options of every family that clusters the rows of a plain table. */
export const tableOptions = {
  columns: z.array(columnName).min(1, "name at least one column."),
  caseWeights: columnName.optional(),
  labels: columnName.optional(),
  membership: z.string().min(1).optional(),
  merge: mergeOption.optional(),
  project: projectOption.optional(),
};

export interface TableOptions {
  readonly columns: readonly string[];
  readonly caseWeights?: string;
  readonly labels?: string;
  readonly membership?: string;
}

/** What a mixture knows about its units besides their values. */
export interface UnitFacts {
  readonly units: readonly string[];
  readonly caseWeights?: Float64Array;
  /** Each unit's cluster where it is known, else −1. */
  readonly known?: Int32Array;
  /** The labels of the first clusters, when some units have one. */
  readonly clusterLabels?: readonly string[];
}

export interface TableData extends UnitFacts {
  readonly names: readonly string[];
  /** NaN marks a missing cell. */
  readonly columns: readonly Float64Array[];
  /** The missing columns of each row that has any. */
  readonly gaps: ReadonlyMap<number, Int32Array>;
}

export function readCaseWeights(table: Table, column: string): Float64Array {
  const weights = table.numbers(column);
  const bad = weights.findIndex((weight) => !(weight >= 0));
  if (bad >= 0) {
    const cause = Number.isNaN(weights[bad]) ? "is missing" : `${weights[bad]} is negative`;
    throw new InputError(
      `In ${table.place(bad, column)}: the case weight ${cause}. Give a number, 0 or more.`,
    );
  }
  if (sum(weights) > 1) return weights;
  throw new InputError(
    `The case weights in ${quote(column)} count rows, but add up to ${sum(weights)}. Scale them to add up to the sample size.`,
  );
}

/**
 * A column, or else an expression of columns. That must be a call or stand in brackets, so that a column "a-b" that the
 * data lack is never taken for a difference.
 */
function columnValues(table: Table, name: string): Float64Array {
  if (table.has(name) || !/^\w*\(.*\)$/.test(name)) return table.numbers(name);
  let node: Node;
  try {
    node = parseSyntax(name);
  } catch {
    return table.numbers(name);
  }
  const meant = /^(log|sqrt)\(/.test(name) || columnsIn(node).some((column) => table.has(column));
  return meant ? evaluate(node, table) : table.numbers(name);
}

/** Reads the columns of a table, and the weights and known labels that `options` names. */
export function readTableData(options: TableOptions, table: Table): TableData {
  const names = options.columns;
  const twice = names.find((name, j) => names.indexOf(name) < j);
  if (twice)
    throw new InputError(`In model.columns: ${quote(twice)} is listed twice. List each column once.`);
  const columns = names.map((name) => squarable(columnValues(table, name), table, name));
  const gaps = new Map<number, Int32Array>();
  const all = range(names.length);
  for (let i = 0; i < table.rows; i++) {
    let complete = true;
    for (const column of columns) complete &&= !Number.isNaN(column[i]);
    if (!complete) gaps.set(i, Int32Array.from(all.filter((j) => Number.isNaN(columns[j][i]))));
  }
  const units = Array.from({ length: table.rows }, (_, i) => String(table.numberOf(i)));
  const caseWeights =
    options.caseWeights === undefined ? undefined : readCaseWeights(table, options.caseWeights);
  if (options.labels === undefined) return { units, names, columns, gaps, caseWeights };
  const categories = categoriesOf(table, options.labels);
  const clusterLabels = sortedLevels(categories);
  const codes = levelCodes(categories, clusterLabels, (row) => table.place(row), "");
  const known = Int32Array.from(codes, (code) => (Number.isNaN(code) ? -1 : code));
  return { units, names, columns, gaps, caseWeights, known, clusterLabels };
}

/** For families that cannot take missing cells. */
export function requireComplete({ gaps, names }: TableData, table: Table, type: string): void {
  if (gaps.size === 0) return;
  const [[row, missing]] = gaps;
  const rows = [...gaps.keys()].map((i) => String(table.numberOf(i)));
  throw new InputError(
    `In ${table.place(row, names[missing[0]])}: the value is missing, and the model ${quote(type)} cannot take ` +
      `missing cells. Fill in or remove ${plural(rows.length, "row")} (${listOf(rows)}), or use the model "gaussian".`,
  );
}

export interface Moments {
  readonly weight: number;
  readonly means: Float64Array;
  /** With divisor n − 1. Missing cells count as average in the correlations, which keeps it semidefinite. */
  readonly covariance: Float64Array;
}

/** The weighted mean and covariance of the columns. Refuses a column that does not vary. */
export function momentsOf({
  names,
  columns,
  caseWeights,
}: Pick<TableData, "names" | "columns" | "caseWeights">): Moments {
  const size = columns.length;
  const rows = columns[0].length;
  const weightOf = (i: number): number => caseWeights?.[i] ?? 1;
  const observed = new Float64Array(size);
  const means = Float64Array.from(columns, (column, j) => {
    const origin = column.find((value, i) => !Number.isNaN(value) && weightOf(i) > 0);
    let total = 0;
    let varies = false;
    for (let i = 0; i < rows; i++) {
      if (Number.isNaN(column[i]) || weightOf(i) === 0) continue;
      observed[j] += weightOf(i);
      total += weightOf(i) * (column[i] - (origin ?? 0));
      varies ||= column[i] !== origin;
    }
    if (varies) return (origin ?? 0) + total / observed[j];
    const cause = origin === undefined ? "has no values" : `is constant (always ${origin})`;
    throw new InputError(
      `The column ${quote(names[j])} ${cause}, so it cannot separate clusters. Remove it from model.columns.`,
    );
  });
  const covariance = new Float64Array(size * size);
  const deviations = new Float64Array(size);
  for (let i = 0; i < rows; i++) {
    for (let j = 0; j < size; j++) {
      deviations[j] = columns[j][i] - means[j] || 0;
      const weighted = weightOf(i) * deviations[j];
      for (let k = 0; k <= j; k++) covariance[j * size + k] += weighted * deviations[k];
    }
  }
  const divisor = (j: number): number => Math.max(observed[j] - 1, observed[j] / 2);
  for (let j = 0; j < size; j++) {
    for (let k = 0; k <= j; k++) {
      covariance[k * size + j] = covariance[j * size + k] /= Math.sqrt(divisor(j) * divisor(k));
    }
  }
  return { weight: caseWeights ? sum(caseWeights) : rows, means, covariance };
}

/** Why no correlations can be estimated, if a column is a combination of those before it. */
export function dependenceIn(names: readonly string[], { weight, covariance }: Moments): string | undefined {
  const dependent = firstDependent(covariance, names.length);
  if (dependent < 0) return undefined;
  return weight <= names.length
    ? `There are ${names.length} columns but only ${weight} rows, so from ${quote(names[dependent])} on each is a combination of the others`
    : `The column ${quote(names[dependent])} is a copy or a linear combination of ${listOf(names.slice(0, dependent))}`;
}

/** For a model with correlations. `diagonal` is the code of a structure without any, if the family has one. */
export function requireIndependent(
  { names, moments }: { readonly names: readonly string[]; readonly moments: Moments },
  diagonal?: string,
): void {
  const cause = dependenceIn(names, moments);
  if (!cause) return;
  const other = diagonal ? `, or use a diagonal structure such as ${quote(diagonal)}` : "";
  throw new InputError(
    `${cause}, and no full covariance can be estimated. Remove it from the model${other}.`,
  );
}

const MANY_TIES = 10;

/** Warnings about rows that a reader of the result should know of: incomplete ones, and many equal ones. */
export function tableWarnings(data: TableData, { means, covariance }: Moments): string[] {
  const { columns } = data;
  const warnings = gapWarnings(data, columns.length, "row");
  // Equal rows have equal projections, and other rows all but never do.
  const projections = new Float64Array(columns[0].length);
  columns.forEach((column, j) => {
    const weight = Math.sqrt((j + Math.PI) / covariance[j * columns.length + j]);
    for (let i = 0; i < column.length; i++) projections[i] += weight * (column[i] - means[j]);
  });
  const sorted = projections.toSorted();
  let most = { copies: 1, value: 0 };
  for (let from = 0, to = 1; from < sorted.length; from = to++) {
    while (sorted[to] === sorted[from]) to++;
    if (to - from > most.copies) most = { copies: to - from, value: sorted[from] };
  }
  if (most.copies >= Math.max(MANY_TIES, sorted.length / 100)) {
    warnings.push(
      `Row ${projections.indexOf(most.value) + 1} occurs ${most.copies} times. Tied rows can pass for a very tight cluster: ` +
        "check that they are not copies or a code for a missing value.",
    );
  }
  return warnings;
}
