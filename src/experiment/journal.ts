// Finished replicates are lines in the files of a journal folder. Each process appends to a file of its own,
// which is safe on a shared disk, and a line that a kill cut short is not read.
import { createHash, randomUUID } from "node:crypto";
import { appendFileSync, closeSync, existsSync, openSync, readdirSync, readSync } from "node:fs";
import { join } from "node:path";
import { range } from "../../core/arrays.ts";
import { NODE_MAJOR } from "../node/node-version.ts";
import type { Replicate } from "./replicate.ts";
import type { Work } from "./run.ts";

/** The journal's place in an experiment's folder. */
export const JOURNAL = "journal";
const NEWLINE = 10;
const READ_BYTES = 1 << 16;

const checksum = (text: string): string => createHash("sha256").update(text).digest("hex").slice(0, 8);

/** A function that records replicates of the cell with this key. */
export function journalWriter(folder: string): (key: string, replicates: readonly Replicate[]) => void {
  const path = join(folder, `${randomUUID()}.txt`);
  return (key, replicates) => {
    const lines = replicates.map(
      (replicate) => `${key}\t${replicate.index}\tnode ${NODE_MAJOR}\t${JSON.stringify(replicate)}`,
    );
    appendFileSync(path, lines.map((line) => `${checksum(line)}\t${line}\n`).join(""));
  };
}

/** Each whole line of a file, with its offset and its length in bytes. */
function* linesOf(path: string): Generator<[string, number, number]> {
  const file = openSync(path, "r");
  try {
    let buffer = Buffer.alloc(READ_BYTES);
    for (let offset = 0; ; ) {
      const bytes = buffer.subarray(0, readSync(file, buffer, 0, buffer.length, offset));
      let start = 0;
      for (let end = bytes.indexOf(NEWLINE); end >= 0; start = end + 1, end = bytes.indexOf(NEWLINE, start))
        yield [bytes.toString("utf8", start, end), offset + start, end - start];
      if (bytes.length < buffer.length) return;
      if (start === 0) buffer = Buffer.alloc(2 * buffer.length);
      offset += start;
    }
  } finally {
    closeSync(file);
  }
}

/** What a journal holds of one plan. It keeps three numbers per replicate, and reads the rest when asked. */
export class Journal {
  /** Lines of other plans, data or versions. */
  readonly foreign: number = 0;
  /** The major versions of Node that made this plan's lines. Older lines do not say. */
  readonly nodes = new Set<string>();
  private readonly paths: readonly string[];
  /** By the key of a cell: each replicate's file, offset and length, which is 0 while it is missing. */
  private readonly places: ReadonlyMap<string, Float64Array>;

  constructor(
    folder: string,
    private readonly keys: readonly string[],
    private readonly replicates: number,
  ) {
    this.paths = existsSync(folder)
      ? readdirSync(folder)
          .filter((name) => name.endsWith(".txt"))
          .sort()
          .map((name) => join(folder, name))
      : [];
    this.places = new Map(keys.map((key) => [key, new Float64Array(3 * replicates)]));
    for (const [file, path] of this.paths.entries()) {
      for (const [line, offset, length] of linesOf(path)) {
        const [sum, key, index, maker] = line.split("\t", 4);
        if (checksum(line.slice(sum.length + 1)) !== sum) continue;
        const places = this.places.get(key);
        if (places && maker.startsWith("node ")) this.nodes.add(maker.slice("node ".length));
        if (!places) this.foreign++;
        else if (Number(index) < replicates) places.set([file, offset, length], 3 * Number(index));
      }
    }
  }

  missing(): Work {
    return this.keys.map((key) =>
      range(this.replicates).filter((index) => !this.places.get(key)?.[3 * index + 2]),
    );
  }

  /** The finished replicates with their cells, in the order of the results. */
  *inOrder(): Generator<[number, Replicate]> {
    let open: { file: number; handle: number } | undefined;
    try {
      for (const [cell, key] of this.keys.entries()) {
        const places = this.places.get(key) as Float64Array;
        for (let index = 0; index < this.replicates; index++) {
          const [file, offset, length] = places.subarray(3 * index, 3 * index + 3);
          if (length === 0) continue;
          if (open?.file !== file) {
            const handle = openSync(this.paths[file], "r");
            if (open) closeSync(open.handle);
            open = { file, handle };
          }
          const bytes = Buffer.allocUnsafe(length);
          readSync(open.handle, bytes, 0, length, offset);
          yield [cell, JSON.parse(bytes.toString("utf8", bytes.indexOf("{")))];
        }
      }
    } finally {
      if (open) closeSync(open.handle);
    }
  }
}
