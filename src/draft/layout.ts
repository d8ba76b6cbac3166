// Whether a table is long, wide or plain.
import { InputError, plural, quote } from "../../core/errors.ts";
import type { Table } from "../../tables/table.ts";
import { type Choice, columnOf, columnsOf, countsRows, isNamedAsId } from "./columns.ts";
import { findTime, findUnit, groupsOf, isNamedAsTime } from "./visits.ts";
import { findWide, type Wide } from "./wide.ts";

/** What the user has settled. For a column, "none" says that there is no such column. */
export interface Settled {
  readonly unit?: string;
  readonly time?: string;
  readonly outcomes?: readonly string[];
  readonly caseWeights?: string;
}

export interface Layout {
  readonly kind: "long" | "wide" | "plain";
  readonly unit?: string;
  readonly time?: string;
  readonly wide?: Pick<Wide, "measures" | "setting">;
  readonly choices: readonly Choice[];
}

export const isNone = (table: Table, name?: string): boolean => name === "none" && !table.has(name);

const plain = (reason: string): Layout => ({
  kind: "plain",
  choices: [{ about: "Layout", choice: "plain table", reason }],
});

export function findLayout(table: Table, settled: Settled): Layout {
  const isTimeless = isNone(table, settled.time);
  const askedTime = isTimeless ? undefined : settled.time;
  if (isNone(table, settled.unit)) {
    if (askedTime)
      throw new InputError("A time needs units that are followed over it. Leave out --time or --unit none.");
    return plain("each row is a unit, as you said");
  }
  const columns = columnsOf(table);
  const isOutcome = (name: string): boolean =>
    settled.outcomes?.some((own) => table.has(own) && table.indexOf(own) === table.indexOf(name)) ?? false;
  const free = columns.filter(({ name }) => !isOutcome(name));
  const named = settled.unit === undefined ? undefined : columnOf(table, settled.unit);
  const repeated = named ? groupsOf(named).some(({ length }) => length > 1) && named : findUnit(table, free);
  const unitChoice = (name: string, units: number): Choice => ({
    about: "Unit",
    choice: name,
    reason: `${plural(units, "unit")}${!named && isNamedAsId(name) ? ", and the name is that of an id" : ""}`,
  });
  if (repeated) {
    const times = isTimeless
      ? []
      : askedTime
        ? [columnOf(table, askedTime)]
        : findTime(
            table,
            free.filter(({ name }) => name !== repeated.name),
            repeated,
          );
    const [time, ...others] = times.map(({ name }) => name);
    if (time === repeated.name)
      throw new InputError(`${quote(time)} cannot be both the unit and the time. Change --unit or --time.`);
    const found = isNamedAsTime(time ?? "")
      ? "it tells a unit's rows apart, and the name is that of a time"
      : "it puts each unit's rows in order";
    const reason = settled.time
      ? "as you said"
      : found + (others.length > 0 ? `; --time could also name ${others.map(quote).join(" or ")}` : "");
    return {
      kind: "long",
      unit: repeated.name,
      time,
      choices: [
        { about: "Layout", choice: "long", reason: "units have several rows" },
        unitChoice(repeated.name, repeated.distinct.length),
        { about: "Time", choice: time ?? "none", reason },
      ],
    };
  }
  const given = table.read.wide;
  const areColumns = settled.outcomes?.every((name) => table.has(name)) && !askedTime;
  const wide = given
    ? { time: given.time, reason: "as --read says" }
    : isTimeless || areColumns
      ? undefined
      : findWide(table, columns, askedTime);
  if (!wide) {
    if (!askedTime) return plain("no id repeats over time, so each row is a unit");
    throw new InputError(
      table.has(askedTime)
        ? `No units were found that have several values of ${quote(askedTime)}. Name their column with --unit, or leave out --time.`
        : `There is no column ${quote(askedTime)}, and no columns are numbered as visits are, as in weight_0 and weight_6. Check --time.`,
    );
  }
  const unique = columns.filter(({ distinct }) => distinct.length === table.rows);
  const unit =
    named ??
    unique.find(({ name }) => isNamedAsId(name)) ??
    unique.find((column) => column.kind === "labels" || countsRows(column));
  if (!unit)
    throw new InputError(
      `The visits seem to stand side by side (${wide.reason}), but no column has an id for each row. Add one, or name it with --unit. For a plain table, pass --unit none.`,
    );
  if (!given && table.has(wide.time))
    throw new InputError(
      `The visits stand side by side, so their time needs a new name, but ${quote(wide.time)} is a column already. Give --time another.`,
    );
  return {
    kind: "wide",
    unit: unit.name,
    time: wide.time,
    wide: "measures" in wide ? wide : undefined,
    choices: [
      {
        about: "Layout",
        choice: "wide",
        reason:
          "each unit has one row, with its visits side by side; if they are no visits, pass --unit none",
      },
      unitChoice(unit.name, table.rows),
      { about: "Time", choice: wide.time, reason: wide.reason },
    ],
  };
}
