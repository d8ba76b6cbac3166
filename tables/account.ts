// What a fit says of the table that it read.
import { isOccasion, periodOf } from "./quantities.ts";
import { namesAround } from "./stems.ts";
import type { LeftOut, Table } from "./table.ts";
import type { Use } from "./uses.ts";

export interface ColumnRead extends Pick<Use, "as" | "levels" | "reference" | "event" | "limits"> {
  /** As the data have it, which may differ from the name in the spec. */
  readonly name: string;
  /** What the cells had beside their numbers, such as "%", or what a duration is counted in. */
  readonly unit?: string;
  /** How many cells are missing. */
  readonly missing: number;
}

export interface MeasureRead {
  readonly name: string;
  /** Its column at each time, or null. */
  readonly columns: readonly (string | null)[];
  /** The columns with a like name that are no visits of it, and that the model does not use. */
  readonly leftOut: readonly string[];
}

/** What was read from the data, and how. It names no file. */
export interface Reading {
  readonly sheet?: string;
  /** Of a wide table, the rows once it is long. */
  readonly rows: number;
  /** If the model has a column of ids: how many different ones there are. */
  readonly units?: number;
  /** Under `read.incomplete`, the rows that are not among those. */
  readonly leftOut?: LeftOut;
  /** If a wide table was made long: its times, and the repeated measures that the model uses. */
  readonly wide?: { readonly times: readonly (number | string)[]; readonly measures: readonly MeasureRead[] };
  /** The columns that the model uses, in the order of the table. */
  readonly columns: readonly ColumnRead[];
}

export function measuresRead(table: Table): MeasureRead[] {
  const { wide } = table.data;
  if (!wide) return [];
  const taken = new Set([...table.uses.taken.keys()].flatMap((j) => wide.names[j] ?? table.names[j]));
  // The columns of weight_gain are no visits of weight, but those of weight_month may be.
  const others = new Set(
    wide.names.flatMap((columns, j) => (periodOf(table.names[j].split("_").at(-1) ?? "") ? [] : columns)),
  );
  const unused = wide.original.filter((name) => !taken.has(name) && !others.has(name));
  return wide.names.flatMap((columns, j) => {
    if (!table.uses.taken.has(j)) return [];
    const name = table.names[j];
    return {
      name,
      columns: columns.map((column) => column ?? null),
      leftOut: [...namesAround(name, unused), ...unused.filter(isOccasion)],
    };
  });
}

function columnRead(table: Table, j: number, { as, levels, reference, event, limits }: Use): ColumnRead {
  const numbers = as === "ids" || as === "text" ? undefined : table.interpreted(j);
  let missing = 0;
  if (numbers && !numbers.fault)
    for (let row = 0; row < table.rows; row++) missing += Number(Number.isNaN(numbers.values[row]));
  else if (as !== "ids") for (const text of table.texts(j)) missing += Number(text === null);
  return {
    name: table.names[j],
    as,
    unit: as === "numbers" ? numbers?.unit : undefined,
    levels,
    reference,
    event,
    limits,
    missing,
  };
}

/** Undefined for data that are not one table in memory. */
export function readingOf(table: Table): Reading | undefined {
  if (table.rows === 0) return undefined;
  const { source, wide } = table.data;
  const taken = [...table.uses.taken].sort((a, b) => a[0] - b[0]);
  return {
    sheet: source?.sheet,
    rows: table.rows,
    units: taken.find(([, { as }]) => as === "ids")?.[1].units,
    leftOut: table.data.leftOut,
    wide: wide && { times: wide.labels, measures: measuresRead(table) },
    columns: taken.map(([j, use]) => columnRead(table, j, use)),
  };
}
