// Reads the columns that are related to a fit: one value for each of its units.
import { range } from "../../core/arrays.ts";
import { InputError, listOf, plural, quote } from "../../core/errors.ts";
import type { OutcomeColumn } from "../../diagnostics/relate/outcomes.ts";
import type { PredictorColumns } from "../../diagnostics/relate/predictors.ts";
import { columnsRead } from "../../models/shared/reading/cells.ts";
import { namedColumns, requireDistinctTerms } from "../../models/shared/reading/collinearity.ts";
import { standardize } from "../../models/shared/reading/standardize.ts";
import { levelKey } from "../../tables/cells.ts";
import { designColumns, learnDesigns } from "../../tables/formula/design.ts";
import { parseFormula } from "../../tables/formula/terms.ts";
import { learnVariable, variableColumns } from "../../tables/formula/variables.ts";
import { categoriesOf, levelCodes, sortedLevels, unitsOf } from "../../tables/levels.ts";
import { Table } from "../../tables/table.ts";
import type { Result } from "../result/result.ts";

/** A time to an event. Every status but `event` is a censoring. By default the event is 1, or yes. */
export interface TimeToEvent {
  readonly time: string;
  readonly status: string;
  readonly event?: string | number | boolean;
}

const MOST_LEVELS = 50;
const SHOWN_UNITS = 5;

export class RelatedColumns {
  /** The columns that have been read, as the table names them. */
  readonly used = new Set<string>();
  private readonly units: readonly string[];
  /** Each row's position among the fit's units, or −1. */
  private readonly unitOfRow: Int32Array;
  private readonly present: Uint8Array;

  constructor(
    { units, spec }: Result,
    private readonly table: Table,
    private readonly warnings: string[],
  ) {
    this.units = units;
    const { unit } = spec.model;
    const file = table.data.source?.file ?? "the data";
    if (typeof unit !== "string" && table.rows !== units.length)
      throw new InputError(
        `There are ${plural(table.rows, "row")} in ${file}, but the fit had ${units.length}. A plain table's units are ` +
          "matched by row, so give the same rows in the same order.",
      );
    const { ids, ofRow } =
      typeof unit === "string" ? unitsOf(table, unit) : { ids: units, ofRow: range(table.rows) };
    const positions = new Map(units.map((id, i) => [id, i]));
    this.unitOfRow = Int32Array.from(ofRow, (own) => positions.get(ids[own]) ?? -1);
    this.present = new Uint8Array(units.length);
    for (const i of this.unitOfRow) if (i >= 0) this.present[i] = 1;
    const absent = units.filter((_, i) => !this.present[i]);
    if (absent.length === units.length)
      throw new InputError(
        `No unit of the fit is in ${file}. The fit has ${listOf(units, 3)}, and the column ${quote(String(unit))} ` +
          `has ${listOf(ids, 3)}. Write the ids alike.`,
      );
    const unknown = ids.filter((id) => !positions.has(id));
    if (absent.length > 0) this.leaveOut(absent, `of the fit, absent from ${file}`);
    if (unknown.length > 0) this.leaveOut(unknown, `of ${file}, absent from the fit`);
  }

  outcome(given: string | TimeToEvent): OutcomeColumn {
    if (typeof given !== "string") return this.timeToEvent(given);
    const isColumn = this.table.has(given);
    const [, time, status, event] = (!isColumn && /^([^:()]+):([^:=]+)(?:=(.+))?$/.exec(given)) || [];
    if (time) return this.timeToEvent({ time: time.trim(), status: status.trim(), event: event?.trim() });
    const isExpression = !isColumn && /^\w*\(.*\)$/.test(given);
    const { table, spread } = this.complete(isExpression ? columnsRead([given]) : [given], quote(given));
    let [values, levels]: [Float64Array, (readonly string[])?] = [new Float64Array()];
    if (isExpression) {
      const variable = learnVariable(given, table);
      const columns = variableColumns(variable, table);
      if (variable.kind === "factor") levels = variable.levels;
      else if (columns.length > 1) throw new InputError(`${quote(given)} gives several columns. Name one.`);
      values = columns[0].map((value, row) => (levels ? columns.findIndex((own) => own[row] === 1) : value));
    } else if (table.isNumeric(given) && table.kind(given) !== "logical") values = table.numbers(given);
    else {
      const categories = categoriesOf(table, given);
      levels = sortedLevels(categories);
      values = levelCodes(categories, levels, (row) => table.place(row, given), "");
    }
    if (levels && levels.length > MOST_LEVELS)
      throw new InputError(
        `${quote(given)} has ${levels.length} levels, and the limit is ${MOST_LEVELS}. Regroup them.`,
      );
    if (values.every((value) => value === values[0]))
      throw new InputError(`${quote(given)} is the same for every unit. Leave it out.`);
    return { name: given, values: spread(values), levels };
  }

