import { existsSync, readFileSync } from "node:fs";
import { resolve } from "node:path";
import Papa from "papaparse";
import { describe, test } from "vitest";

/** The rows of a CSV file, with numbers as numbers and empty cells as null. */
export function readRows(path: string) {
  return Papa.parse(readFileSync(path, "utf8"), { header: true, dynamicTyping: true, skipEmptyLines: true })
    .data;
}

export const readJson = (path: string) => JSON.parse(readFileSync(path, "utf8"));

export const pbc = () => readRows("examples/pbc/pbc910.csv");
export const iris = () => readRows("examples/iris/iris.csv");
export const faithful = () => readRows("examples/faithful/faithful.csv");

/** Reference values and data that may not be passed on lie outside the checkout. */
const SHARED = resolve(process.env.LATENTMIX_SHARED ?? "../shared");

export const sharedPath = (path: string) => resolve(SHARED, path);
export const sharedRows = (path: string) => readRows(sharedPath(`data/${path}`));
export const reference = (name: string) => readJson(sharedPath(`reference/${name}.json`));

/** `describe` for tests that read the shared folder. Without it they are skipped and say so, or with CI=true fail. */
export function describeWithShared(name: string, body: () => void) {
  if (existsSync(sharedPath("reference"))) return describe(name, body);
  const problem = `no reference data in ${SHARED}. Set LATENTMIX_SHARED to their folder.`;
  if (process.env.CI === "true") throw new Error(`Cannot run "${name}": ${problem}`);
  console.warn(`Skipping "${name}": ${problem}`);
  test.skip(name);
}
