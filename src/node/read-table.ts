import { createHash } from "node:crypto";
import { parse } from "../../core/schema.ts";
import { parseTable } from "../../tables/files/parse.ts";
import { type ReadOptions, readOptions } from "../../tables/reading.ts";
import type { Source, Table } from "../../tables/table.ts";
import { readBytes } from "./files.ts";

export function sourceOf(path: string, bytes: Uint8Array): Source {
  return { file: path, hash: createHash("sha256").update(bytes).digest("hex") };
}

/**
 * Reads a CSV, TSV, xlsx, JSON or JSON Lines file, to be passed to `fit` or `predict`. Their messages then
 * point to its lines. `options` are the settings that a spec has under `read`.
 */
export async function readTable(path: string, options: ReadOptions = {}): Promise<Table> {
  const read = parse(readOptions, options, "read");
  const bytes = await readBytes(path);
  return parseTable(
    new Uint8Array(bytes.buffer, bytes.byteOffset, bytes.length),
    sourceOf(path, bytes),
    read,
  );
}
