// The effects and residuals of a longitudinal fit as named columns. Unlike the other parts, they need the data.
import { InputError, quote } from "../../core/errors.ts";
import type { Table } from "../../tables/table.ts";
import type { Result } from "../result/result.ts";
import { predict } from "../verbs/predict.ts";
import type { Column, NamedColumns } from "./tables.ts";

const COLUMNS = {
  effects: ["unit", "effect", "mean", "sd", "lower", "upper"],
  residuals: ["unit", "row", "time", "outcome", "level", "observed", "fitted", "clusterFitted", "residual"],
};

export type UnitPart = keyof typeof COLUMNS;

export function isUnitPart(part: string): part is UnitPart {
  return Object.hasOwn(COLUMNS, part);
}

export function requireLongitudinal(
  result: Result,
  part: UnitPart,
): asserts result is Result<"longitudinal"> {
  const { type } = result.spec.model;
  if (type !== "longitudinal")
    throw new InputError(
      `Only a "longitudinal" model gives ${part}, and this run is of a ${quote(type)} model.`,
    );
}

/** A column that no row has is left out. */
export async function unitColumns(
  result: Result<"longitudinal">,
  part: UnitPart,
  table: Table,
): Promise<{ columns: NamedColumns; warnings: readonly string[] }> {
  const prediction = await predict<"longitudinal">(result, table, { [part]: true });
  const rows = (prediction[part] ?? []).map(
    (row): Record<string, string | number | undefined> => ({ ...row }),
  );
  if (rows.length === 0) {
    const cause =
      part === "effects" ? 'no outcome has "random" terms' : "every outcome cell of the data is empty";
    throw new InputError(`There are no ${part} to export: ${cause}.`);
  }
  const columns = COLUMNS[part].flatMap((name) => {
    const cells = rows.map((row) => row[name] ?? null);
    if (cells.every((cell) => cell === null)) return [];
    return [[name, name === "row" ? Int32Array.from(cells, Number) : (cells as Column)] as const];
  });
  return { columns, warnings: prediction.warnings ?? [] };
}
