import type { Moments, TableData } from "../reading/table-data.ts";
import { momentsOf, tableWarnings } from "../reading/table-data.ts";
import { TableScales } from "../reading/table-scales.ts";
import { CollapseGuard } from "./collapse.ts";
/** A table, read and measured. */
export interface MixtureData extends TableData {
  /** Of the rows without gross outliers. */
  readonly moments: Moments;
  readonly scales: TableScales;
  readonly guard: CollapseGuard;
}

/** Also gives the warnings about the table. */
export function measure(data: TableData): { data: MixtureData; warnings: string[] } {
  const all = momentsOf(data);
  const scales = new TableScales(data);
  const caseWeights = Float64Array.from(data.units, (_, i) => data.caseWeights?.[i] ?? 1);
  for (const row of scales.outliers) caseWeights[row] = 0;
  const moments = scales.outliers.length > 0 ? momentsOf({ ...data, caseWeights }) : all;
  const warnings = [...tableWarnings(data, moments), ...scales.warnings()];
  // The one warning that is not about ties or outliers is that of missing cells.
  const suspect = warnings.length > Number(data.gaps.size > 0);
  const guard = new CollapseGuard(scales, suspect && (scales.outliers.length > 0 || scales.hasPile()));
  return { data: { ...data, moments, scales, guard }, warnings };
}
