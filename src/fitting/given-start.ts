import { InputError, plural, quote } from "../../core/errors.ts";
import type { Start } from "../../samplers/model.ts";
import { type Categories, categoriesOf, sortedLevels } from "../../tables/levels.ts";
import type { StartOptions } from "../spec/method.ts";
import type { Session } from "./session.ts";

type Context = Pick<Session, "family" | "problem" | "table">;

function labelsByUnit(given: NonNullable<StartOptions["labels"]>, { problem, table }: Context): Categories {
  const { units, unitOfRow } = problem;
  if (typeof given !== "string") {
    if (given.length === units.length)
      return { labels: given.map(String), numeric: given.every(Number.isFinite) };
    throw new InputError(
      `In method.start.labels: there are ${plural(given.length, "label")} for ${plural(units.length, "unit")}. ` +
        "Give one for each unit, in order of first appearance.",
    );
  }
  const column = categoriesOf(table, given);
  const labels = units.map((): string | null => null);
  column.labels.forEach((label, row) => {
    const i = unitOfRow?.[row] ?? row;
    if (i < 0) return;
    labels[i] ??= label;
    if (label === null || label === labels[i]) return;
    throw new InputError(
      `In ${table.place(row, given)}: unit ${quote(units[i])} has two starting labels. Give it one.`,
    );
  });
  const missing = labels.indexOf(null);
  if (missing < 0) return { ...column, labels };
  throw new InputError(
    `In method.start.labels: unit ${quote(units[missing])} has no label in ${quote(given)}. Give it one.`,
  );
}

/** The start that a spec gives, and how many clusters it has. A bare number of clusters leaves the start open. */
export function givenStart(
  given: StartOptions | undefined,
  context: Context,
): { start?: Start<unknown>; clusters: number } | undefined {
  if (given?.labels) {
    const categories = labelsByUnit(given.labels, context);
    const codes = new Map(sortedLevels(categories).map((level, code) => [level as string | null, code]));
    return {
      start: { labels: Int32Array.from(categories.labels, (label) => codes.get(label) ?? 0) },
      clusters: codes.size,
    };
  }
  if (given?.parameters) {
    const { family, problem } = context;
    if (!family.checkEstimates)
      throw new InputError('In method.start: this model cannot start from "parameters". Use "labels".');
    const parameters = family.checkEstimates(problem, given.parameters, "method.start.parameters");
    const { weights } = parameters as { weights?: readonly number[] };
    return { start: { parameters }, clusters: weights?.length ?? problem.candidates[0].clusters };
  }
  return given?.clusters === undefined ? undefined : { clusters: given.clusters };
}
