import { argmax, evenlySpaced, range } from "../../../core/arrays.ts";
import { unitsOf } from "../../../tables/levels.ts";
import type { Table } from "../../../tables/table.ts";
import { cellsOf } from "../../shared/reading/cells.ts";
import {
  covariatesOf,
  factorColumns,
  membershipCovariates,
  predictorColumns,
  responseColumns,
  rowsByUnit,
  sameColumn,
} from "../covariates.ts";
import type { Panel } from "../parameters.ts";
import {
  distinct,
  FEW_DIGITS,
  regress,
  roughness,
  roundingStep,
  spanOf,
  withinRounding,
} from "./agreement.ts";
import { learnFormula } from "./formulas.ts";
import { learnOwnLines, learnParallelLines, nearlyLines, type Track } from "./lines.ts";
import { learnLookup, type Value } from "./lookups.ts";
import { type Following, inputsOf, type Shape, type TimeRule } from "./rules.ts";

/** Rules are learned from whole units with about this many rows in all. */
const MOST_ROWS = 5000;
const MOST_LEVELS = 12;

interface Covariate {
  readonly name: string;
  readonly cells: readonly (Value | null)[];
  /** Text, or numbers that a formula reads as a factor. */
  readonly factor: boolean;
}

/** A column beside a possible source, in the rows that have both. */
interface Pair {
  readonly column: Covariate;
  readonly source: Covariate;
  /** In order of the source. */
  readonly rows: readonly number[];
  readonly units: readonly (readonly number[])[];
  /** The covariates that the column could be computed from besides. */
  readonly others: readonly Covariate[];
}

type Learner = (pair: Pair) => Following | undefined;

function numbersAt({ cells }: Covariate, rows: readonly number[]): number[] {
  return rows.map((row) => cells[row] as number);
}

function tracksOf({ column, source, units }: Pair): Track[] {
  return units
    .map((rows) => rows.map((row) => [source.cells[row], column.cells[row]] as [number, number]))
    .filter(({ length }) => length > 0);
}

function shapeOf({ column, source }: Pair, rows: readonly number[]): Shape | undefined {
  const [s, x] = [numbersAt(source, rows), numbersAt(column, rows)];
  return (column.factor ? undefined : learnFormula(s, x)) ?? learnLookup(s, x, column.factor);
}

const asFunction: Learner = (pair) => {
  const shape = shapeOf(pair, pair.rows);
  return shape && { kind: "function", shape };
};

const byLevel: Learner = (pair) => {
  const { column, source, rows } = pair;
  for (const other of pair.others) {
    const levels = [...new Set(rows.map((row) => other.cells[row]))].filter((level) => level !== null);
    if (levels.length < 2 || levels.length > MOST_LEVELS) continue;
    const groups = levels.map((level) => rows.filter((row) => other.cells[row] === level));
    const isFlat = groups.map((own) => distinct(numbersAt(column, own)) === 1);
    const shapes: Shape[] = [];
    for (const [g, own] of groups.entries()) {
      const [at, value] = [source.cells[own[0]] as number, column.cells[own[0]] as Value];
      const flat = isFlat[g] && distinct(numbersAt(source, own)) > 2;
      const shape = !flat
        ? shapeOf(pair, own)
        : { points: [at], values: [value], continuous: false, goesOn: true };
      if (!shape) break;
      shapes.push(shape);
    }
    if (shapes.length === levels.length && isFlat.includes(false))
      return { kind: "by-level", other: other.name, levels, shapes };
  }
  return undefined;
};

const asProduct: Learner = ({ column, source, rows: all, others }) => {
  if (column.factor) return undefined;
  for (const other of others) {
    const rows = all.filter((row) => typeof other.cells[row] === "number");
    const [s, z, x] = [source, other, column].map((covariate) => numbersAt(covariate, rows));
    if (distinct(s) < 3 && distinct(z) < 3) continue;
    const fit = regress([s, z, s.map((value, i) => value * z[i])], x);
    if (!fit || spanOf(fit.residuals) > spanOf(x) / 5) continue;
    const [, bySource, byOther, byBoth] = fit.coefficients;
    const [sourceStep, otherStep] = [s, z].map((values) =>
      values.every(Number.isInteger) ? 0 : roundingStep(values),
    );
    const own = roundingStep(x) + FEW_DIGITS * spanOf(x);
    const step = (i: number): number =>
      own + Math.abs(bySource + byBoth * z[i]) * sourceStep + Math.abs(byOther + byBoth * s[i]) * otherStep;
    const enough = distinct(s.map((value, i) => `${value} ${z[i]}`)) >= 6;
    if (
      enough &&
      withinRounding(fit.residuals, step) &&
      !withinRounding(regress([z], x)?.residuals ?? x, step)
    )
      return { kind: "product", other: other.name, coefficients: fit.coefficients };
  }
  return undefined;
};

