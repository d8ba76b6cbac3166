import { range } from "../../../core/arrays.ts";
import { InputError } from "../../../core/errors.ts";
import { unitsOf } from "../../../tables/levels.ts";
import type { Cell, Table } from "../../../tables/table.ts";
import { allCovariates, cellsOf, pickRows, responseColumns, rowsByUnit } from "../covariates.ts";
import type { Panel } from "../parameters.ts";

/** The table, followed by a row for each unit and time with no outcomes and the covariates of the unit's last visit. */
export function withTimes(panel: Panel, table: Table, times: readonly number[]): Table {
  const { unit, time } = panel.options;
  if (time === undefined)
    throw new InputError(
      'In the option times: the model names no "time" column. Add rows with empty outcomes to the data instead.',
    );
  const last = rowsByUnit(table, unitsOf(table, unit), time).map((rows) => rows[rows.length - 1]);
  const rows = [...range(table.rows), ...last.flatMap((row) => times.map(() => row))];
  const ids = table.text(unit);
  const covariates = allCovariates(panel);
  const extended = (name: string, added: readonly Cell[]): [string, Cell[]] => [
    name,
    [...cellsOf(table, name), ...added],
  ];
  const responses = responseColumns(panel).filter((name) => !covariates.includes(name));
  return pickRows(table, covariates, rows, [
    [unit, rows.map((row) => ids[row])],
    extended(
      time,
      last.flatMap(() => times),
    ),
    ...responses.map((name) =>
      extended(
        name,
        rows.slice(table.rows).map(() => null),
      ),
    ),
  ]);
}
