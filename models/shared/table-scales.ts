import { evenlySpaced, quantile, range } from "../../core/arrays.ts";
import { CollapseError, listOf, plural } from "../../core/errors.ts";
import type { TableData } from "./table-data.ts";

const MOST_SORTED = 5000;
/** The distance between the first and last decile of a standard normal. */
const DECILE_RANGE = 2.5631;
/** Starts see values no farther than this many spreads from the median. */
const FENCE = 4;
/** A value this many spreads from the median is a gross outlier. */
const GROSS = 1000;
/** A row is a pile if it has this many times the copies of a typical row. */
const PILE = 5;
/** Variances are floored at this share of their column's squared spread. */
const FLOOR = 1e-8;
/** Without the floor, a variance below this share counts as zero. */
const SINGULAR = 1e-12;

/** Where each column lies and how wide it is, by quantiles, so that outliers do not set floors or starts. */
export class TableScales {
  readonly medians: Float64Array;
  /** The standard deviation that the deciles imply, or the extremes where the deciles are tied. */
  readonly spreads: Float64Array;
  /** The least variance of each column. */
  readonly floors: Float64Array;
  /** The rows with a gross outlier. */
  readonly outliers: readonly number[];

  constructor(private readonly data: Pick<TableData, "columns" | "caseWeights">) {
    const { columns, caseWeights } = data;
    const counted = range(columns[0].length).filter((i) => !caseWeights || caseWeights[i] > 0);
    this.medians = new Float64Array(columns.length);
    this.spreads = Float64Array.from(columns, (column, j) => {
      const present = counted.filter((i) => !Number.isNaN(column[i]));
      const sample = Float64Array.from(evenlySpaced(present.length, MOST_SORTED), (i) => column[present[i]]);
      const median = quantile(sample.sort(), 0.5);
      this.medians[j] = median;
      const width =
        quantile(sample, 0.9) - quantile(sample, 0.1) ||
        present.reduce((most, i) => Math.max(most, Math.abs(column[i] - median)), 0);
      return width / DECILE_RANGE;
    });
    this.floors = this.spreads.map((spread) => FLOOR * spread * spread);
    this.outliers = counted.filter((i) =>
      columns.some((column, j) => Math.abs(column[i] - this.medians[j]) > GROSS * this.spreads[j]),
    );
  }

  /** The columns with their far tails pulled in, from which to cut starting partitions. */
  clipped(): Float64Array[] {
    return this.data.columns.map((column, j) => {
      const [low, high] = [-FENCE, FENCE].map((side) => this.medians[j] + side * this.spreads[j]);
      return column.map((value) => Math.min(Math.max(value, low), high));
    });
  }

  /** Whether one row is repeated far more than rounding would explain, or makes up a tenth of the table. */
  hasPile(): boolean {
    const { columns } = this.data;
    const keys = Array.from(columns[0], (_, i) => columns.map((column) => column[i]).join());
    const copies = new Map<string, number>();
    for (const key of keys) copies.set(key, (copies.get(key) ?? 0) + 1);
    const sorted = Float64Array.from(keys, (key) => copies.get(key) ?? 1).sort();
    return sorted[sorted.length - 1] >= Math.min(PILE * quantile(sorted, 0.5), sorted.length / 10);
  }

  warnings(): string[] {
    const rows = this.outliers.map((i) => String(i + 1));
    if (rows.length === 0) return [];
    return [
      `Gross outliers lie in ${plural(rows.length, "row")} (${listOf(rows)}), more than ${GROSS} times the ` +
        "spread of a column from its median. They were kept: check that they are not errors or a code for a missing value.",
    ];
  }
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
    if (!(rows >= 1e-3)) throw new CollapseError("a cluster emptied");
    if (rows < needed - 1e-6 && !this.flooring)
      throw new CollapseError(`a cluster fell below ${needed} rows, too few for its parameters`);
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
    if (value > (SINGULAR / FLOOR) * floor) return value;
    throw new CollapseError("a covariance became singular");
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
        ? `Cluster ${position + 1} has closed in on tied or outlying rows, and a variance is held at its floor. ` +
          "Its likelihood, and so BIC, depend on that floor: remove those rows and fit again."
        : [],
    );
  }
}
