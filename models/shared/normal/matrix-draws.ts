import { toRows } from "../../../core/arrays.ts";
import { addScaled, cholesky, multiply, transposed } from "../../../core/dense.ts";
import type { Matrix } from "../../../core/matrices.ts";
import type { Random } from "../../../core/random.ts";
import type { Row } from "../../../tables/input.ts";
import { asCell } from "../../../tables/input.ts";
import type { MatrixLabels, MatrixOptions } from "../../../tables/matrices.ts";
import { layoutOf } from "../../../tables/matrices.ts";

function factorOf(covariance: Matrix): Float64Array {
  const factor = Float64Array.from(covariance.flat());
  cholesky(factor, factor, covariance.length);
  return factor;
}

/**
 * A function that draws M + A N Bᵀ, where A Aᵀ and B Bᵀ are the covariances of the rows
 * and of the columns. N is standard normal; `distort` may change it in place, to give heavier tails.
 */
export function matrixNormalSampler(
  mean: Matrix,
  rowCovariance: Matrix,
  columnCovariance: Matrix,
  distort?: (noise: Float64Array, random: Random) => void,
): (random: Random) => number[][] {
  const [rows, columns] = [rowCovariance.length, columnCovariance.length];
  const center = mean.flat();
  const left = factorOf(rowCovariance);
  const right = transposed(factorOf(columnCovariance), columns, columns);
  const half = new Float64Array(rows * columns);
  return (random) => {
    const cells = half.map(() => random.normal());
    distort?.(cells, random);
    multiply(left, cells, half, rows, rows, columns);
    multiply(half, right, cells, rows, columns, columns);
    addScaled(cells, 1, center);
    return toRows(cells, rows, columns);
  };
}

/** The labels that the options alone give. A side without any is numbered by `matrixLines`. */
export function orderedLabels(options: MatrixOptions): MatrixLabels {
  const layout = layoutOf(options);
  const ordered = (name: string): string[] => options.order?.[name]?.map(String) ?? [];
  return "time" in layout
    ? { rows: layout.columns, columns: ordered(layout.time) }
    : { rows: ordered(layout.row), columns: ordered(layout.column) };
}

/** One matrix as the lines of a table, in the layout of the options, without its unit. */
export function matrixLines(options: MatrixOptions, labels: MatrixLabels, values: Matrix): Row[] {
  const layout = layoutOf(options);
  const rows = values.map((_, i) => labels.rows[i] ?? String(i + 1));
  const columns = values[0].map((_, j) => asCell(labels.columns[j] ?? String(j + 1)));
  if ("time" in layout) {
    return columns.map((time, j) => ({
      [layout.time]: time,
      ...Object.fromEntries(rows.map((name, i) => [name, values[i][j]])),
    }));
  }
  return rows.flatMap((row, i) =>
    columns.map((column, j) => ({
      [layout.row]: asCell(row),
      [layout.column]: column,
      [layout.value]: values[i][j],
    })),
  );
}
