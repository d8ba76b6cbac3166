import { range } from "../../core/arrays.ts";
import { InputError, quote } from "../../core/errors.ts";
import { lawOf } from "../../distributions/outcome/registry.ts";
import { type Design, designColumns } from "../../tables/formula/design.ts";
import { toTable } from "../../tables/input.ts";
import type { Units } from "../../tables/levels.ts";
import type { Cell, Table } from "../../tables/table.ts";
import { logPriorsOf } from "../shared/membership/design.ts";
import { cellsOf, columnsRead, designReads } from "../shared/reading/cells.ts";
import type { OutcomeEncoding } from "./encoding.ts";
import { allOutcomes } from "./encoding.ts";
import type { Estimates, Panel } from "./parameters.ts";

function expressionsOf({ variables }: Design): string[] {
  return variables.map(({ expression }) => expression);
}

/** The columns that an outcome's predictor reads. */
export function predictorColumns({ perCluster, common, random, offset = "0" }: OutcomeEncoding): string[] {
  return columnsRead([...[perCluster, common, random].flatMap(expressionsOf), offset]);
}

/** Those of them that it reads as factors. */
export function factorColumns({ perCluster, common, random }: OutcomeEncoding): string[] {
  const variables = [perCluster, common, random].flatMap((design) => design.variables);
  return columnsRead(variables.flatMap(({ kind, expression }) => (kind === "factor" ? [expression] : [])));
}

/** The columns that an outcome's predictor reads, and its law. */
export function covariatesOf(outcome: OutcomeEncoding): string[] {
  return [...new Set([...predictorColumns(outcome), ...columnsRead(Object.values(outcome.columns ?? {}))])];
}

/** Those of them without which a row has no distribution. An empty bound only means that there is none. */
export function requiredColumns(outcome: OutcomeEncoding): string[] {
  const needed = lawOf(outcome).columns.flatMap(({ name, absent }) =>
    absent === undefined ? (outcome.columns?.[name] ?? []) : [],
  );
  return [...new Set([...predictorColumns(outcome), ...columnsRead(needed)])];
}

export function membershipCovariates({ encoding }: Pick<Panel, "encoding">): string[] {
  return encoding.membership ? designReads(encoding.membership) : [];
}

/** The time, and the columns that any predictor or the membership reads. */
export function allCovariates({ options, encoding }: Omit<Panel, "clusters">): string[] {
  return [
    ...new Set([
      ...(options.time ? [options.time] : []),
      ...allOutcomes(encoding).flatMap(covariatesOf),
      ...membershipCovariates({ encoding }),
    ]),
  ];
}

export function responseColumns({ encoding }: Pick<Panel, "encoding">): string[] {
  return columnsRead(encoding.outcomes.map(({ response }) => response));
}

/** The columns of the events' times and statuses. */
export function spellColumns({ encoding: { events = [] } }: Pick<Panel, "encoding">): string[] {
  return [
    ...new Set(
      events.flatMap(({ spell }) => [...columnsRead([spell.time, spell.entry ?? "0"]), spell.status]),
    ),
  ];
}

/** Tells whether a row has a value in each of `columns`. */
export function filledIn(table: Table, columns: readonly string[]): (row: number) => boolean {
  const cells = columns.map((name) => cellsOf(table, name));
  return (row) => cells.every((column) => column[row] !== null);
}

/** A spec may spell one column in several ways. */
export function sameColumn(table: Table, a: string, b: string): boolean {
  return table.has(a) && table.has(b) && table.indexOf(a) === table.indexOf(b);
}

/** A new table of some rows of `columns`, which may repeat, and of the columns in `replaced`. */
export function pickRows(
  table: Table,
  columns: readonly string[],
  rows: readonly number[],
  replaced: readonly (readonly [string, Cell[]])[],
): Table {
  const picked = columns.map((name) => {
    const instead = replaced.find(([other]) => sameColumn(table, name, other));
    if (instead) return [name, instead[1]] as const;
    const cells = cellsOf(table, name);
    return [name, rows.map((row) => cells[row])] as const;
  });
  return toTable(Object.fromEntries([...picked, ...replaced]));
}

/** Each unit's rows, by time where the model names one, else as they come. Rows without a time come last. */
export function rowsByUnit(table: Table, { ids, ofRow }: Units, time: string | undefined): number[][] {
  const rows = ids.map((): number[] => []);
  for (let row = 0; row < table.rows; row++) rows[ofRow[row]].push(row);
  const times =
    time === undefined ? undefined : table.numbers(time).map((t) => (Number.isNaN(t) ? Number.MAX_VALUE : t));
  return times ? rows.map((own) => own.sort((a, b) => times[a] - times[b])) : rows;
}

/** The design of the membership, one row per unit. Its covariates must not change within a unit. */
export function membershipColumns(design: Design, table: Table, { ids, ofRow }: Units): Float64Array[] {
  const filled = filledIn(table, designReads(design));
  const chosen = new Int32Array(ids.length).fill(-1);
  for (const row of range(table.rows))
    if (chosen[ofRow[row]] < 0 || !filled(chosen[ofRow[row]])) chosen[ofRow[row]] = row;
  const columns = designColumns(design, table, chosen);
  const rows = range(table.rows).filter(filled);
  designColumns(design, table, rows).forEach((column, j) => {
    const changed = rows.find((row, r) => column[r] !== columns[j][ofRow[row]]);
    if (changed === undefined) return;
    throw new InputError(
      `In ${table.place(changed)}: the membership term ${quote(design.columns[j].name)} changes within unit ` +
        `${quote(ids[ofRow[changed]])}. A unit has one cluster, so use a column that is fixed, such as the value at the first visit.`,
    );
  });
  return columns;
}

/** Gives the log prior probability of each cluster for a unit of `table`. Each call overwrites the last one's array. */
export function clusterPriors(
  { encoding: { membership: design }, clusters }: Panel,
  table: Table,
  units: Units,
): (estimates: Estimates, unit: number) => Float64Array {
  const columns = design ? membershipColumns(design, table, units) : [];
  return logPriorsOf(design, columns, clusters);
}
