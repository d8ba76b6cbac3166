import { createReadStream } from "node:fs";
import { sum } from "../../core/arrays.ts";
import { InputError } from "../../core/errors.ts";
import type { Draws } from "../../diagnostics/draws.ts";
import { csvLine } from "../../tables/csv.ts";
import { parseDelimited } from "../../tables/files/delimited.ts";
import { Table } from "../../tables/table.ts";
import { explained } from "./files.ts";

const NUMBERS_PER_PIECE = 50_000;
const BYTES_PER_PIECE = 1 << 24;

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

/** A file's bytes in pieces that end where lines do. */
async function* wholeLines(path: string): AsyncGenerator<Buffer> {
  let rest = Buffer.alloc(0);
  for await (const chunk of createReadStream(path, { highWaterMark: BYTES_PER_PIECE })) {
    const bytes = Buffer.concat([rest, chunk]);
    const end = bytes.lastIndexOf("\n") + 1;
    rest = bytes.subarray(end);
    if (end > 0) yield bytes.subarray(0, end);
  }
  if (rest.length > 0) throw incomplete(path);
}

export function incomplete(path: string): InputError {
  return new InputError(`${path} is incomplete. Restore it from a copy, or fit again.`);
}

/** Reads a file that `drawsCsv` wrote, a piece at a time. */
export async function readDraws(path: string): Promise<Draws> {
  let header: string[] | undefined;
  const pieces: Float64Array[][] = [];
  await explained("read", path, async () => {
    for await (const bytes of wholeLines(path)) {
      const text = header ? Buffer.concat([Buffer.from(csvLine(header)), bytes]) : bytes;
      const { names, data } = parseDelimited(
        text,
        { file: path, hash: "" },
        { delimiter: ",", headerLine: 1 },
      );
      header ??= [...names];
      const unnamed = new Table({ ...data, names: names.map((_, j) => `${j + 1}`) });
      pieces.push(unnamed.names.map((name) => unnamed.numbers(name)));
    }
  });
  if (header?.[0] !== ".chain" || header[1] !== ".iteration") throw incomplete(path);
  const names = header.slice(2);
  const [chains, length] = [0, 1].map((j) => pieces[pieces.length - 1][j].at(-1) ?? Number.NaN);
  const total = sum(pieces.map((piece) => piece[0].length));
  if (chains * length !== total) throw incomplete(path);
  const values = new Float64Array(names.length * total);
  for (let at = 0, piece = pieces.shift(); piece; at += piece[0].length, piece = pieces.shift()) {
    for (let j = 0; j < names.length; j++) values.set(piece[j + 2], j * total + at);
  }
  if (values.includes(Number.NaN)) throw incomplete(path);
  return { names, chains, length, values };
}
