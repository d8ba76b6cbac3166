import readWorkbook from "read-excel-file/universal";
import { range } from "../../core/arrays.ts";
import { InputError, listOf, quote, suggest } from "../../core/errors.ts";
import { type Cell, isFigure, written } from "../cells.ts";
import { nameKey } from "../names.ts";
import type { ReadOptions } from "../reading.ts";
import type { Source, Table } from "../table.ts";
import { findHeader, SAMPLED_ROWS, tableUnder } from "./header.ts";

const MOST_UNPACKED_MEGABYTES = 500;

interface Sheet {
  readonly sheet: string;
  readonly data: readonly (readonly Cell[])[];
}

/** The size of a zip archive's contents, from its central directory. */
function unpackedBytes(bytes: Uint8Array): number {
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  const marks = (at: number, signature: number): boolean => view.getUint32(at, true) === signature;
  let end = bytes.length - 22;
  while (end >= 0 && !marks(end, 0x06054b50)) end--;
  let total = 0;
  for (
    let at = end < 0 ? bytes.length : view.getUint32(end + 16, true);
    at + 46 <= end && marks(at, 0x02014b50);
  ) {
    total += view.getUint32(at + 24, true);
    at += 46 + view.getUint16(at + 28, true) + view.getUint16(at + 30, true) + view.getUint16(at + 32, true);
  }
  return total;
}

async function sheetsOf(bytes: Uint8Array, file: string): Promise<Sheet[]> {
  if (unpackedBytes(bytes) > MOST_UNPACKED_MEGABYTES * 1e6) {
    throw new InputError(
      `${file} unpacks to more than ${MOST_UNPACKED_MEGABYTES} MB, which is the limit. Save the sheet as CSV.`,
    );
  }
  try {
    return (await readWorkbook(new Uint8Array(bytes).buffer)) as Sheet[];
  } catch {
    throw new InputError(
      `${file} is not an Excel workbook, or is damaged. Save it again as .xlsx or as CSV.`,
    );
  }
}

function chooseSheet(sheets: readonly Sheet[], asked: ReadOptions["sheet"], file: string): Sheet {
  const names = sheets.map(({ sheet }) => sheet);
  // A sheet that explains the columns is a table too, but one of words.
  const hasFigures = ({ data }: Sheet): boolean =>
    data.slice(0, SAMPLED_ROWS).filter((row) => row.some((cell) => isFigure(written(cell)))).length > 1;
  const promise = (sheet: Sheet): number =>
    Math.min(sheet.data.length, 2) * Math.min(sheet.data[0]?.length ?? 0, 2) + Number(hasFigures(sheet)) / 2;
  const chosen =
    asked === undefined
      ? sheets.toSorted((a, b) => promise(b) - promise(a))[0]
      : sheets.find(({ sheet }, i) =>
          typeof asked === "number" ? i + 1 === asked : nameKey(sheet) === nameKey(asked),
        );
  if (chosen) return chosen;
  throw new InputError(
    `In read.sheet: ${file} has no sheet ${quote(String(asked ?? 1))}. ${suggest(String(asked), names)}`,
  );
}

/** Reads one sheet of a workbook: the one that `read.sheet` names, or the first with a table of figures on it. */
export async function parseXlsx(bytes: Uint8Array, source: Source, read: ReadOptions): Promise<Table> {
  const sheets = await sheetsOf(bytes, source.file);
  const { sheet, data } = chooseSheet(sheets, read.sheet, source.file);
  const { headerLine = 1, lastLine = Infinity } = read;
  const filled = range(data.length).filter(
    (i) => i + 1 >= headerLine && i < lastLine && data[i].some((cell) => written(cell) !== ""),
  );
  const entries = filled.slice(0, SAMPLED_ROWS).map((i) => ({ line: i + 1, cells: data[i].map(written) }));
  const header = findHeader(entries, source.file, read);
  const body = filled.slice(header + 1);
  const columns = entries[header].cells.map((_, j) => body.map((i) => data[i][j]));
  const others = sheets.filter((other) => other.sheet !== sheet).map((other) => other.sheet);
  const hint =
    others.length > 0
      ? `The sheet ${quote(sheet)} was read; read.sheet chooses another: ${listOf(others)}.`
      : "";
  return tableUnder(entries[header], columns, { ...source, lines: body.map((i) => i + 1), hint }, read);
}
