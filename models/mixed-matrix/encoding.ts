import { argmax } from "../../core/arrays.ts";
import { InputError, listOf, quote } from "../../core/errors.ts";
import { parseExpression } from "../../tables/formula/expression.ts";
import { print } from "../../tables/formula/syntax.ts";
import type { Table } from "../../tables/table.ts";
import { learnLevels, type Response, responseValues } from "../shared/reading/outcomes.ts";
import type { Options, OUTCOME_KINDS } from "./options.ts";

export interface Outcome extends Response {
  readonly family: (typeof OUTCOME_KINDS)[number];
  /** For a nominal outcome: the position of the level that has no row of its own. */
  readonly reference?: number;
}

export interface Encoding {
  readonly outcomes: readonly Outcome[];
  /** Empty for a model that was never fitted, whose parameters tell how many times there are. */
  readonly times: readonly string[];
}

/** A row of the latent matrix. An indicator is the binary row of one level of a nominal outcome. */
export interface LatentRow {
  readonly name: string;
  readonly kind: (typeof KINDS)[number];
  /** The position of its outcome. */
  readonly outcome: number;
  /** For an indicator: the position of its level. */
  readonly level?: number;
}

/** In the order of the sequential pass. */
export const KINDS = ["normal", "poisson", "ordinal", "binary"] as const;

export function latentRows(outcomes: readonly Outcome[]): LatentRow[] {
  return outcomes.flatMap(({ name, family, levels, reference }, outcome): LatentRow[] => {
    if (family !== "nominal") return [{ name, outcome, kind: levels.length === 2 ? "binary" : family }];
    return levels.flatMap((label, level) =>
      level === reference ? [] : [{ name: `${name}=${label}`, kind: "binary", outcome, level }],
    );
  });
}

/** The latent values that give a level, from 0, of an ordinal or binary row with `levels` of them. */
export function intervalOf(level: number, levels: number): [number, number] {
  const firstCut = levels === 2 ? 0 : 1.5;
  return [level === 0 ? -Infinity : firstCut + level - 1, level === levels - 1 ? Infinity : firstCut + level];
}

function mostFrequent(outcome: Response, table: Table): number {
  const counts = new Float64Array(outcome.levels.length);
  for (const level of responseValues(outcome, table)) if (level >= 0) counts[level]++;
  return argmax(counts);
}

/** Without data, a binary outcome has the levels 0 and 1, and other levels must be given. */
function givenLevels(name: string, { family, levels }: Options["outcomes"][string]): string[] {
  if (family === "normal" || family === "poisson") return [];
  const labels = levels?.map(String) ?? (family === "binary" ? ["0", "1"] : []);
  if (labels.length === 2 || (labels.length > 2 && family !== "binary")) return labels;
  throw new InputError(
    `In model.outcomes.${name}: list its "levels", ${family === "binary" ? "two" : "two or more"}, as there are no data to find them in.`,
  );
}

/** How each outcome is read: as `table` shows it, or for a simulation as the options alone say. */
export function encodeOutcomes({ outcomes }: Options, table?: Table): Outcome[] {
  return Object.entries(outcomes).map(([name, given]) => {
    const { family } = given;
    const plain = given.response ?? print({ kind: "name", name });
    const response = given.response && table ? print(parseExpression(given.response, table)) : plain;
    const levels = table
      ? learnLevels({ name, family, response }, given.levels, table)
      : givenLevels(name, given);
    const outcome = { name, family, response, levels };
    if (given.reference === undefined)
      return family === "nominal"
        ? { ...outcome, reference: table ? mostFrequent(outcome, table) : 0 }
        : outcome;
    const reference = levels.indexOf(String(given.reference));
    if (family === "nominal" && reference >= 0) return { ...outcome, reference };
    const cause =
      family === "nominal"
        ? `${quote(String(given.reference))} is not one of the levels ${listOf(levels)}. Choose one of them.`
        : "only a nominal outcome has a reference level. Remove it.";
    throw new InputError(`In model.outcomes.${name}.reference: ${cause}`);
  });
}

/** The options, with the levels and references that the data decided. */
export function resolvedOptions(options: Options, outcomes: readonly Outcome[]): Options {
  const entries = outcomes.map(({ name, levels, reference }) => [
    name,
    {
      ...options.outcomes[name],
      ...(levels.length > 0 && { levels }),
      ...(reference !== undefined && { reference: levels[reference] }),
    },
  ]);
  return { ...options, outcomes: Object.fromEntries(entries) };
}
