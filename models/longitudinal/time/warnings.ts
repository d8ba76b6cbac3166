import { listOf, quote } from "../../../core/errors.ts";
import type { Table } from "../../../tables/table.ts";
import { predictorColumns, sameColumn } from "../covariates.ts";
import type { Panel } from "../parameters.ts";
import { TimeFollower } from "./following.ts";

/** What the reader of a fit's courses must know: that they are flat, left out, or hold something that changes. */
export function courseWarnings(panel: Omit<Panel, "clusters">, table: Table): string[] {
  const { time } = panel.options;
  if (time === undefined) return [];
  const { outcomes, timeRules = [] } = panel.encoding;
  const follower = new TimeFollower(panel, table, timeRules);
  const columns = outcomes.flatMap(predictorColumns);
  const held = follower.held(columns);
  const warnings = outcomes.flatMap((outcome) => {
    const unruly = follower.rulesBehind(predictorColumns(outcome)).find(({ kind }) => kind === "unruly");
    return unruly
      ? [`The course of ${quote(outcome.name)} is left out: ${follower.whyUnknown(unruly.column)}`]
      : [];
  });
  const timed = columns.some((name) => sameColumn(table, name, time));
  if (!timed && follower.rulesBehind(columns).length === held.length) {
    warnings.push(
      `No formula depends on the time, ${quote(time)}, so every course is flat. ` +
        'For courses that change, add it to "perCluster" or "common".',
    );
  }
  if (held.length > 0) {
    warnings.push(
      `The courses hold ${listOf(held)} at the average, though it changes within units: it is no function of ${quote(time)}.`,
    );
  }
  return warnings;
}
