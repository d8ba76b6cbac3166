import { resolve } from "node:path";
import { InputError } from "../../core/errors.ts";
import { type Format, formatOf, readCoda, readStan, type TextFile } from "../../diagnostics/formats.ts";
import { type Read, type SamplerOutput, samplerOutput } from "../../diagnostics/sampler-output.ts";
import { chainsOfTable } from "../../diagnostics/tidy.ts";
import { tableWarnings } from "../../tables/warnings.ts";
import { readBytes } from "./files.ts";
import { readTable } from "./read-table.ts";

const HEAD_BYTES = 4096;

/** JAGS numbers its chains from 1. Beside STEMindex.txt, these files hold monitors that are no chain's draws, such as pD. */
function isPooledMonitor(path: string, paths: readonly string[]): boolean {
  const stem = /^(.*)(?:chain0|index0|table\d+)\.txt$/s.exec(resolve(path))?.[1];
  return stem !== undefined && paths.some((other) => resolve(other) === `${stem}index.txt`);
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
    return { chains, warnings };
  }
  throw new InputError(
    indices.length + coda.length > 0
      ? "CODA output needs one index file and a file for each chain. Give them all, as in CODAindex.txt CODAchain*.txt."
      : `${stan[0].path} is CmdStan's output, but ${table[0].path} is not. Give the files of one run.`,
  );
}

/** Reads tidy tables, CmdStan's CSV files, or CODA's index and chain files, which it tells apart by their content. */
export async function readDrawsFiles(paths: readonly string[]): Promise<SamplerOutput> {
  const whole = paths.map((path) => resolve(path));
  const twice = paths.find((_, i) => whole.indexOf(whole[i]) < i);
  if (twice)
    throw new InputError(
      `${twice} is given twice, and a chain always agrees with itself. Give each file once.`,
    );
  const pooled = paths.filter((path) => isPooledMonitor(path, paths));
  const {
    draws,
    warnings = [],
    ...said
  } = samplerOutput(await readAny(paths.filter((path) => !pooled.includes(path))));
  const leftOut = pooled.map(
    (path) =>
      `${path} is left out: JAGS uses that name for monitors such as pD, not for a chain. If it is a chain, rename it.`,
  );
  return {
    ...said,
    draws,
    warnings: [...leftOut, ...warnings],
  };
}
