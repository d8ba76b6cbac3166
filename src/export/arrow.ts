import { columnFromArray, float64, int32, tableFromColumns, tableToIPC, utf8 } from "@uwdata/flechette";
import type { Column, NamedColumns } from "./tables.ts";

function isText(values: Column): boolean {
  return Array.isArray(values) && values.some((value) => typeof value === "string");
}

/** The columns as an Arrow IPC file, which is also version 2 of Feather. */
export function arrowFile(columns: NamedColumns): Uint8Array {
  const typed = columns.map(([name, values]): [string, ReturnType<typeof columnFromArray>] => {
    const type = values instanceof Int32Array ? int32() : isText(values) ? utf8() : float64();
    return [name, columnFromArray(values as unknown[], type)];
  });
  return tableToIPC(tableFromColumns(typed), { format: "file" }) as Uint8Array;
}
