import { basename, extname } from "node:path";
import { InputError } from "../../core/errors.ts";
import {
  RELATION_COLUMNS,
  type Relation,
  relationNotes,
  relationPage,
  relationRows,
  relationTables,
  relationTitle,
} from "../../diagnostics/relate/relation.ts";
import { tableCsv } from "../../tables/csv.ts";
import type { ReadOptions } from "../../tables/reading.ts";
import type { Table } from "../../tables/table.ts";
import { writeAtomically } from "../node/files.ts";
import { fittedFile, readDataForRun } from "../node/model-files.ts";
import { writePage } from "../node/page.ts";
import { refuseOverwriting } from "../node/run-folder.ts";
import type { Result } from "../result/result.ts";
import { relate } from "../verbs/relate.ts";
import { openRun } from "./open-run.ts";
import { columns, warn } from "./text.ts";

interface RelateFlags {
  readonly data: string;
  readonly outcomes?: string;
  readonly predictors?: string;
  readonly fitted?: string;
  readonly out?: string;
  readonly read?: ReadOptions;
  readonly json?: boolean;
}

/** The data that were fitted, if they are still where the run found them. */
async function fittedData(run: string, result: Result): Promise<Table | undefined> {
  try {
    return await readDataForRun(result, await fittedFile(run, result));
  } catch (error) {
    if (error instanceof InputError) return undefined;
    throw error;
  }
}

function describe(relation: Relation): string {
  const tables = relationTables(relation).map(
    ({ title, header, rows }) => `${title}\n${columns([header, ...rows])}`,
  );
  return [relationTitle(relation), ...tables, relationNotes(relation).join("\n")].join("\n\n");
}

export async function relateCommand(run: string, flags: RelateFlags): Promise<void> {
  const { data, read, outcomes, predictors, fitted, out, json } = flags;
  const format = extname(out ?? "").toLowerCase();
  if (out !== undefined && ![".csv", ".html", ".htm"].includes(format))
    throw new InputError(`--out takes its format from the name. End ${out} in .csv or .html.`);
  refuseOverwriting(out, [run, data, fitted]);
  const result = await openRun(run);
  const relation = await relate(result, await readDataForRun(result, data, read), {
    // A comma inside brackets belongs to an expression.
    outcomes: outcomes?.split(/,(?![^(]*\))/).map((name) => name.trim()),
    predictors,
    fitted: fitted === undefined ? await fittedData(run, result) : await readDataForRun(result, fitted),
  });
  if (out && format === ".csv")
    await writeAtomically(out, tableCsv(RELATION_COLUMNS, relationRows(relation)));
  else if (out) await writePage(out, relationPage(relation, [result.spec.model.type, basename(data)]));
  warn(relation.warnings);
  console.log(json ? JSON.stringify(relation) : describe(relation) + (out ? `\nSaved ${out}` : ""));
}
