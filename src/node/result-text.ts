// The text of `result.json` and `clusters.csv`.
import { csvLine } from "../../tables/csv.ts";
import type { Memberships, Result } from "../result/result.ts";
import { memberLines } from "../result/visits.ts";

/** Pieces this small are freed at once. Larger ones wait for a full collection, and pile up. */
const ROWS_PER_PIECE = 500;

/** The text of `JSON.stringify(result)` and a line end, in pieces, so that a large result is never in memory twice. */
export function* resultJson(result: Result): Generator<string> {
  let separator = "{";
  for (const [key, value] of Object.entries(result)) {
    if (value === undefined) continue;
    yield `${separator}${JSON.stringify(key)}:`;
    separator = ",";
    if (!Array.isArray(value) || value.length <= ROWS_PER_PIECE) {
      yield JSON.stringify(value);
      continue;
    }
    for (let from = 0; from < value.length; from += ROWS_PER_PIECE) {
      yield (from === 0 ? "[" : ",") + JSON.stringify(value.slice(from, from + ROWS_PER_PIECE)).slice(1, -1);
    }
    yield "]";
  }
  yield "}\n";
}

export function* membershipsCsv(memberships: Memberships): Generator<string> {
  const { header, name, cluster, figures } = memberLines(memberships);
  // Without a byte-order mark, Excel reads UTF-8 as a code page.
  if (cluster.some((_, i) => /\P{ASCII}/u.test(String(name(i))))) yield "\ufeff";
  yield csvLine(header);
  for (let from = 0; from < cluster.length; from += ROWS_PER_PIECE) {
    yield cluster
      .slice(from, from + ROWS_PER_PIECE)
      .map((_, i) => {
        // JSON is the quickest way to many numbers with every digit.
        const numbers = JSON.stringify(figures(from + i)).slice(1, -1);
        return `${csvLine(name(from + i)).slice(0, -1)},${numbers}\n`;
      })
      .join("");
  }
}
