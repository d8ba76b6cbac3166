import { range } from "../../core/arrays.ts";
import { InputError } from "../../core/errors.ts";
import {
  type Criteria,
  criterionOf,
  rankRows,
  type SelectionRow,
  sizesOf,
} from "../../diagnostics/selection.ts";
import type { Result } from "../result/result.ts";
import type { NamedColumns } from "./tables.ts";

/** One row for each candidate. A fit that had no rivals is its own. */
export function selectionColumns(result: Result): NamedColumns {
  const { structure, clusters, criteria, classification, verdict } = result;
  const rows = result.selection ?? [
    { structure, clusters, criteria, ...sizesOf(classification), problem: verdict.problems[0] },
  ];
  const { chosen } = rankRows(rows, criterionOf(result.spec.method));
  const numbers = (name: string, value: (row: SelectionRow) => number | null | undefined): NamedColumns =>
    rows.some((row) => value(row) !== undefined) ? [[name, rows.map((row) => value(row) ?? null)]] : [];
  const names = new Set(rows.flatMap((row) => Object.keys(row.criteria) as (keyof Criteria)[]));
  const each = range(Math.max(...rows.map(({ sizes }) => sizes?.length ?? 0)));
  return [
    ["structure", rows.map((row) => row.structure ?? "")],
    ["clusters", Int32Array.from(rows, (row) => row.clusters)],
    ["chosen", Int32Array.from(rows, (row) => Number(row === chosen))],
    ...[...names].flatMap((name) => numbers(name, (row) => row.criteria[name])),
    ...(["waic", "looic"] as const).flatMap((name) => [
      ...numbers(`${name}Difference`, ({ differences }) => differences?.[name]?.estimate),
      ...numbers(`${name}DifferenceSe`, ({ differences }) => differences?.[name]?.se),
    ]),
    ...numbers("bootstrapP", ({ bootstrap }) => bootstrap?.p),
    ...each.flatMap((k) => numbers(`size${k + 1}`, ({ sizes }) => sizes?.[k])),
    ...each.flatMap((k) => numbers(`meanProbability${k + 1}`, (row) => row.meanProbabilities?.[k])),
    ["problem", rows.map((row) => row.problem ?? "")],
  ];
}

/** One row for each likeliest cluster. */
export function classificationColumns({ classification }: Result): NamedColumns {
  if (!classification) {
    throw new InputError(
      "This run has no classification table. It needs at least two clusters; if the run has them, fit it again.",
    );
  }
  const { sizes, table } = classification;
  return [
    ["cluster", Int32Array.from(sizes, (_, k) => k + 1)],
    ["size", sizes],
    ...sizes.map((_, k) => [`probability${k + 1}`, table.map((row) => row?.[k] ?? null)] as const),
  ];
}
