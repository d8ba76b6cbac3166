import { InputError } from "../../core/errors.ts";
import { csvLine, inert } from "../../tables/csv.ts";
import type { Cell } from "../../tables/table.ts";
import { columnsOf, type NamedColumns, type Part, requireDraws } from "../export/tables.ts";
import { drawsCsv } from "../node/draws-csv.ts";
import { writeAtomically } from "../node/files.ts";
import { refuseOverwriting } from "../node/report.ts";
import { load } from "../node/run-folder.ts";
import type { Result } from "../result.ts";

interface ExportFlags {
  readonly to: "csv" | "arrow" | "netcdf";
  readonly out: string;
  readonly what?: Part;
  readonly json?: boolean;
}

const harmless = (cell: Cell): Cell => (typeof cell === "string" ? inert(cell) : cell);

function* csvOf(columns: NamedColumns): Generator<string> {
  yield csvLine(columns.map(([name]) => name));
  const rows = columns[0][1].length;
  for (let from = 0; from < rows; from += 10_000) {
    const line = (_: unknown, i: number): string =>
      csvLine(columns.map(([, values]) => harmless(values[from + i])));
    yield Array.from({ length: Math.min(10_000, rows - from) }, line).join("");
  }
}

async function contentOf(
  result: Result,
  part: Part,
  to: ExportFlags["to"],
): Promise<Uint8Array | Iterable<string>> {
  if (to === "arrow") return (await import("../export/arrow.ts")).arrowFile(columnsOf(result, part));
  if (to === "csv") return part === "draws" ? drawsCsv(requireDraws(result)) : csvOf(columnsOf(result, part));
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
