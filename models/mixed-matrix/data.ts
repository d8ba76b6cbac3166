import { mean, range } from "../../core/arrays.ts";
import { logGamma } from "../../core/special.ts";
import { type Matrices, spreadOverTime } from "../../tables/matrices.ts";
import type { Table } from "../../tables/table.ts";
import { responseValues } from "../shared/reading/outcomes.ts";
import { intervalOf, KINDS, type LatentRow, latentRows, type Outcome } from "./encoding.ts";
import type { Options } from "./options.ts";

/** What an observation says about its latent cell. */
export const EXACT = 0;
export const COUNT = 1;
export const INTERVAL = 2;
const MISSING = 3;

/** The latent value that stands in for a binary observation before the first draw: about E(z | z > 0). */
const BINARY_START = 0.8;

/** The units that miss the same cells. */
export interface Pattern {
  /** The cells in the order of the pass: continuous, counts, ordinal, binary, and the missing ones last. */
  readonly order: Int32Array;
  /** How many of them are observed and continuous, and how many are observed. */
  readonly exact: number;
  readonly observed: number;
  readonly units: number[];
}

/** The outcomes as variables × times: numbers, or positions of levels. */
export function readOutcomes(
  options: Options,
  table: Table,
  outcomes: readonly Outcome[],
  times?: readonly string[],
): Matrices {
  const variables = {
    names: outcomes.map(({ name }) => name),
    values: outcomes.map((outcome) => responseValues(outcome, table)),
  };
  return spreadOverTime(options, table, variables, times);
}

/** The observations as constraints on the latent matrices. Cell c of unit i is at i · size + c. */
export class LatentData {
  readonly units: readonly string[];
  readonly rows: readonly LatentRow[];
  readonly times: number;
  /** Cells in a latent matrix. */
  readonly size: number;
  readonly kinds: Uint8Array;
  /** A latent value that agrees with each observation: y, log(y + ½), the level, ±0.8, or if missing the mean. */
  readonly crude: Float64Array;
  /** The ends of an interval. For a count, `lower` is the count and `upper` the log of its factorial. */
  readonly lower: Float64Array;
  readonly upper: Float64Array;
  /** The mean of each cell's crude values; 0 in a binary row, whose scale is set about 0. */
  readonly origin: Float64Array;
  /** The rows in the order of the pass. */
  readonly rowOrder: readonly number[];
  readonly patterns: readonly Pattern[];

  constructor(
    readonly outcomes: readonly Outcome[],
    readonly observations: Matrices,
  ) {
    const rows = latentRows(outcomes);
    this.units = observations.units;
    this.rows = rows;
    this.times = observations.labels.columns.length;
    this.size = rows.length * this.times;
    const length = this.units.length * this.size;
    this.kinds = new Uint8Array(length);
    this.crude = new Float64Array(length);
    this.lower = new Float64Array(length);
    this.upper = new Float64Array(length);
    this.origin = Float64Array.from(range(this.size), (cell) => this.codeCell(cell));
    this.rowOrder = KINDS.flatMap((kind) => range(rows.length).filter((j) => rows[j].kind === kind));
    this.patterns = this.groupByPattern();
  }

  /** Whether every latent cell is observed as it is, so that nothing has to be simulated. */
  get isExact(): boolean {
    return this.patterns.every(({ exact }) => exact === this.size);
  }

  /** The crude values, one column of units per cell. */
  features(): Float64Array[] {
    return range(this.size).map((c) =>
      Float64Array.from(this.units, (_, i) => this.crude[i * this.size + c]),
    );
  }

  /** Codes one cell of every unit, and returns its origin. */
  private codeCell(cell: number): number {
    const { kinds, crude, lower, upper, size, times } = this;
    const { kind, outcome, level } = this.rows[Math.floor(cell / times)];
    const values = this.observations.cells[outcome * times + (cell % times)];
    const levels = kind === "binary" ? 2 : this.outcomes[outcome].levels.length;
    const seen: number[] = [];
    values.forEach((value, i) => {
      const at = i * size + cell;
      if (Number.isNaN(value)) {
        kinds[at] = MISSING;
        return;
      }
      if (kind === "normal") crude[at] = value;
      else if (kind === "poisson") {
        kinds[at] = COUNT;
        [crude[at], lower[at], upper[at]] = [Math.log(value + 0.5), value, logGamma(value + 1)];
      } else {
        const code = level === undefined ? value : Number(value === level);
        kinds[at] = INTERVAL;
        crude[at] = kind === "binary" ? BINARY_START * (2 * code - 1) : code + 1;
        [lower[at], upper[at]] = intervalOf(code, levels);
      }
      seen.push(crude[at]);
    });
    const average = seen.length > 0 ? mean(seen) : 0;
    for (let at = cell; at < crude.length; at += size) if (kinds[at] === MISSING) crude[at] = average;
    return kind === "binary" ? 0 : average;
  }

  private groupByPattern(): Pattern[] {
    const { size, times } = this;
    const cells = this.rowOrder.flatMap((j) => range(times).map((t) => j * times + t));
    const patterns = new Map<string, Pattern>();
    for (let i = 0; i < this.units.length; i++) {
      const key = this.observations.gaps.get(i)?.join() ?? "";
      if (!patterns.has(key)) {
        const kindOf = (cell: number): number => this.kinds[i * size + cell];
        const observed = cells.filter((cell) => kindOf(cell) !== MISSING);
        patterns.set(key, {
          order: Int32Array.from([...observed, ...cells.filter((cell) => kindOf(cell) === MISSING)]),
          exact: observed.filter((cell) => kindOf(cell) === EXACT).length,
          observed: observed.length,
          units: [],
        });
      }
      patterns.get(key)?.units.push(i);
    }
    return [...patterns.values()];
  }
}
