// The model of a table of visits.
import { range } from "../../core/arrays.ts";
import { InputError, quote } from "../../core/errors.ts";
import { lawOf } from "../../distributions/outcome/registry.ts";
import { print } from "../../tables/formula/syntax.ts";
import {
  type Choice,
  type Column,
  countsRows,
  isNamedAsId,
  isWhole,
  obstacleIn,
  refuseFaults,
  wordsOf,
} from "./columns.ts";
import { lawInWords, type Proposal, proposeLaw, type Repeats } from "./laws.ts";
import { AS_GIVEN } from "./shape.ts";
import { trendOf } from "./trend.ts";
import { type Groups, groupsOf, isNamedAsTime, noveltyOf, risesWith, seriesOf } from "./visits.ts";

/** With more possible outcomes than this, the user chooses. */
const MOST_OUTCOMES = 3;
const MOST_PERIODS = 6;
const TRIALS_WORD = /^(?:trials|size|total|attempts|tested|n)$/;

export interface Visits {
  readonly columns: readonly Column[];
  readonly unit: Column;
  readonly time?: Column;
  /** The columns that the user named, and for a wide table those that are repeated. */
  readonly asked?: readonly Column[];
  readonly measures?: readonly Column[];
}

/** A drafted model, without its counts of clusters. */
export interface ModelDraft {
  readonly model: Readonly<Record<string, unknown>>;
  readonly used: readonly Column[];
  readonly choices: readonly Choice[];
  readonly advice: readonly string[];
  whyLeftOut(column: Column): string;
}

const inFormula = ({ name }: Column): string => print({ kind: "name", name });

/** Whether a column of two values only ever changes one way, over too many changes for chance. */
function isSwitch({ values, distinct }: Column, units: Groups, time: Column): boolean {
  if (distinct.length !== 2 || time.kind === "labels") return false;
  const inOrder = units.map((rows) => rows.toSorted((a, b) => time.values[a] - time.values[b]));
  const steps = seriesOf(values, inOrder).flatMap((own) =>
    own.slice(1).map((value, i) => Math.sign(value - own[i])),
  );
  const changes = steps.filter((step) => step !== 0);
  return changes.length >= 10 && changes.every((step) => step === changes[0]);
}

/** Why a column is no outcome, if its values or its name show that. */
function whyNoOutcome(column: Column, units: Groups, time?: Column): string | undefined {
  if (column.distinct.length > 1 && noveltyOf(column, units) < 0.002) return "constant within each unit";
  const obstacle = obstacleIn(column);
  if (obstacle) return obstacle;
  if (isNamedAsId(column.name) || countsRows(column)) return "ids";
  if (!time) return undefined;
  const byTime = groupsOf(time);
  const isSetByTime = 2 * byTime.length < column.values.length && noveltyOf(column, byTime) === 0;
  const isClock =
    isNamedAsTime(column.name) && (column.kind === "labels" || risesWith(column, time.values, units));
  if (isSetByTime || isClock) return "follows the time";
  return isSwitch(column, units, time)
    ? "changes once and for all, as the status of an event does"
    : undefined;
}

function repeatsOf(units: Groups, time: Float64Array): Repeats {
  const rows = range(time.length)
    .filter((row) => !Number.isNaN(time[row]))
    .sort((a, b) => time[a] - time[b]);
  const byTime = groupsOf({ values: time });
  const size = Math.ceil(rows.length / MOST_PERIODS);
  return {
    units,
    periods:
      byTime.length <= MOST_PERIODS
        ? byTime
        : range(MOST_PERIODS).map((p) => rows.slice(p * size, (p + 1) * size)),
    residuals: (values) => trendOf(values, time, units).residuals,
  };
}

/** The time as a term. One that starts far from 0, as age or a date does, counts from about its first value. */
function timeTerm(time: Column): string {
  const [first, last] = [time.distinct[0], time.distinct[time.distinct.length - 1]];
  const shifted = `${inFormula(time)} - ${Math.floor(first)}`;
  if (time.kind === "dates") return `I((${shifted}) / 365.25)`;
  return first > 1 && first > last - first ? `I(${shifted})` : inFormula(time);
}

