import { range } from "../../../core/arrays.ts";
import { InputError, listOf, quote } from "../../../core/errors.ts";
import { unitsOf } from "../../../tables/levels.ts";
import { type Cell, Table } from "../../../tables/table.ts";
import { cellsOf } from "../../shared/reading/cells.ts";
import {
  allCovariates,
  covariatesOf,
  pickRows,
  requiredColumns,
  responseColumns,
  rowsByUnit,
  sameColumn,
} from "../covariates.ts";
import type { Panel } from "../parameters.ts";
import { TimeFollower } from "../time/following.ts";
import { learnTimeRules } from "../time/learning.ts";
import type { TimeRule } from "../time/rules.ts";

/** The fit's rules of time. A run folder that has none learns what it can from the rows at hand, and says so. */
export function rulesFor(
  panel: Panel,
  table: Table,
  option: string,
): { rules: readonly TimeRule[]; warnings: string[] } {
  const { options, encoding } = panel;
  const { time } = options;
  if (time === undefined) {
    throw new InputError(
      `In the option ${option}: the model names no "time" column. Add rows with empty outcomes to the data instead.`,
    );
  }
  if (encoding.timeRules) return { rules: encoding.timeRules, warnings: [] };
  const rules = learnTimeRules(panel, table);
  const columns = [...new Set(encoding.outcomes.flatMap(covariatesOf))].filter(
    (name) => !sameColumn(table, name, time),
  );
  if (columns.length === 0) return { rules, warnings: [] };
  const follower = new TimeFollower(panel, table, rules);
  const [followed, kept] = [follower.followed(columns), columns.filter((name) => follower.stays(name))];
  const findings = [
    ...(followed.length > 0 ? [`${listOf(followed)} moved with it`] : []),
    ...(kept.length > 0 ? [`${listOf(kept)} did not`] : []),
  ];
  const warning =
    `This fit does not record which columns follow ${quote(time)}, so that was judged from the rows given` +
    `${findings.length > 0 ? `: ${findings.join(", and ")}` : ""}. If that is wrong, fit again or give more rows.`;
  return { rules, warnings: [warning] };
}

export interface AddedTimes {
  /** The rows given, then one for each unit and time with no outcomes. */
  readonly table: Table;
  /** How many of the added outcome cells have no forecast for a reason that the warnings give. */
  readonly unknown: number;
  readonly warnings: readonly string[];
}

/** Adds rows at `times`. Covariates that follow the time move with it; the others are those of the unit's last visit. */
export function withTimes(
  panel: Panel,
  table: Table,
  times: readonly number[],
  rules: readonly TimeRule[],
): AddedTimes {
  const { unit, time } = panel.options;
  const { outcomes } = panel.encoding;
  const follower = new TimeFollower(panel, table, rules);
  const last = rowsByUnit(table, unitsOf(table, unit), time).map((rows) => rows[rows.length - 1]);
  const added = last.flatMap((row) => times.map((at) => [row, at] as const));
  const rows = [...range(table.rows), ...added.map(([row]) => row)];
  const ids = table.text(unit);
  const covariates = allCovariates(panel);
  const extended = (name: string, cell: (row: number, at: number) => Cell): [string, Cell[]] => [
    name,
    [...cellsOf(table, name), ...added.map(([row, at]) => cell(row, at))],
  ];
  const responses = responseColumns(panel).filter((name) => !covariates.includes(name));
  const picked = pickRows(table, covariates, rows, [
    [unit, rows.map((row) => ids[row])],
    ...covariates.map((name) => extended(name, follower.mover(name))),
    ...responses.map((name) => extended(name, () => null)),
  ]);
  const longer = new Table({ ...picked.data, rowNumbers: table.data.rowNumbers });

  let unknown = 0;
  const warnings = outcomes.flatMap((outcome) => {
    const moved = requiredColumns(outcome).filter((name) => !follower.stays(name));
    const lacking = ([row, at]: readonly [number, number]): string | undefined =>
      moved.find((name) => follower.mover(name)(row, at) === null);
    const lost = added.filter(lacking);
    unknown += lost.length;
    if (lost.length === 0) return [];
    const where = [...new Set(lost.map(([, at]) => at))];
    const who = lost.length < where.length * last.length ? " for some units" : "";
    return `There is no forecast of ${quote(outcome.name)} at ${time} = ${where.join(", ")}${who}: ${follower.whyUnknown(lacking(lost[0]) as string)}`;
  });
  const held = follower.held(outcomes.flatMap(covariatesOf));
  if (held.length > 0)
    warnings.push(
      `Forecasts at added times hold ${listOf(held)} as at each unit's last visit, though it changes within units.`,
    );
  return { table: longer, unknown, warnings };
}
