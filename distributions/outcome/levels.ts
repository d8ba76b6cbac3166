import { mean, sum } from "../../core/arrays.ts";
import { type Categories, type Given, type OutcomeLaw, USUAL } from "./law.ts";

type LevelLaw = Omit<OutcomeLaw, "overall" | "logLik" | "derivatives">;

/** What follows from the probabilities of `count` levels. */
export function levelLaw(count: number, categories: Categories): LevelLaw {
  const shares = new Float64Array(count);
  const sharesAt = (given: Given): Float64Array => {
    categories.probabilities(given, shares);
    return shares;
  };
  return {
    ...USUAL,
    values: "level",
    categories,
    fault: (y) =>
      y >= 0 && y < count && y % 1 === 0 ? undefined : `is none of the ${count} levels. Correct it.`,
    start: (y) => 2 * y - 1,
    center: (_, offset) => -mean(offset),
    mean: (given) => sharesAt(given).reduce((total, share, level) => total + share * level, 0),
    logTail: (y, given, upper) =>
      Math.log(sum(upper ? sharesAt(given).subarray(y + 1) : sharesAt(given).subarray(0, y + 1))),
    draw: (random, given) => random.categorical(sharesAt(given)),
  };
}
