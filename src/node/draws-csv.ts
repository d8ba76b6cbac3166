import { InputError } from "../../core/errors.ts";
import type { Draws } from "../../diagnostics/draws.ts";
import { csvLine } from "../../tables/csv.ts";
import type { Table } from "../../tables/table.ts";

const NUMBERS_PER_PIECE = 50_000;

/** `draws.csv` in pieces: `.chain`, `.iteration` and a column per quantity, as R's posterior reads it. */
export function* drawsCsv({ names, chains, length, values }: Draws): Generator<string> {
  yield csvLine([".chain", ".iteration", ...names]);
  const total = chains * length;
  const rowsPerPiece = Math.ceil(NUMBERS_PER_PIECE / (names.length + 2));
  for (let from = 0; from < total; from += rowsPerPiece) {
    const rows: number[][] = [];
    for (let index = from; index < Math.min(from + rowsPerPiece, total); index++) {
      const row = [Math.floor(index / length) + 1, (index % length) + 1];
      for (let j = 0; j < names.length; j++) row.push(values[j * total + index]);
      rows.push(row);
    }
    // JSON is the quickest way to many numbers with every digit.
    yield `${JSON.stringify(rows).slice(2, -2).replaceAll("],[", "\n")}\n`;
  }
}

/** The draws in a table that `drawsCsv` wrote. */
export function drawsOfTable(table: Table): Draws {
  const names = table.names.slice(2);
  const chains = table.numbers(".chain").at(-1) ?? 0;
  const length = table.numbers(".iteration").at(-1) ?? 0;
  const values = new Float64Array(names.length * table.rows);
  for (const [j, name] of names.entries()) values.set(table.numbers(name), j * table.rows);
  if (chains * length !== table.rows || values.some(Number.isNaN)) {
    throw new InputError(`${table.data.source?.file} is incomplete. Restore it from a copy, or fit again.`);
  }
  return { names, chains, length, values };
}