/** The formulas of an outcome. Units that differ in slope, or a bend that is left out, would pass for clusters. */
function courseOf(
  column: Column,
  { law, scale }: Proposal,
  time: Column,
  units: Groups,
): { formulas: object; words: string } {
  if (time.kind === "labels")
    return { formulas: { perCluster: inFormula(time) }, words: "a level at each time" };
  const { categories, values: kind } = lawOf({ family: law.family });
  const linear = (value: number): number =>
    kind === "count"
      ? Math.log1p(value)
      : law.levels
        ? law.levels.indexOf(column.levels[value])
        : scale.apply(value);
  const values = column.values.map((value) => (Number.isNaN(value) ? value : linear(value)));
  const degree = law.family === "nominal" ? 1 : trendOf(values, time.values, units).degree;
  // A category says less than a number, so its slope needs more visits.
  const needed = !categories ? 3 : law.family === "ordinal" ? 4 : 6;
  const enough = seriesOf(values, units).filter(({ length }) => length >= needed).length;
  const hasSlopes = law.family !== "nominal" && 4 * enough >= units.length;
  const term = timeTerm(time);
  return {
    formulas: {
      perCluster: degree > 1 ? `poly(${inFormula(time)}, ${degree})` : term,
      random: hasSlopes ? `1 + ${term}` : "1",
    },
    words:
      `${["a straight course", "a quadratic course, as the mean bends", "a cubic course, as the mean bends"][degree - 1]}; ` +
      (hasSlopes
        ? `random slopes, as ${enough} units have ${needed} or more values`
        : "too few values per unit for random slopes"),
  };
}

/** The column that says out of how many each count is. */
function trialsOf(column: Column, columns: readonly Column[]): Column | undefined {
  if (!isWhole(column) || column.distinct[0] < 0 || column.distinct.length < 3) return undefined;
  return columns.find(
    (other) =>
      other !== column &&
      isWhole(other) &&
      wordsOf(other.name).every((word) => TRIALS_WORD.test(word)) &&
      column.values.every((count, row) => Number.isNaN(count) || count <= other.values[row]),
  );
}

export function draftRepeated({ columns, unit, time, asked, measures }: Visits): ModelDraft {
  const units = groupsOf(unit);
  const repeats = repeatsOf(units, time?.values ?? new Float64Array(unit.values.length));
  const others = columns.filter((column) => column !== unit && column !== time);
  const propose = (column: Column): Proposal => {
    const trials = trialsOf(column, others);
    if (!trials) return proposeLaw(column, repeats);
    return {
      law: { family: "binomial", trials: inFormula(trials) },
      scale: AS_GIVEN,
      reason: `counts that never exceed ${quote(trials.name)}`,
    };
  };
  const possible = (measures ?? others).filter((column) => !whyNoOutcome(column, units, time));
  const trials = (asked ?? possible).flatMap((column) => trialsOf(column, others) ?? []);
  const outcomes = asked ?? possible.filter((column) => !trials.includes(column));
  if (!asked) refuseFaults((measures ?? others).filter((column) => noveltyOf(column, units) > 0));
  if (outcomes.length === 0)
    throw new InputError(
      `No column but the time changes within the units of ${quote(unit.name)}, so there is no outcome. Check --unit and --time.`,
    );
  if (!asked && outcomes.length > MOST_OUTCOMES) {
    const lines = outcomes.map((column) => `  ${column.name}: ${lawInWords(propose(column).law)}`);
    throw new InputError(
      `The unit is ${quote(unit.name)}${time ? ` and the time ${quote(time.name)}` : ""}, and ${outcomes.length} columns could be outcomes:\n${lines.join("\n")}\n` +
        `Choose those whose courses should define the groups, as with --outcomes ${quote(
          outcomes
            .slice(0, 2)
            .map(({ name }) => name)
            .join(","),
        )}. Begin with few: each adds to the time of the fit.`,
    );
  }
  const drafted = outcomes.map((column) => {
    if (noveltyOf(column, units) === 0)
      throw new InputError(
        `${quote(column.name)} is constant within each unit, so the clusters would only repeat it. Leave it out of --outcomes, and set the clusters against it afterwards with "latentmix relate".`,
      );
    const proposal = propose(column);
    const { family, ...law } = proposal.law;
    const response = proposal.scale.write(inFormula(column));
    const course = time && courseOf(column, proposal, time, units);
    return {
      entry: [
        column.name,
        { family, ...(response !== column.name && { response }), ...law, ...course?.formulas },
      ],
      choice: {
        about: column.name,
        choice: lawInWords(proposal.law) + (proposal.scale === AS_GIVEN ? "" : ` for ${response}`),
        reason: [proposal.reason, course?.words].filter(Boolean).join("; "),
      },
    };
  });
  const hasCovariates = others.some((column) => column.distinct.length > 1 && noveltyOf(column, units) === 0);
  return {
    model: {
      type: "longitudinal",
      unit: unit.name,
      ...(time && time.kind !== "labels" && { time: time.name }),
      outcomes: Object.fromEntries(drafted.map(({ entry }) => entry)),
    },
    used: [unit, ...(time ? [time] : []), ...outcomes, ...trials],
    choices: drafted.map(({ choice }) => choice),
    advice: hasCovariates
      ? [
          'To adjust an outcome for a covariate, add it under "common". To describe the clusters by it, use "latentmix relate" after the fit.',
        ]
      : [],
    whyLeftOut: (column) => whyNoOutcome(column, units, time) ?? "not among the outcomes",
  };
}
