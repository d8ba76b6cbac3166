// The draws that other samplers write: CmdStan's CSV, and the CODA files of JAGS and BUGS.
import { InputError, plural, quote } from "../core/errors.ts";
import { Table } from "../tables/table.ts";
import type { Read } from "./sampler-output.ts";
import { chainsOfTable } from "./tidy.ts";

export interface TextFile {
  readonly path: string;
  readonly text: string;
}

export type Format = "stan" | "coda index" | "coda chain" | "table";

/** `head` is the start of a file. */
export function formatOf(head: string): Format {
  const [line] = head.trimStart().split(/\r?\n/, 1);
  if (line.startsWith("#") || line.startsWith("lp__,")) return "stan";
  if (/^\d+\s+[^\s,;]+\s*$/.test(line)) return "coda chain";
  return /^\S+\s+\d+\s+\d+\s*$/.test(line) ? "coda index" : "table";
}

/** The lines that hold anything, with their numbers. */
function linesOf({ text }: TextFile): { line: string; number: number }[] {
  return text.split("\n").flatMap((line, i) => (line.trim() ? [{ line: line.trim(), number: i + 1 }] : []));
}

/** Stan's theta.1.2 is theta[1,2]. */
function bracketed(name: string): string {
  return name
    .replace(/^"|"$/g, "")
    .replace(/(\.\d+)+$/, (indices) => `[${indices.slice(1).replaceAll(".", ",")}]`);
}

const APPROXIMATIONS = new Map([
  ["variational", "Stan's variational approximation (ADVI)"],
  ["pathfinder", "Stan's Pathfinder approximation"],
  ["laplace", "Stan's Laplace approximation"],
]);

/** A setting in the comments that head Stan's file. `name` is a pattern. */
function settingOf({ text }: TextFile, name: string): string | undefined {
  return new RegExp(`^#[ \\t]*(?:${name}) ?= ?(\\w+)`, "m").exec(text)?.[1];
}

/** How many rows come before the draws, where no comment marks the place: ADVI's mean, or the saved warm-up. */
function leadingRows(file: TextFile): number {
  const method = settingOf(file, "method") ?? "sample";
  if (method === "variational") return 1;
  if (!/^sampl|^generate/.test(method) && !APPROXIMATIONS.has(method)) {
    throw new InputError(
      `${file.path} is the output of Stan's method ${quote(method)}, which makes no draws. Give that of "sample".`,
    );
  }
  const saved = /^(1|true)$/.test(settingOf(file, "save_warmup") ?? "");
  if (!saved || /^fixed_param$/i.test(settingOf(file, "algorithm") ?? "")) return 0;
  return Math.ceil(Number(settingOf(file, "num_warmup") ?? 0) / Number(settingOf(file, "thin") ?? 1));
}

function stanTable(file: TextFile, notFinite: Set<string>): Table {
  const lines = linesOf(file);
  const [header, ...all] = lines.filter(({ line }) => !line.startsWith("#"));
  const names = header?.line.split(/,(?![^[]*\])/).map(bracketed) ?? [];
  // Saved warm-up draws come before this comment.
  const adapted = lines.find(({ line }) => /^#\s*Adaptation terminated/.test(line))?.number;
  const rows = adapted ? all.filter(({ number }) => number > adapted) : all.slice(leadingRows(file));
  const columns = names.map(() => new Float64Array(rows.length));
  rows.forEach(({ line, number }, row) => {
    const cells = line.split(",");
    if (cells.length !== names.length) {
      throw new InputError(
        `In ${file.path}, line ${number}: there are ${cells.length} cells, but the header has ${names.length}. ` +
          "If the sampler was stopped, remove this last line.",
      );
    }
    for (let j = 0; j < cells.length; j++) {
      const value = cells[j] === "" ? Number.NaN : Number(cells[j]);
      if (Number.isFinite(value)) columns[j][row] = value;
      else if (/^\s*[+-]?(nan|inf(inity)?)\s*$/i.test(cells[j])) notFinite.add(names[j]);
      else {
        throw new InputError(
          `In ${file.path}, line ${number}, column ${quote(names[j])}: ${quote(cells[j])} is not a number. Correct it, or sample again.`,
        );
      }
    }
  });
  return new Table({
    names,
    columns,
    source: { file: file.path, hash: "", lines: rows.map(({ number }) => number) },
  });
}

/** A chain per file. */
export function readStan(files: readonly TextFile[]): Read {
  const notFinite = new Set<string>();
  const tables = files.map((file) => stanTable(file, notFinite));
  return {
    chains: tables.flatMap((table, i) => {
      const depth = settingOf(files[i], "max_depth|max_treedepth");
      const maxDepth = depth === undefined ? undefined : Number(depth);
      return chainsOfTable(table, (name) => !notFinite.has(name)).map((chain) => ({ ...chain, maxDepth }));
    }),
    approximation: files.map((file) => APPROXIMATIONS.get(settingOf(file, "method") ?? "")).find(Boolean),
    notFinite: [...notFinite],
  };
}

/** The index names each quantity's first and last line in every chain file, whose lines are an iteration and a value. */
export function readCoda(index: TextFile, files: readonly TextFile[]): Read {
  const spans = linesOf(index).map(({ line, number }) => {
    const [, name, first, last] = /^(\S+)\s+(\d+)\s+(\d+)$/.exec(line) ?? [];
    if (name && Number(first) >= 1 && Number(last) >= Number(first)) {
      return { name: name.replace(/^"|"$/g, ""), from: Number(first) - 1, to: Number(last) };
    }
    throw new InputError(
      `In ${index.path}, line ${number}: this is not a name, a first line and a last line. Correct it.`,
    );
  });
  const expected = spans.reduce((most, { to }) => Math.max(most, to), 0);
  const chains = files.map((file) => {
    const values = Float64Array.from(linesOf(file), ({ line, number }) => {
      const value = Number(/^\S+\s+(\S+)$/.exec(line)?.[1]);
      if (Number.isFinite(value)) return value;
      throw new InputError(
        `In ${file.path}, line ${number}: ${quote(line)} is not an iteration and a finite number. Correct it, or sample again.`,
      );
    });
    if (values.length !== expected) {
      throw new InputError(
        `${file.path} has ${plural(values.length, "line")}, but ${index.path} lists ${expected}. Give the whole files of one run.`,
      );
    }
    return {
      label: file.path,
      quantities: new Map(spans.map(({ name, from, to }) => [name, values.subarray(from, to)])),
    };
  });
  return { chains };
}
