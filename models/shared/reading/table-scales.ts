import { evenlySpaced, quantile, range } from "../../../core/arrays.ts";
import { listOf, plural } from "../../../core/errors.ts";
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
export const VARIANCE_FLOOR = 1e-8;

/** Where each column lies and how wide it is, by quantiles, so that outliers do not set floors or starts. */
export class TableScales {
  readonly medians: Float64Array;
  /** The standard deviation that the deciles imply, or the extremes where the deciles are tied. */
  readonly spreads: Float64Array;
  /** The least variance of each column. */
  readonly floors: Float64Array;
  /** The rows with a gross outlier. */
  readonly outliers: readonly number[];

  constructor(
    private readonly data: Pick<TableData, "columns" | "caseWeights"> & {
      readonly units?: readonly string[];
    },
  ) {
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
    this.floors = this.spreads.map((spread) => VARIANCE_FLOOR * spread * spread);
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
    const rows = this.outliers.map((i) => this.data.units?.[i] ?? String(i + 1));
    if (rows.length === 0) return [];
    return [
      `Gross outliers lie in ${plural(rows.length, "row")} (${listOf(rows)}), more than ${GROSS} times the ` +
        "spread of a column from its median. They were kept: check that they are not errors or a code for a missing value.",
    ];
  }
}
