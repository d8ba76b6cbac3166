import { InputError } from "../../core/errors.ts";
import { toTable } from "../input.ts";
import type { ReadOptions } from "../reading.ts";
import type { Source, Table } from "../table.ts";
import { startsWith, toUtf8 } from "./decode.ts";
import { parseDelimited } from "./delimited.ts";
import { MOST_JSON_MEGABYTES, parseJsonTable } from "./json.ts";

/** Reads a data file of any kind that we know. Its content decides the kind, not its name. */
export async function parseTable(bytes: Uint8Array, source: Source, read: ReadOptions = {}): Promise<Table> {
  const { file } = source;
  if (startsWith(bytes, "PK\x03\x04")) {
    return toTable((await import("./xlsx.ts")).parseXlsx(bytes, source, read), read);
  }
  const utf8 = toUtf8(bytes, file, read.encoding);
  const start = new TextDecoder().decode(utf8.subarray(0, 1000));
  const named = /\.(jsonl?|ndjson)$/i.test(file) && start.trim() !== "";
  if (!named && !/^\s*(\[\s*[[{]|\{\s*")/.test(start))
    return toTable(parseDelimited(utf8, source, read), read);
  if (utf8.length > MOST_JSON_MEGABYTES * 1e6) {
    throw new InputError(
      `${file} is larger than ${MOST_JSON_MEGABYTES} MB, the limit for JSON. Save it as CSV.`,
    );
  }
  return toTable(parseJsonTable(new TextDecoder().decode(utf8), source, read), read);
}
