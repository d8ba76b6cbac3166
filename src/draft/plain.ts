// The model of a table with one row to a unit.
import { range, sum } from "../../core/arrays.ts";
import { InputError, listOf, plural, quote } from "../../core/errors.ts";
import { centered, firstDependent, gramMatrix } from "../../core/moments.ts";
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
import { lawInWords, type Proposal, proposeLaw } from "./laws.ts";
import type { ModelDraft } from "./repeated.ts";
import { AS_GIVEN, correlation } from "./shape.ts";

const FREQUENCY_NAME = /^(?:freq|frequency|counts?|n|cases|weight|wt|number|anzahl)$/;
const BACKGROUND_NAME =
  /^(?:sex|gender|age|age years|group|arm|treatment|trt|site|cent(?:er|re)|class|label|cluster|species|year)$/;
/** The most columns for which each cluster can have its own correlations, and for which all can share them. */
const [MOST_OWN_COVARIANCE, MOST_SHARED_COVARIANCE] = [20, 60];
/** Above so many values, a search of all 14 structures takes minutes. */
const MOST_SEARCHED_VALUES = 20_000;

interface Item extends Proposal {
  readonly column: Column;
}

const isCategory = ({ law }: Proposal): boolean => ["binary", "ordinal", "nominal"].includes(law.family);
const isMeasurement = ({ law, column }: Item): boolean =>
  ["normal", "student-t"].includes(law.family) && !law.censored && !column.limited;
const entryOf = ({ column: { name }, scale }: Item): string =>
  scale === AS_GIVEN ? name : scale.write(print({ kind: "name", name })).replace(/^-.*/, "($&)");

function whyNoItem(column: Column): string | undefined {
  return isNamedAsId(column.name) || countsRows(column) ? "ids" : obstacleIn(column);
}

/** The column that counts how often each pattern of answers occurs, if the table is one of patterns. */
export function findFrequencies(columns: readonly Column[], asked?: readonly Column[]): Column | undefined {
  const rows = columns[0].values.length;
  const usable = columns.filter((column) => !whyNoItem(column));
  const found = usable.filter((column) => {
    if (asked?.includes(column) || !isWhole(column) || column.distinct[0] < 0) return false;
    const name = wordsOf(column.name).join(" ");
    const rest = usable.filter((other) => other !== column);
    if (rest.length < 2 || rest.some(({ distinct }) => distinct.length > Math.min(12, rows / 2)))
      return false;
    if (/^freq/.test(name) && FREQUENCY_NAME.test(name) && column.distinct.length > 7) return true;
    const patterns = new Set(range(rows).map((row) => rest.map(({ values }) => values[row]).join()));
    const cells = rest.reduce((product, { distinct }) => product * distinct.length, 1);
    return (
      patterns.size === rows &&
      (FREQUENCY_NAME.test(name) || (2 * rows >= cells && column.distinct.length > 3))
    );
  });
  if (
    found.length === 0 ||
    (found.length === 1 && !/^w/i.test(found[0].name) && FREQUENCY_NAME.test(found[0].name.toLowerCase()))
  )
    return found[0];
  throw new InputError(
    `No two rows have the same answers, so ${quote(found[0].name)} may count how often each pattern occurs. ` +
      `If it does, pass --case-weights ${quote(found[0].name)}, and otherwise --case-weights none.`,
  );
}

/** The items that share one scale of answers, if they are most of the table, or else all the items. */
function batteryOf(items: readonly Item[]): readonly Item[] {
  const answers = ({ column }: Item): readonly (string | number)[] =>
    column.kind === "labels" ? column.levels : column.distinct;
  const [largest = []] = items
    .filter(isCategory)
    .map((first) => items.filter((item) => answers(item).every((answer) => answers(first).includes(answer))))
    .sort((a, b) => b.length - a.length);
  return largest.length >= 8 && largest.length >= 0.6 * items.length ? largest : items;
}

/** Without each measurement that those before it determine, as a total is. */
function independent(items: readonly Item[]): readonly Item[] {
  const complete = range(items[0].column.values.length).filter((row) =>
    items.every(({ column }) => !Number.isNaN(column.values[row])),
  );
  if (complete.length <= 2 * items.length) return items;
  const columns = items.map(({ column }) =>
    centered(Float64Array.from(complete, (row) => column.values[row])),
  );
  const dependent = firstDependent(gramMatrix(columns, complete.length), items.length);
  return dependent < 1 ? items : independent(items.toSpliced(dependent, 1));
}

/** The items of a draft that names none, and why each other is left out. */
function chooseItems(all: readonly Item[]): { items: readonly Item[]; reasons: Map<Column, string> } {
  const reasons = new Map<Column, string>();
  let items = all;
  const narrow = (kept: readonly Item[], reason: string): void => {
    for (const item of items) if (!kept.includes(item)) reasons.set(item.column, reason);
    items = kept;
  };
  const answers = items.filter(({ column }) => !BACKGROUND_NAME.test(wordsOf(column.name).join(" ")));
  if (answers.some(isMeasurement) || answers.length >= 3)
    narrow(answers, "background, by which to describe the clusters afterwards");
  const measurements = items.filter(isMeasurement);
  if (
    measurements.length >= 2
      ? 2 * measurements.length >= items.length - 1
      : items.length < 3 && measurements.length > 0
  ) {
    narrow(
      items.filter((item) => !isCategory(item)),
      "categories, by which to describe the clusters afterwards",
    );
    narrow(measurements, "counts, or values heaped at a bound, which a normal cannot describe");
    narrow(independent(items), "determined by the other columns");
  } else narrow(batteryOf(items), "not on the scale of answers that most columns share");
  return { items, reasons };
}

