// A mixture's likelihood grows without limit as a cluster closes in on a few units. These checks drop such a start.

import { CollapseError, requireDefinite } from "../../../core/errors.ts";
import { type TableScales, VARIANCE_FLOOR } from "../reading/table-scales.ts";
import { hasOwnCorrelations } from "./degeneracy.ts";

/** A variance, given the other variables, below this share of the variable's own counts as zero. */
const LEAST_UNEXPLAINED = 1e-13;
/** Without its floor, a variance below this share of its column's squared spread counts as zero. */
const SINGULAR = 1e-12;

/** How a warning says that a floor decides the likelihood, which makes the peak degenerate. */
export const CLOSED_IN = "has closed in on tied or outlying rows, and a variance is held at its floor";

/** Variances alone need no more rows as the columns grow. With fewer than these they are still mostly noise. */
const ROWS_FOR_VARIANCES = 5;

/** The rows that a cluster needs for the parts of its covariance that are its own, under a code such as "VVI". */
export function fewestRows(structure: string, columns: number): number {
  if (!structure.includes("V")) return 0;
  return hasOwnCorrelations(structure) ? columns + 1 : Math.min(columns + 1, ROWS_FOR_VARIANCES);
}

/** `size` is the expected number of members, and `needed` how many the group's own parameters take. */
export function requireSize(size: number, needed: number, members = "rows", group = "cluster"): void {
  if (needed > 0 && !(size >= needed - 1e-6))
    throw new CollapseError(`a ${group} fell below ${needed} ${members}, too few for its parameters`);
  if (!(size >= 1e-3)) throw new CollapseError(`a ${group} emptied`);
}

/** `precision` is a variable's diagonal entry in a cluster, and `variance` its variance in the data. */
export function requireSpread(precision: number, variance: number): void {
  requireDefinite(LEAST_UNEXPLAINED * precision * variance < 1);
}

/**
 * What to do when a cluster closes in on a few rows, where the likelihood has no bound. Usually that start is
 * dropped. With a pile of tied rows or gross outliers every start may end so, and variances get a floor instead.
 */
export class CollapseGuard {
  constructor(
    private readonly scales: TableScales,
    readonly flooring: boolean,
  ) {}

  /** Drops the start if a cluster has fewer rows than its own parameters need. */
  requireRows(rows: number, needed = 0): void {
    requireSize(rows, this.flooring ? 0 : needed);
  }

  /** Adds the floor to the scatter of `rows` rows, and enough of its own diagonal to outweigh rounding. */
  pad(scatter: Float64Array, rows: number): void {
    const { floors } = this.scales;
    for (let j = 0, e = 0; j < floors.length && this.flooring; j++, e += floors.length + 1)
      scatter[e] = Math.max(scatter[e], 0) * (1 + SINGULAR) + rows * floors[j];
  }

  /** A variance, floored. `floor` is that of its column or direction. */
  variance(value: number, floor: number): number {
    if (this.flooring) return Math.max(value, floor);
    requireDefinite(value > (SINGULAR / VARIANCE_FLOOR) * floor);
    return value;
  }

  /** The least variance of a column given the others, in floors. Drops the start if there is none to speak of. */
  slack(precision: Float64Array): number {
    const { floors } = this.scales;
    let least = Infinity;
    for (let j = 0; j < floors.length; j++)
      least = Math.min(least, 1 / (precision[j * floors.length + j] * floors[j]));
    this.variance(least, 1);
    return least;
  }

  /** `slackOf` gives a component's least variance in floors. */
  warnings(components: readonly number[], slackOf: (k: number) => number): string[] {
    return components.flatMap((k, position) =>
      this.flooring && slackOf(k) < 10
        ? `Cluster ${position + 1} ${CLOSED_IN}. ` +
          "Its likelihood, and so BIC, depend on that floor: remove those rows and fit again."
        : [],
    );
  }
}