const parallelLines: Learner = (pair) =>
  pair.column.factor ? undefined : learnParallelLines(tracksOf(pair));
const ownLines: Learner = (pair) => (pair.column.factor ? undefined : learnOwnLines(tracksOf(pair)));

/** From the rule that says most to the one that says least. */
const LEARNERS = [asFunction, asProduct, byLevel, parallelLines, ownLines];

function isUnruly(pair: Pair): boolean {
  const values = numbersAt(pair.column, pair.rows);
  if (values.some((value) => typeof value !== "number")) return false;
  return (values.length >= 30 && roughness(values) < 0.15) || nearlyLines(tracksOf(pair));
}

/** Each unit's rows that have a time. Of many units a spread is taken, with those of the first and the last time. */
function sampledUnits(table: Table, unit: string, time: string): number[][] {
  const times = table.numbers(time);
  const units = rowsByUnit(table, unitsOf(table, unit), time)
    .map((rows) => rows.filter((row) => !Number.isNaN(times[row])))
    .filter(({ length }) => length > 0);
  if (units.length === 0) return [];
  const chosen = new Set([
    ...evenlySpaced(units.length, Math.ceil((units.length * MOST_ROWS) / table.rows)),
    argmax(units.map((rows) => -times[rows[0]])),
    argmax(units.map((rows) => times[rows[rows.length - 1]])),
  ]);
  return [...chosen].map((i) => units[i]);
}

/** Finds out, for each covariate that changes within units, whether and how it follows the model's time. */
export function learnTimeRules(panel: Omit<Panel, "clusters">, table: Table): TimeRule[] {
  const { unit, time } = panel.options;
  if (time === undefined) return [];
  const among = (names: readonly string[], name: string): boolean =>
    names.some((other) => sameColumn(table, name, other));
  const names = panel.encoding.outcomes.flatMap(covariatesOf).concat(membershipCovariates(panel));
  const factors = panel.encoding.outcomes.flatMap(factorColumns);
  const [clock, ...covariates] = [time, ...names]
    .filter((name, j, all) => j === 0 || !among(all.slice(0, j), name))
    .map((name) => ({
      name,
      cells: cellsOf(table, name) as (Value | null)[],
      factor: among(factors, name) || !table.isNumeric(name),
    }));
  if (covariates.length === 0) return [];
  const units = sampledUnits(table, unit, time);
  const changes = ({ cells }: Covariate): boolean =>
    units.some((rows) => distinct(rows.map((row) => cells[row]).filter((cell) => cell !== null)) > 1);
  // With one visit to a unit nothing is seen to change, and any column might be a function of time.
  const open = covariates.filter(
    (covariate) =>
      (changes(covariate) || !changes(clock)) && !among(membershipCovariates(panel), covariate.name),
  );
  const predictors = panel.encoding.outcomes.flatMap(predictorColumns);
  const candidates = open.filter(
    ({ name }) => among(predictors, name) && !among(responseColumns(panel), name),
  );
  const rules = new Map<string, TimeRule>();
  const reads = (name: string, input: string): boolean => {
    const rule = rules.get(name);
    return name === input || (rule !== undefined && inputsOf(rule).some((own) => reads(own, input)));
  };
  const pairOf = (column: Covariate, source: Covariate): Pair => {
    const filled = units.map((rows) =>
      rows.filter((row) => column.cells[row] !== null && source.cells[row] !== null),
    );
    const rows = filled.flat().sort((a, b) => Number(source.cells[a]) - Number(source.cells[b]));
    const others = covariates.filter((other) => other !== source && !reads(other.name, column.name));
    return { column, source, rows, units: filled, others };
  };

  // A column that moves at each unit's own pace, as age does, is a source for others in turn.
  const sources: Covariate[] = [clock];
  const tried = new Set<string>();
  const learnOne = (): boolean =>
    range(LEARNERS.length).some((l) =>
      sources.some((source, s) =>
        candidates.some((column, c) => {
          if (rules.has(column.name) || tried.has(`${l} ${s} ${c}`) || reads(source.name, column.name))
            return false;
          tried.add(`${l} ${s} ${c}`);
          const pair = pairOf(column, source);
          const found = pair.rows.length > 2 ? LEARNERS[l](pair) : undefined;
          if (!found) return false;
          rules.set(column.name, { column: column.name, source: source.name, ...found });
          if (found.kind === "line" || (found.kind === "function" && "powers" in found.shape))
            sources.push(column);
          return true;
        }),
      ),
    );
  while (learnOne());
  for (const column of open.filter((own) => !rules.has(own.name) && changes(own))) {
    const unruly = candidates.includes(column) && isUnruly(pairOf(column, clock));
    rules.set(column.name, { column: column.name, kind: unruly ? "unruly" : "held" });
  }
  return [...rules.values()];
}
