import { listOf, quote } from "../../../core/errors.ts";
import { levelKey } from "../../../tables/cells.ts";
import { unitsOf } from "../../../tables/levels.ts";
import type { Cell, Table } from "../../../tables/table.ts";
import { cellsOf } from "../../shared/reading/cells.ts";
import { rowsByUnit, sameColumn } from "../covariates.ts";
import type { Panel } from "../parameters.ts";
import { formulaAt } from "./formulas.ts";
import { lineThrough } from "./lines.ts";
import { lookupAt } from "./lookups.ts";
import { inputsOf, type Shape, shapesOf, type TimeRule } from "./rules.ts";

/** A cell of a row of the table as it would be at another time, or null where that is not known. */
type Mover = (row: number, time: number) => Cell;

function shapeAt(shape: Shape | undefined, source: number): Cell {
  if (!shape) return null;
  return "powers" in shape ? formulaAt(shape, source) : lookupAt(shape, source);
}

/** Moves the rows of a table to other times, with the covariates that follow the time. */
export class TimeFollower {
  private readonly movers = new Map<string, Mover>();
  readonly time: string;
  private readonly unit: string;

  constructor(
    { options }: Pick<Panel, "options">,
    readonly table: Table,
    private readonly rules: readonly TimeRule[],
  ) {
    this.time = options.time as string;
    this.unit = options.unit;
  }

  ruleOf(name: string): TimeRule | undefined {
    return this.rules.find(({ column }) => sameColumn(this.table, column, name));
  }

  /** The rules of `columns`, and of the columns that they are computed from. */
  rulesBehind(columns: readonly string[]): TimeRule[] {
    const own = columns.flatMap((name) => this.ruleOf(name) ?? []);
    return [...new Set(own.flatMap((rule) => [rule, ...this.rulesBehind(inputsOf(rule))]))];
  }

  /** Those of `columns` that change within units, and keep their values when the time is moved. */
  held(columns: readonly string[]): string[] {
    return this.rulesBehind(columns).flatMap(({ kind, column }) => (kind === "held" ? [column] : []));
  }

  /** Whether a column keeps its cells when the time is moved. */
  stays(name: string): boolean {
    return !sameColumn(this.table, name, this.time) && (this.ruleOf(name)?.kind ?? "held") === "held";
  }

  followed(columns: readonly string[]): string[] {
    return this.rulesBehind(columns).flatMap((rule) => ("source" in rule ? [rule.column] : []));
  }

  mover(name: string): Mover {
    const mover = this.movers.get(name) ?? this.newMover(name);
    this.movers.set(name, mover);
    return mover;
  }

  /** Why a column has no value at some time, and what to do: whole sentences. */
  whyUnknown(name: string): string {
    const rules = this.rulesBehind([name]);
    const named = (test: (rule: TimeRule) => boolean): string =>
      listOf(rules.filter(test).map(({ column }) => column));
    const time = quote(this.time);
    const fix = `Write the term as a formula of ${time}, or give predict rows with the covariates filled in and the outcomes empty.`;
    const unruly = named(({ kind }) => kind === "unruly");
    if (unruly)
      return `${unruly} goes with ${time} too closely to be held fixed, but by no rule that could be found. Check its cells. ${fix}`;
    const listed = named((rule) => shapesOf(rule).some((shape) => "points" in shape && !shape.goesOn));
    if (listed)
      return `${listed} follows ${time} by no plain rule, so it is not known beyond the fitted data, or between two of its levels. ${fix}`;
    return `${quote(name)} follows ${time}, but cannot be worked out there from the rows given. ${fix}`;
  }

  private newMover(name: string): Mover {
    if (sameColumn(this.table, name, this.time)) return (_, time) => time;
    const rule = this.ruleOf(name);
    if (rule?.kind === "unruly") return () => null;
    if (!rule || !("source" in rule)) {
      const cells = cellsOf(this.table, name);
      return (row) => cells[row];
    }
    const source = this.mover(rule.source);
    const apply = this.applier(rule);
    return (row, time) => {
      const at = source(row, time);
      const value = typeof at === "number" ? apply(at, row, time) : null;
      return typeof value === "number" && !Number.isFinite(value) ? null : value;
    };
  }

  private applier(
    rule: Extract<TimeRule, { source: string }>,
  ): (source: number, row: number, time: number) => Cell {
    const { table } = this;
    if (rule.kind === "function") return (source) => shapeAt(rule.shape, source);
    if (rule.kind === "line") {
      const units = unitsOf(table, this.unit);
      const [s, x] = [table.numbers(rule.source), table.numbers(rule.column)];
      const lines = rowsByUnit(table, units, undefined).map((rows) =>
        lineThrough(
          rule,
          rows.filter((row) => !Number.isNaN(s[row] + x[row])).map((row) => [s[row], x[row]]),
        ),
      );
      return (source, row) => lines[units.ofRow[row]](source);
    }
    const other = this.mover(rule.other);
    if (rule.kind === "product") {
      const [constant, bySource, byOther, byBoth] = rule.coefficients;
      return (source, row, time) => {
        const z = other(row, time);
        return typeof z === "number" ? constant + bySource * source + (byOther + byBoth * source) * z : null;
      };
    }
    const keyOf = (level: Cell): string => levelKey(String(level), table.read.matchCase);
    const keys = rule.levels.map(keyOf);
    return (source, row, time) => {
      const level = other(row, time);
      const exact = (rule.levels as readonly Cell[]).indexOf(level);
      return level === null
        ? null
        : shapeAt(rule.shapes[exact >= 0 ? exact : keys.indexOf(keyOf(level))], source);
    };
  }
}
