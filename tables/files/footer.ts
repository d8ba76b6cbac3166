// What stands under a table without being part of it.
import { range } from "../../core/arrays.ts";
import { InputError, quote } from "../../core/errors.ts";
import { isFigure, isMissing, logicalOf } from "../cells.ts";
import { type Column, lengthOf, textAt } from "../grid.ts";
import type { Table } from "../table.ts";

export const MOST_NOTES = 30;
/** A note is compared with this many cells above it. */
const COMPARED_ROWS = 1000;
const SUMMARY_ROWS = 6;
const SUMMARY =
  "total(?:s|e|es)?|totaal|sum|summe|suma|gesamt(?:summe|ergebnis)?|insgesamt|mean|average|avg|median|mittelwert|durchschnitt|moyenne|promedio|итого|合計|合计";
/** "Total", "Grand total:", "Mean (SD)" or "Total, n = 40", but not "Total protein". */
const TOTAL = new RegExp(
  `^(?:(?:grand|overall|column|sub)[ -]?)?(?:${SUMMARY})(?:$|\\s?[:.,(=±*]| (?:n\\b|of\\b|all\\b|sample|g[eé]n[eé]ral))`,
  "i",
);

const wordsIn = (text: string): number => text.split(/\s+/).length;

/**
 * The row at which notes begin, if any do. Notes fill at most half of a row, with no figure after the first cell. The
 * first of them is unlike the cells above it: it has more words, a closing colon, or letters among numbers.
 */
export function startOfNotes(columns: readonly Column[]): number | undefined {
  const rows = columns.length > 0 ? lengthOf(columns[0]) : 0;
  const isSparse = (row: number): boolean => {
    const cells = columns.map((column) => textAt(column, row));
    return 2 * cells.filter(Boolean).length <= cells.length && !cells.slice(1).some(isFigure);
  };
  let first = rows;
  while (first > Math.max(rows - MOST_NOTES, 0) && isSparse(first - 1)) first--;
  if (first === 0 || first === rows) return undefined;
  const above = range(Math.min(first, COMPARED_ROWS)).map((back) => textAt(columns[0], first - 1 - back));
  const [mostWords, numeric] = [Math.max(...above.map(wordsIn)), above.every(isFigure)];
  const isProse = (text: string): boolean =>
    /\p{L}{3}/u.test(text) &&
    !/^\d/.test(text) &&
    !isMissing(text) &&
    logicalOf(text) === undefined &&
    (numeric || text.endsWith(":") || wordsIn(text) > mostWords);
  while (first < rows && !isProse(textAt(columns[0], first))) first++;
  return first < rows ? first : undefined;
}

/** A row of totals would pass for one more, very large, unit. Means and counts may follow it. */
export function refuseTotals(table: Table): void {
  const lines = table.data.source?.lines ?? [];
  const first = Math.max(table.rows - SUMMARY_ROWS, 2);
  for (let row = first; row < table.rows; row++) {
    for (const column of table.data.columns.slice(0, 20)) {
      const label = textAt(column, row);
      // A word that also stands among the data is a level.
      if (!TOTAL.test(label) || range(first).some((above) => textAt(column, above) === label)) continue;
      throw new InputError(
        `In ${table.place(row)}: ${quote(label)} looks like a row of totals, not of data. Remove the row, or set ` +
          `read.lastLine to ${lines[row - 1]} to leave it out or to ${lines[table.rows - 1]} to keep it.`,
      );
    }
  }
}
