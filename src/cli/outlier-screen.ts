import { decreasingOrder } from "../../core/arrays.ts";
import { plural } from "../../core/errors.ts";
import type { RobustFindings } from "../../models/robust-matrix/outputs.ts";
import type { Result } from "../result/result.ts";
import { brief, columns } from "./text.ts";

const MOST_OUTLIERS = 10;

/** Whether the result is of a robust model without clusters. */
function isRobust(result: Result): result is Result & RobustFindings {
  return result.clusters === 1 && "outliers" in result && "cutoff" in result;
}

export function flagsOf(result: Result): RobustFindings | undefined {
  return isRobust(result) ? result : undefined;
}

/** The furthest outliers, each with the cell that adds most to its distance where that is known. */
export function describeOutliers(result: Result): string | undefined {
  const flags = flagsOf(result);
  if (!flags?.outliers.length) return undefined;
  const { outliers, distances, cutoff, labels, shapley } = flags;
  const rows = decreasingOrder(distances)
    .slice(0, Math.min(outliers.length, MOST_OUTLIERS))
    .map((i) => {
      if (!shapley || !labels) return [result.units[i], brief(distances[i])];
      const [cell] = decreasingOrder(shapley.cells[i].flat());
      const width = labels.columns.length;
      return [
        result.units[i],
        brief(distances[i]),
        `${labels.rows[Math.floor(cell / width)]}, ${labels.columns[cell % width]}`,
      ];
    });
  const title = `Beyond the cut-off of ${brief(cutoff)}${rows.length < outliers.length ? `, the furthest ${plural(rows.length, "unit")}` : ""}`;
  return `${title}\n${columns([["unit", "distance", ...(shapley ? ["leading cell"] : [])], ...rows])}`;
}
