import { range } from "../../../core/arrays.ts";
import { InputError, listOf, quote, suggest, within } from "../../../core/errors.ts";
import type { Cell, Table } from "../../../tables/table.ts";
import { type CourseDesign, courseDesign, courseTimes } from "../course-design.ts";
import { courseLines } from "../courses.ts";
import {
  allCovariates,
  covariatesOf,
  filledIn,
  pickRows,
  predictorColumns,
  requiredColumns,
  responseColumns,
  sameColumn,
} from "../covariates.ts";
import { allOutcomes } from "../encoding.ts";
import { observationsOf } from "../observations.ts";
import type { Course } from "../outputs.ts";
import type { Estimates, Panel } from "../parameters.ts";
import { TimeFollower } from "../time/following.ts";
import { inputsOf, type TimeRule } from "../time/rules.ts";
import { type OriginalScale, onScale } from "./original-scale.ts";

/** Values of some covariates. */
type Setting = Readonly<Record<string, string | number | boolean>>;

const OWN_KEYS = ["outcome", "cluster", "time", "scale", "mean", "median", "lower", "upper"];

/** The follower of the table with the setting's values in every row. */
function followerAt(panel: Panel, table: Table, rules: readonly TimeRule[], setting: Setting): TimeFollower {
  const { outcomes } = panel.encoding;
  const given = new TimeFollower(panel, table, rules);
  const read = allOutcomes(panel.encoding).flatMap(covariatesOf);
  const known = [...new Set([...read, ...given.rulesBehind(read).flatMap(inputsOf)])];
  const names = Object.keys(setting);
  for (const name of names) {
    if (sameColumn(table, name, given.time))
      throw new InputError(`${quote(name)} is the time. Give its values in the option times.`);
    if (!known.some((other) => sameColumn(table, name, other)))
      throw new InputError(`No outcome's formula reads ${quote(name)}. ${suggest(name, known)}`);
    if (given.followed([name]).length > 0) {
      throw new InputError(
        `${quote(name)} follows ${quote(given.time)}, so it cannot be set. Set the columns that it is made from, ` +
          "or pass as data only the units whose course you want.",
      );
    }
  }
  const rows = range(table.rows);
  const set = pickRows(table, [...allCovariates(panel), ...responseColumns(panel)], rows, [
    [panel.options.unit, table.text(panel.options.unit)],
    ...names.map((name): [string, Cell[]] => [name, rows.map(() => setting[name])]),
  ]);
  const empty = names.find((name) => !filledIn(set, [name])(0));
  if (empty !== undefined) throw new InputError(`The value of ${quote(empty)} is missing. Give one.`);
  // Reading the designs refuses a level that the fit never saw, or text in place of a number.
  const grouping = { ofRow: new Int32Array(set.rows) };
  for (const outcome of outcomes)
    observationsOf(
      outcome,
      set,
      grouping,
      new Float64Array(set.rows),
      filledIn(set, requiredColumns(outcome)),
    );
  const unset = rules.filter(({ column }) => !names.some((name) => sameColumn(table, name, column)));
  return new TimeFollower(panel, set, unset);
}

/** Each cluster's course at chosen values of some covariates, with the others averaged over the rows of the table. */
export class ChosenCourses {
  readonly warnings: readonly string[];
  private readonly designs: readonly (readonly CourseDesign[])[];
  private readonly draws: Estimates[] = [];

  constructor(
    private readonly panel: Panel,
    table: Table,
    rules: readonly TimeRule[],
    private readonly settings: readonly Setting[],
    times: readonly number[],
  ) {
    const { outcomes } = panel.encoding;
    const warnings = new Set<string>();
    this.designs = settings.map((setting, s) => {
      const follower = within(`the option at[${s}]`, () => followerAt(panel, table, rules, setting));
      const wanted = times.length > 0 ? times : courseTimes(outcomes, follower);
      const held = follower.held(outcomes.flatMap(predictorColumns));
      if (held.length > 0)
        warnings.add(`The courses hold ${listOf(held)} at the average, though it changes within units.`);
      return outcomes.map((outcome) => {
        const design = courseDesign(outcome, follower, wanted);
        const lost = wanted.filter((time) => !design.times.includes(time)).join(", ");
        if (lost)
          warnings.add(
            `There is no course of ${quote(outcome.name)} at ${follower.time} = ${lost}: ${design.reason}`,
          );
        return design;
      });
    });
    this.warnings = [...warnings];
  }

  observe(estimates: Estimates): void {
    this.draws.push(estimates);
  }

  /** By setting, outcome, cluster and time. Without `bands`, as from a single estimate, there is no interval. */
  rows(scales: ReadonlyMap<string, OriginalScale>, bands: boolean): Course[] {
    const { panel, draws } = this;
    return this.settings.flatMap((setting, s) => {
      const chosen = Object.fromEntries(
        Object.entries(setting).map(([name, value]) => [
          OWN_KEYS.includes(name) ? `at.${name}` : name,
          value,
        ]),
      );
      return this.designs[s].flatMap(({ times, stacked }, r) => {
        if (!stacked) return [];
        const scale = scales.get(panel.encoding.outcomes[r].name);
        return courseLines(panel, r, stacked, draws, scale?.center).flatMap(([outcome, byCluster]) =>
          byCluster.flatMap(({ mean, lower, upper }, k) =>
            times.map((time, t) => {
              const ends = bands ? [lower[t], upper[t]] : [];
              const figures = scale
                ? onScale(scale, mean[t], ends)
                : { mean: mean[t], lower: ends[0], upper: ends[1] };
              return { ...chosen, outcome, cluster: k + 1, time, ...figures };
            }),
          ),
        );
      });
    });
  }
}
