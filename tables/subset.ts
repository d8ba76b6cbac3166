import type { Column, Grid } from "./grid.ts";
import { Table } from "./table.ts";

function rowsOfGrid({ bytes, bounds, width }: Grid, rows: readonly number[]): Grid {
  const stride = width + 1;
  const kept = new Uint32Array(rows.length * stride);
  for (const [i, row] of rows.entries())
    kept.set(bounds.subarray(row * stride, (row + 1) * stride), i * stride);
  return { bytes, bounds: kept, width };
}

/** Some rows of a table. They keep their numbers, and messages still point into the user's file. */
export function keepRows(table: Table, rows: readonly number[]): Table {
  const { wide } = table.data;
  const grids = new Map<Grid, Grid>();
  const columns = table.data.columns.map((column): Column => {
    if (!("grid" in column)) return rows.map((row) => column[row]);
    if (!grids.has(column.grid)) grids.set(column.grid, rowsOfGrid(column.grid, rows));
    return { ...column, grid: grids.get(column.grid) as Grid };
  });
  const pick = (values: Int32Array): Int32Array => Int32Array.from(rows, (row) => values[row]);
  return new Table({
    ...table.data,
    columns,
    usualMark: table.provenMark(),
    rowNumbers: Int32Array.from(rows, (row) => table.numberOf(row)),
    wide: wide && { ...wide, rows: pick(wide.rows), times: pick(wide.times) },
  });
}
