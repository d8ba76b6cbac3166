import { createHash, randomUUID } from "node:crypto";
import { closeSync, createReadStream, openSync, readSync, rmSync, writeFileSync } from "node:fs";
import { open, stat } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { InputError } from "../../core/errors.ts";
import { parse } from "../../core/schema.ts";
import { parseTable } from "../../tables/files/parse.ts";
import { QUOTE } from "../../tables/grid.ts";
import { type ReadOptions, readOptions } from "../../tables/reading.ts";
import { type RowStream, type Scratch, streamedTable } from "../../tables/stream.ts";
import { type Source, Table } from "../../tables/table.ts";
import { explained, explainedNow } from "./files.ts";
import { readTable } from "./read-table.ts";

const BLOCK_BYTES = 1 << 20;
/** Files of up to this many blocks are read whole. */
const FEW_BLOCKS = 4;
const LF = 10;

function fileScratch(): Scratch {
  const path = join(tmpdir(), `latentmix-${randomUUID()}.rows`);
  const file = explainedNow("write", path, () => openSync(path, "wx+", 0o600));
  // A file without a name goes when the process does, however that ends. Windows cannot do this.
  if (process.platform !== "win32") rmSync(path);
  const starts = [0];
  return {
    append(values) {
      explainedNow("write", path, () => writeFileSync(file, values));
      starts.push(starts[starts.length - 1] + values.byteLength);
    },
    read: (chunk, from, out) => readSync(file, out, 0, out.byteLength, starts[chunk] + 8 * from),
    close() {
      closeSync(file);
      rmSync(path, { force: true });
    },
  };
}

/** Just past the last line break that is not inside quotation marks, and how many lines end by then. */
function lastBreak(bytes: Buffer): { end: number; lines: number } {
  const found = { end: 0, lines: 0 };
  let [quoted, fresh, lines] = [false, true, 0];
  for (let at = 0; at < bytes.length; at++) {
    const byte = bytes[at];
    // A mark opens a quotation only where a cell may begin: not in 5'10".
    if (byte === QUOTE) quoted = !quoted && fresh;
    else if (byte === LF) {
      lines++;
      if (!quoted) [found.end, found.lines] = [at + 1, lines];
    }
    fresh = byte <= QUOTE || byte === 44 || byte === 59 || byte === 124;
  }
  return found;
}

/** The file from byte `from` on, in pieces of whole records. A piece is valid until the next is asked for. */
async function* pieces(
  path: string,
  from: number,
): AsyncGenerator<{ bytes: Buffer; lines: number; end: number }> {
  const file = await explained("read", path, () => open(path));
  try {
    for (let position = from, buffer = Buffer.alloc(BLOCK_BYTES); ; ) {
      const { bytesRead } = await file.read(buffer, 0, buffer.length, position);
      const last = bytesRead < buffer.length;
      const { end, lines } = last ? { end: bytesRead, lines: 0 } : lastBreak(buffer);
      if (!last && end === 0 && buffer.length < 16 * BLOCK_BYTES) {
        buffer = Buffer.alloc(2 * buffer.length);
        continue;
      }
      // With no end of a record in sight, the reader is left to say what is wrong.
      const bytes = buffer.subarray(0, end || bytesRead);
      position += bytes.length;
      yield { bytes, lines, end: position };
      if (last) return;
    }
  } finally {
    await file.close();
  }
}

/** Reads each piece under the file's own first lines, as a small file, and corrects the numbers of its lines. */
async function* blocksOf(
  source: Source,
  size: number,
  header: Buffer,
  first: Table,
  read: ReadOptions,
): ReturnType<RowStream["blocks"]> {
  const { usualMark } = first.forThreads();
  const headerLines = lastBreak(header).lines;
  let skipped = 0;
  for await (const { bytes, lines, end } of pieces(source.file, header.length)) {
    const lastLine = read.lastLine && read.lastLine - skipped;
    if (lastLine !== undefined && lastLine <= headerLines) return;
    if (bytes.every((byte) => byte <= 32)) {
      skipped += lines;
      continue;
    }
    const whole = new Uint8Array(header.length + bytes.length);
    whole.set(header);
    whole.set(bytes, header.length);
    const { data } = await parseTable(whole, source, { ...read, ...(lastLine && { lastLine }) }).catch(
      (error) => {
        if (error instanceof InputError)
          throw new InputError(
            error.message.replace(/(?<=, line )\d+/, (line) => String(Number(line) + skipped)),
          );
        throw error;
      },
    );
    // A piece cannot know whether the file ends with it.
    const notes = data.source?.notes;
    if (notes)
      throw new InputError(
        `In ${source.file}, line ${notes.line + skipped}: this looks like a note, not a row of data. Remove it, or set read.lastLine.`,
      );
    if (data.names.join() !== first.names.join())
      throw new InputError(
        `In ${source.file}, after line ${skipped + headerLines}: the rows no longer match the header. Check them, or set read.headerLine and read.delimiter.`,
      );
    const shifted = Float64Array.from(data.source?.lines ?? []);
    for (let row = 0; row < shifted.length; row++) shifted[row] += skipped;
    yield {
      table: new Table({ ...data, usualMark, source: { ...source, lines: shifted } }),
      done: end / size,
    };
    skipped += lines;
  }
}

/**
 * Opens a delimited text file for a `sketched-glm` fit, which then holds a small part of it at a time. Small files,
 * and those of other kinds, are read whole, as by `readTable`.
 */
export async function streamTable(path: string, options: ReadOptions = {}): Promise<Table> {
  const read = parse(readOptions, options, "read");
  const { size } = await explained("read", path, () => stat(path));
  if (size <= FEW_BLOCKS * BLOCK_BYTES || read.wide || read.incomplete === "drop")
    return readTable(path, read);
  let start: Buffer = Buffer.alloc(0);
  for await (const { bytes } of pieces(path, 0)) {
    start = bytes;
    break;
  }
  // Workbooks and UTF-16 hold zero bytes, and JSON opens with a bracket.
  if (start.includes(0) || start.at(-1) !== LF || /^\s*[[{]/.test(start.toString("utf8", 0, 100)))
    return readTable(path, read);
  const hash = createHash("sha256");
  for await (const bytes of createReadStream(path)) hash.update(bytes);
  const source = { file: path, hash: hash.digest("hex") };
  const first = await parseTable(new Uint8Array(start), source, read);
  let headerEnd = 0;
  for (let line = 1; line < (first.data.source?.lines?.[0] ?? 2); line++)
    headerEnd = start.indexOf(LF, headerEnd) + 1;
  const header = start.subarray(0, headerEnd);
  return streamedTable(first.names, source, read, {
    blocks: () => blocksOf(source, size, header, first, read),
    scratch: fileScratch,
  });
}
