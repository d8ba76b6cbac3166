// Numbers at the ends of a column that do not seem to belong to it.
import { quantile } from "../core/arrays.ts";

/** So many different values are looked at, at each end. */
const DEPTH = 6;
const FEWEST_VALUES = 8;
const MOST_FAR_SHARE = 0.05;
/** A far value lies this many times the range of the others beyond them. */
const FAR = 5;
/** A tail is heavy if the range is this many times that of the middle 80%. A far value must then be much further. */
const [HEAVY_TAIL, FAR_IN_HEAVY_TAIL] = [10, 100];
/** What questionnaires and statistical packages put for a missing value: -1, 9, 98, -99, 777, 999.9. */
const CODE = /^(?:-1|-?(?:9+[6-9]?|7+|8+)(?:\.9+)?)$/;

interface Tally {
  readonly value: number;
  count: number;
}

/** The most extreme different values, from the outside in. `side` is 1 for the top and −1 for the bottom. */
function endOf(values: Float64Array, side: 1 | -1): Tally[] {
  const end: Tally[] = [];
  let bar = -Infinity;
  for (let row = 0; row < values.length; row++) {
    const value = values[row];
    if (!(side * value >= bar)) continue;
    let at = end.length;
    while (at > 0 && side * end[at - 1].value < side * value) at--;
    if (end[at - 1]?.value === value) end[at - 1].count++;
    else {
      end.splice(at, 0, { value, count: 1 });
      if (end.length > DEPTH) end.pop();
      if (end.length === DEPTH) bar = side * end[DEPTH - 1].value;
    }
  }
  return end;
}

export interface Strays {
  readonly kind: "code" | "far";
  readonly values: readonly number[];
  readonly cells: number;
  /** The range of the other values. */
  readonly others: readonly [number, number];
}

/** The values that are set aside at one end, innermost last, against the range of those that are left. */
type Test = (aside: readonly Tally[], gap: number, least: number, most: number) => boolean;

const cellsIn = (tallies: readonly Tally[]): number => tallies.reduce((total, { count }) => total + count, 0);

const areCodes: Test = (aside, gap, least, most) => {
  if (!aside.every(({ value }) => CODE.test(String(value)))) return false;
  const { value } = aside[aside.length - 1];
  // A positive code lies above the data, and a negative one below them.
  if (value > 0 !== value > most) return false;
  if (value === -1) return least > 0 && gap >= most - least;
  // One digit is a code only beside answers such as 1 to 5, and a lone 9 may be a large count.
  if (value > 0 && value < 10) {
    const answers = Number.isInteger(least) && Number.isInteger(most) && aside[0].value >= 9 && gap >= 3;
    return answers && (cellsIn(aside) === 1 ? gap >= FAR * (most - least) : least > 0 || gap >= 2 * most);
  }
  if (gap >= most - least) return true;
  const nines = /^-?9+(\.9+)?$/.test(String(value));
  return nines && (value < 0 ? least >= 0 : value >= 999 && cellsIn(aside) > 2 && gap >= (most - least) / 10);
};

const areFar: Test = (aside, gap, least, most) => {
  if (!(gap > FAR * (most - least))) return false;
  // Skewed measurements have a long tail by nature, so a value must stand out among their logarithms too.
  const { value } = aside[aside.length - 1];
  return least <= 0 || value < least || Math.log(value / most) > Math.log(most / least) / 2;
};

/** Under a heavy tail, each value lies several times as far out as the one before it. */
function isInHeavyTail(values: Float64Array, { values: far, others: [least, most] }: Strays): boolean {
  const sorted = values.filter((value) => value >= least && value <= most).sort();
  const middle = quantile(sorted, 0.9) - quantile(sorted, 0.1);
  const reach = Math.max(...far.map((value) => Math.max(least - value, value - most)));
  return most - least > HEAVY_TAIL * middle && reach < FAR_IN_HEAVY_TAIL * (most - least);
}

/** Likely codes for a missing value, or else a few values far from all the others. */
export function straysIn(values: Float64Array): Strays | undefined {
  let filled = 0;
  for (let row = 0; row < values.length; row++) if (!Number.isNaN(values[row])) filled++;
  if (filled < FEWEST_VALUES) return undefined;
  const [bottom, top] = [endOf(values, -1), endOf(values, 1)];
  const search = (kind: Strays["kind"], test: Test): Strays | undefined => {
    let found: Strays | undefined;
    for (const [below, { value: least }] of bottom.entries()) {
      for (const [above, { value: most }] of top.entries()) {
        const [low, high] = [bottom.slice(0, below), top.slice(0, above)];
        const aside = [...low, ...high];
        const cells = cellsIn(aside);
        if (!(least < most) || cells <= (found?.cells ?? 0)) continue;
        // Two values, as of a rare yes among noes, show no spread to be far from.
        const spread = (bottom[below + 1]?.value ?? least) < most;
        if (kind === "far" && (!spread || cells > Math.max(MOST_FAR_SHARE * filled, 1))) continue;
        if (below > 0 && !test(low, least - low[below - 1].value, least, most)) continue;
        if (above > 0 && !test(high, high[above - 1].value - most, least, most)) continue;
        found = { kind, values: aside.map(({ value }) => value), cells, others: [least, most] };
      }
    }
    return found;
  };
  const found = search("code", areCodes) ?? search("far", areFar);
  return found?.kind === "far" && isInHeavyTail(values, found) ? undefined : found;
}
