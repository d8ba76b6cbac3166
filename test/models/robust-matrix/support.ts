import { Matrix } from "ml-matrix";
import { fit } from "../../support/run.ts";

export const CELLS = { unit: "unit", row: "row", column: "column", value: "value" };

export const fitCells = (model, rows, more = {}) => fit({ model: { ...CELLS, ...model }, ...more }, rows);

export const kronecker = (rows, columns) => new Matrix(rows).kroneckerProduct(new Matrix(columns));

/** ‖Û ⊗ V̂ − U ⊗ V‖ / ‖U ⊗ V‖. */
export function kroneckerError({ rowCovariance, columnCovariance }, rows, columns) {
  const expected = kronecker(rows, columns);
  return kronecker(rowCovariance, columnCovariance).sub(expected).norm() / expected.norm();
}

/** A list of matrices, each a list of rows, as one line per cell. */
export function linesOf(matrices) {
  return matrices.flatMap((matrix, n) =>
    matrix.flatMap((values, i) =>
      values.map((value, j) => ({ unit: n + 1, row: i + 1, column: j + 1, value })),
    ),
  );
}

export function matricesOf(lines) {
  const matrices = [];
  for (const { unit, row, column, value } of lines) {
    matrices[unit - 1] ??= [];
    matrices[unit - 1][row - 1] ??= [];
    matrices[unit - 1][row - 1][column - 1] = value;
  }
  return matrices;
}
