import { range } from "../../core/arrays.ts";
import { InputError } from "../../core/errors.ts";
import { inert, tableCsv } from "../../tables/csv.ts";
import { columnsOf, type Part, requireDraws } from "../export/tables.ts";
import { drawsCsv } from "../node/draws-csv.ts";
import { writeAtomically } from "../node/files.ts";
import { membershipsCsv } from "../node/result-text.ts";
import { load, refuseOverwriting } from "../node/run-folder.ts";
import type { Result } from "../result/result.ts";

interface ExportFlags {
  readonly to: "csv" | "arrow" | "netcdf";
  readonly out: string;
  readonly what?: Part;
  readonly json?: boolean;
}

function csvOf(result: Result, part: Part): Iterable<string> {
  if (part === "draws") return drawsCsv(requireDraws(result));
  if (part === "clusters") return membershipsCsv(result);
  const columns = columnsOf(result, part);
  const rows = range(columns[0][1].length).map((row) =>
    Object.fromEntries(
      columns.map(([name, { [row]: cell }]) => [name, typeof cell === "string" ? inert(cell) : cell]),
    ),
  );
  return tableCsv(Object.keys(rows[0]), rows);
}

async function contentOf(
  result: Result,
  part: Part,
  to: ExportFlags["to"],
): Promise<Uint8Array | Iterable<string>> {
  if (to === "arrow") return (await import("../export/arrow.ts")).arrowFile(columnsOf(result, part));
  if (to === "csv") return csvOf(result, part);
  if (part !== "draws")
    throw new InputError(`NetCDF holds the draws only. Export the ${part} as csv or arrow.`);
  return (await import("../export/netcdf.ts")).netcdfFile(requireDraws(result));
}

export async function exportCommand(run: string, { to, out, what, json }: ExportFlags): Promise<void> {
  refuseOverwriting(out, [run]);
  const result = await load(run);
  const part = what ?? (result.draws || to === "netcdf" ? "draws" : "clusters");
  await writeAtomically(out, await contentOf(result, part, to));
  console.log(json ? JSON.stringify({ file: out, format: to, what: part }) : `Saved the ${part} in ${out}`);
}
