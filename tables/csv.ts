import Papa from "papaparse";
import { InputError } from "../core/errors.ts";
import { type Cell, type Source, Table } from "./table.ts";

/** Reads delimited text whose first line names the columns. Empty lines are passed over. */
export function parseCsv(text: string, source: Source): Table {
  let names: string[] | undefined;
  let columns: string[][] = [];
  const lines: number[] = [];
  let line = 1;
  Papa.parse<string[]>(text, {
    delimiter: ",",
    step: ({ data: cells, errors }) => {
      const start = line;
      line += cells.reduce((count, cell) => count + cell.split("\n").length - 1, 1);
      if (errors.length > 0) {
        throw new InputError(`In ${source.file}, line ${start}: a quotation mark is not closed. Close it.`);
      }
      if (cells.every((cell) => cell.trim() === "")) return;
      if (!names) {
        names = cells.map((name) => name.trim());
        columns = names.map(() => []);
        return;
      }
      if (cells.length !== names.length) {
        throw new InputError(
          `In ${source.file}, line ${start}: there are ${cells.length} cells, but the header has ` +
            `${names.length}. Put quotation marks around a cell that holds a comma, and keep empty cells.`,
        );
      }
      for (const [j, cell] of cells.entries()) columns[j].push(cell);
      lines.push(start);
    },
  });
  if (!names) throw new InputError(`${source.file} is empty. It needs a header line and rows of data.`);
  return new Table({ names, columns, source: { ...source, lines } });
}

function formatCell(cell: Cell): string {
  if (typeof cell !== "string") return cell === null || cell === undefined ? "" : String(cell);
  return /[",\r\n]|^\s|\s$/.test(cell) ? `"${cell.replaceAll('"', '""')}"` : cell;
}

/** One line of CSV, with its line end. Numbers keep every digit. */
export function csvLine(cells: readonly Cell[]): string {
  return `${cells.map(formatCell).join(",")}\n`;
}
