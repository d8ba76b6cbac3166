// What a fit needs of matrix-valued data, with messages in the user's terms.
import { range } from "../core/arrays.ts";
import { InputError, listOf, plural, quote } from "../core/errors.ts";
import type { Matrices, MatrixLabels, MatrixOptions } from "./matrices.ts";

/** What the user calls a row and a column of the matrices. */
export function sideNouns({ row, value }: MatrixOptions): { rows: string; columns: string } {
  return row && value ? { rows: "row", columns: "column" } : { rows: "variable", columns: "time" };
}

/** Such as `variable "albumin", time "3"`. */
function cellName(options: MatrixOptions, { rows, columns }: MatrixLabels, cell: number): string {
  const nouns = sideNouns(options);
  const row = rows[Math.floor(cell / columns.length)];
  return `${nouns.rows} ${quote(row)}, ${nouns.columns} ${quote(columns[cell % columns.length])}`;
}

/** For families that cannot take missing cells. */
export function requireCompleteMatrices(options: MatrixOptions, data: Matrices, type: string): void {
  const { gaps, units, visits, labels } = data;
  if (gaps.size === 0) return;
  const unitOf = (n: number): string => units[visits ? visits.unit[n] : n];
  const [[first, missing]] = gaps;
  const when = visits ? ` at time ${quote(visits.times[visits.time[first]])}` : "";
  const incomplete = [...new Set([...gaps.keys()].map(unitOf))];
  throw new InputError(
    `The matrix of unit ${quote(unitOf(first))}${when} is incomplete: it has no value for ` +
      `${cellName(options, labels, missing[0])}. The model ${quote(type)} cannot take missing cells. ` +
      `Complete or remove ${plural(incomplete.length, "unit")} (${listOf(incomplete)}).`,
  );
}

function isConstant(values: Float64Array): boolean {
  const first = values.find((value) => !Number.isNaN(value));
  return values.every((value) => value === first || Number.isNaN(value));
}

/** Whether no matrix has two different values in these cells, though some has two values. */
function isConstantWithin(cells: readonly Float64Array[]): boolean {
  let repeated = false;
  for (let n = 0; n < cells[0].length; n++) {
    let first = Number.NaN;
    for (const cell of cells) {
      if (Number.isNaN(cell[n])) continue;
      if (Number.isNaN(first)) first = cell[n];
      else if (cell[n] === first) repeated = true;
      else return false;
    }
  }
  return repeated;
}

/**
 * Refuses what a separable covariance cannot be fitted to: a cell that no unit has, a row or column that is the
 * same in every unit, and one that is constant within every unit.
 */
export function requireVaryingMatrices(options: MatrixOptions, { labels, cells }: Matrices): void {
  const unseen = cells.findIndex((cell) => cell.every(Number.isNaN));
  if (unseen >= 0) {
    throw new InputError(
      `No unit has a value for ${cellName(options, labels, unseen)}, so its mean cannot be estimated. ` +
        "Leave out one of the two.",
    );
  }
  const nouns = sideNouns(options);
  const width = labels.columns.length;
  const lines = [
    ...labels.rows.map((label, i) => ({
      name: `${nouns.rows} ${quote(label)}`,
      across: nouns.columns,
      cells: cells.slice(i * width, (i + 1) * width),
    })),
    ...labels.columns.map((label, j) => ({
      name: `${nouns.columns} ${quote(label)}`,
      across: nouns.rows,
      cells: range(labels.rows.length).map((i) => cells[i * width + j]),
    })),
  ];
  for (const { name, cells } of lines) {
    if (!cells.every(isConstant)) continue;
    throw new InputError(
      `The ${name} is constant: it is the same in every unit, so it has no variance. Leave it out.`,
    );
  }
  for (const { name, across, cells } of lines) {
    if (!isConstantWithin(cells)) continue;
    throw new InputError(
      `The ${name} is constant within every unit: it never changes from one ${across} to the next, which ` +
        `contradicts a covariance between ${across}s that the whole matrix shares. Leave it out.`,
    );
  }
}
