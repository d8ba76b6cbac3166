import { range } from "../../core/arrays.ts";
import { InputError } from "../../core/errors.ts";
import { tableCsv } from "../../tables/csv.ts";
import { type LogLikelihood, logLikelihoodOf } from "../export/log-likelihood.ts";
import { columnsOf, type NamedColumns, type Part, requireDraws } from "../export/tables.ts";
import { isUnitPart, requireLongitudinal, type UnitPart, unitColumns } from "../export/unit-fits.ts";
import { drawsCsv } from "../node/draws-csv.ts";
import { writeAtomically } from "../node/files.ts";
import { fittedFile, isFittedFile, modelOfRun, readDataForRun } from "../node/model-files.ts";
import { membershipsCsv } from "../node/result-text.ts";
import { refuseOverwriting } from "../node/run-folder.ts";
import type { Result } from "../result/result.ts";
import { openRun } from "./open-run.ts";
import { warn } from "./text.ts";

interface ExportFlags {
  readonly to: "csv" | "arrow" | "netcdf";
  readonly out: string;
  readonly what?: Part | UnitPart;
  readonly data?: string;
  readonly json?: boolean;
}

function csvOf(columns: NamedColumns): Iterable<string> {
  const rows = range(columns[0][1].length).map((row) =>
    Object.fromEntries(columns.map(([name, { [row]: cell }]) => [name, cell])),
  );
  return tableCsv(Object.keys(rows[0]), rows);
}

/** The effects or residuals of the fitted data, or of those given. */
async function columnsFromData(
  run: string,
  result: Result,
  part: UnitPart,
  { data, out }: ExportFlags,
): Promise<NamedColumns> {
  requireLongitudinal(result, part);
  const path = data ?? (await fittedFile(run, result));
  refuseOverwriting(out, [path]);
  const { columns, warnings } = await unitColumns(result, part, await readDataForRun(result, path));
  warn(warnings);
  return columns;
}

/** Unless the user asked for it by naming the data, a file is written without it where it cannot be had. */
async function logLikelihoodFor(
  run: string,
  result: Result,
  { data, out }: ExportFlags,
): Promise<LogLikelihood | undefined> {
  const { model, data: hash } = result.spec;
  const found = data ?? (await fittedFile(run, result).catch(() => undefined));
  if (found) refuseOverwriting(out, [found]);
  try {
    if (data === undefined && model.type === "custom")
      throw new InputError(
        "Making it runs the model's module. To allow that, give the data with --data FILE.",
      );
    const path = found ?? (await fittedFile(run, result));
    if (hash && !(await isFittedFile(result, path)))
      throw new InputError(`${path} is not the file that ${run} was fitted to. Give that one.`);
    const table = await readDataForRun(result, path);
    return await logLikelihoodOf(result, requireDraws(result), table, await modelOfRun(run, model));
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    if (data !== undefined) throw new InputError(`The log_likelihood group cannot be made. ${error.message}`);
    warn([`The file has no log_likelihood group, which az.loo needs. ${error.message}`]);
    return undefined;
  }
}

async function contentOf(
  run: string,
  result: Result,
  part: Part | UnitPart,
  flags: ExportFlags,
): Promise<Uint8Array | Iterable<string>> {
  const { to, data } = flags;
  if (to === "netcdf") {
    if (part !== "draws")
      throw new InputError(`NetCDF holds the draws only. Export the ${part} as csv or arrow.`);
    const draws = requireDraws(result);
    return (await import("../export/netcdf.ts")).netcdfFile(
      draws,
      await logLikelihoodFor(run, result, flags),
    );
  }
  if (data !== undefined && !isUnitPart(part))
    throw new InputError(
      `--data is for the effects, the residuals and NetCDF. Leave it out to export the ${part}.`,
    );
  if (to === "csv" && part === "draws") return drawsCsv(requireDraws(result));
  if (to === "csv" && part === "clusters") return membershipsCsv(result);
  const columns = isUnitPart(part)
    ? await columnsFromData(run, result, part, flags)
    : columnsOf(result, part);
  return to === "csv" ? csvOf(columns) : (await import("../export/arrow.ts")).arrowFile(columns);
}

export async function exportCommand(run: string, flags: ExportFlags): Promise<void> {
  const { to, out, what, json } = flags;
  refuseOverwriting(out, [run]);
  const result = await openRun(run);
  const part = what ?? (result.draws || to === "netcdf" ? "draws" : "clusters");
  await writeAtomically(out, await contentOf(run, result, part, flags));
  console.log(json ? JSON.stringify({ file: out, format: to, what: part }) : `Saved the ${part} in ${out}`);
}
