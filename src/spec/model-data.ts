import { InputError, within } from "../../core/errors.ts";
import type { Family } from "../../models/family.ts";
import { familyOf } from "../../models/registry.ts";
import { type Reading, readingOf } from "../../tables/account.ts";
import { type Data, toTable } from "../../tables/input.ts";
import { refuseSums } from "../../tables/inspection.ts";
import { isStreamed } from "../../tables/stream.ts";
import type { Table } from "../../tables/table.ts";
import { type Values, valuesOf, valuesTable } from "../../tables/values.ts";
import { tableWarnings } from "../../tables/warnings.ts";
import type { Result } from "../result/result.ts";
import { withoutIncomplete } from "./incomplete-rows.ts";

/** The data as a family takes them. A table must have rows. */
export function tableFor(family: Family, data: Data | Values): Table {
  const table = family.takesValues ? valuesTable(data) : toTable(data as Data);
  if (isStreamed(table) && !family.takesStreams)
    throw new InputError('Only a "sketched-glm" model takes streamed data. Open them with readTable.');
  if (table.rows > 0 || isStreamed(table) || (family.takesValues && valuesOf(table))) return table;
  throw new InputError(`There are no rows in ${table.data.source?.file ?? "the data"}. Add some.`);
}

/** Data read as those of a fit were: with its missing codes and other settings, and made long if they are wide. */
export function tableUnderFit({ spec: { model, read } }: Result, data: Data | Values): Table {
  return withoutIncomplete(toTable(tableFor(familyOf(model.type), data), read, model), model);
}

/** Warnings about a table that `model` has read. Every family but `longitudinal` lays its times out on a grid. */
export function dataWarnings(
  table: Table,
  { type, unit, time }: Readonly<Record<string, unknown>>,
): string[] {
  return tableWarnings(table, { unit, time: type === "longitudinal" ? time : undefined });
}

export interface Inspection {
  readonly reading?: Reading;
  readonly warnings: readonly string[];
}

/** Looks at what `model` has taken from a table that nothing else has read. Refuses a row of totals. */
export function inspect(table: Table, model: Readonly<Record<string, unknown>>): Inspection {
  const { missing = [] } = table.read;
  if (!Array.isArray(missing))
    for (const name of Object.keys(missing)) within("read.missing", () => table.indexOf(name));
  refuseSums(table);
  return { warnings: dataWarnings(table, model), reading: readingOf(table) };
}
