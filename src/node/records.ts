// The binary files of a checkpoint. Each is a row of records: format, length and CRC-32, then the bytes.
import { closeSync, constants, existsSync, fsyncSync, openSync, readSync, writeSync } from "node:fs";
import { crc32 } from "node:zlib";
import { InputError } from "../../core/errors.ts";
import type { DrawLog } from "../fitting/journal.ts";
import { FORMAT } from "../result/result.ts";
import { explainedNow } from "./files.ts";

const HEADER_BYTES = 12;

export function damaged(path: string): InputError {
  return new InputError(
    `The checkpoint ${path} is ${existsSync(path) ? "damaged" : "missing"}. Restore it from a copy, or start again with --force.`,
  );
}

export function recordOf(content: Uint8Array): Buffer {
  const header = Buffer.alloc(HEADER_BYTES);
  for (const [i, field] of [FORMAT, content.length, crc32(content)].entries())
    header.writeUInt32LE(field, 4 * i);
  return Buffer.concat([header, content]);
}

/** The contents of the records in the first `end` bytes of a file. Each is valid until the next is asked for. */
export function* readRecords(path: string, end: number): Generator<Uint8Array<ArrayBuffer>> {
  if (end === 0) return;
  if (!existsSync(path)) throw damaged(path);
  const file = explainedNow("read the checkpoint", path, () => openSync(path, "r"));
  const header = Buffer.alloc(HEADER_BYTES);
  let buffer = new Uint8Array(0);
  try {
    for (let at = 0; at < end; ) {
      at += readSync(file, header, 0, HEADER_BYTES, at) === HEADER_BYTES ? HEADER_BYTES : Infinity;
      const length = header.readUInt32LE(4);
      if (header.readUInt32LE(0) !== FORMAT || at + length > end) throw damaged(path);
      if (length > buffer.length) buffer = new Uint8Array(length);
      const content = buffer.subarray(0, readSync(file, buffer, 0, length, at));
      if (content.length < length || crc32(content) !== header.readUInt32LE(8)) throw damaged(path);
      at += length;
      yield content;
    }
  } finally {
    closeSync(file);
  }
}

/** Draws on disk. What lies beyond `end` is left from a process that was killed, and is written over. */
export class FileLog implements DrawLog {
  private synced: number;

  constructor(
    private readonly path: string,
    public end: number,
    /** Called before each write. */
    private readonly prepare: () => void,
  ) {
    if (end > 0 && !existsSync(path)) throw damaged(path);
    this.synced = end;
  }

  append(slice: Float64Array): void {
    if (slice.length === 0) return;
    this.prepare();
    const record = recordOf(new Uint8Array(slice.buffer, slice.byteOffset, slice.byteLength));
    this.withFile((file) => {
      for (let done = 0; done < record.length; )
        done += writeSync(file, record, done, record.length - done, this.end + done);
    });
    this.end += record.length;
  }

  *slices(): Generator<Float64Array> {
    for (const { buffer, length } of readRecords(this.path, this.end))
      yield new Float64Array(buffer, 0, length / 8);
  }

  /** Makes sure that the disk holds what has been appended. */
  sync(): void {
    if (this.synced < this.end) this.withFile(fsyncSync);
    this.synced = this.end;
  }

  private withFile(work: (file: number) => void): void {
    explainedNow("write", this.path, () => {
      const file = openSync(this.path, constants.O_WRONLY | constants.O_CREAT);
      try {
        work(file);
      } finally {
        closeSync(file);
      }
    });
  }
}
