import * as z from "zod";
import { choice, columnName, options } from "../../core/schema.ts";
import { distinctStructures, STRUCTURES, type Structure } from "../../priors/covariance/structures.ts";
import type { MatrixLabels } from "../../tables/matrices.ts";
import { seriesOptions } from "../shared/hidden-markov/panel.ts";
import { structureOption } from "../shared/options/choices.ts";

/** The covariance of the columns has determinant 1, so its code has only a shape and an orientation. */
const COLUMN_STRUCTURES = ["II", "EI", "VI", "EE", "VE", "EV", "VV"];
const CODES = STRUCTURES.flatMap((rows) => COLUMN_STRUCTURES.map((columns) => `${rows}-${columns}`));

export const schema = options({
  type: z.literal("matrix-hmm"),
  ...seriesOptions,
  row: columnName,
  column: columnName,
  value: columnName,
  structure: structureOption(CODES),
  tails: choice(["normal", "t", "contaminated"]).default("t"),
});

export type Options = z.output<typeof schema>;

/** The two sides of a code, as structures of ordinary covariances. That of the columns has a volume to be ignored. */
export function sidesOf(code: string): Record<"rows" | "columns", Structure> {
  return { rows: code.slice(0, 3) as Structure, columns: `E${code.slice(4)}` as Structure };
}

/** The distinct structures that the options ask for. A single row or column has no shape. */
export function structuresOf({ structure = CODES }: Options, { rows, columns }: MatrixLabels): string[] {
  const codes = [structure]
    .flat()
    .map(
      (code) =>
        `${distinctStructures([sidesOf(code).rows], rows.length)}-${columns.length > 1 ? code.slice(4) : "II"}`,
    );
  return [...new Set(codes)];
}
