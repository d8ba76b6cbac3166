// The draws that other samplers write: CmdStan's CSV, and the CODA files of JAGS and BUGS.
import { InputError, listOf, plural, quote } from "../core/errors.ts";
import { Table } from "../tables/table.ts";
import { type Chain, chainsOfTable } from "./tidy.ts";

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

function stanTable(file: TextFile, notFinite: Set<string>): Table {
  const lines = linesOf(file);
  const [header, ...all] = lines.filter(({ line }) => !line.startsWith("#"));
  const names = header?.line.split(/,(?![^[]*\])/).map(bracketed) ?? [];
  // Saved warm-up draws come before this comment.
  const adapted = lines.find(({ line }) => /^#\s*Adaptation terminated/.test(line))?.number ?? 0;
  const rows = all.filter(({ number }) => number > adapted);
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

export interface Read {
  readonly chains: readonly Chain[];
  /** What the files themselves show to be wrong with the sampling. */
  readonly problems: readonly string[];
  readonly warnings: readonly string[];
}

/** A chain per file. Of the sampler's own columns, which end in "__", only lp__ is a quantity. */
export function readStan(files: readonly TextFile[]): Read {
  const notFinite = new Set<string>();
  const tables = files.map((file) => stanTable(file, notFinite));
  const wanted = (name: string): boolean => !notFinite.has(name) && (name === "lp__" || !name.endsWith("__"));
  const divergent = tables
    .filter((table) => table.has("divergent__"))
    .reduce((count, table) => count + table.numbers("divergent__").filter((flag) => flag > 0).length, 0);
  return {
    chains: tables.flatMap((table) => chainsOfTable(table, wanted)),
    problems:
      divergent > 0
        ? [
            `Stan reports ${plural(divergent, "divergent transition")} after warm-up, so the draws may miss part of ` +
              "the posterior. Try a higher adapt delta, or another parameterization.",
          ]
        : [],
    warnings:
      notFinite.size > 0 ? [`Left out, because some draws are not finite: ${listOf([...notFinite])}.`] : [],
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
  return { chains, problems: [], warnings: [] };
}
