import { createHash } from "node:crypto";
import { parseCsv } from "../../tables/csv.ts";
import type { Table } from "../../tables/table.ts";
import { readBytes } from "./files.ts";

/** Reads a CSV file, to be passed to `fit` or `predict`. Their messages then point to its lines. */
export async function readTable(path: string): Promise<Table> {
  const bytes = await readBytes(path);
  return parseCsv(new TextDecoder().decode(bytes), {
    file: path,
    hash: createHash("sha256").update(bytes).digest("hex"),
  });
}
