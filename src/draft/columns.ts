// What each column of a table holds, as far as its cells and its name tell.
import { withoutMissing } from "../../core/arrays.ts";
import { InputError } from "../../core/errors.ts";
import { evaluateLimited } from "../../models/shared/reading/limits.ts";
import { isMissingWord } from "../../tables/inspection.ts";
import { categoriesOf, sortedLevels } from "../../tables/levels.ts";
import { splitUnits } from "../../tables/names.ts";
import { straysIn } from "../../tables/stray-values.ts";
import type { Table } from "../../tables/table.ts";

export interface Column {
  readonly name: string;
  readonly kind: "numbers" | "labels" | "dates";
  /** The numbers, or each label's place in `levels`. NaN where a cell is missing. */
  readonly values: Float64Array;
  /** The values that occur, from the least. */
  readonly distinct: readonly number[];
  readonly levels: readonly string[];
  /** Whether some cells are limits, such as "<0.5". */
  readonly limited?: boolean;
  /** The reader's message, for numbers among which a cell cannot be read. */
  readonly fault?: string;
}

/** One decision of a draft, in words. */
export interface Choice {
  readonly about: string;
  readonly choice: string;
  readonly reason: string;
}

export interface Omission {
  readonly column: string;
  readonly reason: string;
}

const MOST_LEVELS = 12;
const ID_WORD =
  /^(?:id|ids|identifier|[a-z]id|(?:u?subj|subject|pat|patient|case|person|record|user)(?:id|no|nr|num)|seqn)$/;
const UNIT_WORD =
  /^(?:subject|subj|patient|participant|person|individual|respondent|child|student|animal|household|unit|case|name|row|names|rownames|proband)$/;

export function distinctOf(values: Float64Array): number[] {
  return [...new Set(withoutMissing(values).sort())];
}

export function columnOf(table: Table, asked: string): Column {
  const name = table.names[table.indexOf(asked)];
  const described = (kind: Column["kind"], values: Float64Array, more = {}): Column => ({
    name,
    kind,
    values,
    distinct: distinctOf(values),
    levels: [],
    ...more,
  });
  const labels = (fault?: string): Column => {
    const categories = fault ? { labels: table.text(name), numeric: false } : categoriesOf(table, name);
    const levels = sortedLevels(categories);
    const places = new Map(levels.map((level, place) => [level, place]));
    const values = Float64Array.from(categories.labels, (label) => places.get(label ?? "") ?? Number.NaN);
    return described("labels", values, { levels, fault });
  };
  if (!table.isNumeric(name) || table.kind(name) === "logical") return labels();
  try {
    const limited = evaluateLimited({ kind: "name", name }, table);
    if (limited) return described("numbers", limited.values, { limited: true });
    return described(table.kind(name) === "date" ? "dates" : "numbers", table.numbers(name));
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    return labels(error.message);
  }
}

/** The columns that have a name of their own. */
export function columnsOf(table: Table): Column[] {
  const isSingle = (name: string): boolean => table.names.indexOf(name) === table.names.lastIndexOf(name);
  return table.names.filter((name) => name && isSingle(name)).map((name) => columnOf(table, name));
}

/** The words of a name in lower case, without its units: "visitNo2 (days)" has visit, no and 2. */
export function wordsOf(name: string): string[] {
  const spaced = splitUnits(name)[0].replace(/(?<=\p{Ll})(?=\p{Lu})/gu, " ");
  return spaced.toLowerCase().match(/\p{L}+|\d+/gu) ?? [];
}

export function isNamedAsId(name: string): boolean {
  const words = wordsOf(name);
  const own = words.filter((word) => !/^(?:no|nr|num|number|code)$/.test(word));
  return (
    words.some((word) => ID_WORD.test(word)) || (own.length > 0 && own.every((word) => UNIT_WORD.test(word)))
  );
}

export function isWhole({ kind, distinct }: Column): boolean {
  return kind === "numbers" && distinct.every(Number.isInteger);
}

/** Whether nearly every value is one more than that in the row above. */
export function countsRows({ kind, values, distinct }: Column): boolean {
  const steps = values.filter((value, row) => value - values[row - 1] === 1).length;
  return kind === "numbers" && distinct.length >= 10 && steps >= 0.8 * values.length;
}

/** Stops at numbers that cannot be read, so that one mistyped cell does not cost the draft a whole column. */
export function refuseFaults(columns: readonly Column[]): void {
  const unread = columns.find(({ name, fault }) => fault && !isNamedAsId(name));
  if (!unread) return;
  throw new InputError(
    `${unread.fault}\nGive any such setting to init as JSON, as in --read '{"missing": ["ND"]}'. To do without the column, name the others with --outcomes.`,
  );
}

/** Why no law can describe a column, if none can. */
export function obstacleIn({ kind, distinct, fault }: Column): string | undefined {
  if (fault) return fault;
  if (distinct.length < 2) return distinct.length === 0 ? "empty" : "the same in every row";
  if (kind === "dates") return "dates";
  return kind === "labels" && distinct.length > MOST_LEVELS
    ? "text with too many different values"
    : undefined;
}

/** The cells of a column that seem to stand for a missing value. */
export function missingCodesIn(table: Table, { name, kind, values, levels }: Column): (string | number)[] {
  const cells = kind === "labels" ? levels : [];
  const words = cells.filter((cell) => isMissingWord(cell, cells));
  const strays = straysIn(kind === "numbers" ? values : table.interpreted(table.indexOf(name)).values);
  // A single 88 may be a large value, and keeps the reader's warning.
  const sure = strays?.kind === "code" && (strays.cells > 1 || /^-|^99/.test(String(strays.values[0])));
  return [...words, ...(sure ? strays.values : [])];
}