  predictors(formula: string): PredictorColumns {
    const { terms, intercept } = parseFormula(formula);
    if (terms.length === 0 || intercept === false)
      throw new InputError('give at least one term and keep the intercept, as in "age + sex".');
    const { table, members } = this.complete(columnsRead(terms.flat()), "the predictors");
    const [design] = learnDesigns([[[], ...terms]], table);
    const raw = designColumns(design, table, range(table.rows));
    requireDistinctTerms(namedColumns(design, raw), true);
    return {
      members,
      terms: standardize(raw, design, true).map((own, j) => ({ ...own, name: design.columns[j].name })),
    };
  }

  private timeToEvent({ time, status, event }: TimeToEvent): OutcomeColumn {
    const name = `${time}:${status}${event === undefined ? "" : `=${event}`}`;
    const { table, spread } = this.complete([time, status], quote(name));
    const times = table.numbers(time);
    const negative = times.findIndex((value) => value < 0);
    if (negative >= 0 || table.kind(time) !== "number")
      throw new InputError(
        `In ${table.place(Math.max(negative, 0), time)}: give the time since the start of follow-up as a number, 0 or more.`,
      );
    const categories = categoriesOf(table, status);
    const levels = sortedLevels(categories);
    const keyOf = (label: unknown): string => levelKey(String(label), table.read.matchCase);
    const wanted =
      levels.find((level) => level === String(event)) ??
      levels.find((level) => keyOf(level) === keyOf(event ?? 1));
    if (
      wanted === undefined ||
      (event === undefined && !levels.every((level) => /^[01]$/.test(keyOf(level))))
    )
      throw new InputError(
        `The status ${quote(status)} has the values ${listOf(levels)}. Say which is the event, as in ` +
          `${quote(`${time}:${status}=${levels.at(-1)}`)}.`,
      );
    const others = levels.filter((level) => level !== wanted);
    if (others.length > 1)
      this.warnings.push(
        `In ${quote(name)}, ${listOf(others)} all count as censored. If one is a competing event, 1 minus the curve ` +
          "overstates the risk.",
      );
    const events = Float64Array.from(categories.labels, (label) => Number(label === wanted));
    return { name, values: spread(times), events: spread(events) };
  }

  /** For each unit, a row in which the column is filled, or −1. */
  private rowsOf(name: string): Int32Array {
    const { table, unitOfRow, units } = this;
    this.used.add(table.names[table.indexOf(name)]);
    if (table.isNumeric(name)) table.numbers(name);
    const { labels } = categoriesOf(table, name);
    const rows = new Int32Array(units.length).fill(-1);
    for (const [row, i] of unitOfRow.entries()) {
      if (i < 0 || labels[row] === null) continue;
      if (rows[i] < 0) rows[i] = row;
      if (labels[row] === labels[rows[i]]) continue;
      throw new InputError(
        `In ${table.place(row, name)}: the column varies within unit ${quote(units[i])}, which has another value in ` +
          `${table.lineOf(rows[i])}. Give each unit one value, such as that of its first visit.`,
      );
    }
    return rows;
  }

  /** A table with one row for each unit that has all these columns, and the way back to all the fit's units. */
  private complete(
    names: readonly string[],
    subject: string,
  ): { table: Table; members: number[]; spread(values: Float64Array): Float64Array } {
    const { table, units } = this;
    const rows = names.map((name) => this.rowsOf(name));
    const isComplete = (i: number): boolean => rows.every((own) => own[i] >= 0);
    const members = range(units.length).filter(isComplete);
    if (members.length === 0 || names.length === 0)
      throw new InputError(`No unit of the fit has a value of ${subject}. Check the columns.`);
    const lacking = units.filter((_, i) => this.present[i] && !isComplete(i));
    const gappy = names.filter((_, j) => rows[j].some((row, i) => row < 0 && this.present[i]));
    if (lacking.length > 0) this.leaveOut(lacking, `with no value of ${listOf(gappy)}`, ` of ${subject}`);
    const columns = names.map((name, j) => {
      const cells = table.kind(name) === "number" ? table.numbers(name) : table.text(name);
      return members.map((i) => cells[rows[j][i]]);
    });
    const { source, read, wide } = table.data;
    const origins = Int32Array.from(members, (i) => wide?.rows[rows[0][i]] ?? table.numberOf(rows[0][i]) - 1);
    return {
      table: new Table({
        names,
        columns,
        source,
        read,
        wide: {
          rows: origins,
          times: new Int32Array(),
          names: [],
          original: table.names,
          labels: [],
          listed: true,
        },
      }),
      members,
      spread(values) {
        const all = new Float64Array(units.length).fill(Number.NaN);
        for (const [row, i] of members.entries()) all[i] = values[row];
        return all;
      },
    };
  }

  private leaveOut(ids: readonly string[], which: string, from = ""): void {
    this.warnings.push(
      `Left out${from}: ${plural(ids.length, "unit")} ${which} (${listOf(ids, SHOWN_UNITS)}).`,
    );
  }
}
