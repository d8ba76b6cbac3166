// Caps that several schemas share. Each lies far above real use; docs/reference/limits.md lists them.
import { InputError, plural } from "./errors.ts";

export const MOST_CLUSTERS = 1000;
/** Of factors, ranks and subspaces. The columns of the data bound them more closely. */
export const MOST_DIMENSIONS = 100_000;
/** Simulated units, and independent draws that are returned as a list. */
export const MOST_UNITS = 10_000_000;
const MOST_SIMULATED = { row: 10_000_000, value: 100_000_000 };

/** Refuses a simulation whose rows would not fit in memory. */
export function requireRoomToSimulate(units: number, rowsPerUnit: number, valuesPerRow: number): void {
  const rows = Math.round(units * rowsPerUnit);
  const [size, noun] =
    rows > MOST_SIMULATED.row ? ([rows, "row"] as const) : ([rows * valuesPerRow, "value"] as const);
  if (size <= MOST_SIMULATED[noun]) return;
  throw new InputError(
    `In units: ${plural(units, "unit")} would make ${plural(size, noun)}, and the limit is ${plural(MOST_SIMULATED[noun], noun)}. ` +
      "Simulate fewer at a time, under several seeds.",
  );
}
