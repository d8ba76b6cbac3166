import { open, readFile, rename, rm, stat } from "node:fs/promises";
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
};

/** Runs a file operation, and turns the failures that a user can put right into an input error. */
export async function explained<Value>(
  action: string,
  path: string,
  operation: () => Promise<Value>,
): Promise<Value> {
  try {
    return await operation();
  } catch (error) {
    const cause = CAUSES[(error as NodeJS.ErrnoException).code ?? ""];
    throw cause ? new InputError(`Cannot ${action} ${path}: ${cause}.`) : error;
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

/** Writes a file whole or not at all. */
export function writeAtomically(
  path: string,
  content: string | Uint8Array | Iterable<string>,
): Promise<void> {
  const draft = `${path}.${process.pid}.tmp`;
  return explained("write", path, async () => {
    const file = await open(draft, "w");
    try {
      for (const piece of typeof content === "string" || content instanceof Uint8Array
        ? [content]
        : content) {
        await file.writeFile(piece);
      }
      await file.sync();
      await file.close();
      await rename(draft, path);
    } catch (error) {
      await file.close();
      await rm(draft, { force: true });
      throw error;
    }
  });
}
