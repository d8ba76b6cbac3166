import { open, readFile, rename, rm } from "node:fs/promises";
import { dirname, isAbsolute, join } from "node:path";
import { InputError } from "../../core/errors.ts";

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

export function readBytes(path: string): Promise<Buffer> {
  return explained("read", path, () => readFile(path));
}

export async function readJson(path: string): Promise<unknown> {
  const text = new TextDecoder().decode(await readBytes(path));
  try {
    return JSON.parse(text);
  } catch (error) {
    const { message } = error as SyntaxError;
    const position = /position (\d+)/.exec(message);
    const line = position ? `, line ${text.slice(0, Number(position[1])).split("\n").length}` : "";
    throw new InputError(
      `In ${path}${line}: this is not valid JSON (${message.replace(/\s+/g, " ")}). Check the commas, brackets and quotation marks.`,
    );
  }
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
