// Rows that are worked out from those above them, and have no label that says so.

export interface Total {
  readonly row: number;
  readonly of: "sum" | "mean";
  /** Roughly how often a row of data would agree as closely. */
  readonly chance: number;
}

const FEWEST_ROWS = 3;
const FEWEST_ROWS_IN_ONE_COLUMN = 5;
const LAST_ROWS = 4;
const [MOST_SUM_CHANCE, MOST_MEAN_CHANCE] = [0.02, 1e-4];

/** How far a figure may be from what it was rounded from. */
function roundingOf(value: number): number {
  const decimals =
    /^-?\d+\.(\d+)$/.exec(String(value))?.[1].length ?? (Number.isInteger(value) ? 0 : Infinity);
  return 0.5 * 10 ** -decimals + 1e-9 * Math.abs(value);
}

/** The first row that towers over those above it, and is their sum in at least half of its cells. */
function firstSum(columns: readonly Float64Array[]): Total | undefined {
  const matches = new Map<number, number[]>();
  for (const values of columns) {
    let sum = 0;
    let largest = 0;
    let count = 0;
    for (let row = 0; row < values.length; row++) {
      const value = values[row];
      if (Number.isNaN(value)) continue;
      const size = Math.abs(value);
      if (size > 2 * largest && count >= FEWEST_ROWS) {
        // The terms may have been rounded after they were added.
        const slack = roundingOf(value) * (Number.isInteger(value) ? 1 : 1 + Math.sqrt(count));
        if (Math.abs(value - sum) <= slack)
          matches.set(row, [...(matches.get(row) ?? []), (2 * slack) / size]);
      }
      sum += value;
      largest = Math.max(largest, size);
      count++;
    }
  }
  for (const [row, chances] of [...matches].sort((a, b) => a[0] - b[0])) {
    const filled = columns.filter((values) => !Number.isNaN(values[row])).length;
    const chance = chances.reduce((product, own) => product * own);
    const enough = chances.length > 1 || row >= FEWEST_ROWS_IN_ONE_COLUMN;
    if (enough && 2 * chances.length >= filled && chance < MOST_SUM_CHANCE) return { row, of: "sum", chance };
  }
  return undefined;
}

/** The chance that a cell is as near as it is to the sum or the mean of those above it. NaN if it is not near. */
function agreement(values: Float64Array, row: number, of: Total["of"]): number {
  if (Number.isNaN(values[row])) return 1;
  let sum = 0;
  let count = 0;
  let least = Infinity;
  let most = -Infinity;
  for (let above = 0; above < row; above++) {
    const value = values[above];
    if (Number.isNaN(value)) continue;
    sum += value;
    count++;
    if (value < least) least = value;
    if (value > most) most = value;
  }
  const slack = roundingOf(values[row]);
  if (!(Math.abs(values[row] - (of === "sum" ? sum : sum / count)) <= slack)) return Number.NaN;
  // The middle answer to every question is no coincidence.
  return Number.isInteger(values[row]) ? 1 : Math.min((4 * slack) / (most - least), 1);
}

/** A row of totals or subtotals, or one of the last rows that is the sum or the mean in every column. */
export function totalIn(columns: readonly Float64Array[]): Total | undefined {
  const towering = firstSum(columns);
  if (towering) return towering;
  const rows = columns[0]?.length ?? 0;
  for (let row = Math.max(rows - LAST_ROWS, FEWEST_ROWS_IN_ONE_COLUMN); row < rows; row++) {
    for (const of of ["sum", "mean"] as const) {
      let chance = 1;
      for (const values of columns) if (!Number.isNaN(chance)) chance *= agreement(values, row, of);
      if (chance < MOST_MEAN_CHANCE) return { row, of, chance };
    }
  }
  return undefined;
}
