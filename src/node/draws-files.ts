import { resolve } from "node:path";
import { InputError } from "../../core/errors.ts";
import type { Draws } from "../../diagnostics/draws.ts";
import {
  type Format,
  formatOf,
  type Read,
  readCoda,
  readStan,
  type TextFile,
} from "../../diagnostics/formats.ts";
import { chainsOfTable, joinChains } from "../../diagnostics/tidy.ts";
import { withoutApostrophe } from "../../tables/csv.ts";
import { tableWarnings } from "../../tables/warnings.ts";
import { readBytes } from "./files.ts";
import { readTable } from "./read-table.ts";

const HEAD_BYTES = 4096;

/** Draws from files, and what the files say about them. */
export interface DrawsInFiles extends Omit<Read, "chains"> {
  readonly draws: Draws;
}

async function readAny(paths: readonly string[]): Promise<Read> {
  const found: Record<Format, TextFile[]> = { stan: [], "coda index": [], "coda chain": [], table: [] };
  const decoder = new TextDecoder();
  for (const path of paths) {
    const bytes = await readBytes(path);
    const format = formatOf(decoder.decode(bytes.subarray(0, HEAD_BYTES)));
    found[format].push({ path, text: format === "table" ? "" : decoder.decode(bytes) });
  }
  const { stan, table, "coda index": indices, "coda chain": coda } = found;
  if (stan.length === paths.length) return readStan(stan);
  if (indices.length === 1 && coda.length > 0 && coda.length === paths.length - 1)
    return readCoda(indices[0], coda);
  if (table.length === paths.length) {
    const chains = [];
    const warnings = [];
    for (const path of paths) {
      const draws = await readTable(path);
      chains.push(...chainsOfTable(draws));
      warnings.push(...tableWarnings(draws, {}));
    }
    return { chains, problems: [], warnings };
  }
  throw new InputError(
    indices.length + coda.length > 0
      ? "CODA output needs one index file and a file for each chain. Give them all, as in CODAindex.txt CODAchain*.txt."
      : `${stan[0].path} is CmdStan's output, but ${table[0].path} is not. Give the files of one run.`,
  );
}

/** Reads tidy tables, CmdStan's CSV files, or CODA's index and chain files, which it tells apart by their content. */
export async function readDrawsFiles(paths: readonly string[]): Promise<DrawsInFiles> {
  const whole = paths.map((path) => resolve(path));
  const twice = paths.find((_, i) => whole.indexOf(whole[i]) < i);
  if (twice)
    throw new InputError(
      `${twice} is given twice, and a chain always agrees with itself. Give each file once.`,
    );
  const { chains, ...said } = await readAny(paths);
  const draws = joinChains(chains);
  return { draws: { ...draws, names: draws.names.map(withoutApostrophe) }, ...said };
}
