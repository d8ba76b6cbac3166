import { range } from "../../core/arrays.ts";
import { InputError, quote } from "../../core/errors.ts";
import type { Table } from "../../tables/table.ts";
import { type Panel, panelOf, visitUnits } from "../shared/hidden-markov/panel.ts";
import { readVisits } from "../shared/hidden-markov/visits.ts";
import { readTableData, type TableData } from "../shared/reading/table-data.ts";
import type { Options } from "./options.ts";

/** The model's visits as the rows of a table. */
export interface PanelData extends TableData {
  readonly panel: Panel;
  /** Each line's visit, or −1 after a dropout. */
  readonly visitOfLine: Int32Array;
}

const FLAGS = new Map([
  ...["0", "false", "no"].map((word) => [word, false] as const),
  ...["1", "true", "yes"].map((word) => [word, true] as const),
]);

/** An empty cell says that the unit has not dropped out. */
function readDropout(table: Table, column: string): boolean[] {
  return table.text(column).map((text, line) => {
    const flag = text === null ? false : (FLAGS.get(text.toLowerCase()) ?? FLAGS.get(String(Number(text))));
    if (flag !== undefined) return flag;
    throw new InputError(
      `In ${table.place(line, column)}: ${quote(String(text))} is no flag. Write 1 from a unit's dropout on, and 0 before.`,
    );
  });
}

export function readPanel(options: Options, table: Table): PanelData {
  const { names, columns, gaps } = readTableData({ columns: options.columns }, table);
  const { ids, visits, ofLine } = readVisits(options, table);
  const lines = new Int32Array(visits.unit.length).fill(-1);
  ofLine.forEach((visit, line) => {
    if (lines[visit] >= 0) {
      throw new InputError(
        `Unit ${quote(ids[visits.unit[visit]])} has two lines for ${options.time} ${quote(visits.times[visits.time[visit]])}: ` +
          `${table.place(lines[visit])} and ${table.place(line)}. Remove one of them, or average them.`,
      );
    }
    lines[visit] = line;
  });
  const dropped = options.dropout === undefined ? undefined : readDropout(table, options.dropout);
  const measured = dropped?.findIndex((flag, line) => flag && gaps.get(line)?.length !== names.length) ?? -1;
  if (measured >= 0) {
    throw new InputError(
      `In ${table.place(measured, options.dropout)}: the unit has dropped out, yet the line has values. ` +
        "Flag only the visits after its last, and leave their cells empty.",
    );
  }
  const panel = panelOf(ids, visits, dropped && ((visit) => dropped[lines[visit]]));
  const kept = panel.kept.map((visit) => lines[visit]);
  const visitOfLine = new Int32Array(table.rows).fill(-1);
  for (const [v, line] of kept.entries()) visitOfLine[line] = v;
  return {
    panel,
    visitOfLine,
    names,
    units: visitUnits(panel),
    columns: columns.map((column) => Float64Array.from(kept, (line) => column[line])),
    gaps: new Map(
      range(kept.length).flatMap((v) => (gaps.has(kept[v]) ? [[v, gaps.get(kept[v]) as Int32Array]] : [])),
    ),
  };
}
