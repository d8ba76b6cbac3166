import { closeSync, existsSync, fsyncSync, openSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { readFile, stat } from "node:fs/promises";
import { dirname, isAbsolute, join } from "node:path";
import { InputError } from "../../core/errors.ts";
import { toUtf8 } from "../../tables/files/decode.ts";
import { MOST_JSON_MEGABYTES, parseJson } from "../../tables/files/json.ts";

const MOST_MEGABYTES = 2000;

const CAUSES: Readonly<Record<string, string>> = {
  ENOENT: "there is no such file. Check the path",
  EISDIR: "it is a folder, not a file. Check the path",
  ENOTDIR: "part of the path is a file, not a folder. Check the path",
  EEXIST: "a file of that name is in the way. Choose another path",
  EACCES: "permission is denied. Change its permissions, or choose another path",
  EROFS: "the disk is read-only. Choose another path",
  ENOSPC: "the disk is full. Free some space and try again",
  EDQUOT: "your share of the disk is full. Free some space and try again",
  EFBIG: "the file is larger than this disk or account allows. Raise that limit and try again",
  EPERM: "permission is denied, or another program has it open. Close that, or choose another path",
  EBUSY: "another program, such as a spreadsheet, has it open. Close that and try again",
  ENAMETOOLONG: "the name is too long. Choose a shorter one",
  ELOOP: "its links go round in a circle. Check the path",
};

/** A file operation failed for a reason that the user can put right. */
export class FileError extends InputError {}

function explanation(error: unknown, action: string, path: string): unknown {
  const cause = CAUSES[(error as NodeJS.ErrnoException).code ?? ""];
  return cause ? new FileError(`Cannot ${action} ${path}: ${cause}.`) : error;
}

/** As `explained`, for an operation that does not wait. */
export function explainedNow<Value>(action: string, path: string, operation: () => Value): Value {
  try {
    return operation();
  } catch (error) {
    throw explanation(error, action, path);
  }
}

/** Runs a file operation, and turns the failures that a user can put right into an input error. */
export async function explained<Value>(
  action: string,
  path: string,
  operation: () => Promise<Value>,
): Promise<Value> {
  try {
    return await operation();
  } catch (error) {
    throw explanation(error, action, path);
  }
}

/** A path that `file` names, which is relative to that file. */
export function besideFile(file: string, path: string): string {
  return isAbsolute(path) ? path : join(dirname(file), path);
}

export function readBytes(path: string, mostMegabytes = MOST_MEGABYTES): Promise<Buffer> {
  return explained("read", path, async () => {
    if ((await stat(path)).size <= mostMegabytes * 1e6) return readFile(path);
    throw new InputError(
      `${path} is larger than ${mostMegabytes} MB, which is the limit. Remove the columns that the model does not use.`,
    );
  });
}

/** Reads a spec or another JSON file, in any encoding that a data file may have. */
export async function readJson(path: string): Promise<unknown> {
  return parseJson(new TextDecoder().decode(toUtf8(await readBytes(path, MOST_JSON_MEGABYTES), path)), path);
}

/** Reads a spec or a plan, which a new user may have mixed up with the data. */
export function readSpec(path: string): Promise<unknown> {
  if (!/\.(csv|tsv|xlsx?)$/i.test(path)) return readJson(path);
  throw new InputError(
    `${path} holds data, but a spec is needed here: a JSON file that names the data and the model. ` +
      '"latentmix example pbc" writes one to start from.',
  );
}

export type Content = string | Uint8Array | Iterable<string>;

/** A file that is written in full beside its place, and takes that place in one step. */
export class Draft {
  private readonly draft: string;

  constructor(
    private readonly path: string,
    content: Content,
  ) {
    this.draft = `${path}.${process.pid}.tmp`;
    this.attempt(() => {
      const file = openSync(this.draft, "w");
      try {
        const whole = typeof content === "string" || content instanceof Uint8Array;
        for (const piece of whole ? [content] : content) writeFileSync(file, piece);
        fsyncSync(file);
      } finally {
        closeSync(file);
      }
    });
  }

  publish(): void {
    this.attempt(() => renameSync(this.draft, this.path));
  }

  discard(): void {
    if (existsSync(this.draft)) rmSync(this.draft);
  }

  private attempt(operation: () => void): void {
    try {
      operation();
    } catch (error) {
      this.discard();
      throw explanation(error, "write", this.path);
    }
  }
}

/** Writes a file whole or not at all. */
export async function writeAtomically(path: string, content: Content): Promise<void> {
  new Draft(path, content).publish();
}
