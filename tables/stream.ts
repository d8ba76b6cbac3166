import { type Source, Table, type TableData } from "./table.ts";

/** A place for more numbers than memory holds. */
export interface Scratch {
  /** Adds a copy of `values` as the next chunk. */
  append(values: Float64Array): void;
  /** Fills `out` from a chunk, from its number `from` on. */
  read(chunk: number, from: number, out: Float64Array): void;
  close(): void;
}

/** A table that is read a block of rows at a time, as often as needed. */
export interface RowStream {
  /** Each block comes with the share of all rows that has then been read. */
  blocks(): AsyncIterable<{ readonly table: Table; readonly done: number }>;
  scratch(): Scratch;
}

interface StreamData extends TableData {
  readonly stream?: RowStream;
}

/** A table that stands for a stream. It has no rows, so nothing can mistake a part of the data for the whole. */
export function streamedTable(
  names: readonly string[],
  source: Source,
  read: TableData["read"],
  stream: RowStream,
): Table {
  const data: StreamData = { names, columns: names.map(() => []), source, read, stream };
  return new Table(data);
}

export function isStreamed(table: Table): boolean {
  return (table.data as StreamData).stream !== undefined;
}

function memoryScratch(): Scratch {
  const chunks: Float64Array[] = [];
  return {
    append: (values) => chunks.push(values.slice()),
    read: (chunk, from, out) => out.set(chunks[chunk].subarray(from, from + out.length)),
    close: () => chunks.splice(0),
  };
}

/** The stream that a table stands for. An ordinary table is one block. */
export function streamOf(table: Table): RowStream {
  async function* blocks(): ReturnType<RowStream["blocks"]> {
    yield { table, done: 1 };
  }
  return (table.data as StreamData).stream ?? { blocks, scratch: memoryScratch };
}
