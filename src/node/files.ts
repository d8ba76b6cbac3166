import {
  closeSync,
  existsSync,
  fsyncSync,
  openSync,
  realpathSync,
  renameSync,
  rmSync,
  statSync,
  writeFileSync,
} from "node:fs";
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
  EIO: "the disk or its connection failed. Check it and try again",
  EFBIG: "the file is larger than this disk or account allows. Raise that limit and try again",
  EPERM: "permission is denied, or another program has it open. Close that, or choose another path",
  EBUSY: "another program, such as a spreadsheet, has it open. Close that and try again",
  ENAMETOOLONG: "the name is too long. Choose a shorter one",
  ELOOP: "its links go round in a circle. Check the path",
};

/** A file operation failed for a reason that the user can put right. */
export class FileError extends InputError {
  constructor(
    readonly action: string,
    path: string,
    cause: string,
  ) {
    super(`Cannot ${action} ${path}: ${cause}.`);
  }
}

/** The error in the user's terms, if the user can put it right. */
export function explanation(error: unknown, action: string, path: string): unknown {
  const cause = CAUSES[(error as NodeJS.ErrnoException).code ?? ""];
  return cause ? new FileError(action, path, cause) : error;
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
      '"latentmix init DATA" drafts one.',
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

type Replacement = readonly [path: string, content?: Content | Draft];

/**
 * Replaces a set of files together or not at all; one without content is removed. The last file stands for the set:
 * it is absent while the others change, so whoever finds it finds them whole.
 */
export async function replaceTogether(
  files: Iterable<Replacement> | AsyncIterable<Replacement>,
): Promise<void> {
  const entries: { path: string; draft?: Draft }[] = [];
  const aside = (path: string): string => `${path}.${process.pid}.old`;
  const undo: (() => void)[] = [];
  try {
    for await (const [path, content] of files)
      entries.push({
        path,
        draft: content === undefined || content instanceof Draft ? content : new Draft(path, content),
      });
    // A file that another program has locked refuses to move, and by then nothing has been lost.
    for (const { path } of entries.filter(({ path }) => existsSync(path)).reverse()) {
      if (statSync(path).isDirectory()) throw new FileError("replace", path, CAUSES.EISDIR);
      explainedNow("replace", path, () => renameSync(path, aside(path)));
      undo.push(() => renameSync(aside(path), path));
    }
    for (const { path, draft } of entries) {
      draft?.publish();
      undo.push(() => rmSync(path, { force: true }));
    }
  } catch (error) {
    for (const { draft } of entries) draft?.discard();
    for (const step of undo.toReversed()) ifPossible(step);
    throw error;
  }
  for (const { path } of entries) ifPossible(() => rmSync(aside(path), { force: true }));
}

function ifPossible(step: () => void): void {
  try {
    step();
  } catch {
    // An old file then stays beside its place, where it does no harm.
  }
}

/** What a file is under any of its names, which links and disks that ignore case multiply. */
function identityOf(path: string): string | undefined {
  if (!existsSync(path)) return undefined;
  const { dev, ino } = statSync(path, { bigint: true });
  // Some network disks have no file numbers.
  return ino === 0n ? realpathSync.native(path) : `${dev}:${ino}`;
}

/** Refuses to write or remove any of `outputs` that is one of `inputs`. */
export function refuseLosing(
  inputs: readonly (string | undefined)[],
  outputs: readonly string[],
  fix = "Choose another folder with --out, or move the file out of this one",
): void {
  const read = new Set(inputs.flatMap((path) => (path && identityOf(path)) || []));
  const lost = outputs.find((path) => read.has(identityOf(path) ?? ""));
  if (lost) throw new InputError(`${lost} is one of the inputs, and would be lost. ${fix}.`);
}

/** The files that a model names, in a spec or plan at `path`. */
export function filesOfModel(path: string, model: unknown): string[] {
  const { module, neighbors } = (model ?? {}) as Record<string, unknown>;
  return [module, neighbors].flatMap((file) => (typeof file === "string" ? besideFile(path, file) : []));
}