function measurementModel(items: readonly Item[]): { model: object; choice: Choice } {
  const rows = items[0].column.values.length;
  const about = "Model";
  if (
    items.length > MOST_OWN_COVARIANCE &&
    (items.length > MOST_SHARED_COVARIANCE || rows < 3 * items.length)
  )
    return {
      model: { type: "subspace" },
      choice: {
        about,
        choice: "subspace",
        reason: `${items.length} measurements are too many for full covariances; this model expects them all in one unit`,
      },
    };
  const heavy = items.filter(({ law }) => law.family === "student-t").map(({ column }) => column.name);
  const hasGaps = items.some(({ column }) => column.values.includes(Number.NaN));
  const type = heavy.length > 0 && !hasGaps ? "student-t" : "gaussian";
  const tails = hasGaps
    ? `; the heavy tails of ${listOf(heavy, 3)} may pass for a cluster, but "student-t" takes no empty cells`
    : `; a normal would take the heavy tails of ${listOf(heavy, 3)} for a cluster`;
  const isLarge = rows * items.length > MOST_SEARCHED_VALUES && items.length > 1;
  const structure = items.length > MOST_OWN_COVARIANCE ? ["EEE", "VEE"] : isLarge && ["EEE", "VVV"];
  return {
    model: { type, ...(structure && { structure }) },
    choice: {
      about,
      choice: type,
      reason: `${plural(items.length, "measurement")}${items.length > 1 ? ", which may be correlated within a cluster" : ""}${heavy.length > 0 ? tails : ""}`,
    },
  };
}

function classModel(items: readonly Item[]): { model: object; choice: Choice } {
  const families = items.map((item) => [
    entryOf(item),
    Object.keys(item.law).length > 1 ? item.law : item.law.family,
  ]);
  return {
    model: { type: "latent-class", families: Object.fromEntries(families) },
    choice: {
      about: "Model",
      choice: "latent-class",
      reason: items.every(isCategory) ? "the columns are categories" : "each column needs a law of its own",
    },
  };
}

/** Latent classes take items as independent, so two measurements that go together make classes by themselves. */
function dependenceAdvice(items: readonly Item[]): string[] {
  const numbers = items.filter((item) => !isCategory(item)).map(({ column }) => column);
  const pair = numbers
    .flatMap((a, j) => numbers.slice(0, j).map((b) => [b, a]))
    .find(([a, b]) => {
      const rows = range(a.values.length).filter((row) => !Number.isNaN(a.values[row] + b.values[row]));
      return (
        Math.abs(
          correlation(
            rows.map((row) => a.values[row]),
            rows.map((row) => b.values[row]),
          ),
        ) > Math.max(0.2, 3.5 / Math.sqrt(rows.length))
      );
    });
  if (!pair) return [];
  return [
    `${pair.map(({ name }) => quote(name)).join(" and ")} are correlated, which this model can explain only by classes. It will find some even in one population that varies by degrees, so doubt classes that differ only in being high or low, or leave one column out.`,
  ];
}

export function draftPlain(
  columns: readonly Column[],
  asked?: readonly Column[],
  weights?: Column,
): ModelDraft {
  if (!asked) refuseFaults(columns);
  const usable = asked ?? columns.filter((column) => column !== weights && !whyNoItem(column));
  const all = usable.map((column): Item => ({ column, ...proposeLaw(column) }));
  const { items, reasons } = asked ? { items: all, reasons: new Map<Column, string>() } : chooseItems(all);
  if (items.length === 0)
    throw new InputError(
      "No column holds measurements or answers: all are ids, dates, free text or constant. Name those to use with --outcomes.",
    );
  const measured = items.every(isMeasurement);
  if (items.length < 3 && items.every(isCategory))
    throw new InputError(
      `Classes cannot be told apart by ${listOf(items.map(({ column }) => column.name))} alone. Name at least three categorical columns, or a measurement, with --outcomes.`,
    );
  const { model, choice } = measured ? measurementModel(items) : classModel(items);
  const choices = items.map((item) => ({
    about: item.column.name,
    choice: measured
      ? item.scale === AS_GIVEN
        ? "as it is"
        : entryOf(item)
      : lawInWords(item.law) + (item.scale === AS_GIVEN ? "" : ` for ${entryOf(item)}`),
    reason: item.reason,
  }));
  const counted = weights
    ? [
        {
          about: "Case weights",
          choice: weights.name,
          reason: `it counts how often each row occurs, ${sum(weights.values)} in all`,
        },
      ]
    : [];
  return {
    model: {
      type: undefined,
      columns: items.map(entryOf),
      ...model,
      ...(weights && { caseWeights: weights.name }),
    },
    used: [...items.map(({ column }) => column), ...(weights ? [weights] : [])],
    choices: [choice, ...counted, ...choices],
    advice: measured ? [] : dependenceAdvice(items),
    whyLeftOut: (column) => reasons.get(column) ?? whyNoItem(column) ?? "not among the outcomes",
  };
}
