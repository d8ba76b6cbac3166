import { range } from "../../core/arrays.ts";
import { type OutcomeLaw, type Responses, rowOf } from "../../distributions/outcome/law.ts";
import { lawOf } from "../../distributions/outcome/registry.ts";
import { designColumns, requireFilled } from "../../tables/formula/design.ts";
import { evaluate } from "../../tables/formula/expression.ts";
import { parseSyntax } from "../../tables/formula/syntax.ts";
import type { Units } from "../../tables/levels.ts";
import type { Table } from "../../tables/table.ts";
import { lawColumns } from "../shared/reading/outcomes.ts";
import type { OutcomeEncoding } from "./encoding.ts";
import { isUnordered } from "./encoding.ts";
import { shapeOf } from "./shape.ts";

/** The columns of one outcome's model, for some rows of a table, sorted by unit. */
export interface Observations extends Responses {
  /** Each observation's row in the table. */
  readonly rows: Int32Array;
  readonly unit: Int32Array;
  readonly offset: Float64Array;
  readonly perCluster: readonly Float64Array[];
  readonly common: readonly Float64Array[];
  readonly random: readonly Float64Array[];
}

/** The observations in the rows for which `wanted` holds: by default, those where `y` is not missing. */
export function observationsOf(
  outcome: OutcomeEncoding,
  table: Table,
  { ofRow }: Pick<Units, "ofRow">,
  y: Float64Array,
  wanted: (row: number) => boolean = (row) => !Number.isNaN(y[row]),
): Observations {
  const rows = Int32Array.from(
    range(table.rows)
      .filter(wanted)
      .sort((a, b) => ofRow[a] - ofRow[b]),
  );
  const offset = evaluate(parseSyntax(outcome.offset ?? "0"), table);
  requireFilled(outcome.offset ?? "0", table, rows, offset);
  const columns = lawColumns(outcome, table);
  return {
    rows,
    columns: columns.map((column) => Float64Array.from(rows, (row) => column[row])),
    unit: rows.map((row) => ofRow[row]),
    y: Float64Array.from(rows, (row) => y[row]),
    offset: Float64Array.from(rows, (row) => offset[row]),
    perCluster: designColumns(outcome.perCluster, table, rows),
    common: designColumns(outcome.common, table, rows),
    random: designColumns(outcome.random, table, rows),
  };
}

/** Each unit's terms of the log-likelihood that are free of parameters, where the response was divided by `scale`. */
export function unitConstants(
  law: OutcomeLaw,
  observations: Observations,
  units: number,
  scale = 1,
): Float64Array {
  const constants = new Float64Array(units);
  const beside = new Float64Array(law.columns.length);
  const logScale = Math.log(scale);
  observations.y.forEach((y, row) => {
    constants[observations.unit[row]] += law.constant(y, rowOf(observations, row, beside), logScale);
  });
  return constants;
}

/** Observations with one row per linear predictor, as the kernels read them. */
export interface Stacked extends Responses {
  readonly unit: Int32Array;
  /** Where each unit's rows begin; the last entry is the number of rows. */
  readonly firstRow: Int32Array;
  /** For a nominal outcome, whether the row's level is the observed one. */
  readonly y: Float64Array;
  readonly offset: Float64Array;
  /** One column per coefficient. */
  readonly fixed: readonly Float64Array[];
  /** One column per random effect. */
  readonly random: readonly Float64Array[];
}

export function stack(outcome: OutcomeEncoding, observations: Observations, units: number): Stacked {
  const { predictors } = shapeOf(outcome);
  const length = predictors * observations.y.length;
  const spread = (column: Float64Array, level?: number): Float64Array => {
    if (predictors === 1) return column;
    return new Float64Array(length).map((_, row) =>
      level === undefined || row % predictors === level ? column[Math.floor(row / predictors)] : 0,
    );
  };
  const perLevel = (columns: readonly Float64Array[]): Float64Array[] =>
    range(predictors).flatMap((level) => columns.map((column) => spread(column, level)));
  const unit = new Int32Array(length).map((_, row) => observations.unit[Math.floor(row / predictors)]);
  const firstRow = new Int32Array(units + 1);
  for (const i of unit) firstRow[i + 1]++;
  for (let i = 0; i < units; i++) firstRow[i + 1] += firstRow[i];
  const y = spread(observations.y);
  return {
    unit,
    firstRow,
    y: isUnordered(outcome) ? y.map((code, row) => Number(code === (row % predictors) + 1)) : y,
    columns: [
      ...observations.columns.map((column) => spread(column)),
      ...(lawOf(outcome).derived ?? []).map((derive) => y.map((value) => derive(value))),
    ],
    offset: spread(observations.offset),
    fixed: [...perLevel(observations.perCluster), ...perLevel(observations.common)],
    random: outcome.randomPerLevel
      ? perLevel(observations.random)
      : observations.random.map((z) => spread(z)),
  };
}

/** The rows of the units `from` to `to`, with those units numbered from 0. */
export function stackedPart(
  { unit, firstRow, y, columns, offset, fixed, random }: Stacked,
  from: number,
  to: number,
): Stacked {
  const part = (column: Float64Array): Float64Array => column.subarray(firstRow[from], firstRow[to]);
  return {
    unit: unit.subarray(firstRow[from], firstRow[to]).map((i) => i - from),
    firstRow: firstRow.subarray(from, to + 1).map((row) => row - firstRow[from]),
    y: part(y),
    columns: columns.map(part),
    offset: part(offset),
    fixed: fixed.map(part),
    random: random.map(part),
  };
}
